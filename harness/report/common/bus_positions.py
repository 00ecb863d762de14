"""Positions for buses that a circuit gives no coordinates."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence

Point = tuple[float, float]


def place_buses(
    coordinates: Mapping[str, Sequence[float]], edges: Iterable[Sequence[str]]
) -> dict[str, Point]:
    """A position for each bus that has coordinates or is connected to one that has.

    A bus without coordinates sits on the nearest bus with them, as a service drop would. If no
    two buses lie apart, the circuit is drawn as a schematic tree from the first edge's first bus.
    """
    neighbours: dict[str, list[str]] = defaultdict(list)
    for one, other in edges:
        neighbours[one].append(other)
        neighbours[other].append(one)
    placed = {
        bus: (float(x), float(y))
        for bus, (x, y) in coordinates.items()
        if math.isfinite(x) and math.isfinite(y)
    }
    if len(set(placed.values())) < 2 and neighbours:
        return _schematic(neighbours)
    for bus, parent in _search(list(placed), neighbours).items():
        placed[bus] = placed[parent]
    return placed


def _search(starts: list[str], neighbours: Mapping[str, list[str]]) -> dict[str, str]:
    """The parent of each bus that is reached from `starts`, in breadth-first order."""
    parents: dict[str, str] = {}
    seen, queue = set(starts), deque(starts)
    while queue:
        bus = queue.popleft()
        for neighbour in neighbours.get(bus, ()):
            if neighbour not in seen:
                seen.add(neighbour)
                parents[neighbour] = bus
                queue.append(neighbour)
    return parents


def _schematic(neighbours: Mapping[str, list[str]]) -> dict[str, Point]:
    """Depth runs from left to right, and each leaf has a row of its own."""
    placed: dict[str, Point] = {}
    rows = 0
    for root in neighbours:
        if root in placed:
            continue
        parents = _search([root], neighbours)
        leaves: dict[str, int] = defaultdict(int)
        for bus in reversed(parents):
            leaves[bus] = leaves[bus] or 1
            leaves[parents[bus]] += leaves[bus]
        next_row = {root: rows}
        placed[root] = (0.0, rows + leaves[root] / 2)
        for bus, parent in parents.items():
            next_row[bus] = next_row[parent]
            next_row[parent] += leaves[bus]
            placed[bus] = (placed[parent][0] + 1, next_row[bus] + leaves[bus] / 2)
        rows += leaves[root]
    depth = max(x for x, _ in placed.values())
    return {bus: (1.5 * x / max(depth, 1), y / max(rows, 1)) for bus, (x, y) in placed.items()}
