"""The `field` report: right, confident and confidently wrong answers under each condition."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from harness.report.common.formatting import MISSING, count, percent
from harness.report.common.style import INK, PAGE_WIDTH_IN
from harness.report.studies.answers import EXPLANATION
from harness.report.studies.columns import FAULTS
from harness.report.studies.content import Chart, Section, Table, sentences
from harness.report.studies.figures.methods import method_label, with_and_without_model
from harness.report.studies.results import Results
from harness.report.studies.scenarios import (
    Point,
    cells,
    conditions,
    describe,
    headings,
    phrases,
    pooling,
    row_keys,
    split,
    varying,
)
from harness.report.studies.scores import runs_if_fewer
from harness.report.studies.settings import setting_named

_MOST_ROWS_DRAWN = 60
_LABEL_CHARACTERS = 42
_FAULT_NAMES = {
    "foreign": "on another feeder",
    "clock": "wrong clock",
    "swapped": "wrong transformer",
    "moved": "changed phase",
}
# Each panel's title, column, colours, and the percentages at which they are palest and darkest.
_PANELS = (
    ("Right (%)", "accuracy", "Oranges", (100, 33)),
    ("Confident\n(%)", "confident_share", "Blues", (100, 0)),
    ("Of those,\nwrong (%)", "confident_wrong_share", "Reds", (0, 20)),
)


def field(results: Results) -> Section:
    runs = results.answers
    charts: list[Chart] = []
    # The column is there even with one value, so that no figure passes for the other answer's.
    whose = ["answer"] if "answer" in runs else []
    by_condition = varying(runs, but=["feeder", "with_model", *whose]) or ["feeder"]
    title = "Right / confident / confident and wrong"
    tables = [_scores(runs, [*by_condition, *whose], "field", title), _flags(results.identified)]
    if by_condition != ["feeder"] and runs.feeder.nunique() > 1:
        keys = [*row_keys(runs, but=["with_model", *whose]), *whose]
        tables.append(_scores(runs, keys, "field_by_feeder", "The same for each feeder"))
    for point, rows in split(runs, whose) if whose else [({}, runs)]:
        if rows.accuracy.notna().any():
            name = "field_own" if charts else "field"
            common = sentences(conditions(rows), pooling(rows, [*by_condition, "with_model"]))
            table = _scores(rows, by_condition, name, describe(point))
            charts.append(_chart(table, by_condition, common))
    text = sentences(
        EXPLANATION if whose else "",
        "A meter on another feeder is not in the accuracy, and any confident answer for it is "
        "wrong.",
    )
    return Section("Field conditions", text, charts, tables)


def pooled_scores(runs: pd.DataFrame) -> dict[str, Any]:
    """Over all meters of the finished runs. Without any confidence, none is confident."""
    done = runs[runs.status == "ok"]
    meters, confident = done.n_meters.sum(), done.n_confident.sum()
    wrong = done.n_confident_wrong.sum()
    # Where confident answers for foreign meters cannot be taken out, those meters count too.
    asked = meters + done.n_foreign[done.n_foreign_confident.isna()].sum()
    return {
        "runs": len(done),
        "meters": int(meters),
        "accuracy": share((done.accuracy * done.n_meters).sum(), meters),
        "confident_share": share(confident - done.n_foreign_confident.sum(), asked),
        "confident_wrong": int(wrong),
        "confident_wrong_share": share(wrong, confident),
    }


def share(part: float, whole: float) -> float:
    return min(part / whole, 1.0) if whole else math.nan


def _scores(runs: pd.DataFrame, keys: list[str], name: str, title: str) -> Table:
    columns = {label: own.index for label, _, own in with_and_without_model(runs)}
    note = sentences(
        "The percentage of meters that are right; the percentage with a confidence of 0.99 or "
        "more; and the number of those that are wrong. Pooled over the finished runs.",
        pooling(runs, but=[*keys, "with_model"]),
        conditions(runs),
    )
    table = Table(name, title, note, [*headings(keys), "Meters", *columns], len(keys))
    # Conditions stay in the study's order, in which each follows those that it builds on.
    groups = list(split(runs, keys))
    if "conditions" in keys:
        order = list(runs.conditions.unique())
        groups.sort(key=lambda group: order.index(group[0]["conditions"]))
    for point, rows in groups:
        labels, texts, meters = cells(point, keys), [], 0
        for label, index in columns.items():
            own = rows.loc[rows.index.intersection(index)]
            scores = pooled_scores(own)
            table.records.append(point | {"row": ", ".join(labels), "estimator": label} | scores)
            texts.append(_cell(scores, own))
            meters = max(meters, scores["meters"])
        table.rows.append([*labels, count(meters), *texts])
    return table


def _cell(scores: dict[str, Any], runs: pd.DataFrame) -> str:
    if not scores["runs"]:
        return " or ".join(sorted(set(runs.status))) or MISSING
    shares = (percent(scores[name]) for name in ("accuracy", "confident_share"))
    text = " / ".join([*shares, count(scores["confident_wrong"])])
    return text + runs_if_fewer(scores["runs"], len(runs))


def _flags(runs: pd.DataFrame) -> Table:
    header = ["Fault", "Estimator", "Meters with it", "Flagged (%)", "Corrected (%)"]
    header += ["Other meters", "Flagged falsely (%)"]
    note = (
        "What identify finds, over all conditions. Corrected means the right offset, the right "
        "transformer, or a date within 6 hours."
    )
    table = Table("field_flags", "Faults found, and false alarms", note, header, 2)
    for fault in FAULTS:
        for label, _, own in with_and_without_model(runs):
            own = own[own[f"n_{fault}"].notna()]
            has, found, false = (own[f"n_{fault}{x}"].sum() for x in ("", "_found", "_false"))
            right = math.nan if fault == "foreign" else own[f"n_{fault}_right"].sum()
            others = own.n_meters.sum() - (0 if fault == "foreign" else has)
            if len(own):
                figures = [count(has), percent(share(found, has)), percent(share(right, has))]
                figures += [count(others), percent(share(false, others), 2)]
                table.rows.append([_FAULT_NAMES[fault], label, *figures])
                table.records.append(
                    {"fault": fault, "estimator": label, "meters": has, "flagged": found}
                    | {"corrected": right, "others": others, "flagged_falsely": false}
                )
    return table


def _chart(table: Table, keys: list[str], common: str) -> Chart:
    width = len(table.header) - table.label_columns - 1
    records = pd.DataFrame(table.records[: _MOST_ROWS_DRAWN * width])
    labels, shared = _row_labels(records[::width], keys)
    rows = [textwrap.fill(label, _LABEL_CHARACTERS) for label in labels]
    methods = np.array([method_label(name) for name in records.estimator[:width]])
    scores = [100 * records[panel[1]].to_numpy(float).reshape(-1, width) for panel in _PANELS]
    # Estimators that are never confident would only fill the other panels with zeros.
    claims = (scores[1] > 0).any(axis=0)
    shown = [np.ones(width, dtype=bool), *[claims, claims] * bool(claims.any())]
    widths = [max(int(kept.sum()), 3) for kept in shown]
    size_in = max(PAGE_WIDTH_IN, 2.2 + 0.27 * sum(widths)), 1.7 + 0.2 * len(rows)
    figure = Figure(figsize=size_in)
    figure.suptitle(table.title[:1].upper() + table.title[1:], fontweight="bold", fontsize=9)
    [grid] = figure.subplots(1, len(shown), sharey=True, squeeze=False, width_ratios=widths)
    for axes, kept, every, panel in zip(grid, shown, scores, _PANELS, strict=False):
        (title, _, colours, (best, worst)), values = panel, every[:, kept]
        badness = ((values - best) / (worst - best)).clip(0, 1)
        axes.imshow(badness, cmap=colours, norm=PowerNorm(0.5, 0, 1.2), aspect="auto")
        for (row, at), value in np.ndenumerate(values):
            colour = "white" if badness[row, at] > 0.5 else INK
            axes.text(at, row, _short(value), ha="center", va="center", size=6, color=colour)
        axes.set_title(title, fontweight="bold", fontsize=7.5)
        axes.set_xticks(range(kept.sum()), methods[kept], rotation=90, size=7)
        axes.set_yticks(range(len(rows)), rows, size=6.5, linespacing=0.9)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    caption = (
        "Darker is worse. The first two panels are shares of the feeder's meters, and the third "
        "of the confident answers. The last two leave out estimators that are never confident."
    )
    return Chart(table.name, sentences(caption, shared, common), figure, dpi=170)


def _row_labels(records: pd.DataFrame, keys: list[str]) -> tuple[list[str], str]:
    """A label for each row, and a sentence on what they leave unsaid.

    Without the table's headings, several settings need words.
    """
    if len(keys) == 1 and not setting_named(keys[0]).axis:
        return list(records.row), ""
    rows, unsaid = records[keys].copy(), []
    if "conditions" in keys:
        entries = [text.split() for text in rows.conditions]
        shared = [entry for entry in entries[0] if all(entry in own for own in entries)]
        rows["conditions"] = [" ".join(x for x in own if x not in shared) for own in entries]
        unsaid = phrases({"conditions": " ".join(shared)})
    rivals = {key: list(rows[key].unique()) for key in keys}
    usual = {key: setting_named(key).usual for key in keys if len(keys) > 1}
    usual = {key: value for key, value in usual.items() if value in rivals[key]}
    unsaid += phrases(Point(usual, rivals), but=["conditions"])
    labels = []
    for row in rows.to_dict("records"):
        said = {key: row[key] for key in keys if key not in usual or row[key] != usual[key]}
        labels.append(describe(Point(said, rivals)) or "as usual")
    return labels, f"Unless a row says otherwise: {', '.join(unsaid)}." if unsaid else ""


def _short(value: float) -> str:
    """Only all reads as 100, and only none as 0."""
    if math.isnan(value):
        return MISSING
    if 0 < value < 1:
        return f"{max(value, 0.1):.1f}"
    return f"{min(value, 99):.0f}" if value < 100 else "100"
