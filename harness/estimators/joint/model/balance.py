"""The source's power against the sum of the meters', as evidence in its own right.

Model error limits what a long window of voltages is worth, but it hardly touches the balance of
power. So these rows count for more samples than the joint likelihood grants them.
"""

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

    def changes(self, assignment: Ints, members: Ints, candidates: Ints) -> Floats:
        """For B moves of equal size, (B, r) each."""
        window, (batch, r) = self._window, members.shape
        if not len(window.head):
            return np.zeros(batch)
        moved = window.head_response[3 * members + candidates]
        moved -= window.head_response[3 * members + assignment[members]]
        moved, residuals = moved.reshape(batch, 2 * r, -1), self._residuals(assignment)
        power = window.power[members].reshape(batch, 2 * r, -1)
        before, crossed = residuals @ residuals.T, moved.mT @ (power @ residuals.T)
        after = before - crossed - crossed.mT + moved.mT @ (power @ power.mT) @ moved
        return _logdet(after, window.head_ridge) - _logdet(before, window.head_ridge)

    def _residuals(self, assignment: Ints) -> Floats:
        return self._window.head - self._window.at_head(assignment)


def _logdet(covariances: Floats, ridge: float) -> Floats:
    return np.linalg.slogdet(covariances + ridge * np.eye(covariances.shape[-1]))[1]
