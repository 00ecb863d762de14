"""The `penetration` report: accuracy as meters are taken away."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy.optimize import isotonic_regression

from harness.report.common.formatting import percent
from harness.report.common.style import MUTED
from harness.report.studies.content import Chart, Section
from harness.report.studies.figures.curves import Sweep, curve_caption, curve_figure, sweeps_along
from harness.report.studies.figures.methods import by_method, method_label, method_style
from harness.report.studies.figures.panels import add_legend
from harness.report.studies.kinds.sweeps import accuracy_charts
from harness.report.studies.results import Results
from harness.report.studies.scores import accuracy_table
from harness.wording import counted

_ORIGINS = {
    "joint": "this project",
    "mmle": "Wang and Yu",
    "correlation": "after Xu et al.",
    "clustering": "after Wang and Yu",
}
_LABEL_GAP = 0.055  # of the height of a panel
_LONGEST_END_LABEL = 14


def penetration(results: Results) -> Section:
    runs = results.runs
    sweeps = sweeps_along(runs, "penetration")
    # Labels beside the lines need a grid that is at most two panels wide.
    if len(sweeps) in (1, 2, 4) and any(len(sweep.values()) > 1 for sweep in sweeps):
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
    figure, grid, handles = curve_figure(sweeps, 3.15)
    for axes, sweep in zip(grid, sweeps, strict=True):
        axes.invert_xaxis()
        _label_ends(axes, sweep)
    runs = pd.concat([sweep.runs for sweep in sweeps])
    for handle, (method, own) in zip(handles, by_method(runs), strict=False):
        handle.set_label(_legend_label(method, own.field_checks.mean()))
    add_legend(figure, [*handles, _band_key(sweeps)])
    subject = "Accuracy as meters are taken away, with each estimator's figure at the lowest share."
    return Chart("penetration", curve_caption(subject, sweeps), figure, dpi=220)


def _legend_label(method: str, field_checks: float) -> str:
    """The figure is often seen without its caption, so it gives credit and costs itself."""
    checks = f"{field_checks:.2g} field checks" if field_checks > 0 else ""
    notes = "; ".join(note for note in (_ORIGINS.get(method), checks) if note)
    return method_label(method) + (f" ({notes})" if notes else "")


def _band_key(sweeps: list[Sweep]) -> Patch:
    sizes = pd.concat([s.runs.groupby(["penetration", "estimator"]).size() for s in sweeps])
    runs = counted(sizes.max(), "run")
    if sizes.min() < sizes.max():
        runs = f"{sizes.min()} to {runs}"
    return Patch(color=MUTED, alpha=0.25, linewidth=0, label=f"95% interval, {runs}")


def _label_ends(axes: Axes, sweep: Sweep) -> None:
    fewest = sweep.values()[0]
    last = sweep.runs[sweep.runs.penetration == fewest]
    ends = [(runs.accuracy.mean(), method) for method, runs in by_method(last)]
    ends.reverse()  # so that ties read downwards in the legend's order
    ends.sort(key=lambda end: end[0])
    bottom, top = axes.get_ylim()
    heights = spread([(100 * share - bottom) / (top - bottom) for share, _ in ends], _LABEL_GAP)
    for (share, method), height in zip(ends, heights, strict=True):
        name = method_label(method)
        axes.text(
            1.015,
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
    steps = gap * np.arange(len(heights))
    starts = isotonic_regression(np.array(heights) - steps).x
    return np.clip(starts, gap / 2, 1 - gap / 2 - steps[-1]) + steps
