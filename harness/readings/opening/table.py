"""A file or DataFrame as a header and columns, with the place of every row."""

import os
import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from harness.errors import InputError
from harness.problem import Bools, Ints
from harness.readings import limits
from harness.readings.opening.delimited import Recogniser, split_text
from harness.readings.opening.files import GUESSED_ENCODING, read_bytes, to_utf8, too_large
from harness.readings.opening.headers import meaning_of, same_header
from harness.readings.opening.workbook import column_of, split_workbook
from harness.readings.options import ReadOptions
from harness.readings.results import Quality

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_BLANKS = "\0 \t\n\r\xa0\u2009\u202f\u200b\u200e\u200f\u3000\ufeff"


@dataclass
class Table:
    """Columns of trimmed text, or of the types that the file stores."""

    name: str
    header: list[str]
    columns: list[pa.ChunkedArray]
    row_numbers: Ints
    quality: Quality = field(default_factory=Quality)
    delimiter: str | None = None  # of a text file
    guessed_encoding: bool = False

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, row: int | np.integer) -> str:
        return f"{'line' if self.delimiter else 'row'} {self.row_numbers[row]}"

    def cell(self, row: int | np.integer, column: int) -> str:
        """A cell's place and value, for a message."""
        value = self.columns[column][int(row)].as_py()
        text = "" if value is None else str(value)[:60]
        return f"{self.place(row)}, column {self.header[column]!r}: {text!r}"

    def error(self, row: int | np.integer, column: int, problem: str) -> InputError:
        return InputError(f"{self.name}, {self.cell(row, column)} {problem}")

    def list_headers(self, columns: Collection[int] | None = None) -> str:
        shown = self.header if columns is None else [self.header[column] for column in columns]
        return ", ".join(repr(text[:40]) for text in shown[:12]) + ", ..." * (len(shown) > 12)

    def filled(self, column: int) -> Bools:
        cells = self.columns[column]
        mask = pc.not_equal(cells, "") if is_text(cells) else pc.is_valid(cells)
        return mask.to_numpy()

    def keep(self, rows: Bools) -> None:
        if not rows.all():
            mask = pa.array(rows)
            self.columns = [column.filter(mask) for column in self.columns]
            self.row_numbers = self.row_numbers[rows]

    def release_cells(self) -> None:
        """Free the larger part of the memory. The rows' places remain."""
        self.columns = []
        pa.default_memory_pool().release_unused()

    def distinct(self, column: int) -> tuple[pa.Array, Ints]:
        """The column's distinct values as text, and each row's index into them."""
        cells = self.columns[column]
        if pa.types.is_floating(cells.type):
            with suppress(pa.ArrowInvalid):  # whole numbers are written without an exponent
                cells = cells.cast(pa.int64())
        encoded = cells.dictionary_encode(null_encoding="encode").combine_chunks()
        return encoded.dictionary.cast(pa.string()).fill_null(""), encoded.indices.to_numpy()

    def identifier(self, text: str, place: str) -> str:
        """An id or name as its owner wrote it, without a spreadsheet's wrapping."""
        if re.fullmatch(r"\d[.,]\d+E\+\d\d", text):
            raise InputError(
                f"{self.name}, {place}: a spreadsheet has rounded the id {text!r}. "
                "Export the file again, with ids as text."
            )
        if self.guessed_encoding and re.search(r"[^\0-\x7f]{3}|[\x80-\xbf]", text):
            raise InputError(
                f"{self.name}, {place}: {text!r} seems to be in another code page than "
                f"{GUESSED_ENCODING}. Give it with --encoding, or save the file as UTF-8."
            )
        text = re.sub(r'^="(.*)"$', r"\1", text).replace("\xa0", " ")
        return unicodedata.normalize("NFC", text)

    def identifiers(self, column: int) -> tuple[list[str], Ints]:
        """The column's distinct ids, and each row's index into them."""
        texts, codes = self.distinct(column)
        if len(texts) > limits.MAX_METERS:
            raise too_large(self.name, f"ids in {self.header[column]!r}", limits.MAX_METERS)
        place = f"column {self.header[column]!r}"
        return [self.identifier(text, place) for text in texts.to_pylist()], codes


def is_text(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type))


def load_table(
    source: TableSource, role: str, names: Collection[str], options: ReadOptions
) -> Table:
    """Read the ``readings``, ``source`` or ``meters`` table, whose columns are among ``names``."""

    @cache
    def recognise(header: str) -> bool:
        mapped = any(same_header(header, theirs) for theirs in options.columns.values())
        return mapped or any(meaning.name in names for meaning in meaning_of(header))

    if isinstance(source, pd.DataFrame):
        table = _from_frame(source, f"the {role} DataFrame")
    elif isinstance(source, str | os.PathLike):
        table = _from_file(Path(source), role, recognise, options)
    else:
        raise InputError(f"The {role} must be a path or a DataFrame, not {type(source).__name__}.")
    table.header = [text.strip(_BLANKS) for text in table.header]
    for position, column in enumerate(table.columns):  # one at a time, to free each as it goes
        table.columns[position] = _plain(column)
    pa.default_memory_pool().release_unused()
    _drop_empty_rows(table)
    _drop_repeated_headers(table)
    if not len(table):
        raise InputError(f"{table.name}: has no rows of data below a header. Export it again.")
    table.quality.add("rows_read", len(table))
    return table


