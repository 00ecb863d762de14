"""The sheets of a workbook (xlsx, xlsb, xls, ods) as tables."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

import numpy as np

from harness.errors import InputError
from harness.readings import limits
from harness.readings.opening.delimited import Recogniser, find_header, header_with_units
from harness.readings.opening.files import ZIP_MARK, NoReadings, too_large
from harness.readings.opening.headers import same_header
from harness.readings.opening.table import Table, cell_text, column_of

WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")
_ALL_SHEETS = "all"
_Rows = list[list[Any]]


def split_workbook(
    data: bytes, name: str, recognise: Recogniser, wanted: str | None, flag: str
) -> dict[str, Table]:
    """By title: the sheet that holds the data, or the ``wanted`` ones."""
    try:
        visible, read = _open(data, name)
        titles = [title for title in visible if wanted and same_header(title, wanted)]
        if wanted and not titles and wanted.casefold() != _ALL_SHEETS:
            shown = ", ".join(map(repr, visible))
            raise InputError(f"{name}: has no sheet {wanted!r}. Choose one of {shown} with {flag}.")
        sheets = {title: read(title) for title in titles or visible}
    except InputError:
        raise
    except Exception as error:  # the readers pass on whatever their zip and XML layers raise
        raise InputError(
            f"{name}: is not a readable workbook ({error}). "
            "If it has a password, remove that. Save it again, as xlsx or CSV."
        ) from None
    if not wanted:
        scores = {
            title: (*_score(rows, recognise), visible[title]) for title, rows in sheets.items()
        }
        best = [title for title, score in scores.items() if score == max(scores.values())]
        if len(best) != 1:
            every = f", or read them together with {flag} {_ALL_SHEETS}" * (flag == "--sheet")
            raise InputError(
                f"{name}: has several sheets that could hold the data. "
                f"Choose one of {', '.join(map(repr, best))} with {flag}{every}."
            )
        sheets = {best[0]: sheets[best[0]]}
    return {
        title: _table(rows, f"{name}, sheet {title!r}", recognise) for title, rows in sheets.items()
    }


def _open(data: bytes, name: str) -> tuple[dict[str, bool], Callable[[str], _Rows]]:
    """Whether each sheet is visible, and the way to read one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    shows_zeros = False
    if data.startswith(ZIP_MARK):
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.namelist()
        if any(member.startswith(("word/", "ppt/")) for member in members):
            raise NoReadings(f"{name}: is a document, not a table. Save its table as CSV or xlsx.")
        for member in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, members):
            _check_extent(archive.read(member), name)
        if "xl/styles.xml" in members:
            shows_zeros = bool(re.search(rb'formatCode="00+"', archive.read("xl/styles.xml")))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    visible = {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }

    def read(title: str) -> _Rows:
        sheet = book.get_sheet_by_name(title)
        if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > limits.MAX_SHEET_CELLS:
            raise too_large(name, "cells", limits.MAX_SHEET_CELLS)
        rows = sheet.to_python(skip_empty_area=False)
        if shows_zeros:
            _add_shown_zeros(rows, data, title)
        return rows

    return visible, read


def _check_extent(xml: bytes, name: str) -> None:
    """A sheet is held as a full rectangle, so one far cell could take all the memory."""
    last = re.match(rb'<row [^>]*?\br="(\d+)"', xml[xml.rfind(b"<row ") :][:500])
    if not last or int(last[1]) * 16_384 <= limits.MAX_SHEET_CELLS:
        return
    longer = set(re.findall(rb'<c r="([A-Z]{2,3})', xml))
    letters = max(longer, key=lambda text: (len(text), text), default=b"A")
    width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
    if int(last[1]) * width > limits.MAX_SHEET_CELLS:
        raise too_large(name, "cells", limits.MAX_SHEET_CELLS)


def _add_shown_zeros(rows: _Rows, data: bytes, title: str) -> None:
    """The id 007 may be a 7 in the format 000. Only the slower openpyxl tells cells' formats."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[title]
        sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
        for values, cells in zip(rows, sheet.iter_rows(), strict=False):
            for column, cell in enumerate(cells):
                if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
                    values[column] = str(cell.value).zfill(len(cell.number_format))


def _top(rows: _Rows) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in rows[: limits.HEADER_SEARCH_ROWS]] or [[]]


def _score(rows: _Rows, recognise: Recogniser) -> tuple[bool, int]:
    """Whether the sheet holds a table, and how many of its headers we know."""
    top = _top(rows)
    index, known = find_header(top, recognise)
    return sum(any(row[1:]) for row in top[index:]) > 1, known


def _table(rows: _Rows, name: str, recognise: Recogniser) -> Table:
    top = _top(rows)
    header, first = header_with_units(top, find_header(top, recognise)[0])
    cells = zip(*rows[first:], strict=True) if rows[first:] else [()] * len(header)
    columns = [column_of([None if value == "" else value for value in own]) for own in cells]
    return Table(name, header, columns, np.arange(first, len(rows)) + 1)
