"""The meters' readings, from a long or a wide table."""

import re

import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.problem import Floats, Ints
from harness.readings import limits
from harness.readings.cleaning.energy import to_power
from harness.readings.cleaning.faults import clean_voltages
from harness.readings.cleaning.records import (
    Records,
    common_interval,
    merge_duplicates,
    own_intervals,
    rows_in_period,
)
from harness.readings.cleaning.timegrid import TimeGrid, onto_grid, usual_offset
from harness.readings.opening.files import too_large
from harness.readings.opening.headers import UNITS, Unit
from harness.readings.opening.table import Table, TableSource, load_table
from harness.readings.options import READING_COLUMNS, TIME_COLUMNS, ReadOptions
from harness.readings.recognising.columns import find_columns, missing_column, note_unused
from harness.readings.recognising.numbers import column_unit, read_numbers
from harness.readings.recognising.times import (
    Stamps,
    read_times,
    refuse_or_count,
    time_columns,
    to_index,
)
from harness.readings.recognising.wide import value_columns
from harness.readings.results import Quality, Readings

_NAMES = (*TIME_COLUMNS, *READING_COLUMNS)
_MIN_READINGS = 12
_MAX_SPIKE_SHARE = 0.25
_WIDE_UNIT = re.compile(r"(.+?)\s*[(\[](k?v|pu)[)\]]", re.IGNORECASE)
_Parsed = tuple[list[str], Records, dict[str, Unit], Stamps]


def read_readings(source: TableSource, options: ReadOptions | None = None) -> Readings:
    """Read, check and clean a meter export, from a path or a DataFrame."""
    options = options or ReadOptions()
    table = load_table(source, "readings", _NAMES, options)
    quality = table.quality
    found = find_columns(
        table, "readings", TIME_COLUMNS if options.layout == "wide" else _NAMES, options.columns
    )
    if options.layout == "long" or found.keys() & set(READING_COLUMNS):
        ids, records, units, stamps = _read_long(table, found, options)
        mend = 'Keep one row per meter and time, or name the times with --column time="HEADER".'
    else:
        ids, records, units, stamps = _read_wide(table, found, options)
        mend = 'If a column holds meter ids, name it with --column meter_id="HEADER".'
    table.release_cells()
    if not len(records):
        raise InputError(
            f"{table.name}: has no readings with a time and a number. Export it again."
        )
    records = merge_duplicates(records, table, mend)
    intervals = own_intervals(records)
    grid = _choose_grid(records, intervals, options, table)
    grid.check_size(len(ids), table.name)
    # A meter with a few scattered readings has no interval of its own.
    intervals[(intervals == 0) | (intervals > 60 * limits.MAX_INTERVAL_MINUTES)] = grid.interval_s

    def clean(block: Floats, interval_s: int) -> None:
        voltage_unit, *power_units = units.values()
        block[0] *= voltage_unit.factor
        to_power(block[1:], power_units, interval_s, options, quality)
        clean_voltages(block[0], block[1:], interval_s, quality)

    block = onto_grid(records, intervals, grid, len(ids), options.stamp, clean, table)
    if quality["spikes"] > _MAX_SPIKE_SHARE * len(records):
        raise InputError(
            f"{table.name}: {quality['spikes']:,} of its {len(records):,} voltages are far from "
            "their meter's level, so they do not seem to be voltages. Give a file of voltages, "
            'or name their column with --column voltage_v="HEADER".'
        )
    channels = dict(zip(units, block, strict=True))
    reasons = _exclusions(channels["voltage_v"], records, intervals, grid)
    if len(reasons) == len(ids):
        raise InputError(f"{table.name}: no meter can be used. For {ids[0]!r}: {reasons[0]}.")
    used = [meter for meter in range(len(ids)) if meter not in reasons]
    present = np.isfinite(channels["voltage_v"])
    quality.coverage = dict(zip(ids, present.mean(axis=0).tolist(), strict=True))
    quality.add("gaps", (~present[:, used]).sum())
    quality.add("excluded_meters", len(reasons))
    kept = {name: values[:, used] if reasons else values for name, values in channels.items()}
    p_kw, q_kvar = _net_powers(kept, quality)
    return Readings(
        meter_ids=tuple(ids[meter] for meter in used),
        times=to_index(grid.seconds, stamps.zone),
        interval_minutes=grid.interval_s / 60,
        voltage_v=kept["voltage_v"],
        p_kw=p_kw,
        q_kvar=q_kvar,
        excluded={ids[meter]: reason for meter, reason in reasons.items()},
        quality=quality,
    )


def _sorted_ids(names: list[str]) -> tuple[list[str], Ints]:
    """The distinct ids in order, and the index of each name among them; -1 for an empty one."""
    ids = sorted(set(names) - {""})
    position = {name: index for index, name in enumerate(ids)}
    return ids, np.array([position.get(name, -1) for name in names], np.int32)


def _read_long(table: Table, found: dict[str, int], options: ReadOptions) -> _Parsed:
    for name in ("meter_id", "voltage_v"):
        if name not in found:
            hint = " For a column per meter, give --layout wide." * (options.layout is None)
            raise InputError(f"{missing_column(table, 'readings', name)}{hint}")
    when = time_columns(table, "readings", found)
    names, codes = table.identifiers(found["meter_id"])
    meters = _sorted_ids(names)[1][codes]
    stamps = read_times(table, "readings", when, options, meters)
    dated = np.isfinite(stamps.seconds)
    problem = "have no meter id. Give every row its id."
    refuse_or_count(table, dated & (meters < 0), found["meter_id"], "rows_without_id", problem)
    rows = np.flatnonzero(rows_in_period(table, stamps, options) & (meters >= 0))
    # A footer is no meter, but a meter outside the period is one, and gets its reason.
    listed = np.bincount(codes[dated], minlength=len(names)) > 0
    ids, positions = _sorted_ids(
        [name * bool(is_) for name, is_ in zip(names, listed, strict=True)]
    )

    columns = {name: found[name] for name in READING_COLUMNS[1:] if name in found}
    units = {
        name: column_unit(table, column, name[0], options.power_unit)
        for name, column in columns.items()
    }
    values = read_numbers(table, list(columns.values()), options.decimal)
    note_unused(table, {*when, found["meter_id"], *columns.values()})
    records = Records(positions[codes[rows]], stamps.seconds[rows].astype(int), rows, values[rows])
    return ids, records, units, stamps


