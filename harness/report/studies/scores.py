"""Tables of accuracy and confidence, for any set of runs."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from harness.report.common.formatting import MISSING, count, percent, signed
from harness.report.studies import published
from harness.report.studies.content import Table, sentences
from harness.report.studies.figures.methods import by_method, methods_in
from harness.report.studies.scenarios import (
    cells,
    conditions,
    headings,
    row_keys,
    settings_of,
    split,
)
from harness.report.studies.statistics import Mean, mean_of

STANDARD_ERROR_NOTE = (
    "Mean ± standard error, taken between seeds (between placements if there is one seed)."
)
CONFIDENCE_HEADER = ["Answers", "At ≥ 0.99 (%)", "Wrong at ≥ 0.99", "Wrong at ≥ 0.99 (%)"]


def with_error(mean: Mean) -> str:
    return percent(mean.value) + _plus_minus(mean)


def with_range(mean: Mean) -> str:
    if mean.lowest == mean.highest:
        return percent(mean.value)
    return f"{percent(mean.value)} ({percent(mean.lowest)}–{percent(mean.highest)})"


def in_points(difference: Mean) -> str:
    """A mean difference of accuracies, in percentage points."""
    return signed(100 * difference.value) + _plus_minus(difference)


def _plus_minus(mean: Mean) -> str:
    if not mean.lowest < mean.highest:
        return ""
    error = 100 * mean.standard_error
    return f" ± {error:.2f}" if error < 0.095 else f" ± {error:.1f}"


def score_cell(runs: pd.DataFrame, expected: int, text: Callable[[Mean], str] = with_error) -> str:
    """The runs' accuracy, with their number if it is not as expected, or why there is none."""
    mean = mean_of(runs)
    if mean.n == 0:
        return " or ".join(sorted(set(runs.status))) or MISSING
    return text(mean) + ("" if mean.n == expected else f" [n = {mean.n}]")


def score_record(runs: pd.DataFrame) -> dict[str, Any]:
    """All that is known of one estimator's runs, as a row of a CSV table."""
    statuses = runs.status.tolist()
    return {
        "runs": statuses.count("ok"),
        "failed": statuses.count("failed"),
        "skipped": statuses.count("skipped"),
        **mean_of(runs).columns("accuracy"),
        "seconds_mean": runs.seconds.mean(),
    }


def accuracy_table(runs: pd.DataFrame, name: str, beside_paper: bool = False) -> Table:
    """A row for each scenario and a column for each estimator."""
    keys, methods = row_keys(runs), methods_in(runs)
    note = sentences(
        "Mean (lowest–highest)." if beside_paper else STANDARD_ERROR_NOTE,
        "An abstention counts as wrong.",
        "" if runs.accuracy.notna().all() else "Only finished runs count; n gives their number.",
        conditions(runs),
        published.CREDIT if beside_paper else "",
    )
    header = [*headings(keys), "Runs", *([published.LABEL] if beside_paper else []), *methods]
    table = Table(name, "Meters given the right phase (%)", note, header, len(keys))
    for point, rows in split(runs, settings_of(runs)):
        groups = dict(by_method(rows))
        expected = max(map(len, groups.values()))
        labels = {key: point[key] for key in keys}
        row, paper = [*cells(point, keys), count(expected)], {}
        if beside_paper:
            share = paper["published_mmle_accuracy"] = published.accuracy(point)
            row.append(MISSING if math.isnan(share) else f"{100 * share:g}")
        text = with_range if beside_paper else with_error
        row += [score_cell(groups[m], expected, text) if m in groups else MISSING for m in methods]
        table.rows.append(row)
        table.records += [
            {**labels, "estimator": method, **score_record(own), **paper}
            for method, own in groups.items()
        ]
    return table


def add_confidence_row(
    table: Table, labels: list[str], record: dict[str, Any], runs: pd.DataFrame
) -> None:
    """Pool the answers of runs that gave a confidence, under `CONFIDENCE_HEADER`."""
    answers, confident, wrong = (
        int(runs[column].sum()) for column in ("n_meters", "n_confident", "n_confident_wrong")
    )
    answers += int(runs.n_foreign.sum())
    wrong_share = wrong / confident if confident else math.nan
    figures = [count(answers), percent(confident / answers), count(wrong), percent(wrong_share, 2)]
    table.rows.append([*labels, count(len(runs)), *figures])
    table.records.append(
        {
            **record,
            "runs": len(runs),
            "answers": answers,
            "confident": confident,
            "confident_share": confident / answers,
            "confident_wrong": wrong,
            "confident_wrong_share": wrong_share,
        }
    )
