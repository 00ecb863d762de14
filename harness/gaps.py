"""Filling missing readings."""

import numpy as np

from harness.problem import Floats


def zero_gaps(series: Floats) -> Floats:
    """``np.nan_to_num`` also looks for infinities, which takes three times as long."""
    return np.where(np.isnan(series), 0, series)


def interpolate_gaps(series: Floats) -> Floats:
    """(T, n) with each gap bridged in time. A column without any reading becomes zero."""
    missing = np.isnan(series)
    if not missing.any():
        return series
    filled, empty = series.copy(), missing.all(axis=0)
    filled[:, empty] = missing[:, empty] = 0
    columns, steps = np.divmod(np.flatnonzero(missing.T), len(series))
    # All gaps at once: a town has one in each of its ten thousand columns.
    starts = np.flatnonzero((np.diff(steps, prepend=-2) != 1) | (np.diff(columns, prepend=-1) != 0))
    lengths = np.diff(starts, append=len(steps))
    before, after, own = steps[starts] - 1, steps[starts] + lengths, columns[starts]
    # At either end of the series, the nearest reading holds.
    first = series[np.where(before < 0, after, before), own].astype(float)
    last = series[np.where(after == len(series), before, after), own]
    slopes = ((last - first) / (lengths + 1)).repeat(lengths)
    filled[steps, columns] = slopes * (steps - before.repeat(lengths)) + first.repeat(lengths)
    return filled
