"""Descent on the posterior, alternating with fits of the weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.estimators.joint.balance import Balance
from harness.estimators.joint.controls import zones
from harness.estimators.joint.covariance import Covariance, Weights
from harness.estimators.joint.descent import settle, step
from harness.estimators.joint.growth import blind_covariance, grow
from harness.estimators.joint.moves import (
    RELABELLINGS,
    Move,
    apply,
    relabel,
    shared_impedance,
    single_moves,
    subtrees,
)
from harness.estimators.joint.posterior import Posterior
from harness.problem import Bools, Floats, Ints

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
_FIT_ITERATIONS = 6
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


@dataclass(frozen=True)
class Search:
    """Finds the assignments of least energy."""

    covariances: Sequence[Covariance]  # one per window, the longest first
    line_to_line: Bools
    prior: Floats  # (M, 3) in nats
    region_moves: bool = True
    fit_weights: bool = True
    local_errors: bool = True
    seed: int = 0

    def run(self) -> tuple[list[Optimum], Sequence[Covariance]]:
        """The distinct optima that were found, the best first, and the terms they are fitted to."""
        coarse, fine, starts = self._regions_and_starts()
        first_weights = [covariance.first_weights() for covariance in self.covariances]
        optima: list[Optimum] = []

        def follow(start: Ints) -> None:
            if all(self._differ(start, optimum.assignment) for optimum in optima):
                # Weights fitted straight to a start would explain its errors away.
                unfitted = self._posterior(first_weights, start)
                if self.region_moves:
                    # Growth may mirror the names, and single moves would then break its groups.
                    start = min([start, *self._renamings(start)], key=unfitted.energy)
                start = settle(unfitted, start, _SWEEPS_PER_ROUND)
                del unfitted  # it holds the largest matrix of all
                optima.append(self._descend(start, first_weights, fine if self._small else coarse))

        for start in starts:
            follow(start)
        if len(self.line_to_line) <= _LARGE:
            follow(self._regrown(_ranked(optima)[0].weights[0]))
        leader, *others = _ranked(optima)

        search, weights = self, leader.weights
        if self.local_errors:
            pairs = [c.with_local_errors(w) for c, w in zip(self.covariances, weights, strict=True)]
            search = replace(self, covariances=[covariance for covariance, _ in pairs])
            weights = [own for _, own in pairs]
        best = search._descend(leader.assignment, weights, fine)
        # The weights favour the assignment that they were fitted to, so close rivals get their own.
        rivals = [each.assignment for each in others if each.excess(leader) < _RIVAL_NATS]
        rivals = rivals[:_MOST_RIVALS] + [
            apply(best.assignment, [move])
            for move, nats in zip(best.moves, best.changes, strict=True)
            if nats < _RIVAL_NATS and self._renames_all(best.assignment, move)
        ]
        rivals += self._better_balanced(best.assignment, coarse)
        optima = [best, *(search._descend(rival, best.weights, fine) for rival in rivals)]
        return _ranked(optima), search.covariances

    def _better_balanced(self, assignment: Ints, regions: Sequence[Ints]) -> list[Ints]:
        """The relabelling that the source's power clearly prefers, if any. No weight sways it."""
        balance = Balance(self.covariances[0].window)
        options = [apply(assignment, [m]) for m in relabel(assignment, self.line_to_line, regions)]
        best = min(options, key=balance.cost, default=assignment)
        gain = (balance.cost(assignment) - balance.cost(best)) * balance.effective_samples / 2
        return [best] if gain > _CLEAR_NATS else []

    def _renamings(self, assignment: Ints) -> Ints:
        return RELABELLINGS[:, self.line_to_line.astype(int), assignment]

    def _renames_all(self, assignment: Ints, move: Move) -> bool:
        return bool((self._renamings(assignment) == apply(assignment, [move])).all(axis=1).any())

    def _differ(self, first: Ints, second: Ints) -> bool:
        """Whether two assignments group the branches differently enough to try both."""
        renamed = np.vstack([first, self._renamings(first)])
        return bool((renamed != second).sum(axis=1).min() > _SAME_GROUPS * len(first))

    @property
    def _small(self) -> bool:
        return len(self.line_to_line) <= _SMALL

    def _posterior(self, weights: Sequence[Weights], assignment: Ints) -> Posterior:
        return Posterior(self.covariances, weights, self.prior, assignment)

    def _regions_and_starts(self) -> tuple[list[Ints], list[Ints], list[Ints]]:
        covariance, rng = self.covariances[0], np.random.default_rng(self.seed)
        sample = blind_covariance(covariance.window)
        weightings = [covariance.first_weights(**factors) for factors in _STARTS]
        for _ in range(_RANDOM_STARTS if self._small else 0):
            terms = weightings[0].terms * 10 ** rng.uniform(-1.5, 1.5, len(covariance.names))
            weightings.append(replace(weightings[0], terms=terms))
        starts = [grow(covariance.likelihood(weights), sample) for weights in weightings]
        if len(self.line_to_line) > _LARGE:
            starts = [min(starts, key=covariance.likelihood(covariance.first_weights()).cost)]
        return *self._regions(sample), starts

    def _regrown(self, fitted: Weights) -> Ints:
        """Growth again, now that the sizes of the disturbances are known."""
        covariance = self.covariances[0]
        unplaced = covariance.first_weights(**_STARTS[0]).terms
        terms = np.where(np.equal(covariance.names, "misplaced"), unplaced, fitted.terms)
        likelihood = covariance.likelihood(replace(fitted, terms=terms))
        return grow(likelihood, blind_covariance(covariance.window))

    def _regions(self, sample: Floats) -> tuple[list[Ints], list[Ints]]:
        """The whole feeder, each kind of meter and each zone; then those and the subtrees."""
        if not self.region_moves:
            return [], []
        count, across = len(self.line_to_line), self.line_to_line
        coarse: list[Ints] = [np.arange(count), np.flatnonzero(across), np.flatnonzero(~across)]
        model = self.covariances[0].window.model
        coarse += zones(model)
        voltage = sample[: 3 * count : 3, : 3 * count : 3]
        spread = np.sqrt(np.abs(voltage.diagonal())) + 1e-150
        shared = shared_impedance(model)
        own = shared.diagonal()
        alike = subtrees(1 - voltage / np.outer(spread, spread))
        return coarse, coarse + alike + subtrees(np.add.outer(own, own) - 2 * shared)

    def _descend(
        self, assignment: Ints, weights: Sequence[Weights], regions: Sequence[Ints]
    ) -> Optimum:
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            if self.fit_weights:
                weights = [
                    covariance.fit(own, assignment, _FIT_ITERATIONS)
                    for covariance, own in zip(self.covariances, weights, strict=True)
                ]
            posterior = self._posterior(weights, assignment)
            moves = single_moves(assignment) + relabel(assignment, self.line_to_line, regions)
            reached, changes = step(posterior, assignment, moves)
            if reached is assignment or not rounds_left:
                break
            assignment = settle(posterior, reached, _SWEEPS_PER_ROUND)
        costs, prior = posterior.costs(assignment), posterior.prior(assignment)
        return Optimum(assignment, weights, costs, prior, posterior.nats_per_cost, moves, changes)


def _ranked(optima: Sequence[Optimum]) -> list[Optimum]:
    scale = np.mean([optimum.nats_per_cost for optimum in optima], axis=0)
    distinct: dict[bytes, Optimum] = {}
    for optimum in sorted(optima, key=lambda each: scale @ each.costs + each.prior):
        distinct.setdefault(optimum.assignment.tobytes(), optimum)
    return list(distinct.values())