def _from_file(path: Path, role: str, recognise: Recogniser, options: ReadOptions) -> Table:
    name, data = str(path), read_bytes(path)
    if data.startswith(b"PAR1"):
        return _from_parquet(data, name)
    if data.startswith(b"PK\x03\x04"):
        option = "sheet" if role == "readings" else f"{role}_sheet"
        sheet, flag = getattr(options, option), "--" + option.replace("_", "-")
        header, columns, numbers, title = split_workbook(data, name, recognise, sheet, flag)
        return Table(f"{name}, sheet {title!r}", header, columns, numbers)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an xls or a locked workbook. Save it as plain xlsx or CSV.")
    data, guessed = to_utf8(data, name, options.encoding)
    if not data or data.isspace():
        raise InputError(f"{name}: is empty. Export it again.")
    quality = Quality()
    if guessed:
        quality.note(
            f"{path.name} is not Unicode, and was read as {GUESSED_ENCODING} (--encoding)."
        )
    header, columns, numbers, delimiter = split_text(data, name, recognise, quality)
    return Table(name, header, columns, numbers, quality, delimiter, guessed)


def _check_size(name: str, rows: int, columns: int) -> None:
    for what, size, limit in (
        ("rows", rows, limits.MAX_ROWS),
        ("columns", columns, limits.MAX_COLUMNS),
        ("cells", rows * columns, limits.MAX_TABLE_CELLS),
    ):
        if size > limit:
            raise too_large(name, what, limit)


def _from_parquet(data: bytes, name: str) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        _check_size(name, file.metadata.num_rows, file.metadata.num_columns)
        stored = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: is damaged Parquet ({error}). Export it again.") from None
    header = [re.sub(r"__index_level_\d+__", "", text) for text in stored.column_names]
    return Table(name, header, stored.columns, np.arange(stored.num_rows) + 1)


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    _check_size(name, *frame.shape)
    if frame.columns.nlevels > 1:
        raise InputError(f"{name}: has several levels of column names. Give it one.")
    series = [(str(label), values) for label, values in frame.items()]
    for level, label in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if label not in frame.columns and (label or not pd.api.types.is_numeric_dtype(index)):
            series.insert(0, (str(label or ""), index.to_series()))
    columns = [_from_series(values) for _, values in series]
    return Table(name, [label for label, _ in series], columns, np.arange(len(frame)) + 1)


def _from_series(values: pd.Series) -> pa.ChunkedArray:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    # Arrow would give all the times in a column of objects the zone of the first.
    if values.dtype != object or pd.api.types.infer_dtype(values) in ("string", "bytes"):
        try:
            array = pa.array(values, from_pandas=True)
            return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
        except (pa.ArrowException, TypeError):
            pass
    return column_of(values.astype(object).where(values.notna(), None).tolist())


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column as trimmed text, integers, doubles or timestamps."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_timestamp(kind):
        return column
    if pa.types.is_floating(kind):
        column = column.cast(pa.float64())
        return pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_duration(kind):
        return column_of(column.to_pylist())
    try:
        return pc.utf8_trim(column.cast(pa.string()).fill_null(""), _BLANKS)
    except pa.ArrowException:
        return column_of(column.to_pylist())


def _drop_empty_rows(table: Table) -> None:
    filled = np.zeros(len(table), bool)
    for column in range(len(table.columns)):
        filled |= table.filled(column)
        if filled.all():
            return
    table.keep(filled)


def _drop_repeated_headers(table: Table) -> None:
    """Files that were joined repeat their header, which is harmless only if it is the same."""
    named = [c for c, text in enumerate(table.header) if text and is_text(table.columns[c])]
    if len(named) < 2:
        return
    # Ours may have been joined with a row of units.
    spellings = [[text, re.sub(r" \(\w+\)$", "", text)] for text in table.header]
    any_header = pa.array([text for pair in spellings for text in pair])
    repeated = np.ones(len(table), bool)
    for column in named[:2]:
        repeated &= pc.is_in(table.columns[column], any_header).to_numpy()
    repeated &= table.filled(named[0])
    rows = np.flatnonzero(repeated)
    for column in named if len(rows) else ():
        cells = table.columns[column].take(rows)
        differs = ~pc.is_in(cells, pa.array(spellings[column])).to_numpy()
        if differs.any():
            problem = "is in a second header that differs from the first. Make them the same."
            raise table.error(rows[differs.argmax()], column, problem)
    table.quality.add("repeated_headers", len(rows))
    table.keep(~repeated)
