"""Sums of chances that are held as logarithms.

SciPy's and numpy's own take several times as long, most of all along a short axis.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_SHORT_AXIS = 16  # values: along fewer, numpy spends its time on starting each row


def logsumexp(logs: ArrayLike, axis: int | tuple[int, ...] | None = None) -> Any:
    """As SciPy's."""
    logs, axis = _long_rows(np.asarray(logs), axis)
    peak = logs.max(axis=axis, keepdims=True, initial=-np.inf)
    peak = np.where(np.isfinite(peak), peak, 0)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(logs - peak).sum(axis=axis)) + peak.squeeze(axis)


def softmax(logs: ArrayLike, axis: int | None = None) -> Any:
    """As SciPy's."""
    logs, own = _long_rows(np.asarray(logs), axis)
    chances = np.exp(logs - logs.max(axis=own, keepdims=True))
    chances /= chances.sum(axis=own, keepdims=True)
    return chances if axis is None or own == axis else np.moveaxis(chances, 0, axis)


def logaddexp(first: ArrayLike, second: ArrayLike) -> Any:
    """As numpy's, unless both are infinite."""
    return np.maximum(first, second) + np.log1p(np.exp(-np.abs(np.subtract(first, second))))


def _long_rows(logs: np.ndarray, axis: Any) -> tuple[np.ndarray, Any]:
    if isinstance(axis, int) and axis and logs.shape[axis] < _SHORT_AXIS:
        return np.ascontiguousarray(np.moveaxis(logs, axis, 0)), 0
    return logs, axis
