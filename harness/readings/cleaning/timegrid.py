"""An even time grid, and how readings at any interval get onto it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.problem import Floats, Ints
from harness.readings import limits
from harness.readings.cleaning.pauses import Pauses
from harness.readings.cleaning.records import run_starts
from harness.readings.layouts.long_form import Origin
from harness.readings.layouts.packing import Records
from harness.readings.results import Quality

# Takes (C, T, N) readings, their interval in seconds and their meters, and cleans them in place.
Cleaner = Callable[[Floats, int, Ints], None]
# The length of the mean of times on a dial, if they are within a tenth of a turn or so.
_AGREEMENT = 0.85


@dataclass(frozen=True)
class TimeGrid:
    """``steps`` times, in seconds since 1970 less the ``pauses`` before them."""

    start: int
    interval_s: int
    steps: int
    pauses: Pauses = field(default_factory=lambda: Pauses(np.zeros(0, int), np.zeros(0, int)))

    @property
    def seconds(self) -> Ints:
        return self.start + self.interval_s * np.arange(self.steps)

    @classmethod
    def around(cls, seconds: Ints, interval_s: int, anchor: int) -> "TimeGrid":
        """The grid through ``anchor`` that has the nearest step of each of the times."""
        ends = np.array([seconds.min(), seconds.max()])
        first, last = cls(anchor, interval_s, 0).nearest(ends).tolist()
        return cls(anchor + first * interval_s, interval_s, last - first + 1)

    def nearest(self, seconds: Ints) -> Ints:
        return (seconds - self.start + (self.interval_s - 1) // 2) // self.interval_s

    def holding(self, seconds: Ints, stamp: str | None) -> Ints:
        """The step whose interval holds each time."""
        late = self.interval_s - 1 if stamp == "end" else 0
        return (seconds - self.start + late) // self.interval_s

    def check_size(self, meters: int, name: str) -> None:
        for size, limit, what in (
            (self.steps, limits.MAX_STEPS, "time steps"),
            (self.steps * meters, limits.MAX_GRID_CELLS, "time steps × meters"),
        ):
            if size > limit:
                raise InputError(
                    f"{name}: {size:,} {what} are past the limit of {limit:,}. "
                    "Choose a shorter period with --start and --end."
                )


def usual_offset(seconds: Ints, interval_s: int) -> int:
    """Where in the interval most clocks tick: 0, unless they agree on another minute."""
    late = pd.Series(seconds % interval_s).value_counts().sort_index()
    mean = np.sum(late.to_numpy() * np.exp(2j * np.pi * late.index.to_numpy() / interval_s))
    offset = np.angle(mean) / (2 * np.pi) * interval_s
    if late.max() >= late.sum() / 2:
        offset = late.idxmax()
    elif abs(offset) < interval_s / 10 or abs(mean) < _AGREEMENT * late.sum():
        offset = 0
    return round(offset / 60) * 60 % interval_s


def onto_grid(
    records: Records,
    intervals: Ints,
    grid: TimeGrid,
    stamp: str | None,
    clean: Cleaner,
    origin: Origin,
) -> Iterator[tuple[Ints, Ints, Floats, Floats | None]]:
    """For each interval: its steps, its meters, (C, T, N) readings, and (T, N) seconds late.

    Readings are cleaned at their own interval, so that no fault is averaged in.
    """
    for interval in sorted(pd.unique(intervals).tolist()):
        group = records.take(intervals == interval)
        starts = run_starts(group.meters)
        members, columns = group.meters[starts], np.cumsum(starts) - 1
        anchor = grid.start
        if interval > grid.interval_s:
            anchor = usual_offset(group.seconds, interval)
        due = less_own_minute(group.seconds, columns, interval, anchor)
        own = TimeGrid.around(due, interval, anchor)
        own.check_size(len(members), origin.name)
        block, late = _snap(group, own.nearest(due), columns, own, origin.quality)
        clean(block, interval, members)
        if interval < grid.interval_s:
            origin.quality.add("averaged_readings", len(group))
            steps, block = _coarsen(block, own, grid, stamp)
            late = None
        else:
            steps = grid.nearest(own.seconds)
        inside = (steps >= 0) & (steps < grid.steps)
        if not inside.all():
            steps, block, late = (
                steps[inside],
                block[:, inside],
                None if late is None else late[inside],
            )
        yield steps, members, block, late


def less_own_minute(seconds: Ints, meters: Ints, interval_s: int, anchor: int) -> Ints:
    """The times, less the offset at which each meter is usually polled.

    A meter polled near the half hour would otherwise fall now to one step, now to the next.
    """
    late = (seconds - anchor) % interval_s
    if not (np.abs(late - interval_s / 2) < interval_s / 4).any():
        return seconds
    codes, distinct = pd.factorize(late)
    turn = 2 * np.pi * distinct / interval_s
    sine, cosine = (np.bincount(meters, wave(turn)[codes]) for wave in (np.sin, np.cos))
    usual = np.round(np.arctan2(sine, cosine) / (2 * np.pi) * interval_s).astype(np.int64)
    usual[usual < -0.49 * interval_s] += interval_s
    usual[np.hypot(sine, cosine) < _AGREEMENT * np.bincount(meters)] = 0
    return seconds - usual[meters]


def _snap(
    records: Records, steps: Ints, columns: Ints, grid: TimeGrid, quality: Quality
) -> tuple[Floats, Floats | None]:
    late = records.seconds - grid.start - steps * grid.interval_s
    values = records.values
    starts = run_starts(columns, steps)
    if not starts.all():
        nearest = np.lexsort((np.abs(late), np.cumsum(starts)))[starts]
        quality.add("extra_readings", len(steps) - len(nearest))
        steps, late, columns = steps[nearest], late[nearest], columns[nearest]
        values = values[nearest]
    quality.add("snapped_times", np.count_nonzero(late))
    quality.add("far_snapped_times", (np.abs(late) > grid.interval_s / 4).sum())
    block = np.full((values.shape[1], grid.steps, columns.max() + 1), np.nan)
    block[:, steps, columns] = values.T
    if not late.any():
        return block, None
    seconds_late = np.zeros(block.shape[1:])
    seconds_late[steps, columns] = late
    return block, seconds_late


def _coarsen(
    block: Floats, own: TimeGrid, grid: TimeGrid, stamp: str | None
) -> tuple[Ints, Floats]:
    if stamp == "instant":
        steps = grid.nearest(own.seconds)
        distance = own.seconds - grid.start - steps * grid.interval_s
        same = (-own.interval_s <= 2 * distance) & (2 * distance < own.interval_s)
        return steps[same], block[:, same]
    steps = grid.holding(own.seconds, stamp)
    first = np.flatnonzero(run_starts(steps))
    counts = np.add.reduceat(np.isfinite(block), first, axis=1, dtype=np.int32)
    means = np.add.reduceat(np.nan_to_num(block), first, axis=1) / np.maximum(counts, 1)
    enough = 2 * counts >= grid.interval_s // own.interval_s
    return steps[first], np.where(enough & (counts > 0), means, np.nan)
