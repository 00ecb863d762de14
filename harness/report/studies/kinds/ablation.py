"""The `ablation` report: what each part of `joint` contributes."""

import pandas as pd

from harness.report.common.formatting import MISSING, count
from harness.report.common.style import INK
from harness.report.studies.content import Chart, Section, Table, sentences
from harness.report.studies.figures.dots import DOTS_NOTE, dot_grid, draw_dot
from harness.report.studies.figures.methods import by_method, methods_in
from harness.report.studies.figures.panels import pages
from harness.report.studies.kinds.sweeps import accuracy_charts
from harness.report.studies.results import Results
from harness.report.studies.scenarios import (
    cells,
    conditions,
    headings,
    row_keys,
    settings_of,
    split,
)
from harness.report.studies.scores import STANDARD_ERROR_NOTE, in_points, score_cell, score_record
from harness.report.studies.statistics import mean_of, paired_differences

REFERENCE = "joint"


def ablation(results: Results) -> Section:
    title, runs = f"What each part of {REFERENCE} contributes", results.runs
    if runs.empty:
        return Section(title)
    runs = pd.concat(
        paired_differences(rows, rows[rows.estimator == REFERENCE])
        for _, rows in split(runs, settings_of(runs))
    )
    pairs = runs[(runs.estimator != REFERENCE) & runs.difference.notna()]
    if pairs.empty:
        text = f"No variant finished on the same data as {REFERENCE}, so there are no differences."
        return Section(title, text, accuracy_charts(runs, "ablation", "days"), [_table(runs)])
    text = (
        f"Each variant is set against the full {REFERENCE} on the same readings. A negative "
        "difference is accuracy that the variant loses."
    )
    return Section(title, text, _charts(pairs), [_table(runs)])


def _table(runs: pd.DataFrame) -> Table:
    keys = row_keys(runs)
    note = sentences(
        STANDARD_ERROR_NOTE, "Differences are in percentage points, pair by pair.", conditions(runs)
    )
    header = [*headings(keys), "Estimator", "Runs", "Accuracy (%)", "Pairs", "Difference"]
    title = f"Accuracy of each variant, and its difference from {REFERENCE}"
    table = Table("ablation", title, note, header, len(keys) + 1)
    for point, rows in split(runs, keys):
        for method, own in by_method(rows):
            difference = mean_of(own[own.estimator != REFERENCE], "difference")
            table.rows.append(
                [
                    *cells(point, keys),
                    method,
                    count(len(own)),
                    score_cell(own, len(own)),
                    count(difference.n) if difference.n else MISSING,
                    in_points(difference),
                ]
            )
            table.records.append(
                {**point, "estimator": method, **score_record(own), "pairs": difference.n}
                | difference.columns("difference")
            )
    return table


def _charts(pairs: pd.DataFrame) -> list[Chart]:
    losses = pairs.groupby("estimator").difference.mean()
    variants = sorted(methods_in(pairs), key=losses.get)
    panels = list(split(pairs, [*settings_of(pairs, but=["feeder"]), "feeder"]))
    axis, charts = f"Difference from {REFERENCE} (percentage points)", []
    for stem, page in pages("ablation", panels):
        figure, grid = dot_grid([point for point, _ in page], variants, axis, row_in=0.16)
        for axes, (_, rows) in zip(grid, page, strict=True):
            axes.axvline(0, color=INK, linewidth=0.7)
            for method, own in by_method(rows):
                draw_dot(axes, variants.index(method), method, mean_of(own, "difference"), floor=-1)
        limits = [-1, 1, *(limit for axes in grid for limit in axes.get_xlim())]
        for axes in grid:
            axes.set_xlim(min(limits), max(limits))
        caption = f"Paired differences in accuracy, the greatest overall loss first. {DOTS_NOTE}"
        charts.append(Chart(stem, caption, figure))
    return charts
