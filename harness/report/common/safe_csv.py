"""CSV files that a spreadsheet can open without running any cell as a formula."""

import csv
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def spreadsheet_safe(cell: object) -> object:
    """Put an apostrophe before text that would be read as a formula. Numbers stay as they are."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def write_csv(
    frame: pd.DataFrame, path: Path, float_format: str | Callable[[float], str] | None = None
) -> None:
    """Write the frame without its index, in UTF-8, with every cell and heading made safe."""
    safe = frame.rename(columns=spreadsheet_safe)
    for position, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(spreadsheet_safe))
    render = partial(safe.to_csv, index=False, float_format=float_format, lineterminator="\n")
    text = render()
    if "\r" in text:  # Python 3.11 leaves it unquoted, and the rest of the cell would start a row
        text = render(quoting=csv.QUOTE_ALL)
    path.write_text(text, encoding="utf-8", newline="")
