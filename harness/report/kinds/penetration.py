"""The `penetration` report: accuracy as meters are taken away."""

import numpy as np
from matplotlib.axes import Axes

from harness.report.content import Chart, Section
from harness.report.curves import Sweep, curve_caption, curve_figure, sweeps_along
from harness.report.formatting import percent
from harness.report.kinds.sweeps import accuracy_charts
from harness.report.methods import by_method, method_label, method_style
from harness.report.results import Results
from harness.report.scores import accuracy_table

_LABEL_GAP = 0.058  # of the height of a panel
_LONGEST_END_LABEL = 14


def penetration(results: Results) -> Section:
    runs = results.runs
    sweeps = sweeps_along(runs, "penetration")
    if len(sweeps) <= 2 and any(len(sweep.values()) > 1 for sweep in sweeps):
        charts = [_headline(sweeps)]
    else:
        charts = accuracy_charts(runs, "penetration", "penetration")
    return Section(
        "Share of loads with a meter",
        "Meters are placed at random, and loads without one still draw power. Accuracy is over "
        "the metered loads.",
        charts,
        [accuracy_table(runs, "penetration")],
    )


def _headline(sweeps: list[Sweep]) -> Chart:
    """The task gets harder from left to right, so the lines fan out towards their names."""
    figure, grid = curve_figure(sweeps, 3.05)
    for axes, sweep in zip(grid, sweeps, strict=True):
        axes.invert_xaxis()
        _label_ends(axes, sweep)
    subject = "Accuracy as meters are taken away, with each estimator's figure at the lowest share."
    return Chart("penetration", curve_caption(subject, sweeps), figure, dpi=220)


def _label_ends(axes: Axes, sweep: Sweep) -> None:
    fewest = sweep.values()[0]
    last = sweep.runs[sweep.runs.penetration == fewest]
    ends = sorted((runs.accuracy.mean(), method) for method, runs in by_method(last))
    bottom, top = axes.get_ylim()
    heights = spread([(100 * share - bottom) / (top - bottom) for share, _ in ends], _LABEL_GAP)
    for (share, method), height in zip(ends, heights, strict=True):
        name = method_label(method)
        axes.text(
            1.0,
            height,
            # A long name would squeeze the panel, and the legend has it.
            f"{percent(share)}% {name if len(name) <= _LONGEST_END_LABEL else ''}",
            transform=axes.transAxes,
            va="center",
            fontsize=7.5,
            fontweight="bold",
            color=method_style(method)["color"],
        )


def spread(heights: list[float], gap: float) -> np.ndarray:
    """Move rising heights, from 0 to 1, as little as will leave `gap` between neighbours."""
    from scipy.optimize import isotonic_regression

    steps = gap * np.arange(len(heights))
    starts = isotonic_regression(np.array(heights) - steps).x
    return np.clip(starts, gap / 2, 1 - gap / 2 - steps[-1]) + steps
