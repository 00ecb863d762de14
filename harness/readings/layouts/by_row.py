"""Tables whose rows each have a meter and a time, and hold all its channels or only some."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.problem import Floats, Ints
from harness.readings import limits
from harness.readings.layouts.labels import RowLabels, row_labels
from harness.readings.layouts.long_form import Channel, Part, Records
from harness.readings.opening.files import too_large
from harness.readings.opening.headers import meaning_of
from harness.readings.opening.quantities import OTHER, Measure, measure_of, measures_of
from harness.readings.opening.table import Table
from harness.readings.options import MEASURED, ReadOptions
from harness.readings.recognising.channels import (
    Label,
    is_optional,
    recognise_labels,
    rivals_error,
    unit_for,
)
from harness.readings.recognising.columns import column_flag, find_columns, note_unused
from harness.readings.recognising.numbers import is_given, read_numbers
from harness.readings.recognising.times import read_times, refuse_or_count

_ADVICE = {
    "readings": 'Name the column that tells them apart: --column meter_id="HEADER" for meters, '
    '--column time="HEADER" for times of day, or --column channel="HEADER" with '
    '--column value="HEADER" for channels. Otherwise keep one row per meter and time.',
    "source": "Keep the rows of one place only. If a column tells channels apart, name it with "
    '--column source.channel="HEADER", and the readings with --column source.value="HEADER".',
}


@dataclass(frozen=True)
class Series:
    """The cells of one column in the rows with one label."""

    column: int
    code: int
    text: str
    measure: Measure


@dataclass(frozen=True)
class Contents:
    """The series of a table that could be used."""

    series: list[Series]
    rows: RowLabels
    labelled: bool  # the rows' labels tell the quantities, and not the headers

    def has(self, quantity: str) -> bool:
        return any(series.measure.quantity == quantity for series in self.series)


def find_contents(
    table: Table, taken: Collection[int], role: str, options: ReadOptions
) -> Contents:
    """What the headers name; or else what the rows' labels say of a column of values."""
    free = [column for column in range(len(table.header)) if column not in taken]
    headers = [Label(table.header[column], table.header[column]) for column in free]
    named = {free[k]: m for k, m in recognise_labels(headers, role, options).items()}
    named = {column: m for column, m in named.items() if not m.guessed or table.is_numeric(column)}
    has_voltage = any(measure.quantity == "v" for measure in named.values())
    value = None
    if not has_voltage or _named_value(options) or any(m.rank < 0 for m in named.values()):
        value = find_columns(table, role, ["value"], _named_value(options)).get("value")
    if value is None and not named:
        numeric = [c for c in free if table.is_numeric(c) and not meaning_of(table.header[c])]
        labels = row_labels(table, {*taken, *numeric}, options, of_quantity=True)
        if labels.columns and len(numeric) > 1 and recognise_labels(labels.labels, role, options):
            raise InputError(
                f"{table.name}: has a row per channel, and {table.list_headers(numeric)} could "
                f"each hold the readings. Choose one with {column_flag(role, 'value')}."
            )
        if len(numeric) == 1 and any(label.meaning for label in labels.labels):
            return _labelled(table, taken, numeric[0], role, options, assume=False)
    if value is None and len(named) == 1 and not has_voltage:
        value = next(iter(named))  # a column headed "Usage" may hold whatever each row's unit says
    if value is not None and (value in named or not has_voltage or _named_value(options)):
        contents = _labelled(table, taken, value, role, options, assume=not named or has_voltage)
        if not named or contents.has("v"):
            return contents
    rows = row_labels(table, {*taken, *named}, options, of_quantity=False)
    series = []
    for column, measure in named.items():
        for code, label in enumerate(rows.labels):
            own = replace(measure, phase=measure.phase or label.phase or "")
            if (own.quantity, own.phase) in MEASURED[role].values():
                series.append(Series(column, code, table.header[column], own))
    if role == "source" and not named:  # its columns name no phase, so its rows may
        whole = measures_of([label.text for label in headers])
        for column, found in zip(free, whole, strict=True):
            for code, label in enumerate(rows.labels):
                if found and (found.quantity, label.phase) in MEASURED[role].values():
                    own = replace(found, phase=label.phase or "")
                    series.append(Series(column, code, table.header[column], own))
    return Contents(series, rows, labelled=False)


def _named_value(options: ReadOptions) -> dict[str, str]:
    return {name: text for name, text in options.columns.items() if name.endswith("value")}


def _labelled(
    table: Table, taken: Collection[int], value: int, role: str, options: ReadOptions, assume: bool
) -> Contents:
    rows = row_labels(table, {*taken, value}, options, of_quantity=True)
    labels = rows.labels
    if assume and not any(
        m and m.quantity != OTHER for m in measures_of([x.meaning for x in labels])
    ):
        subject = table.header[value] if measure_of(table.header[value]) else table.subject
        subject = subject or assume_voltage(table)
        labels = [replace(label, meaning=f"{subject} {label.meaning}") for label in labels]
    found = recognise_labels(labels, role, options)
    series = [
        Series(value, code, labels[code].text or table.header[value], m)
        for code, m in found.items()
    ]
    return Contents(series, rows, labelled=True)


def assume_voltage(table: Table) -> str:
    table.quality.note("Nothing names the quantity, so the readings were taken for voltages.")
    return "voltage"


