"""A feeder without coordinates as a one-line diagram.

The way to the most meters runs straight on. All else leaves it at right angles, on whichever side
has room first, and is drawn in the same way.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

_GAP = 1.0  # between neighbouring branches
_SPAN = 0.15  # the least length of a line
_DROP = 0.7  # of a service
_LEAD_IN = 0.06  # of the whole length: room for the substation's label
_BUS_WEIGHT = 0.01  # against a meter's 1, when the straight way is chosen


@dataclass
class _Run:
    """A straight stretch. It starts at 0 and runs along the real axis."""

    nodes: list[tuple[Hashable, float]] = field(default_factory=list)  # and where each lies
    taps: list[tuple[Hashable, float, int]] = field(default_factory=list)  # first node, at, side
    length: float = 0.0  # with all that hangs from it
    reach: dict[int, float] = field(default_factory=lambda: {1: 0.0, -1: 0.0})  # left and right


@dataclass(frozen=True)
class Drawing:
    """Positions are complex numbers."""

    buses: dict[str, complex]
    meters: dict[int, complex]
    lines: list[tuple[complex, complex, Hashable]]  # with the bus or meter that each leads to


def draw_one_line(
    edges: Sequence[tuple[str, str]], source_bus: str, bus_of_meter: Mapping[int, str]
) -> Drawing:
    """All that is connected to the source. Lines that close a loop are drawn straight across."""
    order, parents = _spanning_tree(
        [*edges, *((b, m) for m, b in bus_of_meter.items())], source_bus
    )
    weights = {node: _BUS_WEIGHT if isinstance(node, str) else 1.0 for node in order}
    children = defaultdict(list)
    for node in reversed(order[1:]):
        weights[parents[node]] += weights[node]
        children[parents[node]].append(node)
    for siblings in children.values():
        siblings.sort(key=weights.__getitem__)

    runs: dict[Hashable, _Run] = {}
    for node in reversed(order):
        if node == source_bus or children[parents[node]][-1] != node:
            runs[node] = _lay_out(node, children, runs)

    places: dict[Hashable, complex] = {}
    lines = []
    pending: list[tuple[Hashable, complex, complex]] = [(source_bus, 0j, 1 + 0j)]
    for first, origin, heading in pending:
        start = origin
        for node, at in runs[first].nodes:
            places[node] = origin + heading * at
            lines.append((start, places[node], node))
            start = places[node]
        for tap, at, side in runs[first].taps:
            pending.append((tap, origin + heading * at, heading * side * 1j))
    places[source_bus] = -_LEAD_IN * runs[source_bus].length
    lines.append((places[source_bus], 0j, source_bus))
    for one, other in edges:
        if one in places and other != parents.get(one) and one != parents.get(other):
            lines.append((places[one], places[other], other))
    buses = {node: z for node, z in places.items() if isinstance(node, str)}
    return Drawing(buses, {node: z for node, z in places.items() if isinstance(node, int)}, lines)


def _spanning_tree(
    edges: Iterable[tuple[Hashable, Hashable]], root: str
) -> tuple[list[Hashable], dict[Hashable, Hashable]]:
    neighbours = defaultdict(list)
    for one, other in edges:
        neighbours[one].append(other)
        neighbours[other].append(one)
    order: list[Hashable] = [root]
    parents: dict[Hashable, Hashable] = {}
    for node in order:
        for neighbour in neighbours[node]:
            if neighbour not in parents and neighbour != root:
                parents[neighbour] = node
                order.append(neighbour)
    return order, parents


def _lay_out(
    node: Hashable, children: Mapping[Hashable, list[Hashable]], runs: Mapping[Hashable, _Run]
) -> _Run:
    """The run that starts at ``node``. Those that leave it are in ``runs`` already."""
    run, at = _Run(), 0.0
    taken = {1: -_GAP / 3, -1: -_GAP / 3}  # how far each side is filled
    while True:
        if isinstance(node, int):
            at = max(at + _DROP, _GAP)
        else:
            at += _SPAN
        below = children.get(node, [])
        for first in below[:-1]:
            branch = runs[first]
            # Turned to a side, the branch's extent on that same side points backwards.
            fits = {side: max(at, taken[side] + _GAP + branch.reach[side]) for side in (1, -1)}
            side = min(fits, key=lambda side: (fits[side], taken[side]))
            at = fits[side]
            taken[side] = at + branch.reach[-side]
            run.reach[side] = max(run.reach[side], branch.length)
            run.taps.append((first, at, side))
        run.nodes.append((node, at))
        if not below:
            run.length = max(at, *taken.values())
            return run
        node = below[-1]
