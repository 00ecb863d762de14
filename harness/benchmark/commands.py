"""The whole of ``identify`` beside another version, beside the floor, and beside ``ensemble``."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from harness.benchmark.processes import STOPPED
from harness.benchmark.stages import Measured
from harness.benchmark.versions import Version
from harness.report.common.formatting import MISSING, duration
from harness.report.studies.content import Table

# Start-up varies from run to run, so all sides take turns, and each keeps its best time.
_REPEATS, _REPEAT_FOR_SECONDS = 5, 30.0
# Older versions search a large feeder for hours. They get this many times our time, or so long.
_PATIENCE, _LEAST_PATIENCE_SECONDS = 10, 120.0


def measure_commands(case: Path, other: Version | None) -> dict[str, Measured]:
    """By side: "this", "other", "floor" and "ensemble"."""
    this = Version.this()
    runs: dict[str, list[Measured]] = {"this": [this.identify(case)]}
    sides: dict[str, Callable[[], Measured]] = {"this": lambda: this.identify(case)}
    if other:
        # max keeps its first argument if ours was refused, and so has no time.
        patience = max(_LEAST_PATIENCE_SECONDS, _PATIENCE * runs["this"][0].seconds)
        sides["other"] = lambda: other.identify(case, patience)
    sides |= {"floor": lambda: this.floor(case), "ensemble": lambda: this.ensemble(case)}
    for turn in range(_REPEATS):
        for side, run in sides.items():
            own = runs.setdefault(side, [])
            if len(own) == turn and sum(each.seconds for each in own) < _REPEAT_FOR_SECONDS:
                own.append(run())
    return {side: _best(own) for side, own in runs.items()}


def _best(runs: list[Measured]) -> Measured:
    if math.isnan(runs[-1].seconds):
        return runs[-1]
    quickest = min(runs, key=lambda each: each.seconds)
    return replace(quickest, peak_mb=max(each.peak_mb for each in runs))


def commands_tables(rows: pd.DataFrame) -> list[Table]:
    """From the rows of comparison.csv for ``identify``."""
    note = (
        "The whole command on all cores, from start-up to the report. The versions take turns, "
        f"and each has its best time of up to {_REPEATS} runs. Memory sums the processes' peaks."
    )
    header = ["case", "meters", "version", "identify", "times faster", "right", "confident"]
    versions = Table("", "identify beside another version", note, header, label_columns=3)
    note = (
        "Each is a process of its own. The floor reads the export with Arrow and passes over its "
        "numbers once. The ensemble reads it as identify does, and clusters it without the model."
    )
    header = ["case", "identify", "floor", "times the floor", "ensemble", "times the ensemble"]
    yardsticks = Table("", "identify beside the floor", note, header, label_columns=1)
    for case, own in rows.groupby("case", sort=False):
        sides = {row.side: row for row in own.itertuples()}
        this = sides["this"]
        for row in (sides[side] for side in ("this", "other") if side in sides):
            faster = _ratio(sides.get("other"), this) if row is this else ""
            labels = str(case), f"{this.unknowns:,.0f}", row.side
            versions.rows.append([*labels, cost(row), faster, *_answers(row)])
        if "floor" in sides:
            beside = ((cost(sides[x]), _ratio(this, sides[x])) for x in ("floor", "ensemble"))
            yardsticks.rows.append([str(case), cost(this), *(x for two in beside for x in two)])
    return [versions, yardsticks]


def cost(row: Any) -> str:
    if math.isnan(row.seconds):
        note = str(getattr(row, "note", ""))
        return note if note.startswith(STOPPED) else "refused"
    return f"{duration(row.seconds)} s, {row.peak_mb:,.0f} MB"


def _ratio(slow: Any, quick: Any) -> str:
    ratio = slow.seconds / quick.seconds if slow else math.nan
    return MISSING if math.isnan(ratio) else f"{ratio:.2f}"


def _answers(row: Any) -> list[str]:
    right = MISSING if pd.isna(row.accuracy) else f"{row.accuracy:.2%}"
    if pd.isna(row.confident):
        return [right, MISSING]
    return [right, f"{row.confident:.2%}, {row.confident_wrong:.0f} wrong"]
