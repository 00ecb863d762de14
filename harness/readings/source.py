"""The readings at the head of the feeder, aligned with the meters' times."""

from dataclasses import replace

import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.problem import Floats
from harness.readings.cleaning.energy import to_power
from harness.readings.cleaning.faults import clean_voltages, column_quantile
from harness.readings.cleaning.records import Records, merge_duplicates, own_intervals
from harness.readings.cleaning.timegrid import TimeGrid, onto_grid
from harness.readings.opening.table import Table, TableSource, load_table
from harness.readings.options import SOURCE_COLUMNS, TIME_COLUMNS, ReadOptions
from harness.readings.recognising.columns import find_columns, note_unused
from harness.readings.recognising.numbers import column_unit, read_numbers
from harness.readings.recognising.times import read_times, time_columns, to_index, to_seconds
from harness.readings.results import Readings, SourceReadings

_NAMES = (*TIME_COLUMNS, *SOURCE_COLUMNS)
_MAX_LAG_S = 14 * 3600
_MIN_STEPS_TO_COMPARE = 24
_MAX_STEPS_TO_COMPARE = 5000
_CLEAR_CORRELATION = 0.6


def read_source(
    source: TableSource, readings: Readings, options: ReadOptions | None = None
) -> SourceReadings:
    """Read any subset of the source's voltages and powers, onto ``readings.times``."""
    options = options or ReadOptions()
    table = load_table(source, "source", _NAMES, options)
    found = find_columns(table, "source", _NAMES, options.columns)
    columns = {name: found[name] for name in SOURCE_COLUMNS if name in found}
    if not columns:
        raise InputError(
            f"{table.name}: has none of the columns {', '.join(SOURCE_COLUMNS)}; it has "
            f'{table.list_headers()}. Name them as in --column va_v="HEADER".'
        )
    when = time_columns(table, "source", found)
    note_unused(table, {*when, *columns.values()})
    stamps = read_times(table, "source", when, options)
    rows = np.flatnonzero(np.isfinite(stamps.seconds))
    times = to_index(stamps.seconds[rows], stamps.zone)
    meter_times = readings.times
    # With a zone on one side only, try the same wall clock, and let the data confirm it.
    assumed = (times.tz is None) != (meter_times.tz is None)
    if assumed and times.tz is None:
        times = times.tz_localize(meter_times.tz, ambiguous="NaT", nonexistent="NaT")
    elif assumed:
        times = times.tz_localize(None)

    interval_s = round(60 * readings.interval_minutes)
    grid = TimeGrid(int(to_seconds(meter_times[:1])[0]), interval_s, len(meter_times))
    seconds = to_seconds(times)
    inside = (seconds > grid.start - interval_s) & (seconds < grid.seconds[-1] + interval_s)
    table.quality.add("outside_period", (~inside).sum())
    channels = np.full((grid.steps, len(SOURCE_COLUMNS)), np.nan)
    values = read_numbers(table, list(columns.values()), options.decimal)
    positions = [SOURCE_COLUMNS.index(name) for name in columns]
    if inside.any():
        rows = rows[inside]
        records = Records(np.zeros_like(rows), seconds[inside].astype(int), rows, values[rows])
        channels[:, positions] = _align(records, columns, grid, table, options)
    present = np.isfinite(channels[:, positions])
    if not present.any():
        raise InputError(
            f"{table.name}: has no usable readings at the meters' times. It runs from "
            f"{times.min()} to {times.max()}, and the meters from {meter_times[0]} to "
            f"{meter_times[-1]}. Export the same period, or check --source-date-order."
        )
    table.quality.add("gaps", (~present).sum())
    table.quality.coverage = dict(zip(columns, present.mean(axis=0).tolist(), strict=True))
    result = SourceReadings(channels[:, :6], channels[:, 6:9], channels[:, 9:], table.quality)
    _check_clock(result, readings, assumed, table.name)
    return result


def _align(
    records: Records, columns: dict[str, int], grid: TimeGrid, table: Table, options: ReadOptions
) -> Floats:
    units = [column_unit(table, column, name[0]) for name, column in columns.items()]
    voltages = sum(name.startswith("v") for name in columns)
    records = merge_duplicates(records, table, "Keep the rows of one place only.")
    intervals = own_intervals(records)
    intervals[intervals == 0] = grid.interval_s
    if np.median(intervals) > grid.interval_s:
        minutes = round(np.median(intervals) / 60)
        table.quality.note(
            f"The source reports every {minutes} minutes, less often than the meters, and has "
            f"gaps between. --interval-minutes {minutes} brings the meters to its interval."
        )

    def clean(block: Floats, interval_s: int) -> None:
        if voltages:
            # The phases vouch for each other's steps, as neighbouring meters do.
            voltage = block[:voltages, :, 0].T
            voltage *= [unit.factor for unit in units[:voltages]]
            dead = (voltage <= 0).all(axis=1)
            clean_voltages(voltage, np.empty((0, *voltage.shape)), interval_s, table.quality)
            block[:, dead] = np.where(block[:, dead] == 0, np.nan, block[:, dead])
        own = replace(options, energy=None)
        to_power(block[voltages:], units[voltages:], interval_s, own, table.quality)

    return onto_grid(records, intervals, grid, 1, options.stamp, clean, table)[:, :, 0].T


def _check_clock(source: SourceReadings, readings: Readings, assumed: bool, name: str) -> None:
    """The source's changes should match the meters' at the same time, and not hours apart."""
    minutes = _clear_lag_minutes(source, readings)
    if assumed and minutes != 0:
        lacking = "--timezone" if readings.times.tz is None else "--source-timezone"
        raise InputError(
            f"{name}: of the source's and the meters' times, only one kind has a zone. "
            f"Give the other's with {lacking}."
        )
    if assumed:
        source.quality.note("Only one file has a zone. Their readings agree on the same clock.")
    elif minutes:
        source.quality.note(
            f"The source matches the meters best if its times are moved by {minutes:+g} minutes. "
            "They were not moved: check --timezone and --source-timezone."
        )


def _clear_lag_minutes(source: SourceReadings, readings: Readings) -> float | None:
    pairs = [(_relative(source.voltage_v), _relative(readings.voltage_v))]
    if readings.p_kw is not None:
        pairs.insert(0, (source.p_kw, readings.p_kw))
    reach = min(int(_MAX_LAG_S / 60 / readings.interval_minutes), len(readings.times) // 4)
    for pair in pairs:
        first = int(np.isfinite(pair[0]).any(axis=1).argmax())
        window = slice(first, first + _MAX_STEPS_TO_COMPARE)
        head, meters = (pd.DataFrame(values[window]).diff().mean(axis=1) for values in pair)
        with np.errstate(all="ignore"):
            match = pd.Series(
                {
                    lag: meters.corr(head.shift(lag), min_periods=_MIN_STEPS_TO_COMPARE)
                    for lag in range(-reach, reach + 1)
                }
            )
        if match.max() > _CLEAR_CORRELATION:
            clear = match.max() - match[0] > 0.1
            return float(match.idxmax() * readings.interval_minutes) if clear else 0.0
    return None


def _relative(voltage: Floats) -> Floats:
    return voltage / column_quantile(voltage, 0.5)
