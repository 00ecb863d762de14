"""Which buses are connected, and which of them carry three phases.

The searches cost what they find. scipy.sparse.csgraph costs the whole graph at each call, or a
matrix built for it, and most calls here are for one lateral of a few buses.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations

import numpy as np

from harness.errors import InputError
from harness.grid.linear.nodal import Nodal
from harness.grid.opendss.circuit import Circuit, Element, Node

PHASE_NODES = (1, 2, 3)
LIVE_VOLTS = 1.0


def neighbours(elements: Iterable[Element]) -> dict[str, set[str]]:
    """The buses one element away from each bus."""
    graph: dict[str, set[str]] = defaultdict(set)
    for element in elements:
        for first, second in combinations(element.buses, 2):
            graph[first].add(second)
            graph[second].add(first)
    return graph


def reachable(
    graph: Mapping[str, set[str]], starts: Iterable[str], avoiding: Collection[str] = ()
) -> set[str]:
    """The buses connected to ``starts`` by paths that enter no avoided bus."""
    found = set(starts)
    frontier = list(found)
    while frontier:
        for bus in graph.get(frontier.pop(), ()):
            if bus not in found and bus not in avoiding:
                found.add(bus)
                frontier.append(bus)
    return found


def islands(graph: Mapping[str, set[str]], buses: set[str], trunk: set[str]) -> list[set[str]]:
    """The connected groups of the buses that are not on the trunk."""
    groups: list[set[str]] = []
    seen: set[str] = set()
    for bus in sorted(buses - trunk):
        if bus not in seen:
            groups.append(reachable(graph, [bus], avoiding=trunk))
            seen |= groups[-1]
    return groups


def no_load_volts(elements: Iterable[Element], circuit: Circuit) -> dict[Node, complex]:
    """The voltage of every node with all loads off. Unknown nodes, like ground, read zero."""
    try:
        nodal = Nodal([*elements, *circuit.sources])
        volts = nodal.solve(nodal.source_currents(circuit))
    except RuntimeError:  # a singular matrix
        volts = np.array([np.nan])
    if not np.isfinite(volts).all():
        raise InputError(
            "The network has no solution, even with all loads off. Look for an impedance of zero, "
            "or a winding with no path to ground."
        )
    return defaultdict(complex, zip(nodal.index, volts.tolist(), strict=True))


def live_phase_nodes(bus: str, volts: Mapping[Node, complex]) -> tuple[int, ...]:
    """The nodes of a bus that carry distinct phases: three, two, or none for anything less.

    Voltages decide, since node numbers do not: a split-phase secondary has nodes 1 and 2.
    """
    a, b, c = at = [volts.get((bus, node), 0j) for node in PHASE_NODES]
    across = (abs(a - b), abs(b - c), abs(c - a))
    if max(across) < LIVE_VOLTS:
        return ()
    if min(across) > 0.7 * max(across):
        return PHASE_NODES
    live = tuple(n for n in PHASE_NODES if abs(at[n - 1]) > 0.3 * max(across))
    if len(live) == 2:
        apart = abs(math.degrees(cmath.phase(at[live[0] - 1] / at[live[1] - 1])))
        if 90 < apart < 150:
            return live
    return ()
