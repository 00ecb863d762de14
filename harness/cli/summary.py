"""What a run prints at its end."""

from pathlib import Path

import pandas as pd

from harness.report.common.formatting import percent
from harness.simulation.scenario import Scenario
from harness.studies.store.result_folder import FAILURE_LOG
from harness.studies.store.tables import scenario_columns

_REPEATS = ("seed", "placement")
_MOST_REASONS = 5


def print_summary(runs: pd.DataFrame) -> None:
    """Mean accuracy: a line per setting of whatever varies, and a column per estimator."""
    varying = runs.columns[runs.nunique(dropna=False) > 1]
    keys = [
        key
        for key in scenario_columns(Scenario())
        if key == "feeder" or (key in varying and key not in _REPEATS)
    ]
    estimators = list(runs.estimator.unique())
    lines = []
    for values, group in runs.groupby(keys, sort=False, dropna=False):
        labels = ["-" if pd.isna(value) else str(value) for value in values]
        cells = [_cell(group[group.estimator == name]) for name in estimators]
        lines.append([*labels, str(len(group) // len(estimators)), *cells])
    print("\nMean accuracy, and the estimator's seconds per run:")
    print_table([*keys, "runs", *estimators], lines)


def _cell(runs: pd.DataFrame) -> str:
    done = runs[runs.status == "ok"]
    if done.empty:
        return "/".join(runs.status.unique())
    part = "" if len(done) == len(runs) else f" of {len(done)}"
    return f"{percent(done.accuracy.mean())}%{part} ({done.seconds.mean():.2f} s)"


def print_table(headings: list[str], lines: list[list[str]], left: int = 1) -> None:
    """The first ``left`` columns are set flush left."""
    widths = [max(map(len, column)) for column in zip(headings, *lines, strict=True)]
    for line in (headings, *lines):
        cells = [
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ]
        print("  ".join(cells).rstrip())


def print_problems(runs: pd.DataFrame, out: Path | None) -> None:
    """The commonest reasons for which runs were skipped or failed."""
    problems = runs.loc[runs.status != "ok", ["status", "estimator", "reason"]].value_counts()
    if problems.empty:
        return
    print()
    for (status, estimator, reason), count in problems.head(_MOST_REASONS).items():
        print(f"{estimator}: {count} {status}: {reason}")
    if len(problems) > _MOST_REASONS:
        print(f"runs.csv has {len(problems) - _MOST_REASONS} more reasons.")
    if out and (runs.status == "failed").any():
        print(f"Tracebacks: {out / FAILURE_LOG}")
