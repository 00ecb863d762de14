"""Descent on the posterior, alternating with fits of the weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.estimators.joint.covariance import Covariance, Weights
from harness.estimators.joint.growth import blind_covariance, grow
from harness.estimators.joint.likelihood import Likelihood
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
_RIVAL_NATS, _MOST_RIVALS = 25.0, 3
_FIT_ITERATIONS = 6
_MOST_ROUNDS = 12
_MOST_SWEEPS = 25
_LEAST_GAIN_NATS = 1e-6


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
        sample = blind_covariance(self.covariances[0].window)
        coarse, fine = self._regions(sample)
        small = len(self.line_to_line) <= _SMALL
        first_weights = [covariance.first_weights() for covariance in self.covariances]
        optima: list[Optimum] = []
        for start in self._starts(sample, _RANDOM_STARTS if small else 0):
            if all(self._differ(start, optimum.assignment) for optimum in optima):
                # Weights fitted straight to a start would explain its errors away.
                start = _settle(
                    Posterior(self.covariances, first_weights, self.prior, start), start
                )
                optima.append(self._descend(start, first_weights, fine if small else coarse))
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
        optima = [best, *(search._descend(rival, best.weights, fine) for rival in rivals)]
        return _ranked(optima), search.covariances

    def _renamings(self, assignment: Ints) -> Ints:
        return RELABELLINGS[:, self.line_to_line.astype(int), assignment]

    def _renames_all(self, assignment: Ints, move: Move) -> bool:
        return bool((self._renamings(assignment) == apply(assignment, [move])).all(axis=1).any())

    def _differ(self, first: Ints, second: Ints) -> bool:
        """Whether two assignments group the branches differently enough to try both."""
        renamed = np.vstack([first, self._renamings(first)])
        return bool((renamed != second).sum(axis=1).min() > _SAME_GROUPS * len(first))

    def _starts(self, sample: Floats, random_starts: int) -> Iterator[Ints]:
        covariance, rng = self.covariances[0], np.random.default_rng(self.seed)
        weightings = [covariance.first_weights(**factors) for factors in _STARTS]
        for _ in range(random_starts):
            base = weightings[0]
            weightings.append(
                replace(base, terms=base.terms * 10 ** rng.uniform(-1.5, 1.5, len(base.terms)))
            )
        for weights in weightings:
            shared, noise = covariance.shared(weights), covariance.noise(weights)
            yield grow(Likelihood(covariance.window, shared, noise), sample)

    def _regions(self, sample: Floats) -> tuple[list[Ints], list[Ints]]:
        """The whole feeder and each kind of meter; then those with the subtrees as well."""
        if not self.region_moves:
            return [], []
        count, across = len(self.line_to_line), self.line_to_line
        coarse = [np.arange(count), np.flatnonzero(across), np.flatnonzero(~across)]
        voltage = sample[: 3 * count : 3, : 3 * count : 3]
        spread = np.sqrt(np.abs(voltage.diagonal())) + 1e-150
        shared = shared_impedance(self.covariances[0].window.model)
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
            posterior = Posterior(self.covariances, weights, self.prior, assignment)
            moves = single_moves(assignment) + relabel(assignment, self.line_to_line, regions)
            changes = posterior.changes(assignment, moves)
            if changes.min() > -_LEAST_GAIN_NATS or not rounds_left:
                break
            assignment = _settle(posterior, _step(posterior, assignment, moves, changes))
        costs, prior = posterior.costs(assignment), posterior.prior(assignment)
        return Optimum(assignment, weights, costs, prior, posterior.nats_per_cost, moves, changes)


def _settle(posterior: Posterior, assignment: Ints) -> Ints:
    """Make single moves until none helps."""
    for _ in range(_MOST_SWEEPS):
        moves = single_moves(assignment)
        changes = posterior.changes(assignment, moves)
        if changes.min() > -_LEAST_GAIN_NATS:
            break
        assignment = _step(posterior, assignment, moves, changes)
    return assignment


def _step(posterior: Posterior, assignment: Ints, moves: Sequence[Move], changes: Floats) -> Ints:
    """Make the best move, and as many of the next best on other branches as still help."""
    taken, free = [], np.ones(len(assignment), dtype=bool)
    for index in np.argsort(changes, kind="stable")[: np.sum(changes < -_LEAST_GAIN_NATS)]:
        if free[moves[index].members].all():
            free[moves[index].members] = False
            taken.append(moves[index])
    if len(taken) > 1:
        to_beat = posterior.energy(assignment) + changes.min()
        while len(taken) > 1 and posterior.energy(apply(assignment, taken)) > to_beat:
            taken = taken[: len(taken) // 2]
    return apply(assignment, taken)


def _ranked(optima: Sequence[Optimum]) -> list[Optimum]:
    scale = np.mean([optimum.nats_per_cost for optimum in optima], axis=0)
    distinct: dict[bytes, Optimum] = {}
    for optimum in sorted(optima, key=lambda each: scale @ each.costs + each.prior):
        distinct.setdefault(optimum.assignment.tobytes(), optimum)
    return list(distinct.values())
