"""Count what each feeder has to correct and to check, and rank the feeders by it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from harness.report.identification.follow_up import SINCE_PREVIOUS as SINCE_WORDS

STATUSES = ("confirmed", "changed", "new", "uncertain", "excluded")
_FIRST_FLAGS = ("transformer", "moved", "clock", "off_feeder", "misfit")
_LATER_FLAGS = ("power", "filled")
FLAGS = (*_FIRST_FLAGS, *_LATER_FLAGS)
COUNTS = ("meters", "to_correct", "to_check", *STATUSES, *_FIRST_FLAGS)
SINCE_PREVIOUS = {f"{word}_since_previous": word for word in SINCE_WORDS if word != "same"}
# New columns follow the released ones, which a spreadsheet or a script may take by position.
LATER_COUNTS = (*_LATER_FLAGS, "found_elsewhere", *SINCE_PREVIOUS)
COLUMNS = ("rank", "name", "status", *COUNTS, "folder", "warning", "reason", *LATER_COUNTS)


def count_findings(phases: pd.DataFrame) -> dict[str, Any]:
    """Of one feeder's phases.csv. No meter is both to correct and to check."""
    flags = [str(text).split() for text in phases.get("flags", [""] * len(phases))]
    has = {flag: pd.Series([flag in some for some in flags], phases.index) for flag in FLAGS}
    has |= {status: phases.status == status for status in STATUSES}
    has["to_correct"] = has["changed"] | has["transformer"]
    # Filled-in readings come from the meter data system, and call for no check of the meter.
    suspect = has["uncertain"] | has["clock"] | has["off_feeder"] | has["misfit"] | has["power"]
    has["to_check"] = suspect & ~has["to_correct"]
    if "found_feeder" in phases:
        has["found_elsewhere"] = phases.found_feeder != ""
    if "since_previous" in phases and (phases.since_previous != "").any():
        has |= {column: phases.since_previous == word for column, word in SINCE_PREVIOUS.items()}
    return {"meters": len(phases)} | {name: int(meters.sum()) for name, meters in has.items()}


def rank_feeders(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """The most to correct first, then the most to check. Those that failed come last, unranked."""
    table = pd.DataFrame([{"warning": "", "reason": "", **row} for row in rows], columns=COLUMNS)
    order = {"to_correct": False, "to_check": False, "name": True}
    table = table.sort_values(list(order), ascending=list(order.values()), ignore_index=True)
    table["rank"] = pd.Series(table.index + 1).where(table.status == "ok")
    return table.astype(dict.fromkeys(("rank", *COUNTS, *LATER_COUNTS), "Int64"))
