"""Descent on the posterior, alternating with fits of the weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harness.estimators.joint.model.balance import Balance
from harness.estimators.joint.model.controls import zones
from harness.estimators.joint.model.covariance import Covariance, Weights
from harness.estimators.joint.search.descent import settle, step
from harness.estimators.joint.search.growth import Growth, blind_covariance, grow
from harness.estimators.joint.search.moves import (
    Move,
    apply,
    relabel,
    renamed,
    shared_impedance,
    single_moves,
    spurs,
    subtrees,
)
from harness.estimators.joint.search.posterior import Posterior
from harness.estimators.joint.search.prior import Prior
from harness.problem import Floats, Ints

# Growth is sensitive to its weights, so it starts from several. No power is placed yet.
_STARTS = (
    {"misplaced": 10.0},
    {"misplaced": 10.0, "control": 30.0, "drift": 30.0, "unbalance": 10.0, "meter": 2.0},
    {"misplaced": 10.0, "meter": 0.3, "own_impedance": 0.1, "drift": 0.01, "unbalance": 0.01},
)
_SAME_GROUPS = 0.05  # a start that differs from an optimum in fewer branches is not tried
# Few branches hold little evidence, so growth errs more often; they are also quick to search.
_SMALL, _RANDOM_STARTS = 80, 6
_LARGE = 800  # beyond this, only the best start is followed
_GROWN_TOGETHER = 300  # branches, up to which the starts' covariances are all held at once
_RIVAL_NATS, _MOST_RIVALS = 25.0, 3
# A grouping that growth puts this far behind can neither win nor leave a doubt.
_HOPELESS_NATS = 20.0
_UNRIVALLED_NATS = 4 * _RIVAL_NATS  # with room for what weights of its own would gain a rival
_CLEAR_NATS = 5.0
FIT_ITERATIONS = 6
_MOST_ROUNDS = 12
_SWEEPS_PER_ROUND = 3


@dataclass(frozen=True)
class Optimum:
    """An assignment that no move improves, with the moves that were weighed against it."""

    assignment: Ints
    weights: Sequence[Weights]
    costs: Floats
    prior: float
    nats_per_cost: Floats
    moves: Sequence[Move]
    changes: Floats  # in nats, one per move

    def excess(self, other: "Optimum") -> float:
        """Nats by which this is worse than another, on the other's scale."""
        scale = other.nats_per_cost
        return float(scale @ (self.costs - other.costs)) + self.prior - other.prior


# The distinct optima that were found, the best first, and the terms they are fitted to.
Found = tuple[list[Optimum], Sequence[Covariance]]


