"""The linearised power flow of a trunk: what is read in it, and what can disturb it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from harness.grid.linear.elimination import Cell
from harness.grid.linear.layout import Branch, Layout, mean_magnitude
from harness.grid.linear.nodal import Nodal, Port
from harness.grid.linear.regions import Partition
from harness.grid.linear.topology import PHASE_NODES
from harness.grid.opendss.circuit import Circuit, Element
from harness.problem import SOURCE_CHANNELS, Complexes, Floats, Ints

PATTERNS = 5  # of the source's disturbances: drift, and four of unbalance
_TAP_STEP = 0.00625


@dataclass(frozen=True)
class Head:
    """Where the source is measured."""

    ports: list[Port]
    bases: Floats
    feeding: dict[str, list[Element]]  # by the bus at which their power is measured


class Equations:
    """The power flow, linearised, as real equations in [Re dV, Im dV] at the trunk's nodes."""

    def __init__(
        self,
        layout: Layout,
        branches: Sequence[Branch],
        metered: int,
        typical_kva: Complexes,
        head: Head,
        plan: Partition,
    ) -> None:
        self._plan, self._metered = plan, metered
        nodal = Nodal([*layout.trunk, *layout.circuit.sources])
        candidates = [branch.candidates for branch in branches]
        ports = nodal.incidence([port for three in candidates for port in three])
        norton, spread_va = nodal.source_currents(layout.circuit), np.repeat(typical_kva, 3) * 1e3
        volts, demand_va = _operating_point(nodal, norton, ports, spread_va / 3)
        across = ports @ volts

        bases = [mean_magnitude(three, layout.volts) for three in candidates[:metered]]
        watched = sparse.vstack([ports[: 3 * metered], nodal.incidence(head.ports)])
        direction = np.exp(-1j * np.angle(watched @ volts)) / np.r_[np.repeat(bases, 3), head.bases]
        inflows = [_Inflow(layout.circuit, nodal, *fed, volts) for fed in head.feeding.items()]
        upstream = {element.name for feeding in head.feeding.values() for element in feeding}
        magnitudes = _real_part(_scaled(direction, watched))
        self._outputs = sparse.vstack([magnitudes, sum(x.gradient for x in inflows)], format="csr")

        per_kw = _scaled(-1e3 / across.conj(), ports)
        drift, drift_upstream = _source_disturbances(layout, nodal, upstream)
        control, controlled = _control_disturbances(layout, nodal, volts)
        currents = sparse.vstack([per_kw, -1j * per_kw, sparse.csr_array(drift), control])
        self._causes = sparse.hstack([currents.real, currents.imag], format="csr")
        is_upstream = np.array([element.name in upstream for element in controlled])
        self.direct = np.hstack(
            [
                sum(x.direct(sparse.csr_array(drift_upstream)) for x in inflows),
                sum(x.direct(control) for x in inflows) * is_upstream,
            ]
        )
        # An element across a cut belongs to the section beyond it, which has the higher number.
        self.control_sections = np.array(
            [max(plan.of_bus.get(bus, 0) for bus in element.buses) for element in controlled]
        )

        # Constant-power loads draw more current as their voltage falls: Y dV + B conj(dV).
        feedback = ports.T @ _scaled(-(demand_va / across**2).conj(), ports)
        plus, minus = nodal.admittance + feedback, nodal.admittance - feedback
        blocks = [[plus.real, -minus.imag], [plus.imag, minus.real]]
        self.jacobian = sparse.block_array(blocks, format="csr")
        self._volts, self._nodes = volts, list(nodal.index)
        self._sections = np.array([plan.of_bus.get(bus, 0) for bus, _ in self._nodes])
        self._at_anchor: dict[str, list[int]] = {bus: [] for bus in plan.anchors}
        for node in sorted(node for node in self._nodes if node[0] in self._at_anchor):
            self._at_anchor[node[0]].append(nodal.index[node])

    def cell(self, number: int, branches: Ints) -> Cell:
        """Its causes are kW, kvar, the source's disturbances and its controls' steps."""
        ports = (3 * branches[:, None] + np.arange(3)).ravel()
        width, first = 3 * len(self._plan.of_branch), 3 * self._metered
        rows = np.r_[ports[ports < first], first + np.arange(SOURCE_CHANNELS)]
        controls = PATTERNS + np.flatnonzero(self.control_sections == number)
        others = 2 * width + np.r_[np.arange(PATTERNS), controls]
        outputs, causes = self._outputs[rows], self._causes[np.r_[ports, width + ports, others]]
        if number:  # the source is the first section's alone, even where this one hangs from it
            outputs.data[outputs.indptr[-SOURCE_CHANNELS - 1] :] = 0
            causes.data[slice(*causes.indptr[[2 * len(ports), 2 * len(ports) + PATTERNS]])] = 0
        nodes = self._anchor(number), np.flatnonzero(self._sections == number)
        anchor, own = (np.r_[each, len(self._nodes) + each] for each in nodes)
        return Cell(self._plan.parents[number], anchor, own, outputs, causes)

    def patterns(self, number: int) -> Floats:
        """(signals, 5): the source's disturbances, as voltages at a section's anchor."""
        at = self._anchor(number)
        nodes = np.array([self._nodes[k][1] for k in at], dtype=int)
        volts = _sequences(nodes) * self._volts[at] * np.isin(nodes, PHASE_NODES)
        return np.vstack([volts.real.T, volts.imag.T])

    def _anchor(self, number: int) -> Ints:
        return np.array(self._at_anchor[self._plan.anchors[number]], dtype=int)


