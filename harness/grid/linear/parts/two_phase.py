"""Two-phase sections whose loads use their conductors separately.

Such a section is not one unknown. It joins the trunk as a symmetric three-phase section, so
that each load on it keeps three candidates and the recorded phases play no part.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from harness.grid.linear.topology import PHASE_NODES
from harness.grid.opendss.circuit import Circuit, Element, Node
from harness.problem import Complexes

_SAME_PHASE_DEGREES = 15


def misnumbered(
    live_nodes: Mapping[str, tuple[int, ...]], taps: Iterable[str], volts: Mapping[Node, complex]
) -> dict[Node, int]:
    """The phase of each node, on those buses of a section whose node numbers are not phases.

    A line from ``tap.2.3`` to a bare bus name ends on nodes 1 and 2, for example.
    """
    tap = max(taps, key=lambda bus: abs(volts[bus, 1] - volts[bus, 2]))
    at_tap = np.array([volts[tap, phase] for phase in PHASE_NODES])
    numbers: dict[Node, int] = {}
    for bus, nodes in live_nodes.items():
        apart = np.abs(np.angle(np.outer([volts[bus, n] for n in nodes], at_tap.conj()), deg=True))
        phases = tuple(PHASE_NODES[k] for k in apart.argmin(axis=1))
        if phases != nodes and apart.min(axis=1).max() < _SAME_PHASE_DEGREES:
            spare_node, spare_phase = (min(set(PHASE_NODES) - set(n)) for n in (nodes, phases))
            pairs = zip((*nodes, spare_node), (*phases, spare_phase), strict=True)
            numbers |= {(bus, node): phase for node, phase in pairs}
    return numbers


def renumber(circuit: Circuit, numbers: Mapping[Node, int]) -> Circuit:
    """The same circuit, with other numbers for some nodes."""

    def terminal(nodes: Iterable[Node]) -> tuple[Node, ...]:
        return tuple((bus, numbers.get((bus, node), node)) for bus, node in nodes)

    elements = [replace(e, terminals=tuple(map(terminal, e.terminals))) for e in circuit.elements]
    loads = [
        replace(load, nodes=tuple(numbers.get((load.bus, node), node) for node in load.nodes))
        for load in circuit.loads
    ]
    return replace(circuit, elements=tuple(elements), loads=tuple(loads))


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