@dataclass(frozen=True)
class Search:
    """Finds the assignments of least energy."""

    covariances: Sequence[Covariance]  # one per window, the longest first
    relabellings: Ints  # (5, M, 3)
    prior: Prior
    regions: Sequence[Ints] = ()  # known to be named together, besides the whole and the zones
    region_moves: bool = True
    fit_weights: bool = True
    local_errors: bool = True
    seed: int = 0
    worth: Floats | None = None  # (M,) what a nat against a branch's region counts in a confidence
    growth: Growth | None = None  # under fitted weights; it tells which moves are hopeless

    def run(self) -> Found:
        """The whole search, for a feeder of one section."""
        sample = blind_covariance(self.covariances[0].window)
        fine, small = self._fine(sample), self._count <= _SMALL
        starts = self._starts(sample, _RANDOM_STARTS if small else 0)
        if self._count > _LARGE:
            only = self._follow(self._best(starts), self._coarse)
            return self._challenge(only.assignment, only.weights, [], fine, whole=True)
        first = self._follow(starts[0], self._coarse)
        growth = self._regrown(first.weights[0], sample)
        # In clear readings growth finds the same groups again, and no other start can win.
        if self._unrivalled(first) and not self._differ(first.assignment, growth.assignment):
            search = replace(self, growth=growth)
            found, terms = search._challenge(first.assignment, first.weights, [], fine, whole=True)
            kept = not self._regrouped(first.assignment, found[0].assignment)
            if kept and self._unrivalled(found[0]):
                return found, terms

        optima = [] if small else [first]
        descended: set[bytes] = set()  # unlike starts often settle alike

        def follow(start: Ints) -> None:
            if all(self._differ(start, optimum.assignment) for optimum in optima):
                settled, regions = self._settled(start), fine if small else self._coarse
                if settled.tobytes() not in descended:
                    descended.add(settled.tobytes())
                    optima.append(self._descend(settled, self._first_weights, regions))

        for start in starts[len(optima) :]:
            follow(start)
        if (leader := _ranked(optima)[0]) is not first:
            growth = self._regrown(leader.weights[0], sample)
        follow(growth.assignment)
        leader, *others = _ranked(optima)
        rivals = [each.assignment for each in others if each.excess(leader) < _RIVAL_NATS]
        search = replace(self, growth=growth)
        return search._challenge(leader.assignment, leader.weights, rivals, fine, whole=True)

    def first_look(self) -> Found:
        """A quick answer, for a section whose neighbours have none yet."""
        start = self._best(self._starts(blind_covariance(self.covariances[0].window), 0))
        # The section as a whole is named later, with its neighbours.
        regions = [region for region in self._coarse if len(region) < self._count]
        return [self._follow(start, regions)], self.covariances

    def revisit(self, assignment: Ints, weights: Sequence[Weights]) -> Found:
        """Improve and challenge an answer, now that more is known of the neighbours."""
        sample, coarse = blind_covariance(self.covariances[0].window), self._coarse
        weights, rivals = self._fitted(weights, assignment), []
        growth = self._regrown(weights[0], sample)
        if self._differ(start := growth.assignment, assignment):
            optima = [self._descend(assignment, weights, coarse), self._follow(start, coarse)]
            leader, *others = _ranked(optima)
            rivals = [each.assignment for each in others if each.excess(leader) < _RIVAL_NATS]
            assignment, weights = leader.assignment, leader.weights
        search = replace(self, growth=growth)
        return search._challenge(assignment, weights, rivals, self._fine(sample), whole=False)

    def _follow(self, start: Ints, regions: Sequence[Ints]) -> Optimum:
        return self._descend(self._settled(start), self._first_weights, regions)

    def _settled(self, start: Ints) -> Ints:
        """Weights fitted straight to a start would explain its errors away."""
        unfitted = self._posterior(self._first_weights, start)
        if self.region_moves:
            # Growth may mirror the names, and single moves would then break its groups.
            start = min([start, *renamed(self.relabellings, start)], key=unfitted.energy)
        return settle(unfitted, start, _SWEEPS_PER_ROUND)

    def _challenge(
        self,
        assignment: Ints,
        weights: Sequence[Weights],
        rivals: Sequence[Ints],
        regions: Sequence[Ints],
        whole: bool,
    ) -> Found:
        search = self
        if self.local_errors:
            pairs = [c.with_local_errors(w) for c, w in zip(self.covariances, weights, strict=True)]
            search = replace(self, covariances=[covariance for covariance, _ in pairs])
            weights = [own for _, own in pairs]
        best = search._descend(assignment, weights, regions)
        # The weights favour the assignment that they were fitted to, so close rivals get their own.
        rivals = list(rivals[:_MOST_RIVALS])
        if whole:  # a section's other namings are weighed with its neighbours'
            renamings = renamed(self.relabellings, best.assignment)
            close = (best.moves[int(k)] for k in np.flatnonzero(best.changes < _RIVAL_NATS))
            reached = (apply(best.assignment, [move]) for move in close)
            rivals += [each for each in reached if (renamings == each).all(axis=1).any()]
        rivals += self._better_balanced(best.assignment)
        descents = (search._descend(rival, best.weights, regions) for rival in rivals)
        return _ranked([best, *descents]), search.covariances

    def _better_balanced(self, assignment: Ints) -> list[Ints]:
        """The relabelling that the source's power clearly prefers, if any. No weight sways it."""
        balance = Balance(self.covariances[0].window)
        moves = relabel(assignment, self.relabellings, self._coarse)
        best = min((apply(assignment, [m]) for m in moves), key=balance.cost, default=assignment)
        gain = (balance.cost(assignment) - balance.cost(best)) * balance.effective_samples / 2
        return [best] if gain > _CLEAR_NATS else []

    def _differ(self, first: Ints, second: Ints) -> bool:
        """Whether two assignments group the branches differently enough to try both."""
        return self._regrouped(first, second) > _SAME_GROUPS * len(first)

    def _regrouped(self, first: Ints, second: Ints) -> int:
        """In how many branches two assignments differ, under the names that suit them best."""
        namings = np.vstack([first, renamed(self.relabellings, first)])
        return int((namings != second).sum(axis=1).min())

    @property
    def _count(self) -> int:
        return self.relabellings.shape[1]

    @property
    def _first_weights(self) -> list[Weights]:
        return [covariance.first_weights() for covariance in self.covariances]

    def _posterior(self, weights: Sequence[Weights], assignment: Ints) -> Posterior:
        return Posterior(self.covariances, weights, self.prior, assignment)

    def _starts(self, sample: Floats, at_random: int) -> list[Ints]:
        covariance, rng = self.covariances[0], np.random.default_rng(self.seed)
        weightings = [covariance.first_weights(**factors) for factors in _STARTS]
        for _ in range(at_random):
            terms = weightings[0].terms * 10 ** rng.uniform(-1.5, 1.5, len(covariance.names))
            weightings.append(replace(weightings[0], terms=terms))
        batches = [weightings] if self._count <= _GROWN_TOGETHER else [[w] for w in weightings]
        grown = (grow([covariance.likelihood(w) for w in batch], sample) for batch in batches)
        return [growth.assignment for batch in grown for growth in batch]

    def _best(self, starts: Sequence[Ints]) -> Ints:
        covariance = self.covariances[0]
        if all(np.array_equal(starts[0], start) for start in starts[1:]):
            return starts[0]
        return min(starts, key=covariance.likelihood(covariance.first_weights()).cost)

    def _regrown(self, fitted: Weights, sample: Floats) -> Growth:
        """Growth again, now that the sizes of the disturbances are known."""
        covariance = self.covariances[0]
        unplaced = covariance.first_weights(**_STARTS[0]).terms
        terms = np.where(np.equal(covariance.names, "misplaced"), unplaced, fitted.terms)
        return grow([covariance.likelihood(replace(fitted, terms=terms))], sample)[0]

    @cached_property
    def _coarse(self) -> list[Ints]:
        """The whole, the known regions, each zone and each meter with several voltages."""
        if not self.region_moves:
            return []
        model = self.covariances[0].window.model
        return [np.arange(self._count), *self.regions, *zones(model), *self.prior.meters()]

    def _fine(self, sample: Floats) -> list[Ints]:
        """Those, the subtrees and the spurs."""
        if not self.region_moves:
            return []
        voltage = sample[: 3 * self._count : 3, : 3 * self._count : 3]
        spread = np.sqrt(np.abs(voltage.diagonal())) + 1e-150
        shared = shared_impedance(self.covariances[0].window.model)
        own = shared.diagonal()
        alike = subtrees(1 - voltage / np.outer(spread, spread))
        near = subtrees(np.add.outer(own, own) - 2 * shared)
        return self._coarse + alike + near + spurs(shared)

    def _fitted(self, weights: Sequence[Weights], assignment: Ints) -> Sequence[Weights]:
        if not self.fit_weights:
            return weights
        pairs = zip(self.covariances, weights, strict=True)
        return [covariance.fit(own, assignment, FIT_ITERATIONS) for covariance, own in pairs]

    def _unrivalled(self, optimum: Optimum) -> bool:
        """Whether every move that was weighed is far worse, unless it only changes the names."""
        close = (optimum.moves[int(k)] for k in np.flatnonzero(optimum.changes < _UNRIVALLED_NATS))
        own = optimum.assignment
        return not any(self._regrouped(own, apply(own, [move])) for move in close)

    def _moves(self, assignment: Ints, regions: Sequence[Ints], nats_per_cost: float) -> list[Move]:
        moves = relabel(assignment, self.relabellings, regions)
        if self.growth is not None:
            least = nats_per_cost * self.growth.least_costs(assignment, self.relabellings, moves)
            if self.worth is not None:
                least *= [self.worth[move.members].max() for move in moves]
            moves = [moves[k] for k in np.flatnonzero(least < _HOPELESS_NATS)]
        return single_moves(assignment) + moves

    def _descend(
        self, assignment: Ints, weights: Sequence[Weights], regions: Sequence[Ints]
    ) -> Optimum:
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            weights = self._fitted(weights, assignment)
            posterior = self._posterior(weights, assignment)
            moves = self._moves(assignment, regions, posterior.nats_per_cost[0])
            reached, changes = step(posterior, assignment, moves)
            if reached is assignment or not rounds_left:
                break
            assignment = settle(posterior, reached, _SWEEPS_PER_ROUND)
        costs, prior = posterior.costs(assignment), self.prior.cost(assignment)
        return Optimum(assignment, weights, costs, prior, posterior.nats_per_cost, moves, changes)


def _ranked(optima: Sequence[Optimum]) -> list[Optimum]:
    scale = np.mean([optimum.nats_per_cost for optimum in optima], axis=0)
    distinct: dict[bytes, Optimum] = {}
    for optimum in sorted(optima, key=lambda each: scale @ each.costs + each.prior):
        distinct.setdefault(optimum.assignment.tobytes(), optimum)
    return list(distinct.values())
