"""A map of a feeder with its meters coloured by phase, for up to thousands of buses."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from harness.report.common.bus_positions import Point, place_buses
from harness.report.common.style import INK, MUTED, PHASE_COLOURS, PHASE_MARKERS

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def draw_feeder(
    axes: Axes,
    coordinates: Mapping[str, Sequence[float]],
    edges: Sequence[Sequence[str]],
    buses: Sequence[str],
    phases: Sequence[str],
    marked: Sequence[bool],
) -> int:
    """Draw the lines, and a dot for each meter; `buses`, `phases` and `marked` run over meters.

    Marked meters get a ring, and a meter with no phase is a grey cross. Returns the number of
    meters left out because their bus has no position.
    """
    positions = place_buses(coordinates, edges)
    axes.set_axis_off()
    axes.set_aspect("equal")
    axes.margins(0.04)
    # One broken line is far lighter, to draw and in a PDF, than a line for each edge.
    path = [
        point
        for one, other in edges
        if one in positions and other in positions and positions[one] != positions[other]
        for point in (positions[one], positions[other], (np.nan, np.nan))
    ]
    axes.plot(*np.reshape(path, (-1, 2)).T, color="#b4bcc4", linewidth=0.6, zorder=1)

    shown = np.array([bus in positions for bus in buses], dtype=bool)
    if not shown.any():
        return len(buses)
    width_pt = (
        72 * axes.get_position(original=True).width * axes.figure.bbox.width / axes.figure.dpi
    )
    size_pt = float(np.clip(0.2 * width_pt / np.sqrt(shown.sum()), 2.4, 5.5))
    extent = float(np.ptp(list(positions.values()), axis=0).max()) or 1.0
    points = _fan_out(
        [positions[bus] for bus in buses if bus in positions], 0.7 * extent * size_pt / width_pt
    )
    labels = np.array([phase if phase in PHASE_COLOURS else "" for phase in phases])[shown]
    for phase in np.unique(labels):
        axes.add_line(_dots(points[labels == phase], phase, size_pt))
    axes.add_line(_rings(points[np.asarray(marked, dtype=bool)[shown]], size_pt))
    # A feeder in a straight line still gets a panel of some height and width.
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    axes.update_datalim([centre - 0.15 * extent, centre + 0.15 * extent])
    axes.autoscale_view()
    return int((~shown).sum())


def map_legend(phases: Iterable[str], mark_label: str | None = None) -> list[Line2D]:
    """Legend handles for the phases that occur, and for the ring if it has a label."""
    present = {phase if phase in PHASE_COLOURS else "" for phase in phases}
    nowhere = np.empty((0, 2))
    handles = [_dots(nowhere, phase, 5) for phase in (*PHASE_COLOURS, "") if phase in present]
    if mark_label:
        handles.append(_rings(nowhere, 4))
        handles[-1].set_label(mark_label)
    return handles


def _fan_out(points: list[Point], spacing: float) -> np.ndarray:
    """Move meters that share a position onto a sunflower spiral, so that each can be seen."""
    seen: Counter[Point] = Counter()
    ranks = np.empty(len(points))
    for index, point in enumerate(points):
        ranks[index] = seen[point]
        seen[point] += 1
    offsets = spacing * np.sqrt(ranks) * np.exp(1j * _GOLDEN_ANGLE * ranks)
    return np.array(points) + np.column_stack([offsets.real, offsets.imag])


def _dots(points: np.ndarray, phase: str, size_pt: float) -> Line2D:
    return Line2D(
        points[:, 0],
        points[:, 1],
        linestyle="none",
        marker=PHASE_MARKERS.get(phase, "X"),
        markersize=size_pt * (0.85 if phase in ("B", "AB") else 1),  # squares look larger
        markeredgewidth=0,
        color=PHASE_COLOURS.get(phase, MUTED),
        label=phase or "no phase",
        zorder=2,
    )


def _rings(points: np.ndarray, size_pt: float) -> Line2D:
    return Line2D(
        points[:, 0],
        points[:, 1],
        linestyle="none",
        marker="o",
        markersize=size_pt + 3,
        markerfacecolor="none",
        markeredgecolor=INK,
        markeredgewidth=0.7,
        zorder=3,
    )
