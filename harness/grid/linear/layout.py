"""A circuit split into its three-phase trunk and the branches whose phases are unknown."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from harness.errors import InputError
from harness.grid.linear.nodal import Nodal, Port
from harness.grid.linear.topology import (
    PHASE_NODES,
    islands,
    live_phase_nodes,
    neighbours,
    no_load_volts,
    reachable,
)
from harness.grid.linear.two_phase import misnumbered, renumber, widen
from harness.grid.opendss.circuit import Circuit, Element, Load, Node
from harness.problem import UNKNOWN, Bools, Complexes, Floats, Ints

NODE_PAIRS = ((1, 2), (2, 3), (3, 1))
Volts = Mapping[Node, complex]


@dataclass(frozen=True)
class Branch:
    """One unknown: a load on the trunk, or a lateral with its L loads."""

    tap: str  # the trunk bus that it hangs from
    neutral: int  # the node there that its current returns to, unless it is line to line
    line_to_line: bool
    three_phase: bool
    recorded: int  # its candidate in the model; UNKNOWN for a three-phase load
    loads: tuple[Load, ...]
    base_v: Floats  # (L,) what each load's meter would read with all loads off
    impedance: Complexes  # (L, L) from the tap, in per unit of voltage per kVA
    regulated: Bools  # (L,) behind a regulator of the lateral's own
    elements: tuple[Element, ...] = ()  # the lateral's lines, transformers and capacitors
    movable: bool = True  # False if its elements serve other branches or close a loop

    @property
    def candidates(self) -> list[Port]:
        return candidate_ports(self.tap, self.line_to_line, self.neutral)

    def of(self, members: Sequence[int] | Ints) -> "Branch":
        """The same branch with some of its loads, by their positions."""
        at = np.asarray(members)
        return replace(
            self,
            loads=tuple(self.loads[k] for k in at),
            base_v=self.base_v[at],
            impedance=self.impedance[np.ix_(at, at)],
            regulated=self.regulated[at],
        )


@dataclass(frozen=True)
class Layout:
    """The trunk does not depend on the recorded phases; the branches carry them."""

    circuit: Circuit
    trunk: tuple[Element, ...]
    volts: Volts  # on the trunk, with all loads off
    branches: tuple[Branch, ...]
    two_phase_buses: dict[str, tuple[int, ...]]  # widened to three phases; their recorded nodes
    widened_taps: tuple[Node, ...]  # nodes behind the regulators of widened sections
    dead_loads: tuple[Load, ...]  # no voltage reaches them
    # The numbers that ``circuit`` gives to nodes of two-phase buses, where the model has others.
    renumbered: Mapping[Node, int] = field(default_factory=dict)
    model_volts: Volts = field(default_factory=dict)  # everywhere, on the recorded phases
    # Why some of ``dead_loads`` take no part, though a voltage may reach them.
    left_out: Mapping[str, str] = field(default_factory=dict)


def candidate_ports(bus: str, line_to_line: bool, neutral: int = 0) -> list[Port]:
    """A, B, C or AB, BC, CA at a bus."""
    pairs = NODE_PAIRS if line_to_line else [(node, neutral) for node in PHASE_NODES]
    return [((bus, first), (bus, second)) for first, second in pairs]


def mean_magnitude(ports: Sequence[Port], volts: Volts) -> float:
    """A voltage base that is the same whichever of the ports is meant."""
    return float(np.abs(_across(ports, volts)).mean())


def find_layout(circuit: Circuit) -> Layout:
    """Classify every load of a circuit."""
    graph = neighbours(circuit.elements)
    buses = reachable(graph, (source.buses[0] for source in circuit.sources))
    elements = [element for element in circuit.elements if element.buses[0] in buses]
    recorded_volts = no_load_volts(elements, circuit)
    live = {bus: live_phase_nodes(bus, recorded_volts) for bus in buses}
    three_phase = {bus for bus in buses if len(live[bus]) == 3}
    if circuit.source_bus not in three_phase:
        raise InputError(
            f"The source bus '{circuit.source_bus}' does not have three phases on nodes 1, 2 and "
            "3. Phases are named at a three-phase bus: give the model a three-phase Vsource."
        )
    loads = [load for load in circuit.loads if abs(_across([load.port], recorded_volts)[0]) > 1]
    parts = _Parts(elements, loads)

    two_phase: dict[str, tuple[int, ...]] = {}
    numbers: dict[Node, int] = {}
    for lateral in islands(graph, buses, three_phase):
        if not _acts_line_to_line(lateral, parts, recorded_volts):
            section = {bus: live[bus] for bus in lateral if live[bus]}
            numbers |= misnumbered(section, parts.taps(lateral), recorded_volts)
            two_phase |= section
    if numbers:
        return replace(find_layout(renumber(circuit, numbers)), renumbered=numbers)
    trunk_buses = three_phase | two_phase.keys()
    laterals = islands(graph, buses, trunk_buses)

    trunk = [element for element in elements if three_phase.issuperset(element.buses)]
    narrow = [e for e in parts.elements(set(two_phase)) if trunk_buses.issuperset(e.buses)]
    widened, widened_taps = widen(narrow, live, circuit.regulated_windings)
    loops = [
        e for lateral in laterals if len(parts.taps(lateral)) > 1 for e in parts.elements(lateral)
    ]
    trunk += widened + loops
    volts = no_load_volts(trunk, circuit)

    branches = [_direct_branch(load, volts, two_phase) for load in parts.loads(trunk_buses)]
    for lateral in laterals:
        branches += _lateral_branches(lateral, parts, volts, circuit.regulated_windings, two_phase)
    branches.sort(key=lambda branch: branch.loads[0].name)
    placed = {load.name for branch in branches for load in branch.loads}
    dead = tuple(load for load in circuit.loads if load.name not in placed)
    return Layout(
        circuit,
        tuple(trunk),
        volts,
        tuple(branches),
        two_phase,
        tuple(widened_taps),
        dead,
        model_volts=recorded_volts,
    )


def with_loads(layout: Layout, loads: Sequence[Load]) -> Layout:
    """The layout of the same network with other loads."""
    other = find_layout(replace(layout.circuit, loads=tuple(loads)))
    return replace(other, renumbered={**layout.renumbered, **other.renumbered})


class _Parts:
    """Elements and loads, looked up by bus and given in the order of their names."""

    def __init__(self, elements: Sequence[Element], loads: Sequence[Load]) -> None:
        self._elements: dict[str, list[Element]] = defaultdict(list)
        self._loads: dict[str, list[Load]] = defaultdict(list)
        for element in elements:
            for bus in element.buses:
                self._elements[bus].append(element)
        for load in loads:
            self._loads[load.bus].append(load)

    def elements(self, buses: set[str]) -> list[Element]:
        by_name = {element.name: element for bus in buses for element in self._elements[bus]}
        return [by_name[name] for name in sorted(by_name)]

    def loads(self, buses: set[str]) -> list[Load]:
        return sorted((load for bus in buses for load in self._loads[bus]), key=lambda x: x.name)

    def taps(self, lateral: set[str]) -> list[str]:
        return sorted(
            {bus for element in self.elements(lateral) for bus in element.buses} - lateral
        )


def _across(ports: Sequence[Port], volts: Volts) -> Complexes:
    return np.array([volts[first] - volts[second] for first, second in ports], dtype=complex)


def _directions(phasors: Complexes, tap: str, volts: Volts) -> list[int]:
    """For each phasor, the index in PHASES of the tap's voltage that it is parallel to."""
    at_tap = _across(candidate_ports(tap, False) + candidate_ports(tap, True), volts)
    return np.cos(2 * (np.angle(phasors)[:, None] - np.angle(at_tap))).argmax(axis=1).tolist()


