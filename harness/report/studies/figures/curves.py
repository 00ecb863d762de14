"""Accuracy against a numeric setting: a line and a band for each estimator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from harness.report.common.style import INK, MUTED, UNCLIPPED
from harness.report.studies import published
from harness.report.studies.content import Chart, sentences
from harness.report.studies.figures.methods import by_method, method_label, method_style, methods_in
from harness.report.studies.figures.panels import add_legend, pages, panel_grid, percent_limits
from harness.report.studies.scenarios import SETTINGS, Point, settings_of, split
from harness.report.studies.statistics import mean_of

ACCURACY_AXIS = "Meters given the right phase (%)"
CHANCE_PERCENT = 100 / 3  # every meter has three candidates
_MOST_TICKS = 11
_CROWDED_PERCENT = 0.8
_SHIFT_PT = 2.8


@dataclass(frozen=True)
class Sweep:
    """Finished runs that differ in one setting, seed, placement and estimator only."""

    along: str
    point: Point
    runs: pd.DataFrame

    def values(self) -> list[float]:
        return sorted(set(self.runs[self.along]))

    def published_percent(self) -> dict[float, float]:
        shares = {x: published.accuracy({**self.point, self.along: x}) for x in self.values()}
        return {x: 100 * share for x, share in shares.items() if not math.isnan(share)}


def sweeps_along(runs: pd.DataFrame, along: str) -> list[Sweep]:
    """The finished runs, split by all other settings, with feeders side by side."""
    finished = runs[runs.status == "ok"]
    others = [*settings_of(runs, but=[along, "feeder"]), "feeder"]
    return [Sweep(along, point, rows) for point, rows in split(finished, others)]


def curve_charts(name: str, subject: str, sweeps: Sequence[Sweep]) -> list[Chart]:
    charts = []
    for stem, page in pages(name, sweeps):
        figure, _, handles = curve_figure(page, 2.05 if len(page) > 3 else 2.6)
        add_legend(figure, handles)
        charts.append(Chart(stem, curve_caption(subject, page), figure))
    return charts


def curve_caption(subject: str, sweeps: Sequence[Sweep]) -> str:
    return sentences(
        subject,
        "Lines are means, and bands their 95% intervals, within the range of the seeds.",
        "Markers that coincide are set side by side.",
        published.CREDIT if any(sweep.published_percent() for sweep in sweeps) else "",
    )


def curve_figure(
    sweeps: Sequence[Sweep], height_in: float
) -> tuple[Figure, list[Axes], list[Line2D]]:
    """The figure, its panels, and handles for a legend, the estimators' first."""
    figure, grid = panel_grid([sweep.point for sweep in sweeps], height_in)
    lowest = min(_draw_sweep(axes, sweep) for axes, sweep in zip(grid, sweeps, strict=True))
    floor, ceiling = percent_limits(lowest)
    for axes in grid:
        axes.set_ylim(floor, ceiling)
        if floor < CHANCE_PERCENT:
            axes.axhline(CHANCE_PERCENT, color=MUTED, linewidth=0.8, linestyle=":", zorder=1)
    if len(sweeps) > 3:
        figure.supylabel(ACCURACY_AXIS)
    else:
        grid[0].set_ylabel(ACCURACY_AXIS)

    methods = methods_in(pd.concat([sweep.runs for sweep in sweeps]))
    handles = [Line2D([], [], label=method_label(m), **method_style(m)) for m in methods]
    if any(sweep.published_percent() for sweep in sweeps):
        handles.append(_stars({}))
    if floor < CHANCE_PERCENT:
        handles.append(Line2D([], [], color=MUTED, linewidth=0.8, linestyle=":", label="chance"))
    return figure, grid, handles


def _draw_sweep(axes: Axes, sweep: Sweep) -> float:
    """Draw one panel, and return the lowest percentage that it shows."""
    values, paper = sweep.values(), sweep.published_percent()
    lowest = min(paper.values(), default=100.0)
    centres = {}
    for method, runs in by_method(sweep.runs):
        # A value without a finished run leaves a gap in the line.
        means = [mean_of(runs[runs[sweep.along] == value]) for value in values]
        centre = centres[method] = np.array([100 * mean.value for mean in means])
        low, high = 100 * np.array([mean.band for mean in means]).T
        style = method_style(method)
        if len(values) > 1:
            axes.fill_between(values, low, high, color=style["color"], alpha=0.16, linewidth=0)
        else:
            axes.vlines(values, low, high, color=style["color"], alpha=0.3, linewidth=5)
        style.update(marker="", zorder=3 - len(centres) / 100)
        axes.plot(values, centre, **style)
        lowest = min(lowest, float(np.nanmin([*low, *centre])))
    _draw_markers(axes, np.array(values), centres)
    if paper:
        axes.add_line(_stars(paper))
    label_axis(axes, sweep.along, values)
    return lowest


def _draw_markers(axes: Axes, values: np.ndarray, centres: dict[str, np.ndarray]) -> None:
    """Markers that would hide each other, as they often do at 100%, are set side by side."""
    heights = np.array(list(centres.values()))
    for rank, (method, centre) in enumerate(centres.items()):
        style = method_style(method)
        style.update(UNCLIPPED, linestyle="none")
        crowd = np.abs(heights - centre) < _CROWDED_PERCENT
        shifts_pt = _SHIFT_PT * (crowd[:rank].sum(axis=0) - crowd[rank + 1 :].sum(axis=0)) / 2
        for shift_pt in np.unique(shifts_pt):
            shift = ScaledTranslation(shift_pt / 72, 0, axes.figure.dpi_scale_trans)
            axes.plot(
                values[shifts_pt == shift_pt],
                centre[shifts_pt == shift_pt],
                transform=axes.transData + shift,
                markersize=4.2,
                markeredgewidth=0,
                zorder=3.5 - rank / 100,
                **style,
            )


def label_axis(axes: Axes, along: str, values: list[float]) -> None:
    setting = SETTINGS[along]
    logarithmic = along.startswith("days") and values[-1] >= 10 * values[0]
    if logarithmic:
        axes.set_xscale("log")
        axes.minorticks_off()
    positions = np.log(values) if logarithmic else np.array(values)
    ticks, last = [], -math.inf
    for value, position in zip(values, positions, strict=True):
        if position - last >= np.ptp(positions) / _MOST_TICKS:
            ticks.append(value)
            last = position
    labels = [setting.cell(tick) for tick in ticks]
    unit = " (%)" if labels[0].endswith("%") else ""
    axes.set_xticks(ticks, [label.removesuffix("%") for label in labels])
    axes.set_xlabel(f"{setting.axis}{unit}")
    axes.tick_params(axis="x", labelsize=7 if len(ticks) > 7 else 8)
    axes.margins(x=0.06)
    axes.grid(axis="y")


def _stars(percent_at: dict[float, float]) -> Line2D:
    return Line2D(
        list(percent_at),
        list(percent_at.values()),
        linestyle="none",
        marker="*",
        markersize=9,
        markerfacecolor="none",
        markeredgecolor=INK,
        markeredgewidth=0.7,
        label=published.LABEL,
        zorder=4,
        **UNCLIPPED,
    )