def read_rows(
    table: Table,
    when: list[int],
    id_column: int | None,
    meters: tuple[list[str], Ints],
    contents: Contents,
    role: str,
    options: ReadOptions,
) -> Part:
    """``meters`` are the distinct ids, and each row's index into them."""
    names, codes = meters
    labels = contents.rows.codes
    same_id = pd.factorize(np.array(names, object))[0][codes]
    stamps = read_times(table, role, when, options, same_id * len(contents.rows.labels) + labels)
    dated = np.isfinite(stamps.seconds)
    has_id = np.array([bool(name) for name in names])[codes]
    if id_column is not None:
        problem = "have no meter id. Give every row its id."
        refuse_or_count(table, dated & ~has_id, id_column, "rows_without_id", problem)
    # A footer is no meter.
    listed = np.bincount(codes[dated], minlength=len(names)) > 0
    names = [name if is_listed else "" for name, is_listed in zip(names, listed, strict=True)]

    channels, values, used = _values(table, contents, same_id, stamps.seconds, role, options)
    note_unused(table, {*when, id_column, *contents.rows.columns, *(own.column for own in used)})
    left = {label.text for label in contents.rows.labels if contents.labelled}
    if left := left - {"", *(series.text for series in used)}:
        shown = ", ".join(map(repr, sorted(left)[:12]))
        table.quality.note(f"Channels not used: {shown} (--column maps one).")
    wanted = np.isin(np.arange(len(contents.rows.labels)), [series.code for series in used])
    rows = np.flatnonzero(dated & has_id & wanted[labels])
    if len(rows) < len(table):
        codes, values = codes[rows], values[rows]
    records = Records(codes, stamps.seconds[rows].astype(np.int64), rows, values)
    return Part(table, names, channels, records, stamps.zone, _ADVICE[role], stamps.date_order)


def _values(
    table: Table, contents: Contents, meters: Ints, seconds: Floats, role: str, options: ReadOptions
) -> tuple[list[Channel], Floats, list[Series]]:
    """The channels, their (rows, C) values, and the series that gave them."""
    kept = _without_rivals(table, contents, meters, seconds, role)
    units = [unit_for(s.measure, s.text, role, options, table.quality) for s, _ in kept]
    own = [
        Channel(series.measure.quantity, series.measure.phase, unit.energy)
        for (series, _), unit in zip(kept, units, strict=True)
    ]
    channels = list(dict.fromkeys(own))
    if len(table) * len(channels) > limits.MAX_TABLE_CELLS:
        raise too_large(table.name, "cells", limits.MAX_TABLE_CELLS)
    columns = list(dict.fromkeys(series.column for series, _ in kept))
    needed = {series.column for series, _ in kept if not is_optional(series.measure)}
    numbers = read_numbers(table, columns, options.decimal, strict=needed)
    values = np.full((len(table), len(channels)), np.nan)
    for (series, rows), unit, channel in zip(kept, units, own, strict=True):
        cells = numbers[rows, columns.index(series.column)]
        values[rows, channels.index(channel)] = cells * unit.factor
    return channels, values, [series for series, _ in kept]


def _without_rivals(
    table: Table, contents: Contents, meters: Ints, seconds: Floats, role: str
) -> list[tuple[Series, Ints | slice]]:
    """Each series with its rows, less those of meters that have a better one for the channel."""
    rows_of: dict[int, Ints] = {}
    if len(contents.rows.labels) > 1:
        rows_of = pd.Series(contents.rows.codes).groupby(contents.rows.codes).indices
    groups: dict[tuple[str, str], list[Series]] = {}
    for series in sorted(contents.series, key=lambda series: series.measure.rank):
        groups.setdefault((series.measure.quantity, series.measure.phase), []).append(series)
    kept: list[tuple[Series, Ints | slice]] = []
    for group in groups.values():
        if len(group) == 1:
            kept.append((group[0], rows_of.get(group[0].code, slice(None))))
            continue
        best = np.full(meters.max() + 1, np.inf)
        chosen: list[tuple[Series, Ints]] = []
        for series in group:
            rows = rows_of.get(series.code, np.arange(len(table)))
            rows = rows[
                is_given(table, series.column)[rows] & (best[meters[rows]] >= series.measure.rank)
            ]
            best[meters[rows]] = series.measure.rank
            chosen += [(series, rows)] if len(rows) else []
        rivals = _rivals(table, chosen, meters, seconds)
        if rivals and not is_optional(rivals[0].measure):
            texts = list(dict.fromkeys(series.text for series in rivals))
            raise rivals_error(table.name, texts, rivals[0].measure, role)
        kept += [] if rivals else chosen
    return kept


def _rivals(
    table: Table, chosen: list[tuple[Series, Ints]], meters: Ints, seconds: Floats
) -> list[Series]:
    """The series that often give one meter other values at one time."""
    if len(chosen) < 2:
        return []
    frames = []
    for k, (series, rows) in enumerate(chosen):
        cells = table.columns[series.column].take(rows).cast("string").to_pandas()
        frames.append(
            pd.DataFrame({"k": k, "id": meters[rows], "at": seconds[rows], "cell": cells})
        )
    frame = (
        pd.concat(frames).drop_duplicates(["id", "at", "cell"]).drop_duplicates(["id", "at", "k"])
    )
    frame["clash"] = frame.duplicated(["id", "at"], keep=False)
    share = frame.groupby(["id", "k"])["clash"].mean()
    clashing = share[share > 0.5].reset_index()
    of_first = clashing[clashing["id"] == clashing["id"].min()]["k"]
    return [chosen[k][0] for k in sorted(set(of_first))] if len(of_first) > 1 else []
