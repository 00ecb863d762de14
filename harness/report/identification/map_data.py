"""Where the page's map puts each line and meter."""

import cmath
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from harness.report.common.bus_positions import place_buses
from harness.report.identification.background import Wires
from harness.report.identification.one_line import Drawing, draw_one_line

_GRID = 200_000  # positions are whole numbers up to this
_METRES_PER_DEGREE = 111_200
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SPREAD = 0.12  # of the usual line's length: how far apart the meters of one bus are drawn
_LEAST_SHARE_PLACED = 0.05


def map_data(wires: Wires, buses: list[str]) -> dict[str, Any]:
    """``buses`` has each meter's bus, or "". A meter without a place gets None."""
    bus_of_meter = {row: bus for row, bus in enumerate(buses) if bus}
    distinct = len(set(wires.coordinates.values()))
    to_scale = distinct > 1 and len(wires.coordinates) >= _LEAST_SHARE_PLACED * len(wires.edges)
    if to_scale:
        drawing = _draw_to_scale(wires, bus_of_meter)
    else:
        drawing = draw_one_line(wires.edges, wires.source_bus, bus_of_meter)
    points = np.array([*drawing.buses.values(), *drawing.meters.values()])
    corner = complex(points.real.min(), points.imag.min())
    unit = (max(np.ptp(points.real), np.ptp(points.imag)) or 1.0) / _GRID

    def on_grid(point: complex | None) -> list[int] | None:
        if point is None:
            return None
        point = (point - corner) / unit
        return [round(point.real), round(point.imag)]

    def branch(node: Any) -> int:
        return wires.branch_of_bus.get(bus_of_meter.get(node, node), -1)

    return {
        "toScale": to_scale,
        "metresPerUnit": unit if to_scale and wires.in_degrees else None,
        "substation": on_grid(drawing.buses.get(wires.source_bus)),
        "meters": [on_grid(drawing.meters.get(row)) for row in range(len(buses))],
        "lines": [[on_grid(a), on_grid(b), branch(to)] for a, b, to in drawing.lines if a != b],
    }


def _draw_to_scale(wires: Wires, bus_of_meter: Mapping[int, str]) -> Drawing:
    across = up = 1.0
    if wires.in_degrees:
        latitude = np.median([y for _, y in wires.coordinates.values()])
        across, up = _METRES_PER_DEGREE * math.cos(math.radians(latitude)), _METRES_PER_DEGREE
    placed = place_buses(wires.coordinates, wires.edges)
    buses = {bus: complex(x * across, y * up) for bus, (x, y) in placed.items()}
    lines: list[Any] = [(buses[a], buses[b], b) for a, b in wires.edges if a in buses]
    spacing = _SPREAD * np.median([abs(a - b) for a, b, _ in lines if a != b] or [up])
    homes = {row: buses[bus] for row, bus in bus_of_meter.items() if bus in buses}
    sharing, seen, meters = Counter(homes.values()), Counter[complex](), {}
    for row, home in homes.items():
        meters[row] = home
        if sharing[home] > 1:
            seen[home] += 1
            meters[row] += cmath.rect(spacing * math.sqrt(seen[home]), seen[home] * _GOLDEN_ANGLE)
            lines.append((home, meters[row], row))
    return Drawing(buses, meters, lines)
