"""Estimators side by side: a row for each, with a dot for the mean and a bar for its interval."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.report.common.style import UNCLIPPED
from harness.report.studies.figures.methods import method_label, method_style
from harness.report.studies.figures.panels import panel_grid, percent_limits
from harness.report.studies.scenarios import Point
from harness.report.studies.statistics import Mean

DOTS_NOTE = "Dots are means, and bars their 95% intervals, within the range of the seeds."


def dot_grid(
    points: Sequence[Point], methods: Sequence[str], axis: str, row_in: float = 0.2
) -> tuple[Figure, list[Axes]]:
    """Empty panels in which estimator i of `methods` has its row at height i."""
    figure, grid = panel_grid(points, 0.75 + row_in * len(methods))
    for axes in grid:
        axes.set_yticks(range(len(methods)), [method_label(method) for method in methods])
        axes.set_ylim(len(methods) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.grid(axis="x")
    # Three panels abreast have room for one label only.
    columns = sum(axes.get_position().y0 == grid[0].get_position().y0 for axes in grid)
    for axes in grid[-columns:] if columns < 3 else grid[1::3][-1:]:
        axes.set_xlabel(axis)
    return figure, grid


def draw_dot(
    axes: Axes, height: float, method: str, mean: Mean, floor: float = 0, hollow: bool = False
) -> None:
    """Draw a mean share in percent. Its interval is cut off at `floor` and at 1."""
    style = method_style(method)
    interval = 100 * np.clip(mean.band, floor, 1)
    axes.plot(interval, [height, height], color=style["color"], solid_capstyle="butt")
    axes.plot(
        100 * mean.value,
        height,
        markersize=5,
        **UNCLIPPED,
        markerfacecolor="white" if hollow else style["color"],
        **style,
    )


def percent_scale(grid: Sequence[Axes]) -> None:
    """Give the panels one scale of accuracy, which holds all that they show."""
    limits = percent_limits(min(axes.dataLim.xmin for axes in grid))
    for axes in grid:
        axes.set_xlim(limits)
