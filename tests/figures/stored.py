"""The committed results as tables, and tables as Markdown."""

from functools import cache
from pathlib import Path

import pandas as pd

from harness.report.common.formatting import percent

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "results"
ESTIMATORS = ["joint", "mmle", "correlation", "clustering", "voltage"]


@cache
def all_runs():
    files = sorted(RESULTS.glob("*/runs.csv"))
    return pd.concat(
        (pd.read_csv(file).assign(study=file.parent.name) for file in files), ignore_index=True
    )


def runs(study, **values):
    chosen = all_runs()
    for column, value in ({"study": study} | values).items():
        chosen = chosen[chosen[column] == value]
    assert len(chosen), (study, values)
    return chosen


def mean(study, **values):
    return percent(runs(study, **values).accuracy.mean())


def on_clean_readings():
    return all_runs()[all_runs().conditions.isna() & (all_runs().study != "readings")]


def confident_counts(estimator, where="days > 0"):
    """Answers, confident ones and wrong ones of those. A run of several studies counts once."""
    own = on_clean_readings().query(f"estimator == '{estimator}' and {where}")
    columns = ["n_meters", "n_confident", "n_confident_wrong"]
    return own.drop_duplicates("run_id")[columns].sum().astype(int).tolist()


def table(header, rows, labels=1):
    """The first ``labels`` columns are set left, and the others right."""
    rule = ["---"] * labels + ["--:"] * (len(header) - labels)
    lines = ("| " + " | ".join(map(str, cells)) + " |" for cells in (header, rule, *rows))
    return "\n\n" + "\n".join(lines) + "\n\n"
