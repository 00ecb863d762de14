"""The power-correlation method as Wang and Yu's paper describes it, with nothing of ours.

W. Wang and N. Yu, "Maximum Marginal Likelihood Estimation of Phase Connections in Power
Distribution Systems", which takes it from Xu, Li and Li (2018).
"""

from dataclasses import dataclass

import numpy as np

from harness.errors import InputError
from harness.estimators.common.requirements import require_power
from harness.estimators.common.series_changes import changes
from harness.problem import UNKNOWN, Estimate, Floats, Problem

# (phases, PHASES): the share of each connection's load that each phase of the source carries.
_CARRIED = np.hstack([np.eye(3), (np.eye(3) + np.roll(np.eye(3), 1, axis=0)) / 2])
# Meters are subtracted one by one up to this many, and beyond it in batches, to bound the time.
_MOST_ROUNDS = 250


@dataclass(frozen=True)
class CorrelationLiteral:
    """Gives each meter the phase whose power at the substation correlates best with its own
    largest changes of power. The method of Xu, Li and Li (2018) as Wang and Yu describe it, with
    none of our improvements.
    """

    salient_share: float = 0.25  # of a meter's steps of power: its largest

    def __post_init__(self) -> None:
        if not 0 < self.salient_share <= 1:
            raise InputError("correlation_literal needs 0 < salient_share <= 1.")

    def estimate(self, problem: Problem) -> Estimate:
        meters = problem.meters
        steps = changes(require_power(problem, "correlation_literal")[0]).T
        head = changes(problem.source.p_kw)
        read = np.isfinite(np.diff(problem.source.p_kw, axis=0))
        size = np.abs(steps)
        salient = 1.0 * (size >= np.quantile(size, 1 - self.salient_share, axis=1, keepdims=True))
        mean = (salient * steps).sum(axis=1, keepdims=True) / salient.sum(axis=1, keepdims=True)
        features = salient * (steps - mean)
        connections = np.arange(3) + 3 * meters.line_to_line[:, None]

        found = np.full(len(meters), UNKNOWN)
        waiting = np.flatnonzero(features.any(axis=1))
        batch = -(-len(waiting) // _MOST_ROUNDS)
        while len(waiting):
            every = _correlations(features[waiting], salient[waiting], head @ _CARRIED)
            own = np.take_along_axis(every, connections[waiting], axis=1)
            order = np.argsort(-own.max(axis=1), kind="stable")
            best, waiting = waiting[order[:batch]], waiting[order[batch:]]
            found[best] = own[order[:batch]].argmax(axis=1)
            carried = _CARRIED.T[connections[best, found[best]]]
            carried[meters.three_phase[best]] = 1 / 3
            head -= read * (steps[best].T @ carried)
        return Estimate(found)


def _correlations(features: Floats, salient: Floats, references: Floats) -> Floats:
    """(n, 6): Pearson's coefficient over each meter's salient steps; 0 with a flat reference."""
    count = salient.sum(axis=1, keepdims=True)
    squares = salient @ references**2 - (salient @ references) ** 2 / count
    lengths = np.linalg.norm(features, axis=1, keepdims=True) * np.sqrt(squares.clip(0))
    return features @ references / np.where(lengths > 0, lengths, np.inf)
