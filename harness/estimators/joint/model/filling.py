"""Voltages move together, so a gap is filled from the patterns that they share."""

import numpy as np

from harness.gaps import interpolate_gaps
from harness.problem import Bools, Floats

_SHARED_PATTERNS = 20
_LONG_GAPS = 0.25  # of a column's steps. Filled along with the rest, it would bend the patterns.
_READINGS_PER_PATTERN = 10


def fill_voltages(voltage: Floats, usable: Bools) -> Floats:
    """(T, M) without gaps. Patterns are learnt, and used, at the ``usable`` steps."""
    filled, missing = interpolate_gaps(voltage), np.isnan(voltage[usable])
    if not missing.any():
        return filled
    series, shares = filled[usable], missing.mean(axis=0)
    sparse = shares > _LONG_GAPS + np.quantile(shares, 0.25)
    series[:, ~sparse], patterns = _from_each_other(series[:, ~sparse], missing[:, ~sparse])
    common = series[:, ~sparse].mean(axis=1)
    for column in np.flatnonzero(sparse):
        gap = missing[:, column]
        series[gap, column] = common[gap] + _regressed(series[:, column] - common, gap, patterns)
    filled[usable] = series
    return filled


def _from_each_other(series: Floats, missing: Bools) -> tuple[Floats, Floats]:
    """The filled series, and the (T, rank) patterns in time, the strongest first."""
    rank = min(_SHARED_PATTERNS, series.shape[1] // 3, len(series) // 4)
    if rank == 0:
        return series, series[:, :0]
    for _ in range(3):
        level = series.mean(axis=0)
        shapes = np.linalg.eigh(np.cov(series, rowvar=False))[1][:, -rank:]
        centred = series - level
        for _ in range(4):
            patterns = centred @ shapes
            np.copyto(centred, patterns @ shapes.T, where=missing)
        series = np.where(missing, level + centred, series)
    return series, patterns[:, ::-1]


def _regressed(series: Floats, gap: Bools, patterns: Floats) -> Floats:
    """The values in a long gap, with noise: without it, the meter would seem the most exact."""
    read = int((~gap).sum())
    if read == 0:
        return np.zeros(len(gap))
    design = np.column_stack([np.ones(len(gap)), patterns[:, : read // _READINGS_PER_PATTERN]])
    fitted = design @ np.linalg.lstsq(design[~gap], series[~gap])[0]
    return fitted[gap] + np.resize((series - fitted)[~gap], len(gap) - read)
