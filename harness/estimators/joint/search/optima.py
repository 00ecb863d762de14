"""Descent on the posterior, alternating with fits of the weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harness.estimators.joint.model.balance import Balance
from harness.estimators.joint.model.controls import zones
from harness.estimators.joint.model.covariance import Covariance, Weights
from harness.estimators.joint.search.descent import settle, step
from harness.estimators.joint.search.growth import blind_covariance, grow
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
_RIVAL_NATS, _MOST_RIVALS = 25.0, 3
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

    def run(self) -> Found:
        """The whole search, for a feeder of one section."""
        sample = blind_covariance(self.covariances[0].window)
        coarse, fine = self._coarse, self._fine(sample)
        small = self._count <= _SMALL
        starts = self._starts(sample, _RANDOM_STARTS if small else 0)
        optima: list[Optimum] = []

        def follow(start: Ints) -> None:
            if all(self._differ(start, optimum.assignment) for optimum in optima):
                optima.append(self._follow(start, fine if small else coarse))

        for start in [self._best(starts)] if self._count > _LARGE else starts:
            follow(start)
        if self._count <= _LARGE:
            follow(self._regrown(_ranked(optima)[0].weights[0], sample))
        leader, *others = _ranked(optima)
        rivals = [each.assignment for each in others if each.excess(leader) < _RIVAL_NATS]
        return self._challenge(leader.assignment, leader.weights, rivals, fine, whole=True)

    def first_look(self) -> Found:
        """A quick answer, for a section whose neighbours have none yet."""
        start = self._best(self._starts(blind_covariance(self.covariances[0].window), 0))
        return [self._follow(start, self._coarse)], self.covariances

    def revisit(self, assignment: Ints, weights: Sequence[Weights]) -> Found:
        """Improve and challenge an answer, now that more is known of the neighbours."""
        sample, coarse = blind_covariance(self.covariances[0].window), self._coarse
        weights, rivals = self._fitted(weights, assignment), []
        start = self._regrown(weights[0], sample)
        if self._differ(start, assignment):
            optima = [self._descend(assignment, weights, coarse), self._follow(start, coarse)]
            leader, *others = _ranked(optima)
            rivals = [each.assignment for each in others if each.excess(leader) < _RIVAL_NATS]
            assignment, weights = leader.assignment, leader.weights
        return self._challenge(assignment, weights, rivals, self._fine(sample), whole=False)

    def _follow(self, start: Ints, regions: Sequence[Ints]) -> Optimum:
        # Weights fitted straight to a start would explain its errors away.
        first_weights = [covariance.first_weights() for covariance in self.covariances]
        unfitted = self._posterior(first_weights, start)
        if self.region_moves:
            # Growth may mirror the names, and single moves would then break its groups.
            start = min([start, *renamed(self.relabellings, start)], key=unfitted.energy)
        start = settle(unfitted, start, _SWEEPS_PER_ROUND)
        del unfitted  # it holds the largest matrix of all
        return self._descend(start, first_weights, regions)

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
        namings = np.vstack([first, renamed(self.relabellings, first)])
        return bool((namings != second).sum(axis=1).min() > _SAME_GROUPS * len(first))

    @property
    def _count(self) -> int:
        return self.relabellings.shape[1]

    def _posterior(self, weights: Sequence[Weights], assignment: Ints) -> Posterior:
        return Posterior(self.covariances, weights, self.prior, assignment)

    def _starts(self, sample: Floats, at_random: int) -> list[Ints]:
        covariance, rng = self.covariances[0], np.random.default_rng(self.seed)
        weightings = [covariance.first_weights(**factors) for factors in _STARTS]
        for _ in range(at_random):
            terms = weightings[0].terms * 10 ** rng.uniform(-1.5, 1.5, len(covariance.names))
            weightings.append(replace(weightings[0], terms=terms))
        return [grow(covariance.likelihood(weights), sample) for weights in weightings]

    def _best(self, starts: Sequence[Ints]) -> Ints:
        covariance = self.covariances[0]
        return min(starts, key=covariance.likelihood(covariance.first_weights()).cost)

    def _regrown(self, fitted: Weights, sample: Floats) -> Ints:
        """Growth again, now that the sizes of the disturbances are known."""
        covariance = self.covariances[0]
        unplaced = covariance.first_weights(**_STARTS[0]).terms
        terms = np.where(np.equal(covariance.names, "misplaced"), unplaced, fitted.terms)
        return grow(covariance.likelihood(replace(fitted, terms=terms)), sample)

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

    def _descend(
        self, assignment: Ints, weights: Sequence[Weights], regions: Sequence[Ints]
    ) -> Optimum:
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            weights = self._fitted(weights, assignment)
            posterior = self._posterior(weights, assignment)
            moves = single_moves(assignment) + relabel(assignment, self.relabellings, regions)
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
