"""The `calibration` report: are answers right as often as their confidence says?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.report.common.formatting import count, percent
from harness.report.common.style import MUTED, PAGE_WIDTH_IN, UNCLIPPED
from harness.report.studies.content import Chart, Section, Table, sentences
from harness.report.studies.figures.methods import by_method, method_label, method_style
from harness.report.studies.results import Results
from harness.report.studies.scenarios import conditions
from harness.report.studies.scores import accuracy_table
from harness.report.studies.statistics import share_interval

_INTERVALS = (
    "Intervals are Wilson's at 95%, widened by as much as a run's answers go wrong together. In a "
    "bin with no wrong answer that cannot be measured, and the interval may be too narrow."
)
_SMALLEST_RISK = 1e-4  # the end of the logarithmic scales


def calibration(results: Results) -> Section:
    title, runs = "Can the confidence be trusted?", results.runs
    accuracy = accuracy_table(runs, "calibration_accuracy")
    counts = results.calibration.merge(runs.loc[runs.status == "ok", ["run_id", "estimator"]])
    if counts.empty:
        return Section(title, "No finished run gave a confidence.", tables=[accuracy])
    bins = _pool(counts)
    caption = sentences(
        "Reliability diagram of all runs' answers, binned by confidence. The middle panel enlarges "
        "the confident end; a hollow marker on its floor is a bin with no wrong answer.",
        _INTERVALS,
    )
    return Section(
        title,
        "Of the answers given with confidence p, a share p should be right. Points on the shaded "
        "side of the diagonal are overconfident.",
        [Chart("calibration", caption, _figure(bins))],
        [_table(bins, conditions(runs)), accuracy],
    )


def _pool(counts: pd.DataFrame) -> pd.DataFrame:
    """A row for each estimator and bin."""
    records = []
    for method, own in by_method(counts):
        for (low, high), rows in own.groupby(["bin_low", "bin_high"]):
            answers, right = int(rows.n.sum()), int(rows.n_correct.sum())
            interval = share_interval(rows.n_correct.to_numpy(), rows.n.to_numpy())
            records.append(
                {
                    "estimator": method,
                    "bin_low": low,
                    "bin_high": high,
                    "runs": len(rows),
                    "answers": answers,
                    "wrong": answers - right,
                    # The stored sums are rounded, which can push a mean out of its bin.
                    "confidence_mean": np.clip(rows.confidence_sum.sum() / answers, low, high),
                    "accuracy": right / answers,
                    "accuracy_low": interval[0],
                    "accuracy_high": interval[1],
                }
            )
    return pd.DataFrame(records)


def _bin_labels(bins: pd.DataFrame) -> list[str]:
    return [f"{low:g}–{high:g}" for low, high in zip(bins.bin_low, bins.bin_high, strict=True)]


def _table(bins: pd.DataFrame, common: str) -> Table:
    header = ["Estimator", "Confidence", "Runs", "Answers", "Wrong", "Mean confidence (%)"]
    header += ["Right (%)", "95% interval"]
    rows = [
        [
            row.estimator,
            label,
            *map(count, (row.runs, row.answers, row.wrong)),
            percent(row.confidence_mean),
            percent(row.accuracy),
            f"{percent(row.accuracy_low)}–{percent(row.accuracy_high)}",
        ]
        for row, label in zip(bins.itertuples(), _bin_labels(bins), strict=True)
    ]
    note = sentences(_INTERVALS, common)
    records = bins.to_dict("records")
    return Table("calibration", "Answers by confidence", note, header, 2, rows, records)


def _figure(bins: pd.DataFrame) -> Figure:
    methods = list(by_method(bins))
    figure = Figure(figsize=(PAGE_WIDTH_IN, 2.6 * len(methods)))
    grid = figure.subplots(len(methods), 3, squeeze=False, width_ratios=[1, 1, 0.8])
    for (method, own), (whole, tail, counts) in zip(methods, grid, strict=True):
        style = method_style(method) | {"linestyle": "none"}
        whole.set_title(method_label(method), fontweight="bold")
        _draw_reliability(whole, own, style)
        _draw_tail(tail, own[own.bin_low >= 0.8], style)
        _draw_counts(counts, own, style["color"])
    return figure


def _draw_diagonal(axes: Axes, ends: list[float], overconfident_to: float) -> None:
    axes.plot(ends, ends, color=MUTED, linewidth=0.7)
    axes.fill_between(ends, ends, overconfident_to, color=MUTED, alpha=0.1, linewidth=0)


def _draw_reliability(axes: Axes, bins: pd.DataFrame, style: dict[str, Any]) -> None:
    _draw_diagonal(axes, [0, 1], 0)
    stated = bins.confidence_mean
    axes.vlines(stated, bins.accuracy_low, bins.accuracy_high, color=style["color"], linewidth=1)
    axes.plot(stated, bins.accuracy, **UNCLIPPED, **style)
    axes.text(0.98, 0.1, "overconfident", ha="right", color=MUTED, fontsize=7)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Mean confidence", ylabel="Share right")


def _draw_tail(axes: Axes, bins: pd.DataFrame, style: dict[str, Any]) -> None:
    """The chance of error on logarithmic scales, where 0.99 and 0.999 can be told apart."""
    axes.set(xscale="log", yscale="log", title="Confidence from 0.8 up")
    floor = _SMALLEST_RISK / 3
    _draw_diagonal(axes, [floor, 1], 1)
    stated = (1 - bins.confidence_mean).clip(lower=_SMALLEST_RISK)
    seen, least, most = (
        (1 - bins[column]).clip(lower=_SMALLEST_RISK)
        for column in ("accuracy", "accuracy_high", "accuracy_low")
    )
    erred = bins.wrong > 0
    axes.vlines(stated[erred], least[erred], most[erred], color=style["color"], linewidth=1)
    axes.plot(stated[erred], seen[erred], **UNCLIPPED, **style)
    axes.vlines(stated[~erred], floor, most[~erred], color=style["color"], linewidth=1)
    hollow: dict[str, Any] = style | UNCLIPPED | {"markerfacecolor": "white"}
    axes.plot(stated[~erred], np.full((~erred).sum(), floor), **hollow)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks([_SMALLEST_RISK, 1e-3, 0.01, 0.1, 1], ["≤0.01", "0.1", "1", "10", "100"])
    axes.minorticks_off()
    axes.set(xlim=(floor, 1), ylim=(floor, 1))
    axes.set(xlabel="Stated chance of error (%)", ylabel="Answers wrong (%)")


def _draw_counts(axes: Axes, bins: pd.DataFrame, colour: str) -> None:
    bars = axes.barh(range(len(bins)), bins.answers, color=colour, height=0.7)
    labels = [f"{count(n)} ({count(k)})" for n, k in zip(bins.answers, bins.wrong, strict=True)]
    axes.bar_label(bars, labels, padding=2, fontsize=7)
    axes.set_yticks(range(len(bins)), _bin_labels(bins), fontsize=7)
    axes.tick_params(axis="y", length=0)
    axes.spines["bottom"].set_visible(False)
    axes.set(xlim=(0, 2.4 * bins.answers.max()), xticks=[], title="Answers (wrong)")
    axes.set(ylim=(-0.6, max(len(bins), 6) - 0.4), ylabel="Confidence")
