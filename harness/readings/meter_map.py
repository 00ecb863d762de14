"""The meter map: each meter's load in the model, its kind and its recorded phase."""

import re
import unicodedata

from harness.errors import InputError
from harness.problem import KINDS, PHASES
from harness.readings.opening.table import Table, TableSource, load_table
from harness.readings.options import MAP_COLUMNS, ReadOptions
from harness.readings.recognising.columns import find_columns, missing_column
from harness.readings.results import MeterRecord

_NAMES = ("meter_id", *MAP_COLUMNS)
_UNKNOWN = {"", "na", "nan", "null", "none", "unknown", "unk", "tbd"}
_KINDS = {
    **dict.fromkeys(("single", "one", "1", "split", "ln"), "single"),
    **dict.fromkeys(("two", "2", "ll"), "two"),
    **dict.fromkeys(("three", "3", "poly"), "three"),
}
_THREE_PHASE = "ABC"


def read_meter_map(
    source: TableSource, options: ReadOptions | None = None
) -> dict[str, MeterRecord]:
    """Each meter's record, by id in sorted order."""
    options = options or ReadOptions()
    table = load_table(source, "meters", _NAMES, options)
    found = find_columns(table, "meters", _NAMES, options.columns)
    if "meter_id" not in found:
        raise missing_column(table, "meters", "meter_id")
    if len(found) == 1:
        raise InputError(
            f"{table.name}: has none of the columns {', '.join(MAP_COLUMNS)}; it has "
            f'{table.list_headers()}. Name them as in --column recorded_phase="HEADER".'
        )
    cells = {}
    for name, column in found.items():
        texts, codes = table.identifiers(column)
        cells[name] = [texts[code] for code in codes]
    # A column headed "phases" holds either counts or letters.
    as_phases = {_phase(text) for text in cells.get("kind", ()) if _kind(text) is None}
    if "recorded_phase" not in found and as_phases and None not in as_phases:
        found["recorded_phase"], cells["recorded_phase"] = found.pop("kind"), cells.pop("kind")

    records: dict[str, MeterRecord] = {}
    first_rows: dict[str, int] = {}
    for row, meter in enumerate(cells["meter_id"]):
        if not meter:
            raise table.error(row, found["meter_id"], "is empty. Give every row its meter's id.")
        record = _record(table, found, row, {name: texts[row] for name, texts in cells.items()})
        if records.setdefault(meter, record) != record:
            problem = f"has another record in {table.place(first_rows[meter])}. Keep one of them."
            raise table.error(row, found["meter_id"], problem)
        first_rows.setdefault(meter, row)
    return dict(sorted(records.items()))


def _record(table: Table, found: dict[str, int], row: int, cells: dict[str, str]) -> MeterRecord:
    kind, phase = _kind(cells.get("kind", "")), _phase(cells.get("recorded_phase", ""))
    if kind is None:
        problem = f"is not a kind of meter. Use {', '.join(KINDS)}, or leave it empty."
        raise table.error(row, found["kind"], problem)
    if phase is None:
        problem = f"is not a phase. Use {', '.join(PHASES)} or ABC, or leave it empty."
        raise table.error(row, found["recorded_phase"], problem)
    if phase and kind not in ("", "three", KINDS[len(phase) - 1]):
        raise table.error(
            row,
            found["recorded_phase"],
            f"does not fit the kind {kind!r}. A meter of kind single is on A, B or C, "
            "and one of kind two is across AB, BC or CA. Correct one, or leave it empty.",
        )
    if phase == _THREE_PHASE:
        kind, phase = "three", ""
    load = re.sub(r"^load\.", "", cells.get("load", ""), flags=re.IGNORECASE)
    return MeterRecord(load or None, kind or None, phase or None)


def _bare(text: str) -> str:
    text = re.sub(r"^([123])\.0$", r"\1", unicodedata.normalize("NFKC", text).casefold())
    return re.sub(r"phases?|ph|[øφ]|[\W_]", "", text)


def _kind(text: str) -> str | None:
    """One of KINDS, an empty string if it is not recorded, or None if it cannot be read."""
    word = _bare(text)
    return "" if word in _UNKNOWN else _KINDS.get(word.removesuffix("p"))


def _phase(text: str) -> str | None:
    """One of PHASES, ABC, an empty string if it is not recorded, or None if it cannot be read."""
    word = _bare(text)
    if word in _UNKNOWN:
        return ""
    if re.match(r"(3|three|poly)[ _-]?(p|ø|φ)", text.casefold()):
        return _THREE_PHASE
    if re.match(r"[12][ _-]?(p|ø|φ)", text.casefold()):
        return None  # a count of phases, and not the first or second phase
    word = re.sub(r"l(?=[123])|(?<=.)[ng0]$", "", word).translate(str.maketrans("123", "abc"))
    letters = "".join(sorted(word.upper())).replace("AC", "CA")
    return letters if letters in (*PHASES, _THREE_PHASE) else None
