"""Two-phase sections whose loads use their conductors separately.

Such a section is not one unknown. It joins the trunk as a symmetric three-phase section, so
that each load on it keeps three candidates and the recorded phases play no part.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from harness.grid.circuit import Element, Node
from harness.grid.topology import PHASE_NODES
from harness.problem import Complexes


def widen(
    elements: Iterable[Element],
    live_nodes: Mapping[str, tuple[int, ...]],
    regulated: Mapping[str, int],
) -> tuple[list[Element], list[Node]]:
    """Three-phase stand-ins for the elements that touch a two-phase bus.

    Also returns the nodes behind the regulators among them, as three-phase elements have one
    tap per phase. Shunts are dropped, as they are on every lateral.
    """
    between: dict[frozenset[str], list[Element]] = defaultdict(list)
    for element in elements:
        if len(element.buses) > 1:
            between[frozenset(element.buses)].append(element)
    widened: list[Element] = []
    tapped: list[Node] = []
    for group in between.values():
        buses = group[0].buses
        used = {node for element in group for node in element.nodes}
        nodes = [(bus, n) for bus in buses for n in live_nodes[bus] if (bus, n) in used]
        if len(buses) != 2 or [bus for bus, _ in nodes] != [buses[0]] * 2 + [buses[1]] * 2:
            widened += group  # an open-delta bank, say, which feeds three phases from two
            continue
        admittance = _summed(group, nodes)
        halves = (slice(0, 2), slice(2, 4))
        blocks = [[_symmetric(admittance[rows, columns]) for columns in halves] for rows in halves]
        terminals = tuple(tuple((bus, n) for n in PHASE_NODES) for bus in buses)
        widened.append(Element(f"widened.{group[0].name}", terminals, 3, np.block(blocks)))
        regulator = next((element for element in group if element.name in regulated), None)
        if regulator:
            bus = regulator.terminals[regulated[regulator.name]][0][0]
            tapped += [(bus, n) for n in PHASE_NODES]
    return widened, tapped


def _summed(elements: list[Element], nodes: list[Node]) -> Complexes:
    total = np.zeros((len(nodes), len(nodes)), dtype=complex)
    for element in elements:
        pick = np.array([[node == own for own in element.nodes] for node in nodes], dtype=float)
        total += pick @ element.admittance @ pick.T
    return total


def _symmetric(admittance: Complexes) -> Complexes:
    """A 3 × 3 admittance with the mean self and mutual impedance of a 2 × 2 one."""
    impedance = np.linalg.pinv(admittance)
    own, mutual = np.trace(impedance) / 2, np.trace(impedance[::-1]) / 2
    return np.linalg.pinv(np.full((3, 3), mutual) + (own - mutual) * np.eye(3))
