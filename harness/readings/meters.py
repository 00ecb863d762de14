"""The meters' readings: an AMI export as clean arrays."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.problem import Floats, Ints
from harness.readings import limits
from harness.readings.advice import with_tried_advice
from harness.readings.cleaning.batches import Batch, Cleaned, clean
from harness.readings.cleaning.pace import Pace
from harness.readings.cleaning.physics import with_sound_units
from harness.readings.cleaning.records import refuse_stray_dates
from harness.readings.cleaning.room import check_room
from harness.readings.cleaning.timegrid import TimeGrid
from harness.readings.cleaning.voltages import NOT_VOLTAGES
from harness.readings.layouts.gather import gather
from harness.readings.layouts.long_form import LongForm
from harness.readings.opening.files import Unclear
from harness.readings.opening.table import TableSource
from harness.readings.options import ReadOptions
from harness.readings.recognising.times import to_index
from harness.readings.results import Quality, Readings
from harness.wording import tally

_ON_THE_GRID = 0.01  # of the interval


def read_readings(
    source: TableSource,
    options: ReadOptions | None = None,
    *,
    skip: Collection[Path] = (),
    for_analysis: bool = False,
) -> Readings:
    """Read, check and clean an AMI export in any layout of docs/reference/file-formats.md.

    ``source`` is a file, a folder, a zip, a list of these, or a DataFrame. Files in ``skip``, such
    as the substation's, are passed over in a folder. ``for_analysis`` leaves room in memory for
    that, and averages a very long period. Returns the readings on one even time grid.
    Raises InputError, with the place and the fix, for an export that is ambiguous or unusable.

    >>> readings = read_readings("exports", ReadOptions(date_order="dmy"))  # doctest: +SKIP
    """
    options = options or ReadOptions()
    try:
        return _read(source, skip, options, for_analysis=for_analysis)
    except Unclear as error:
        unclear = error.with_traceback(None)  # which would hold on to the readings
    attempt = partial(_read, source, skip, first_load=True)
    raise with_tried_advice(unclear, source, options, skip, attempt)


def _read(
    source: TableSource,
    skip: Collection[Path],
    options: ReadOptions,
    *,
    for_analysis: bool = False,
    first_load: bool = False,
) -> Readings:
    long, files = gather(source, "readings", options, skip, first_load=first_load)
    options = replace(options, stamp=options.stamp or long.stamp)
    refuse_stray_dates(long)
    groups, origin = long.batches(), long.origin
    # A first pass finds the grid. The batches of a large export are made again for the second.
    uncounted = replace(origin, quality=Quality()) if len(groups) > 1 else origin
    pace, widths, across = Pace(len(groups)), np.zeros(len(long.ids), int), set()
    for numbers in groups:
        batch = Batch.of(long, numbers, uncounted)
        pace.add(batch.streams, numbers)
        widths[numbers] = batch.most_columns()
        across |= {long.ids[meter] for meter in numbers[batch.across]}
    most_cells = limits.ANALYSED_CELLS if for_analysis else np.inf
    grid = pace.grid(options, origin, int(widths.sum()), most_cells)
    check_room(grid, int(widths.sum()), pace.readings, long, for_analysis)
    del pace  # its sample of a small export is as large as the readings
    batches = (Batch.of(long, x, origin) for x in groups) if len(groups) > 1 else [batch]
    cleaned = ((own.numbers, clean(own, grid, options, origin)) for own in batches)
    readings = _assembled(cleaned, widths, grid, long)
    line_to_line = frozenset(across & set(readings.meter_ids) - set(readings.without_voltage))
    readings = replace(readings, files=files, line_to_line=line_to_line, stamp=options.stamp)
    return with_sound_units(readings, options)


def _assembled(
    batches: Iterable[tuple[Ints, Cleaned]], widths: Ints, grid: TimeGrid, long: LongForm
) -> Readings:
    """Each meter has ``widths`` columns set aside. Those that it does not need are dropped."""
    ids, quality, first = long.ids, long.origin.quality, np.cumsum(widths) - widths
    meters, channels = np.full(widths.sum(), -1), np.zeros(widths.sum(), int)
    per_phase, counts = np.zeros(widths.sum(), bool), np.zeros(len(ids))
    series: dict[str, Floats] = {}
    no_voltage: dict[int, str] = {}
    partial: list[int] = []
    for numbers, own in batches:
        places = first[own.meters] + np.arange(len(own.meters))
        places -= np.searchsorted(own.meters, own.meters)
        meters[places], channels[places] = own.meters, own.channels
        per_phase[places], counts[numbers] = own.power_per_phase, own.counts
        for name, values in own.series.items():
            if name not in series:
                absent = 0.0 if name == "read_minutes" else np.nan
                series[name] = np.full((grid.steps, len(meters)), absent, order="F")
            series[name][:, places] = values
        no_voltage |= own.no_voltage
        partial += own.partial
    used = meters >= 0
    for name in () if used.all() else series:
        series[name] = series[name][:, used]
    excluded = {ids[meter]: reason for meter, reason in sorted(no_voltage.items())}
    without_voltage = {ids[k]: excluded.pop(ids[k]) for k in meters[used] if k in no_voltage}
    _refuse_if_useless(excluded, int(used.sum()), long.origin.name)
    if partial:
        names = [ids[meter] for meter in sorted(partial)]
        quality.note(f"Only some of the voltages of {tally(names)} can be used.")
    quality.coverage = dict(zip(ids, (counts / grid.steps).tolist(), strict=True))
    quality.add("excluded_meters", len(excluded))
    late = series.get("read_minutes", np.zeros(1))
    off_grid = 60 * max(late.max(), -late.min()) > _ON_THE_GRID * grid.interval_s
    return Readings(
        meter_ids=tuple(ids[meter] for meter in meters[used]),
        times=to_index(grid.pauses.opened(grid.seconds), long.zone),
        interval_minutes=grid.interval_s / 60,
        voltage_v=series["voltage_v"],
        p_kw=series.get("p_kw"),
        q_kvar=series.get("q_kvar"),
        excluded=excluded,
        quality=quality,
        channels=channels[used] if channels.any() else None,
        power_per_phase=per_phase[used] if channels.any() else None,
        current_a=series.get("current_a"),
        read_minutes=late if off_grid else None,
        recorded_phases=long.recorded,
        frozen=frozenset(ids[meter] for meter in quality.stuck_meters),
        without_voltage=without_voltage,
    )


def _refuse_if_useless(excluded: dict[str, str], columns: int, name: str) -> None:
    others = [meter for meter, reason in excluded.items() if reason.startswith(NOT_VOLTAGES)]
    if len(others) > 3 * columns:
        reason = excluded[others[0]].replace("its", "the", 1)
        raise Unclear(f"{name}: for {tally(others)}, {reason}.")
    if not columns:
        meter, reason = next(iter(excluded.items()))
        raise InputError(f"{name}: no meter can be used. For {meter!r}: {reason}.")
