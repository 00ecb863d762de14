"""The source's power against the sum of the meters', as evidence in its own right.

Model error limits what a long window of voltages is worth, but it hardly touches the balance of
power. So these rows count for more samples than the joint likelihood grants them.
"""

from itertools import chain

import numpy as np

from harness.estimators.joint.windows import Window
from harness.problem import Floats, Ints

# Homes repeat their habits, so even these rows are never worth more than this.
_MOST_SAMPLES = 500
_RIDGE = 1e-6  # of the source power's variance


class Balance:
    """cost(x) = log det R(x) over the source's power: the likelihood with Σ left free."""

    def __init__(self, window: Window) -> None:
        count, is_power = window.branches, window.channels >= 6
        rows, self._power = 3 * count + window.channels[is_power], window.power
        self._observed = window.observed[count:][is_power]
        self._response = window.response(rows, np.arange(3 * count)).transpose(1, 2, 0)
        self._ridge = (_RIDGE * (self._observed**2).sum() + 1e-12) * np.eye(len(rows))
        # A free Σ uses up a sample for each of its rows.
        samples = max(window.samples - len(rows), 0) if len(rows) else 0
        self.effective_samples = samples * _MOST_SAMPLES / (samples + _MOST_SAMPLES)

    def cost(self, assignment: Ints) -> float:
        residuals = self._residuals(assignment)
        return float(np.linalg.slogdet(residuals @ residuals.T + self._ridge)[1])

    def changes(self, assignment: Ints, members: Ints, candidates: Ints) -> Floats:
        """For B moves of equal size, (B, r) each."""
        moved = self._response[3 * members + candidates]
        moved -= self._response[3 * members + assignment[members]]
        residuals = self._residuals(assignment)
        after = (
            residuals - _summed(each, self._power[at])
            for each, at in zip(moved, members, strict=True)
        )
        samples = np.array([each @ each.T for each in chain([residuals], after)])
        costs = np.linalg.slogdet(samples + self._ridge)[1]
        return costs[1:] - costs[0]

    def _residuals(self, assignment: Ints) -> Floats:
        columns = 3 * np.arange(len(assignment)) + assignment
        return self._observed - _summed(self._response[columns], self._power)


def _summed(response: Floats, power: Floats) -> Floats:
    """(channels, T) from (r, 2, channels) and (r, 2, T)."""
    rows = 2 * len(power)
    return response.reshape(rows, response.shape[2]).T @ power.reshape(rows, -1)
