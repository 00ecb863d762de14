"""Filling missing readings."""

import numpy as np

from harness.problem import Floats


def interpolate_gaps(series: Floats) -> Floats:
    """(T, n) with each gap bridged in time. A column without any reading becomes zero."""
    missing = np.isnan(series)
    if not missing.any():
        return series
    filled, steps = series.copy(), np.arange(len(series))
    for column in np.flatnonzero(missing.any(axis=0)):
        gap = missing[:, column]
        known = series[~gap, column]
        filled[gap, column] = np.interp(steps[gap], steps[~gap], known) if len(known) else 0.0
    return filled
