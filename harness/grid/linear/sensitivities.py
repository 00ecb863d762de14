"""The trunk's linear response, at an operating point that does not depend on any phase."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from harness.errors import InputError
from harness.grid.linear.layout import Branch, Layout, candidate_ports, mean_magnitude
from harness.grid.linear.nodal import Nodal, Port
from harness.grid.linear.topology import PHASE_NODES, neighbours, reachable
from harness.grid.opendss.circuit import Element
from harness.problem import Complexes, Floats, Ints, LinearModel

_TAP_STEP = 0.00625
_ROWS_PER_SOLVE = 256


def source_ports(layout: Layout, source_bus: str | None) -> tuple[list[Port], Floats]:
    """The six ports at which the source is measured, and their bases in volts."""
    bus = (source_bus or layout.circuit.source_bus).lower()
    if bus in layout.two_phase_buses or not all(layout.volts[bus, node] for node in PHASE_NODES):
        raise InputError(
            f"The source bus '{source_bus}' is not a live three-phase bus of the model. "
            "Give --source-bus the name of the bus where the source file was measured."
        )
    wye, delta = candidate_ports(bus, False), candidate_ports(bus, True)
    return wye + delta, np.repeat([mean_magnitude(p, layout.volts) for p in (wye, delta)], 3)


def linearise(
    layout: Layout,
    metered: Sequence[Branch],
    unmetered: Sequence[Branch],
    typical_kva: Complexes,
    steps: slice,
    source_bus: str | None = None,
) -> LinearModel:
    """Differentiate the power flow with every branch's typical demand spread over its candidates.

    ``typical_kva`` lists the metered branches, then the unmetered. At zero demand this is
    Δ|u_a| = −Re(conj(u_a)/|u_a| · c_aᵀ Y⁻¹ c_b · conj(S)/conj(u_b)) for ports a and b.
    """
    branches = [*metered, *unmetered]
    nodal = Nodal([*layout.trunk, *layout.circuit.sources])
    ports = nodal.incidence([port for branch in branches for port in branch.candidates])
    norton = nodal.source_currents(layout.circuit)
    volts, demand_va = _operating_point(nodal, norton, ports, np.repeat(typical_kva, 3) * 1e3 / 3)
    across = ports @ volts

    head_ports, head_bases = source_ports(layout, source_bus)
    bases = [mean_magnitude(branch.candidates, layout.volts) for branch in metered]
    watched = sparse.vstack([ports[: 3 * len(metered)], nodal.incidence(head_ports)])
    direction = np.exp(-1j * np.angle(watched @ volts)) / np.r_[np.repeat(bases, 3), head_bases]
    inflow = _Inflow(layout, nodal, head_ports[0][0][0], volts)
    outputs = sparse.vstack([_real_part(_scaled(direction, watched)), inflow.gradient]).tocsr()

    per_kw = _scaled(-1e3 / across.conj(), ports)
    drift, drift_upstream = _source_disturbances(layout, nodal, inflow.upstream)
    control, control_upstream = _control_disturbances(layout, nodal, volts, inflow.upstream)
    currents = sparse.vstack([per_kw, -1j * per_kw, sparse.csr_array(np.vstack([drift, control]))])
    # Constant-power loads draw more current as their voltage falls.
    feedback = ports.T @ _scaled(-(demand_va / across**2).conj(), ports)
    response = _respond(nodal.admittance, feedback, outputs, currents)

    kw, kvar, other = np.split(response, [ports.shape[0], 2 * ports.shape[0]], axis=1)
    other[-6:] += inflow.direct(np.vstack([drift_upstream, control_upstream]))
    for index in (k for k, branch in enumerate(branches) if branch.three_phase):
        for matrix in (kw, kvar):
            block = matrix[:, 3 * index : 3 * index + 3]
            block[:] = block.mean(axis=1, keepdims=True)
    cut = 3 * len(metered)
    return LinearModel(
        steps=steps,
        per_kw=kw[:, :cut],
        per_kvar=kvar[:, :cut],
        unmetered_per_kw=kw[:, cut:],
        unmetered_per_kvar=kvar[:, cut:],
        source_drift=other[:, 0],
        source_unbalance=other[:, 1:5],
        control_steps=other[:, 5:],
        reference=_references(other[:cut, 1:3], other[cut : cut + 6, 1:3]),
    )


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


def _respond(
    admittance: sparse.csr_array,
    feedback: sparse.csr_array,
    outputs: sparse.csr_array,
    currents: sparse.csr_array,
) -> Floats:
    """Solve Y dV + B conj(dV) = current for each row of ``currents``, as seen by ``outputs``."""
    plus, minus = admittance + feedback, admittance - feedback
    jacobian = sparse.block_array([[plus.real, -minus.imag], [plus.imag, minus.real]])
    # There are fewer outputs than disturbances, so solve the transposed system.
    factors = splu(jacobian.T.tocsc())
    disturbances = sparse.hstack([currents.real, currents.imag]).tocsr()
    response = np.empty((outputs.shape[0], currents.shape[0]))
    for start in range(0, len(response), _ROWS_PER_SOLVE):
        rows = slice(start, start + _ROWS_PER_SOLVE)
        response[rows] = (disturbances @ factors.solve(outputs[rows].toarray().T)).T
    return response


class _Inflow:
    """The power per phase that enters a bus from the side of the source, in kW and kvar."""

    def __init__(self, layout: Layout, nodal: Nodal, bus: str, volts: Complexes) -> None:
        circuit = layout.circuit
        starts = {circuit.source_bus} - {bus}
        beyond = reachable(neighbours(layout.trunk), starts, avoiding={bus})
        feeding = [e for e in layout.trunk if bus in e.buses and beyond.intersection(e.buses)]
        sources = [source for source in circuit.sources if source.buses[0] == bus]
        self.upstream = {element.name for element in feeding + sources}
        self._at_bus = nodal.selection([(bus, node) for node in PHASE_NODES])
        self._volts = self._at_bus @ volts
        drawn = self._at_bus @ sum(_stamped(element, nodal) for element in feeding + sources)
        current = self._at_bus @ nodal.source_currents(circuit) - drawn @ volts
        # dS = conj(I) dV + conj(conj(V) dI), with dI = −drawn dV
        by_voltage = _scaled(current.conj() / 1e3, self._at_bus)
        by_current = _scaled(-self._volts.conj() / 1e3, drawn)
        self.gradient = sparse.vstack(
            [_real_part(by_voltage + by_current), _real_part(-1j * (by_voltage - by_current))]
        )

    def direct(self, currents: Complexes) -> Floats:
        """(6, n): the part of n disturbances that the upstream elements inject themselves."""
        power = self._volts[:, None] * (self._at_bus @ currents.T).conj() / 1e3
        return np.vstack([power.real, power.imag])


def _stamped(element: Element, nodal: Nodal) -> sparse.csr_array:
    pick = nodal.selection(element.nodes)
    return pick.T @ sparse.csr_array(element.admittance) @ pick


def _source_disturbances(
    layout: Layout, nodal: Nodal, upstream: set[str]
) -> tuple[Complexes, Complexes]:
    """Currents for drift and for negative and zero sequence at 0° and 90°; and upstream's part."""
    currents = np.zeros((2, 5, len(nodal.index)), dtype=complex)
    for source, volts in zip(layout.circuit.sources, layout.circuit.source_volts, strict=True):
        turn = np.exp(2j * np.pi / 3 * np.array([node - 1 for _, node in source.nodes]))
        patterns = np.array([turn**0, turn**2, 1j * turn**2, turn, 1j * turn]) * volts
        injected = patterns @ source.admittance.T @ nodal.selection(source.nodes)
        currents += np.multiply.outer([1, source.name in upstream], injected)
    return currents[0], currents[1]


def _control_disturbances(
    layout: Layout, nodal: Nodal, volts: Complexes, upstream: set[str]
) -> tuple[Complexes, Complexes]:
    """Currents for one step of each regulator and switched capacitor; and upstream's part."""
    circuit = layout.circuit
    currents, is_upstream = [], []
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
            currents.append(pick.T @ (change @ (pick @ volts)))
            is_upstream.append(element.name in upstream)
    stacked = np.array(currents, dtype=complex).reshape(-1, len(volts))
    return stacked, stacked * np.array(is_upstream)[:, None]


def _references(candidates: Floats, channels: Floats) -> Ints:
    """The source voltage that each candidate follows, told by the response to negative sequence."""
    return (candidates @ channels.T).argmax(axis=1)
