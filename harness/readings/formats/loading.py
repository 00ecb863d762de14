"""A user's files or DataFrame as tables. Files with the same columns become one table."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from harness.errors import InputError
from harness.readings import limits
from harness.readings.formats.file_names import subjects_of
from harness.readings.formats.green_button import read_green_button
from harness.readings.formats.meter_records import read_meter_records
from harness.readings.formats.unread import refuse_by_name
from harness.readings.opening.collection import File, list_files
from harness.readings.opening.delimited import Recogniser, split_text
from harness.readings.opening.files import GUESSED_ENCODING, NoReadings, to_utf8, too_large
from harness.readings.opening.headers import meaning_of, same_header
from harness.readings.opening.quantities import OTHER, measure_of
from harness.readings.opening.stored import from_frame, from_parquet
from harness.readings.opening.table import Sheet, Table, TableSource, tidy
from harness.readings.opening.workbook import WORKBOOK_MARKS, split_workbook
from harness.readings.options import MEASURED, ReadOptions
from harness.readings.results import Quality

_EXTENSIONS = re.compile(r"(?i)(\.(csv|tsv|txt|dat|xml|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zip))+$")
_NOT_DATA = (".md", ".rst", ".py", ".ipynb", ".dss", ".html", ".htm", ".log", ".yaml", ".yml")


@dataclass(frozen=True)
class Loaded:
    name: str  # of all that was given
    tables: list[Table]
    files: tuple[Path, ...]
    passed_over: list[str]  # files in a folder or an archive that hold something else


def load_tables(
    source: TableSource,
    role: str,
    names: Collection[str],
    options: ReadOptions,
    skip: Collection[Path] = (),
) -> Loaded:
    """Read the tables of a ``role``, whose columns are among ``names`` or are measurements."""

    @cache
    def recognise(header: str) -> bool:
        if any(same_header(header, theirs) for theirs in options.columns.values()):
            return True
        meaning, measure = meaning_of(header), role in MEASURED and measure_of(header)
        known = measure and measure.quantity != OTHER and not measure.guessed
        return bool(known or (meaning and meaning.name in names))

    quality = Quality()
    if isinstance(source, pd.DataFrame):
        table = _with_rows(from_frame(source, f"the {role} DataFrame"), quality)
        return Loaded(table.name, [table], (), [])
    paths = _paths(source, role)
    files = list_files(paths, skip)
    tables, passed_over, size, rows = [], {}, 0, 0
    name = str(paths[0]) + f" and {len(paths) - 1} more" * (len(paths) > 1)
    for file in files:
        try:
            if not file.named and file.parts[-1].casefold().endswith(_NOT_DATA):
                raise NoReadings(f"{file.name}: is not a table. Give CSV, Parquet or xlsx files.")
            data = file.read()
            if (size := size + len(data)) > limits.MAX_BYTES:
                raise too_large(name, "unpacked bytes", limits.MAX_BYTES)
            for table in _from_file(file, data, role, recognise, options, quality):
                try:
                    tables.append(_with_rows(table, quality))
                except NoReadings as error:
                    if not table.optional:
                        raise
                    passed_over[table.name] = error
                if (rows := rows + len(table)) > limits.MAX_ROWS:
                    raise too_large(name, "rows", limits.MAX_ROWS)
        except NoReadings as error:
            if file.named:
                raise
            passed_over[file.name] = error
    if not tables:
        raise next(iter(passed_over.values()))
    name = tables[0].name if len(tables) == 1 else name
    on_disk = tuple(dict.fromkeys(file.path for file in files))
    return Loaded(name, _joined(tables, name), on_disk, list(passed_over))


def load_table(
    source: TableSource, role: str, names: Collection[str], options: ReadOptions
) -> Table:
    """The one table of a file or a DataFrame."""
    loaded = load_tables(source, role, names, options)
    if len(loaded.tables) > 1:
        raise InputError(f"{loaded.name}: holds tables with different columns. Give one file.")
    return replace(loaded.tables[0], optional=False)


def _paths(source: object, role: str) -> list[Path]:
    given: Sequence[Any] = source if isinstance(source, list | tuple) and source else [source]
    for path in given:
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"The {role} must be a path, a list of paths or a DataFrame, "
                f"not {'an empty list' if path == [] else type(path).__name__}."
            )
    # cmd.exe leaves the expansion of *.csv to the program.
    return [
        match
        for path in map(Path, given)
        for match in (("*" in path.name and sorted(path.parent.glob(path.name))) or [path])
    ]


def _with_rows(table: Table, quality: Quality) -> Table:
    table.quality = quality
    if not len(tidy(table)):
        raise NoReadings(f"{table.name}: has no rows of data below a header. Export it again.")
    quality.add("rows_read", len(table))
    return table


def _from_file(
    file: File,
    data: bytes,
    role: str,
    recognise: Recogniser,
    options: ReadOptions,
    quality: Quality,
) -> list[Table]:
    if data.startswith(WORKBOOK_MARKS):
        option = "sheet" if role == "readings" else f"{role}_sheet"
        wanted, flag = getattr(options, option), "--" + option.replace("_", "-")
        tables = split_workbook(data, file.name, recognise, wanted, flag)
    elif data.startswith(b"PAR1"):
        tables = {"": from_parquet(data, file.name)}
    else:
        tables = {"": _from_text(data, file, recognise, options, quality)}
    parts = tuple(_EXTENSIONS.sub("", part) for part in file.parts)
    for title, table in tables.items():
        table.sheets = [Sheet(table.name, (*parts, title) if len(tables) > 1 else parts)]
        table.optional = not file.named or len(tables) > 1
    return list(tables.values())


def _from_text(
    data: bytes, file: File, recognise: Recogniser, options: ReadOptions, quality: Quality
) -> Table:
    name = file.name
    if not data.lstrip().startswith(b"<"):  # which may be Green Button
        refuse_by_name(data, name)
    data, guessed = to_utf8(data, name, options.encoding)
    if not data or data.isspace():
        raise NoReadings(f"{name}: is empty. Export it again.")
    table = read_green_button(data, name)
    if table is None:
        table = read_meter_records(data, name)
    if table is None:
        refuse_by_name(data, name)
        try:
            header, columns, numbers, delimiter = split_text(data, name, recognise, quality)
        except InputError as error:
            # Prose, such as a README, is ragged too, but has no line of numbers.
            if not re.search(rb"\d[,;\t|] ?[-\d]|\d\d:\d\d", data[:65_536]):
                raise NoReadings(str(error)) from None
            raise
        table = Table(name, header, columns, numbers, quality, delimiter)
    if guessed:
        which = file.parts[-1] if file.named else "Some text"
        quality.note(f"{which} is not Unicode, and was read as {GUESSED_ENCODING} (--encoding).")
    table.guessed_encoding = guessed
    return table


def _joined(tables: Sequence[Table], name: str) -> list[Table]:
    """Joined files are read faster, and show the order of their dates and their decimal mark."""
    groups: dict[object, list[Table]] = {}
    for table, subject in zip(tables, subjects_of([t.sheets[0] for t in tables]), strict=True):
        table.subject = subject
        types = tuple(column.type for column in table.columns)
        key = (tuple(table.header), types, table.delimiter, table.guessed_encoding, subject)
        groups.setdefault((key, table.optional), []).append(table)
    return [group[0] if len(group) == 1 else _join(group, name) for group in groups.values()]


def _join(tables: Sequence[Table], name: str) -> Table:
    columns = [
        pa.chunked_array([chunk for own in cells for chunk in own.chunks], cells[0].type)
        for cells in zip(*(table.columns for table in tables), strict=True)
    ]
    return replace(
        tables[0],
        name=name,
        columns=columns,
        row_numbers=np.concatenate([table.row_numbers for table in tables]),
        sheets=[table.sheets[0] for table in tables],
        sheet_of_row=np.repeat(np.arange(len(tables), dtype=np.int32), [*map(len, tables)]),
    )
