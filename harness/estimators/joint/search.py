"""Descent on the posterior, alternating with fits of the weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.estimators.joint.covariance import Covariance, Weights
from harness.estimators.joint.growth import blind_covariance, grow
from harness.estimators.joint.likelihood import Likelihood
from harness.estimators.joint.moves import (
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
_FIT_ITERATIONS = 6
_MOST_ROUNDS = 12
_MOST_SWEEPS = 25
_LEAST_GAIN_NATS = 1e-6


@dataclass(frozen=True)
class Optimum:
    """An assignment that no move improves, with the moves that were weighed against it."""

    assignment: Ints
    weights: Sequence[Weights]
    cost: float
    prior: float
    nats_per_cost: float
    moves: Sequence[Move]
    changes: Floats  # in nats, one per move

    def excess(self, other: "Optimum") -> float:
        """Nats by which this is worse than another, on the scale of the better-fitting one."""
        scale = max(self.nats_per_cost, other.nats_per_cost)
        return scale * (self.cost - other.cost) + self.prior - other.prior


@dataclass(frozen=True)
class Search:
    """Finds the assignments of least energy."""

    covariances: Sequence[Covariance]  # one per window, the longest first
    line_to_line: Bools
    prior: Floats  # (M, 3) in nats
    region_moves: bool = True
    fit_weights: bool = True

    def run(self) -> list[Optimum]:
        """The distinct optima that were found, the best first."""
        starts, regions = self._starts()
        optima: list[Optimum] = []
        rough = [self._descend(start, self._first_weights(), None, optima) for start in starts]
        optima = _ranked(rough)
        best = self._descend(optima[0].assignment, optima[0].weights, regions, [])
        return _ranked([best, *optima[1:]])

    def _first_weights(self) -> list[Weights]:
        return [covariance.first_weights() for covariance in self.covariances]

    def _starts(self) -> tuple[list[Ints], list[Ints]]:
        covariance = self.covariances[0]
        window, count = covariance.window, covariance.window.branches
        sample = blind_covariance(window)
        starts = {}
        for factors in _STARTS:
            weights = covariance.first_weights(**factors)
            likelihood = Likelihood(window, covariance.shared(weights), covariance.noise(weights))
            start = grow(likelihood, sample)
            starts[start.tobytes()] = start
        if not self.region_moves:
            return list(starts.values()), []
        voltage = sample[: 3 * count : 3, : 3 * count : 3]
        spread = np.sqrt(voltage.diagonal()) + 1e-300
        shared = shared_impedance(window.model)
        own = shared.diagonal()
        regions = subtrees(1 - voltage / np.outer(spread, spread))
        regions += subtrees(np.add.outer(own, own) - 2 * shared)
        return list(starts.values()), regions

    def _descend(
        self,
        assignment: Ints,
        weights: Sequence[Weights],
        regions: Sequence[Ints] | None,
        known: Sequence[Optimum],
    ) -> Optimum:
        everything = [np.arange(len(assignment))] if self.region_moves else []
        for _ in range(_MOST_ROUNDS):
            if self.fit_weights:
                weights = [
                    covariance.fit(own, assignment, _FIT_ITERATIONS)
                    for covariance, own in zip(self.covariances, weights, strict=True)
                ]
            posterior = Posterior(self.covariances, weights, self.prior, assignment)
            moves = single_moves(assignment)
            moves += relabel(assignment, self.line_to_line, [*everything, *(regions or ())])
            changes = posterior.changes(assignment, moves)
            if changes.min() > -_LEAST_GAIN_NATS:
                break
            assignment = _step(posterior, assignment, moves, changes)
            for _ in range(_MOST_SWEEPS):
                moves = single_moves(assignment)
                changes = posterior.changes(assignment, moves)
                if changes.min() > -_LEAST_GAIN_NATS:
                    break
                assignment = _step(posterior, assignment, moves, changes)
        else:
            moves = single_moves(assignment)
            moves += relabel(assignment, self.line_to_line, [*everything, *(regions or ())])
            changes = posterior.changes(assignment, moves)
        cost, prior = posterior.cost(assignment), posterior.prior(assignment)
        return Optimum(assignment, weights, cost, prior, posterior.nats_per_cost, moves, changes)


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
    scale = max(optimum.nats_per_cost for optimum in optima)
    distinct: dict[bytes, Optimum] = {}
    for optimum in sorted(optima, key=lambda each: scale * each.cost + each.prior):
        distinct.setdefault(optimum.assignment.tobytes(), optimum)
    return list(distinct.values())
