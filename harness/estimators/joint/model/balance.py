"""The source's power against the sum of the meters', as evidence in its own right.

Model error limits what a long window of voltages is worth, but it hardly touches the balance of
power. So these rows count for more samples than the joint likelihood grants them.
"""

from collections.abc import Callable

import numpy as np

from harness.estimators.joint.model.windows import Window
from harness.problem import Floats, Ints

# Homes repeat their habits, so even these rows are never worth more than this.
_MOST_SAMPLES = 500


def imbalance(residuals: Floats, ridge: float) -> Floats:
    """log det R of (..., c, T) residuals of the source's power."""
    return _logdet(residuals @ residuals.mT, ridge)


class Balance:
    """cost(x) = log det R(x) over the source's power: the likelihood with Σ left free."""

    def __init__(self, window: Window) -> None:
        self._window, channels = window, len(window.head)
        # A free Σ uses up a sample for each of its rows.
        samples = max(window.samples - channels, 0) if channels else 0
        self.effective_samples = samples * _MOST_SAMPLES / (samples + _MOST_SAMPLES)

    def cost(self, assignment: Ints) -> float:
        return float(imbalance(self._residuals(assignment), self._window.head_ridge))

    def updates(self, assignment: Ints) -> Callable[[Ints, Ints], Floats]:
        """The changes in cost for B moves of equal size: (B, r) members, and their candidates."""
        window, residuals = self._window, self._residuals(assignment)
        before, lined_up = residuals @ residuals.T, window.flat_power @ residuals.T
        cost = _logdet(before, window.head_ridge)

        def changes(members: Ints, candidates: Ints) -> Floats:
            if not len(residuals):
                return np.zeros(len(members))
            moved = window.head_response[3 * members + candidates]
            moved -= window.head_response[3 * members + assignment[members]]
            moved = moved.reshape(len(members), -1, len(residuals))
            rows = (2 * members[..., None] + np.arange(2)).reshape(len(members), -1)
            crossed = moved.mT @ lined_up[rows]
            added = moved.mT @ window.power_products.among(rows) @ moved
            return _logdet(before - crossed - crossed.mT + added, window.head_ridge) - cost

        return changes

    def _residuals(self, assignment: Ints) -> Floats:
        return self._window.head - self._window.at_head(assignment)


def _logdet(covariances: Floats, ridge: float) -> Floats:
    return np.linalg.slogdet(covariances + ridge * np.eye(covariances.shape[-1]))[1]
