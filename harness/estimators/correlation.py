"""The power-correlation baseline, after the idea of Xu, Li and Li (2018).

We did not have that paper. It is described, and compared with, in
W. Wang and N. Yu, "Maximum Marginal Likelihood Estimation of Phase Connections in Power
Distribution Systems".
"""

from dataclasses import dataclass

import numpy as np

from harness.errors import InputError
from harness.estimators.common.power_match import PowerMatch
from harness.estimators.common.requirements import require_power
from harness.estimators.common.series_changes import (
    changes,
    follow_neighbours,
    laterals,
    signatures,
    voltage_changes,
)
from harness.problem import UNKNOWN, Bools, Estimate, Floats, Ints, Problem
from harness.wording import WINDING_NOTE

_ROUNDS = 6
_REVIEWS = 3
_CLEAR_LEAD = 3.0  # log odds over the next candidate


@dataclass(frozen=True)
class Correlation:
    """Finds each load's salient changes of power in the substation's power per phase. Our
    strengthened version of the method of Xu, Li and Li (2018).
    """

    salient_share: float = 0.5  # of a load's time steps: those where it stands out most

    def __post_init__(self) -> None:
        if not 0 < self.salient_share <= 1:
            raise InputError("correlation needs 0 < salient_share <= 1.")

    def estimate(self, problem: Problem) -> Estimate:
        meters, source = problem.meters, problem.source
        powers = require_power(problem, "correlation")
        branch, summing = laterals(problem)
        across, three_phase = summing @ meters.line_to_line > 0, summing @ meters.three_phase > 0
        p_kw, q_kvar = ((summing @ changes(power).T).T for power in powers)
        match = PowerMatch(p_kw, q_kvar, across, three_phase, source)
        telling = ~three_phase & match.energy.any(axis=0)
        found = _peel(match, self._salient(match.energy), telling)
        if not telling.all():
            found = follow_neighbours(summing @ signatures(voltage_changes(meters)), found, across)
        return Estimate(found[branch], notes=(WINDING_NOTE,) if match.delta_wye else ())

    def _salient(self, energy: Floats) -> Bools:
        """(T − 1, M): the steps at which a load has its largest part in all loads' change."""
        total = energy.sum(axis=1, keepdims=True)
        part = energy / (total + total.mean() + 1e-12)
        rank = int((1 - self.salient_share) * len(part))
        return part >= np.partition(part, rank, axis=0)[rank]


def _peel(match: PowerMatch, moments: Bools, telling: Bools) -> Ints:
    """Subtract the clearest loads and repeat, reviewing each against all the others.

    A doubtful load stays in: subtracting it wrongly would add to the noise of the rest.
    """
    shares = np.full((len(telling), 3), 1 / 3)
    for turn in range(1, _ROUNDS + _REVIEWS + 1):
        scores = match.log_likelihoods(shares, moments)
        ranked = np.sort(scores, axis=1)
        lead = ranked[:, 2] - ranked[:, 1]
        chosen = np.argsort(-lead)[: -(-turn * len(lead) // _ROUNDS)]
        chosen = chosen[lead[chosen] > _CLEAR_LEAD]
        previous, shares = shares, np.full_like(shares, 1 / 3)
        shares[chosen] = np.eye(3)[scores[chosen].argmax(axis=1)]
        if turn > _ROUNDS and np.array_equal(previous, shares):
            break
    return np.where(telling, scores.argmax(axis=1), UNKNOWN)
