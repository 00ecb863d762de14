"""Meters that are polled at minutes of their own, brought to common times.

The swing that all phases share changes more within an hour than the phases differ. So it is
estimated at each reading's true time and taken out, before the rest is moved to the grid.
"""

import numpy as np
from scipy.ndimage import convolve1d

from harness.analysis.steps import per_unit
from harness.problem import Floats, Ints

_SLOTS_PER_STEP = 60
_WIDTHS = (0.25, 1.0, 2.0, 4.0, 8.0, 16.0)  # in slots
_NEGLIGIBLE_SPREAD = 0.02  # of an interval


def is_staggered(read_minutes: Floats | None, interval_minutes: float) -> bool:
    if read_minutes is None or np.isnan(read_minutes).all():
        return False
    return bool(np.sqrt(np.nanmean(read_minutes**2)) > _NEGLIGIBLE_SPREAD * interval_minutes)


def at_grid_times(voltage_v: Floats, read_minutes: Floats, interval_minutes: float) -> Floats:
    """(T, N): what each meter would have read at the steps' own times. Gaps stay gaps."""
    levels, seen = per_unit(voltage_v), ~np.isnan(voltage_v)
    grid = np.arange(len(voltage_v), dtype=float)
    times = grid[:, None] + np.nan_to_num(read_minutes / interval_minutes).clip(-1, 1)
    slots = np.rint((times + 1) * _SLOTS_PER_STEP).astype(int)
    swing = _swing(slots[seen], levels[seen] - 1, (len(grid) + 1) * _SLOTS_PER_STEP + 1)
    on_grid = swing[(np.arange(len(grid)) + 1) * _SLOTS_PER_STEP]
    own, moved = levels - swing[slots], np.full(levels.shape, np.nan)
    for column, read in enumerate(seen.T):
        if read.any():
            moved[read, column] = np.interp(grid[read], times[read, column], own[read, column])
    return (moved + on_grid[:, None]) * voltage_v / levels


def _swing(slots: Ints, readings: Floats, length: int) -> Floats:
    """The mean of the readings near each slot, over the width that best foretells a reading."""
    totals, counts = np.bincount(slots, readings, length), np.bincount(slots, minlength=length)
    distances = np.abs(np.arange(-_SLOTS_PER_STEP, _SLOTS_PER_STEP + 1))
    best, least = np.zeros(length), np.inf
    for width in _WIDTHS:
        # The floor lets a slot with no reading near it fall back on the whole step's mean.
        kernel = np.exp(-distances / width) + 1e-6
        total, weight = (
            convolve1d(x.astype(float), kernel, mode="constant") for x in (totals, counts)
        )
        others = (total[slots] - kernel.max() * readings) / (weight[slots] - kernel.max() + 1e-9)
        if (error := np.abs(readings - others).mean()) < least:
            best, least = total / np.maximum(weight, 1e-9), error
    return best