def _read_wide(table: Table, found: dict[str, int], options: ReadOptions) -> _Parsed:
    when = time_columns(table, "readings", found)
    stamps = read_times(table, "readings", when, options)
    rows = np.flatnonzero(rows_in_period(table, stamps, options))
    columns = value_columns(table, when, found.values())
    if len(columns) > limits.MAX_METERS:
        raise too_large(table.name, "meters", limits.MAX_METERS)
    values = read_numbers(table, columns, options.decimal, strict=False)[rows]
    names = []
    for position, column in enumerate(columns):
        name = table.header[column]
        if match := _WIDE_UNIT.fullmatch(name):
            name = match[1]
            values[:, position] *= UNITS[match[2].lower()].factor
        elif re.search(r"([(\[][km]?|[_ ]k)(w|var)h?[)\]]?$", name, re.IGNORECASE):
            raise InputError(
                f"{table.name}: the column {name!r} holds power, but a column per meter is for "
                "voltages only. Remove it, or use a row per meter and time (--layout long)."
            )
        names.append(table.identifier(name, "header"))
    ids, positions = _sorted_ids(names)
    column_index, row_index = np.nonzero(np.isfinite(values.T))
    records = Records(
        positions[column_index],
        stamps.seconds[rows].astype(int)[row_index],
        rows[row_index],
        values[row_index, column_index, None],
    )
    return ids, records, {"voltage_v": UNITS["v"]}, stamps


def _choose_grid(records: Records, intervals: Ints, options: ReadOptions, table: Table) -> TimeGrid:
    common = common_interval(intervals, table.name)
    interval = int(60 * options.interval_minutes) if options.interval_minutes else common
    finer = (intervals > 0) & (intervals < interval)
    native = records.seconds[intervals == interval]
    if len(native):
        anchor = usual_offset(native, interval)
    else:
        anchor = usual_offset(records.seconds, max(int(np.median(intervals)), 60))
    ends = [records.seconds[~finer]]
    if finer.any():
        table.quality.note(
            f"Readings at shorter intervals were brought to {interval // 60} minutes "
            f"(--interval-minutes), with timestamps taken as: {options.stamp or 'start'} (--stamp)."
        )
        frame = TimeGrid(anchor, interval, 0)
        own = intervals[finer]
        snapped = anchor + (records.seconds[finer] - anchor + (own - 1) // 2) // own * own
        ends.append(anchor + interval * frame.holding(snapped, options.stamp))
    return TimeGrid.around(np.concatenate(ends), interval, anchor)


def _exclusions(
    voltage: Floats, records: Records, intervals: Ints, grid: TimeGrid
) -> dict[int, str]:
    present = np.isfinite(voltage)
    counts, pairs = present.sum(axis=0), (present[1:] & present[:-1]).sum(axis=0)
    raw = np.bincount(records.meters[np.isfinite(records.values[:, 0])], minlength=len(counts))
    shortest = pd.Series(intervals).groupby(records.meters).min().to_dict()
    constant = np.fmax.reduce(voltage) == np.fmin.reduce(voltage)
    needed = max(2, min(_MIN_READINGS, counts.max() // 2))
    reasons = {}
    for meter, count in enumerate(counts):
        if not raw[meter]:
            reasons[meter] = "it has no voltage readings"
        elif count < needed:
            reasons[meter] = f"only {count} of its {raw[meter]} voltage readings can be used"
        elif shortest[meter] > grid.interval_s:
            minutes = shortest[meter] // 60
            reasons[meter] = (
                f"it reports every {minutes} minutes, and the interval is "
                f"{grid.interval_s // 60}; --interval-minutes {minutes} includes it"
            )
        elif not pairs[meter]:
            reasons[meter] = "it has no two voltage readings in a row"
        elif constant[meter]:
            reasons[meter] = "its voltage never changes"
    return reasons


def _net_powers(
    channels: dict[str, Floats], quality: Quality
) -> tuple[Floats | None, Floats | None]:
    """P and Q, net of export. None for one that no meter has."""
    net: list[Floats | None] = []
    for name, export in (("p_kw", "p_export_kw"), ("q_kvar", "q_export_kvar")):
        values = channels.get(name)
        if export in channels and values is None:
            quality.note(f"The column of {export} was not used, since there is none of {name}.")
        elif export in channels:
            exported = np.abs(channels[export])
            # A blank is no export for a meter that never reports any, and otherwise a gap.
            values = values - np.where(np.isnan(exported).all(axis=0), 0, exported)
        net.append(values if values is not None and np.isfinite(values).any() else None)
    p_kw, q_kvar = net
    if p_kw is None:
        if q_kvar is not None:
            quality.note("The reactive power was not used, since there is no active power.")
        return None, None
    if (p_kw < 0).sum() > 4 * (p_kw > 0).sum():
        quality.note("Most powers are negative, which means export. Check their sign.")
    return p_kw, q_kvar
