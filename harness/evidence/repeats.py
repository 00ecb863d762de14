"""Readings that repeat earlier ones: a frozen register, or a gap filled from another day."""

from functools import partial

import numpy as np

from harness.blockwise import by_columns
from harness.problem import Bools, Floats

_DAYS_BACK = (1, 2, 3, 4, 5, 6, 7, 14)  # meter systems copy the day before, or a like day
_LEAST_NATS = 25.0  # against a run's being chance: once in years of a large feeder's readings


def repeated(voltage: Floats, p_kw: Floats | None, interval_minutes: float) -> Bools:
    """(T, N): the readings in runs of copies that are too long to be chance."""
    series = [voltage] if p_kw is None else [voltage, p_kw]
    return by_columns(partial(_repeated, interval_minutes), *series)


def _repeated(interval_minutes: float, voltage: Floats, p_kw: Floats | None = None) -> Bools:
    present = ~np.isnan(voltage)
    day, copies = round(1440 / interval_minutes), np.zeros_like(present)
    for lag in sorted({1, *(days * day for days in _DAYS_BACK)} & {*range(1, len(voltage))}):
        same, read = voltage[lag:] == voltage[:-lag], present[lag:] & present[:-lag]
        tested = np.flatnonzero((same[1:] & same[:-1]).any(axis=0) | (read.mean(axis=0) < 0.5))
        same, read = same[:, tested], read[:, tested]
        nats = _surprise(same, read)
        if p_kw is not None:
            power = p_kw[:, tested]
            alike = power[lag:] == power[:-lag]
            # An idle home repeats its power, and no copy has another's.
            same &= alike | np.isnan(power[lag:] + power[:-lag])
            nats = nats + _surprise(alike, read) * (alike & (power[lag:] != 0))
        # Most columns have no run that is long enough even at their greatest surprise.
        running, nats = same | ~read, nats * same
        long = np.flatnonzero(_has_run(running, _LEAST_NATS / nats.max(axis=0).clip(1e-9)))
        totals = _run_totals(nats[:, long], running[:, long])
        copies[lag:, tested[long]] |= same[:, long] & (totals > _LEAST_NATS)
    return copies


def _surprise(same: Bools, read: Bools) -> Floats:
    """(N,) nats for one more equal value. Coarse rounding repeats values too.

    The chance of that is read from the short runs alone, which copies do not lengthen.
    """
    starts, twice = same[1:-1] & ~same[:-2] & read[2:], same[2:]
    again = ((starts & twice).sum(axis=0) + 1) / (starts.sum(axis=0) + 4)
    anew = (same[1:] & ~same[:-1]).sum(axis=0) / (read[1:] & ~same[:-1]).sum(axis=0).clip(1)
    # Quiet nights make longer runs than these chances would, so the root of the greater is taken.
    return -np.log(np.maximum(again, anew).clip(1e-3, 1)) * 0.7


def _has_run(running: Bools, lengths: Floats) -> Bools:
    """(N,) false only for a column that has no run of its length."""
    found, length = running.any(axis=0), 1
    while running.any():
        running, length = running[length:] & running[:-length], 2 * length
        found &= running.any(axis=0) | (length > lengths)
    return np.asarray(found)


def _run_totals(values: Floats, running: Bools) -> Floats:
    """For each cell, the sum of the values over its run down the column."""
    runs = np.cumsum(~np.vstack([running, np.zeros_like(running[:1])]).T.ravel())
    totals = np.bincount(runs, np.vstack([values, np.zeros_like(values[:1])]).T.ravel())
    return totals[runs].reshape(values.shape[1], len(values) + 1).T[:-1]
