"""The time grid that serves an export: its interval, its first step, and its pauses."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.problem import Bools, Ints
from harness.readings import limits
from harness.readings.cleaning.pauses import Pauses
from harness.readings.cleaning.records import common_interval, run_starts
from harness.readings.cleaning.series import Stream
from harness.readings.cleaning.timegrid import TimeGrid, less_own_minute, usual_offset
from harness.readings.layouts.long_form import Origin
from harness.readings.options import ReadOptions
from harness.wording import counted

_LONGER_INTERVALS_S = (600, 900, 1800, 3600)
_FEWEST_AVERAGED_STEPS = 4000  # with so many left, averaging costs the analysis little


@dataclass
class Pace:
    """When the voltages and powers were read, from one in ``thinning`` of the readings."""

    thinning: int
    readings: int = 0
    _samples: list[pd.DataFrame] = field(default_factory=list)
    _hours: set[int] = field(default_factory=set)
    _meters: set[int] = field(default_factory=set)
    _with_voltage: set[int] = field(default_factory=set)

    def add(self, streams: Sequence[Stream], numbers: Ints) -> None:
        """``numbers`` are those of the streams' meters in the export."""
        for stream in (own for own in streams if own.has("v", "p")):
            records = stream.records
            kept: Bools | slice = slice(None)
            if self.thinning > 1:
                kept = run_starts(records.meters)
                kept[:-1] |= kept[1:]  # each meter's first and last
                kept[-1] = True
                # Every k-th reading would fall on the same few hours.
                kept |= np.random.default_rng(0).random(len(kept)) * self.thinning < 1
            sample = {
                "meter": numbers[records.meters[kept]],
                "seconds": records.seconds[kept],
                "interval": stream.intervals[kept],
                "v": stream.has("v"),
                "p": stream.has("p"),
            }
            self._samples.append(pd.DataFrame(sample, copy=False))
            voltages = [k for k, own in enumerate(stream.channels) if own.quantity == "v"]
            read = np.zeros(len(records), bool)
            for k in voltages:
                read |= np.isfinite(records.values[:, k])
            self._with_voltage.update(numbers[pd.unique(records.meters[read])].tolist())
            self._meters.update(numbers[pd.unique(records.meters)].tolist())
            self._hours.update((pd.unique(records.seconds) // 3600).tolist())
            self.readings += len(records)

    def grid(
        self, options: ReadOptions, origin: Origin, columns: int, most_cells: float
    ) -> TimeGrid:
        """At the interval that serves nearly all meters, or that leaves at most ``most_cells``."""
        if not self._samples:
            raise InputError(
                f"{origin.name}: has no readings of voltage, and none of power or energy at most "
                f"{limits.MAX_INTERVAL_MINUTES} minutes apart. Export it again with them."
            )
        sample = pd.concat(self._samples)
        # Where most meters have power alone, the few voltages must not slow it down.
        by_power = sample.p.any() and 2 * len(self._with_voltage) < len(self._meters)
        intervals = sample.interval.to_numpy()
        common = common_interval(intervals[sample.p.to_numpy() | (not by_power)], origin.name)
        grid = self._at(sample, int(60 * (options.interval_minutes or 0)) or common, options.stamp)
        for longer in () if options.interval_minutes else _LONGER_INTERVALS_S:
            steps = grid.steps * grid.interval_s / longer
            cells = min(grid.steps * columns, 10 * self.readings)  # means do not fill a sparse grid
            too_many = cells > most_cells and steps >= _FEWEST_AVERAGED_STEPS
            if too_many and longer > grid.interval_s and longer % common == 0:
                grid = self._at(sample, longer, options.stamp)
        if not options.interval_minutes and grid.interval_s > common:
            origin.quality.note(
                f"So long a period is analysed as means of {grid.interval_s // 60} minutes, to "
                f"save memory. --interval-minutes {common // 60} keeps every reading."
            )
        if ((intervals > 0) & (intervals < grid.interval_s)).any():
            origin.quality.note(
                "Readings at shorter intervals were brought to "
                f"{counted(grid.interval_s // 60, 'minute')} "
                f"(--interval-minutes), with timestamps taken as: {options.stamp or 'start'} "
                "(--stamp)."
            )
        return grid

    def _at(self, sample: pd.DataFrame, interval: int, stamp: str | None) -> TimeGrid:
        pauses = Pauses.between(np.array(sorted(self._hours)), interval)
        seconds = pauses.closed(sample.seconds.to_numpy())
        meters, intervals, of_voltage = (sample[x].to_numpy() for x in ("meter", "interval", "v"))
        finer = (intervals > 0) & (intervals < interval)
        if (native := intervals == interval).any():
            leading = native & of_voltage if (native & of_voltage).any() else native
            anchor = usual_offset(seconds[leading], interval)
        else:
            usual = np.median(intervals[finer] if finer.any() else intervals)
            anchor = usual_offset(seconds, max(int(usual), 60))
        ends = [less_own_minute(seconds[~finer], meters[~finer], interval, anchor)]
        if finer.any():
            own = intervals[finer]
            snapped = anchor + (seconds[finer] - anchor + (own - 1) // 2) // own * own
            ends.append(anchor + interval * TimeGrid(anchor, interval, 0).holding(snapped, stamp))
        return replace(TimeGrid.around(np.concatenate(ends), interval, anchor), pauses=pauses)