def _sequences(nodes: Ints) -> Complexes:
    """(5, nodes): factors for drift, and for negative and zero sequence at 0° and 90°."""
    turn = np.exp(2j * np.pi / 3 * (nodes - 1))
    return np.array([turn**0, turn**2, 1j * turn**2, turn, 1j * turn])


def _scaled(factors: Complexes, rows: sparse.csr_array) -> sparse.csr_array:
    return sparse.diags_array(factors) @ rows


def _real_part(rows: sparse.csr_array) -> sparse.csr_array:
    """Re(rows @ z) as a real matrix that acts on [Re z, Im z]."""
    return sparse.hstack([rows.real, -rows.imag])


def _operating_point(
    nodal: Nodal, norton: Complexes, ports: sparse.csr_array, demand_va: Complexes
) -> tuple[Complexes, Complexes]:
    """Node voltages, and the demand that gives them.

    The demand is eased until voltages are plausible, as the regulators here are at rest.
    """
    unloaded = nodal.solve(norton)
    for share in (1.0, 0.5, 0.25):
        volts = unloaded
        for _ in range(12):
            volts = nodal.solve(norton - ports.T @ (share * demand_va / (ports @ volts)).conj())
        if np.abs(np.abs(ports @ volts) / np.abs(ports @ unloaded) - 1).max() < 0.15:
            return volts, share * demand_va
    return unloaded, 0 * demand_va


class _Inflow:
    """The power per phase that enters a bus from the side of the source, in kW and kvar."""

    def __init__(
        self, circuit: Circuit, nodal: Nodal, bus: str, feeding: list[Element], volts: Complexes
    ) -> None:
        self._at_bus = nodal.selection([(bus, node) for node in PHASE_NODES])
        self._volts = self._at_bus @ volts
        drawn = self._at_bus @ sum(_stamped(element, nodal) for element in feeding)
        current = self._at_bus @ nodal.source_currents(circuit) - drawn @ volts
        # dS = conj(I) dV + conj(conj(V) dI), with dI = −drawn dV
        by_voltage = _scaled(current.conj() / 1e3, self._at_bus)
        by_current = _scaled(-self._volts.conj() / 1e3, drawn)
        self.gradient = sparse.vstack(
            [_real_part(by_voltage + by_current), _real_part(-1j * (by_voltage - by_current))]
        )

    def direct(self, currents: sparse.csr_array) -> Floats:
        """(6, n): the part of n disturbances that the upstream elements inject themselves."""
        power = self._volts[:, None] * (self._at_bus @ currents.T).toarray().conj() / 1e3
        return np.vstack([power.real, power.imag])


def _stamped(element: Element, nodal: Nodal) -> sparse.csr_array:
    pick = nodal.selection(element.nodes)
    return pick.T @ sparse.csr_array(element.admittance) @ pick


def _source_disturbances(
    layout: Layout, nodal: Nodal, upstream: set[str]
) -> tuple[Complexes, Complexes]:
    """Currents for drift and for negative and zero sequence at 0° and 90°; and upstream's part."""
    currents = np.zeros((2, PATTERNS, len(nodal.index)), dtype=complex)
    for source, volts in zip(layout.circuit.sources, layout.circuit.source_volts, strict=True):
        patterns = _sequences(np.array([node for _, node in source.nodes])) * volts
        injected = patterns @ source.admittance.T @ nodal.selection(source.nodes)
        currents += np.multiply.outer([1, source.name in upstream], injected)
    return currents[0], currents[1]


def _control_disturbances(
    layout: Layout, nodal: Nodal, volts: Complexes
) -> tuple[sparse.csr_array, list[Element]]:
    """Currents for one step of each regulator and switched capacitor, and the element of each."""
    circuit = layout.circuit
    currents, elements = [sparse.csr_array((0, len(volts)), dtype=complex)], []
    for element in layout.trunk:
        tapped = []
        if element.name in circuit.regulated_windings:
            tapped = [set(element.terminals[circuit.regulated_windings[element.name]])]
        elif element.name.startswith("widened.") and element.name[8:] in circuit.regulated_windings:
            tapped = [{node} for node in element.nodes if node in layout.widened_taps]
        changes = [-element.admittance] if element.name in circuit.switched_capacitors else []
        for nodes in tapped:
            # A tap t divides the rows and the columns of its winding by t.
            winding = np.array([node in nodes for node in element.nodes]) * _TAP_STEP
            changes.append(element.admittance * np.add.outer(winding, winding))
        for change in changes:
            pick = nodal.selection(element.nodes)
            currents.append(sparse.csr_array((change @ (pick @ volts))[None]) @ pick)
            elements.append(element)
    return sparse.vstack(currents, format="csr"), elements
