"""Tables with a column of times, then one column of numbers per home or meter."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.problem import Floats
from harness.readings.opening.table import Table, TableSource, load_table
from harness.readings.options import TIME_COLUMNS, ReadOptions
from harness.readings.recognising.columns import find_columns, note_unused
from harness.readings.recognising.numbers import read_numbers
from harness.readings.recognising.times import read_times, time_columns, to_index


def value_columns(table: Table, when: list[int], of_time: Collection[int]) -> list[int]:
    """The named columns other than those of time, and than an index of row numbers."""
    columns = []
    for column, name in enumerate(table.header):
        if column in when or column in of_time:
            continue
        if not re.fullmatch(r"|unnamed: \d+|index|#", name, re.IGNORECASE):
            columns.append(column)
        elif column > min(when) and table.filled(column).any():
            raise InputError(f"{table.name}: column {column + 1} has no header. Give it its id.")
    if not columns:
        raise InputError(
            f"{table.name}: has no columns of readings, only {table.list_headers()}. "
            "Separate the columns with commas, semicolons or tabs."
        )
    note_unused(table, {*when, *columns})
    return columns


def read_wide_table(
    source: TableSource, options: ReadOptions | None = None
) -> tuple[pd.DatetimeIndex, tuple[str, ...], Floats]:
    """The (T,) times in order, the (N,) names and the (T, N) values, NaN for an empty cell.

    Nothing is cleaned, and a cell that cannot be read is an error.
    """
    options = options or ReadOptions()
    table = load_table(source, "readings", TIME_COLUMNS, options)
    found = find_columns(table, "readings", TIME_COLUMNS, options.columns)
    when = time_columns(table, "readings", found)
    stamps = read_times(table, "readings", when, options)
    columns = value_columns(table, when, found.values())
    values = read_numbers(table, columns, options.decimal)
    for count in ("unreadable_times", "clock_change_rows", "unreadable_cells"):
        if table.quality[count]:
            example = table.quality.examples[count]
            raise InputError(f"{table.name}, {example} cannot be read. Correct or remove it.")
    order = np.argsort(stamps.seconds, kind="stable")
    names = tuple(table.identifier(table.header[column], "header") for column in columns)
    return to_index(stamps.seconds[order], stamps.zone), names, values[order]
