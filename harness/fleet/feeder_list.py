"""Read FEEDERS.csv: a row for each feeder, with its files and its own options."""

import codecs
import csv
import difflib
import io
import os
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.yaml_file import SUFFIXES

_PATH_COLUMNS = ("readings", "network", "source", "meters", "verified")
_NUMBER_COLUMNS = {"interval_minutes": int, "recorded_accuracy": float}
_EXAMPLE = "Start it with the line: name,readings,network,source,source_bus,meters"
# What Windows allows in no folder's name. The same is avoided everywhere, so results can be copied.
_FORBIDDEN = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^\.|[. ]$')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_FOLDER_BYTES = 200


@dataclass(frozen=True)
class Feeder:
    name: str
    folder: str  # of its results: the name, as far as a folder can have it
    arguments: Mapping[str, Any]  # the keywords of identify; a file's is an absolute Path


def read_feeder_list(
    path: Path, options: Collection[str], reserved: Collection[str]
) -> tuple[list[Feeder], list[str]]:
    """The feeders, and the headings that are neither ``name`` nor one of identify's ``options``.

    No feeder gets a ``reserved`` folder. A file that is missing is its feeder's failure alone.
    """
    (_, headings), *rows = _rows(path)
    columns = [re.sub(r"[\s-]+", "_", heading.lower()) for heading in headings]
    unused = _check_columns(path, columns, ["name", *options])
    if not rows:
        raise InputError(f"{path} lists no feeder. Add a row for each.")
    feeders: dict[str, Feeder] = {}
    for line, cells in rows:
        place = f"{path}, line {line}"
        if any(cells[len(columns) :]):
            raise InputError(f"{place} has more cells than headings. Quote a cell with a comma.")
        row = {column: cell for column, cell in zip(columns, cells, strict=False) if cell}
        if not (name := row.get("name")):
            raise InputError(f"{place} has no name. Give each feeder one.")
        folder = _folder_name(name, reserved)
        # Windows and macOS tell neither cases nor spellings of an accent apart.
        place_on_disk = unicodedata.normalize("NFC", folder).casefold()
        if other := feeders.get(place_on_disk):
            raise InputError(
                f"{place}: {name!r} would share a folder with {other.name!r}. Rename one."
            )
        arguments = {
            column: _value(column, cell, path.absolute().parent, place)
            for column, cell in row.items()
            if column in options
        }
        feeders[place_on_disk] = Feeder(name, folder, arguments)
    return list(feeders.values()), unused


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """Those that are not blank, with their line numbers, as any spreadsheet saves them."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save the list of feeders as CSV.")
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check the quotes.") from None
    if not (rows := [(line, cells) for line, cells in rows if any(cells)]):
        raise InputError(f"{path} is empty. {_EXAMPLE}")
    return rows


def _check_columns(path: Path, columns: list[str], known: list[str]) -> list[str]:
    unused = [column for column in columns if column and column not in known]
    for column in unused:
        # Run without its misspelt model, a feeder would get a worse answer and no error.
        absent = [name for name in known if name not in columns]
        for close in difflib.get_close_matches(column, absent, n=1, cutoff=0.8):
            raise InputError(f"{path}: unknown column {column!r}. Did you mean {close!r}?")
    for column in known:
        if columns.count(column) > 1:
            raise InputError(f"{path} has the column {column} twice. Keep one.")
        if column in ("name", "readings") and column not in columns:
            raise InputError(f"{path} has no column {column}. {_EXAMPLE}")
    return unused


def _folder_name(name: str, reserved: Collection[str]) -> str:
    short = name.encode()[:_LONGEST_FOLDER_BYTES].decode(errors="ignore")
    folder = _FORBIDDEN.sub("_", short)
    return f"_{folder}" if folder.lower() in reserved or _DEVICE.fullmatch(folder) else folder


def _value(column: str, cell: str, folder: Path, place: str) -> Any:
    if column in _PATH_COLUMNS or (column == "estimator" and cell.endswith(SUFFIXES)):
        written = folder / os.path.expanduser(cell)
        # A list that was made on Windows may be run on a cluster.
        return written if os.path.exists(written) else folder / cell.replace("\\", "/")
    try:
        return _NUMBER_COLUMNS.get(column, str)(cell)
    except ValueError:
        raise InputError(f"{place}: {column} is {cell!r}. Give a number.") from None
