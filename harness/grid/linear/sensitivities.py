"""The trunk's linear response, at an operating point that does not depend on any phase."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from harness.errors import InputError
from harness.grid.linear.elimination import respond
from harness.grid.linear.equations import PATTERNS, Equations, Head
from harness.grid.linear.layout import Branch, Layout, candidate_ports, mean_magnitude
from harness.grid.linear.nodal import Port
from harness.grid.linear.regions import Partition, partition
from harness.grid.linear.topology import PHASE_NODES, neighbours
from harness.grid.opendss.circuit import Element
from harness.problem import MOST_MESHED, Complexes, Floats, LinearModel, Section
from harness.progress import stage


def source_ports(layout: Layout, source_bus: str | None) -> tuple[list[Port], Floats]:
    """The six ports at which the source is measured, and their bases in volts."""
    buses = source_buses(layout, source_bus)
    live = all(layout.volts[bus, node] for bus in buses for node in PHASE_NODES)
    if not live or layout.two_phase_buses.keys() & buses:
        raise InputError(
            f"The source bus '{source_bus}' is not a live three-phase bus of the model. "
            "Give --source-bus the name of the bus where the source file was measured."
        )
    wye, delta = candidate_ports(buses[0], False), candidate_ports(buses[0], True)
    return wye + delta, np.repeat([mean_magnitude(p, layout.volts) for p in (wye, delta)], 3)


def feeding_elements(layout: Layout, bus: str) -> list[Element]:
    """Those through which power enters a bus from the substation's side.

    They are a Vsource at the bus, and the elements whose other end is fewer elements away from
    one. In a mesh, that leaves out the ways round.
    """
    graph, sources = neighbours(layout.trunk), layout.circuit.sources
    nearer: set[str] = set()
    front = {source.buses[0] for source in sources}
    while front and bus not in front:
        nearer |= front
        front = {other for each in front for other in graph[each]} - nearer
    feeding = [e for e in layout.trunk if bus in e.buses and nearer.intersection(e.buses)]
    return feeding + [source for source in sources if source.buses[0] == bus]


def sectioned(
    layouts: Sequence[Layout],
    metered: Sequence[Branch],
    unmetered: Sequence[Branch],
    source_bus: str | None = None,
) -> Partition:
    """Sections that hold in all of these topologies, with every source in the first."""
    head: set[str] = set()
    for layout in layouts:
        for bus in source_buses(layout, source_bus):
            elements = [*feeding_elements(layout, bus), *layout.circuit.sources]
            head.update([bus], *(element.buses for element in elements))
    return partition([e for layout in layouts for e in layout.trunk], head, metered, unmetered)


def linearise(
    layout: Layout,
    metered: Sequence[Branch],
    unmetered: Sequence[Branch],
    typical_kva: Complexes,
    steps: slice,
    source_bus: str | None = None,
    plan: Partition | None = None,
) -> LinearModel:
    """Differentiate the power flow with every branch's typical demand spread over its candidates.

    ``typical_kva`` lists the metered branches, then the unmetered. At zero demand this is
    Δ|u_a| = −Re(conj(u_a)/|u_a| · c_aᵀ Y⁻¹ c_b · conj(S)/conj(u_b)) for ports a and b.
    """
    plan = plan or sectioned([layout], metered, unmetered, source_bus)
    count, branches = len(metered), [*metered, *unmetered]
    if (largest := np.bincount(plan.of_branch[:count]).max()) > MOST_MESHED:
        return LinearModel.withheld(
            steps,
            f"A meshed part of this feeder has {largest:,} unknowns, and a linear model is made "
            f"for at most {MOST_MESHED:,}. Use the voltage estimator, or open the model's loops.",
        )
    feeding = {bus: feeding_elements(layout, bus) for bus in source_buses(layout, source_bus)}
    head = Head(*source_ports(layout, source_bus), feeding)
    equations = Equations(layout, branches, count, typical_kva, head, plan)
    three_phase = np.array([branch.three_phase for branch in branches])
    members = [np.flatnonzero(plan.of_branch == number) for number in range(len(plan.parents))]
    cells = [equations.cell(number, own) for number, own in enumerate(members)]
    sections = []
    for number, (response, links) in enumerate(respond(equations.jacobian, cells)):
        stage("Linearising the model", number, len(cells))
        own, controls = members[number], np.flatnonzero(equations.control_sections == number)
        ends = np.cumsum([3 * len(own), 3 * len(own), PATTERNS, len(controls)])
        kw, kvar, drift, control, per_signal = np.split(response, ends, axis=1)
        cut = 3 * int((own < count).sum())
        if number:
            drift = per_signal[:, links == plan.parents[number]] @ equations.patterns(number)
        else:
            drift[cut + 6 : cut + 12] += equations.direct[:, :PATTERNS]
            control[cut + 6 : cut + 12] += equations.direct[:, PATTERNS + controls]
        for index, matrix in product(np.flatnonzero(three_phase[own]), (kw, kvar)):
            block = matrix[:, 3 * index : 3 * index + 3]
            block[:] = block.mean(axis=1, keepdims=True)
        model = LinearModel(
            steps=steps,
            per_kw=kw[:, :cut],
            per_kvar=kvar[:, :cut],
            unmetered_per_kw=kw[:, cut:],
            unmetered_per_kvar=kvar[:, cut:],
            source_drift=drift[:, 0],
            source_unbalance=drift[:, 1:],
            control_steps=control,
            reference=np.empty(cut, dtype=int),
        )
        of_kind = own[own < count], own[own >= count] - count
        sections.append(Section(*of_kind, plan.parents[number], links, per_signal, model))
    whole = LinearModel.of_sections(sections)
    # The source voltage that each candidate follows is told by the response to negative sequence.
    negative = whole.source_unbalance[:, :2]
    reference = (negative[:-12] @ negative[-12:-6].T).argmax(axis=1).reshape(count, 3)
    for section in sections:
        section.model.reference[:] = reference[section.branches].ravel()
    return whole


def source_buses(layout: Layout, source_bus: str | None) -> list[str]:
    """With "a+b", the voltages are those of the first, and the power is the sum over both."""
    name = (source_bus or layout.circuit.source_bus).lower()
    return [name] if layout.volts.get((name, 1)) else list(dict.fromkeys(name.split("+")))