def _acts_line_to_line(lateral: set[str], parts: _Parts, volts: Volts) -> bool:
    """Whether all loads of a lateral follow the same line-to-line voltage of a single tap."""
    taps = parts.taps(lateral)
    phasors = _across([load.port for load in parts.loads(lateral)], volts)
    directions = set(_directions(phasors, taps[0], volts))
    return len(taps) == 1 and len(directions) <= 1 and all(d >= 3 for d in directions)


def _direct_branch(load: Load, volts: Volts, two_phase: Mapping[str, object]) -> Branch:
    nodes = {node for _, node in load.port}
    line_to_line = nodes <= set(PHASE_NODES)
    three_phase = load.three_phase
    # A widened section has no neutral wire.
    neutral = 0 if load.bus in two_phase else max(nodes - set(PHASE_NODES), default=0)
    ports = candidate_ports(load.bus, line_to_line, neutral)
    matches = [len(nodes & {first[1], second[1]}) for first, second in ports]
    return Branch(
        tap=load.bus,
        neutral=neutral,
        line_to_line=line_to_line,
        three_phase=three_phase,
        recorded=UNKNOWN if three_phase else int(np.argmax(matches)),
        loads=(load,),
        base_v=np.array([mean_magnitude(ports, volts)]),
        impedance=np.zeros((1, 1), dtype=complex),
        regulated=np.zeros(1, dtype=bool),
    )


def _lateral_branches(
    lateral: set[str],
    parts: _Parts,
    volts: Volts,
    regulators: Mapping[str, int],
    two_phase: Mapping[str, object],
) -> Iterator[Branch]:
    """The lateral as a branch, or as several in the rare case that its loads differ in phase."""
    loads, elements, taps = parts.loads(lateral), parts.elements(lateral), parts.taps(lateral)
    if not loads:
        return
    tap = taps[0]
    held = sorted({n for element in elements for n in element.nodes if n[0] in taps and n[1]})
    nodal = Nodal(elements, held)
    ports = nodal.incidence([load.port for load in loads])
    phasors = ports @ nodal.driven_by(np.array([volts[node] for node in held]))
    impedance = ports @ nodal.solve(ports.T.toarray()) * 1e3 / np.outer(phasors, phasors.conj())
    unregulated = reachable(neighbours(e for e in elements if e.name not in regulators), taps)
    returns = [node for bus, node in held if bus == tap and node not in PHASE_NODES]
    neutral = 0 if tap in two_phase else max(returns, default=0)
    directions = np.array(_directions(phasors, tap, volts))
    for direction in np.unique(directions):
        members = np.flatnonzero(directions == direction)
        line_to_line, recorded = bool(direction >= 3), int(direction % 3)
        at_tap = np.abs(_across(candidate_ports(tap, line_to_line, neutral), volts))
        # Refer everything to the mean of the candidates, so that no trace of the record stays.
        to_mean = at_tap.mean() / at_tap[recorded]
        yield Branch(
            tap=tap,
            neutral=neutral,
            line_to_line=line_to_line,
            three_phase=False,
            recorded=recorded,
            loads=tuple(loads[k] for k in members),
            base_v=np.abs(phasors[members]) * to_mean,
            impedance=impedance[np.ix_(members, members)] / to_mean**2,
            regulated=np.array([loads[k].bus not in unregulated for k in members]),
            elements=tuple(elements),
            movable=len(taps) == 1 and len(members) == len(loads),
        )
