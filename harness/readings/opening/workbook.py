"""One sheet of an xlsx workbook, as a header and columns."""

import io
import re
import warnings
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from harness.errors import InputError
from harness.problem import Ints
from harness.readings import limits
from harness.readings.opening.delimited import Recogniser, find_header, header_with_units
from harness.readings.opening.files import too_large
from harness.readings.opening.headers import same_header


def split_workbook(
    data: bytes, name: str, recognise: Recogniser, sheet: str | None, flag: str
) -> tuple[list[str], list[pa.ChunkedArray], Ints, str]:
    """The header, the columns, each row's number, and the sheet's title."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            chosen = _choose_sheet(book.worksheets, name, recognise, sheet, flag)
            rows = _rows(chosen, name, limits.MAX_ROWS)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise InputError(
            f"{name}: is not a readable xlsx workbook ({error}). Save it again, or as CSV."
        ) from None
    top = _as_text(rows[: limits.HEADER_SEARCH_ROWS]) or [[]]
    header, first = header_with_units(top, find_header(top, recognise)[0])
    width = max(map(len, rows), default=0)
    if width * len(rows) > limits.MAX_SHEET_CELLS:
        raise too_large(name, "cells", limits.MAX_SHEET_CELLS)
    columns = [
        column_of([row[column] if column < len(row) else None for row in rows[first:]])
        for column in range(width)
    ]
    header += [""] * (width - len(header))
    return header, columns, np.arange(first, len(rows)) + 1, chosen.title


def _choose_sheet(
    sheets: list[Any], name: str, recognise: Recogniser, wanted: str | None, flag: str
) -> Any:
    if wanted is not None:
        best = [sheet for sheet in sheets if same_header(sheet.title, wanted)]
        problem = f"has no sheet {wanted!r}"
    else:
        scores = []
        for sheet in sheets:
            top = _as_text(_rows(sheet, name, limits.HEADER_SEARCH_ROWS))
            index, known = find_header(top, recognise)
            is_table = sum(len(row) > 1 for row in top[index:]) > 1
            scores.append((is_table, known, sheet.sheet_state == "visible"))
        best = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores)]
        problem = "has several sheets that could hold the data"
    if len(best) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in best or sheets)
        raise InputError(f"{name}: {problem}. Choose one of {titles} with {flag}.")
    return best[0]


def _rows(sheet: Any, name: str, most: int) -> list[list[Any]]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    rows, cells = [], 0
    for row in islice(sheet.iter_rows(), most):
        cells += len(row) + 1
        if cells > limits.MAX_SHEET_CELLS:
            raise too_large(name, "cells", limits.MAX_SHEET_CELLS)
        values = [_shown(cell) for cell in row]
        while values and values[-1] is None:
            values.pop()
        rows.append(values)
    return rows


def _shown(cell: Any) -> Any:
    """The cell's value, with the leading zeros that its format shows."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _as_text(rows: list[list[Any]]) -> list[list[str]]:
    return [[_text(value) for value in row] for row in rows]


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, float):
        text = str(int(value) if value.is_integer() else value)
        # A stored number is not in doubt, but the text 1.234 could be taken for 1234.
        return text + "0" if re.search(r"\.\d{3}$", text) else text
    return str(value)


def column_of(values: list[Any]) -> pa.ChunkedArray:
    """Cells of any types as one column: numbers if all are, otherwise text."""
    if all(
        value is None or (type(value) in (int, float) and abs(value) < 2**53) for value in values
    ):
        return pa.chunked_array([values], pa.float64())
    return pa.chunked_array([[_text(value) for value in values]], pa.string())
