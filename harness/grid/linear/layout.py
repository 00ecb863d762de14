"""A circuit split into its three-phase trunk and the branches whose phases are unknown."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from harness.errors import InputError
from harness.grid.linear.parts.branch import (
    NODE_PAIRS,
    Branch,
    Volts,
    across,
    candidate_ports,
    mean_magnitude,
)
from harness.grid.linear.parts.impedance import respond
from harness.grid.linear.parts.two_phase import misnumbered, renumber, widen
from harness.grid.linear.topology import (
    LIVE_VOLTS,
    PHASE_NODES,
    islands,
    live_phase_nodes,
    neighbours,
    no_load_volts,
    reachable,
)
from harness.grid.opendss.circuit import Circuit, Element, Load, Node
from harness.problem import UNKNOWN

__all__ = [
    "NODE_PAIRS",
    "Branch",
    "Layout",
    "Volts",
    "candidate_ports",
    "find_layout",
    "mean_magnitude",
    "with_loads",
]

# A candidate with less of the highest one's voltage is no place for the load. On a high-leg delta
# the lowest has 0.58.
_LEAST_SHARE = 0.3


@dataclass(frozen=True)
class Layout:
    """The trunk does not depend on the recorded phases; the branches carry them."""

    circuit: Circuit
    trunk: tuple[Element, ...]
    volts: Volts  # on the trunk, with all loads off
    branches: tuple[Branch, ...]
    two_phase_buses: dict[str, tuple[int, ...]]  # widened to three phases; their recorded nodes
    widened_taps: tuple[Node, ...]  # nodes behind the regulators of widened sections
    dead_loads: tuple[Load, ...]  # in no branch, as a rule since no voltage reaches them
    # The numbers that ``circuit`` gives to nodes of two-phase buses, where the model has others.
    renumbered: Mapping[Node, int] = field(default_factory=dict)
    model_volts: Volts = field(default_factory=dict)  # everywhere, on the recorded phases
    left_out: Mapping[str, str] = field(default_factory=dict)  # other reasons for ``dead_loads``


def find_layout(circuit: Circuit) -> Layout:
    """Classify every load of a circuit, in time and memory linear in its size.

    Raises InputError if the source is not three-phase, or the network has no solution.
    """
    graph = neighbours(circuit.elements)
    buses = reachable(graph, (source.buses[0] for source in circuit.sources))
    elements = [element for element in circuit.elements if element.buses[0] in buses]
    model_volts = no_load_volts(elements, circuit)
    live = {bus: live_phase_nodes(bus, model_volts) for bus in buses}
    three_phase = {bus for bus in buses if len(live[bus]) == 3}
    if circuit.source_bus not in three_phase:
        raise InputError(
            f"The source bus '{circuit.source_bus}' does not have three phases on nodes 1, 2 and "
            "3. Phases are named at a three-phase bus: give the model a three-phase Vsource."
        )
    loads = [x for x in circuit.loads if abs(across([x.port], model_volts)[0]) > LIVE_VOLTS]
    parts = _Parts(elements, loads)

    sections: list[dict[str, tuple[int, ...]]] = []
    numbers: dict[Node, int] = {}
    for lateral in islands(graph, buses, three_phase):
        section = {bus: live[bus] for bus in sorted(lateral) if live[bus]}
        if section and (taps := parts.taps(lateral)):
            phasors = across([load.port for load in parts.loads(lateral)], model_volts)
            directions = set(_directions(phasors, taps[0], model_volts))
            if len(taps) > 1 or len(directions) > 1 or any(d < 3 for d in directions):
                numbers |= misnumbered(section, taps, model_volts)
                sections.append(section)
    if numbers:
        return replace(find_layout(renumber(circuit, numbers)), renumbered=numbers)

    core = [element for element in elements if three_phase.issuperset(element.buses)]
    while True:
        two_phase = {bus: nodes for section in sections for bus, nodes in section.items()}
        trunk_buses = three_phase | two_phase.keys()
        laterals = islands(graph, buses, trunk_buses)
        narrow = [e for e in parts.elements(two_phase) if trunk_buses.issuperset(e.buses)]
        widened, widened_taps = widen(narrow, live, circuit.regulated_windings)
        loops = [e for x in laterals if len(parts.taps(x)) > 1 for e in parts.elements(x)]
        trunk = [*core, *widened, *loops]
        volts = no_load_volts(trunk, circuit) if len(core) < len(elements) else model_volts
        # A section whose conductors come from different places gets no third: it is a lateral.
        whole = [s for s in sections if all(len(live_phase_nodes(bus, volts)) == 3 for bus in s)]
        if len(whole) == len(sections):
            break
        sections = whole

    found = [_direct_branch(load, volts, two_phase) for load in parts.loads(trunk_buses)]
    for lateral in laterals:
        found += _lateral_branches(lateral, parts, volts, circuit.regulated_windings, two_phase)
    branches, left_out = _usable(found, loads, volts)
    placed = {load.name for branch in branches for load in branch.loads}
    return Layout(
        circuit,
        tuple(trunk),
        volts,
        tuple(sorted(branches, key=lambda branch: branch.loads[0].name)),
        two_phase,
        tuple(widened_taps),
        dead_loads=tuple(load for load in circuit.loads if load.name not in placed),
        model_volts=model_volts,
        left_out=left_out | _cut_off(circuit, buses, graph),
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

    def elements(self, buses: Iterable[str]) -> list[Element]:
        # A script may allow duplicate names.
        distinct = {id(element): element for bus in buses for element in self._elements[bus]}
        return sorted(distinct.values(), key=lambda element: (element.name, element.terminals))

    def loads(self, buses: set[str]) -> list[Load]:
        return sorted((load for bus in buses for load in self._loads[bus]), key=lambda x: x.name)

    def taps(self, lateral: set[str]) -> list[str]:
        return sorted(
            {b for bus in lateral for e in self._elements[bus] for b in e.buses} - lateral
        )


def _directions(phasors: Iterable[complex], tap: str, volts: Volts) -> list[int]:
    """For each phasor, the index in PHASES of the tap's voltage that it is parallel to."""
    ports = candidate_ports(tap, False) + candidate_ports(tap, True)
    angles = [cmath.phase(phasor) for phasor in across(ports, volts)]
    alike = ([math.cos(2 * (cmath.phase(x) - angle)) for angle in angles] for x in phasors)
    return [cosines.index(max(cosines)) for cosines in alike]


def _direct_branch(load: Load, volts: Volts, two_phase: Mapping[str, object]) -> Branch:
    nodes = {node for _, node in load.port}
    line_to_line = nodes.issubset(PHASE_NODES)
    # A widened section has no neutral wire.
    neutral = 0 if load.bus in two_phase else max(nodes.difference(PHASE_NODES), default=0)
    ports = candidate_ports(load.bus, line_to_line, neutral)
    matches = [len(nodes & {first[1], second[1]}) for first, second in ports]
    return Branch(
        tap=load.bus,
        neutral=neutral,
        line_to_line=line_to_line,
        three_phase=load.three_phase,
        recorded=UNKNOWN if load.three_phase else matches.index(max(matches)),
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
    loads = parts.loads(lateral)
    if not loads or not (taps := parts.taps(lateral)):
        return
    elements = tuple(parts.elements(lateral))
    held = sorted({n for e in elements for n in e.nodes if n[1] and n[0] not in lateral})
    by_tap = np.array([[volts.get(node, 0j) * (node[0] == tap) for tap in taps] for node in held])
    by_tap = by_tap.reshape(len(held), len(taps))
    shares, impedance = respond(elements, held, by_tap, [load.port for load in loads])
    phasors, regulated = shares.sum(axis=1), _regulated(loads, elements, taps, regulators)
    groups = defaultdict(list)
    for k, (phasor, nearest) in enumerate(zip(phasors, abs(shares).argmax(axis=1), strict=True)):
        if abs(phasor) > LIVE_VOLTS:
            groups[taps[nearest]].append(k)
    for tap, fed in groups.items():
        returns = [node for bus, node in held if bus == tap and node not in PHASE_NODES]
        neutral = 0 if tap in two_phase else max(returns, default=0)
        directions = _directions(phasors[fed].tolist(), tap, volts)
        for direction in sorted(set(directions)):
            members = [k for k, own in zip(fed, directions, strict=True) if own == direction]
            line_to_line, recorded = direction >= 3, direction % 3
            at_tap = [abs(x) for x in across(candidate_ports(tap, line_to_line, neutral), volts)]
            # Refer everything to the mean of the candidates, so that no trace of the record stays.
            to_mean = sum(at_tap) / 3 / at_tap[recorded] if at_tap[recorded] else 1.0
            branch = Branch(
                tap=tap,
                neutral=neutral,
                line_to_line=line_to_line,
                three_phase=False,
                recorded=recorded,
                loads=tuple(loads),
                base_v=abs(phasors) * to_mean,
                impedance=impedance * to_mean**-2,
                regulated=regulated,
                elements=elements,
                movable=len(taps) == 1 and len(members) == len(loads),
            )
            yield branch if len(members) == len(loads) else branch.of(members)


def _regulated(
    loads: Sequence[Load],
    elements: Sequence[Element],
    taps: list[str],
    regulators: Mapping[str, int],
) -> np.ndarray:
    own = [element for element in elements if element.name in regulators]
    if not own:
        return np.zeros(len(loads), dtype=bool)
    # A regulator that is wired as an autotransformer has both windings at one bus.
    within = {element.buses[0] for element in own if len(element.buses) == 1}
    graph = neighbours(element for element in elements if element.name not in regulators)
    unregulated = reachable(graph, taps, avoiding=within)
    return np.array([load.bus not in unregulated for load in loads])


def _usable(
    branches: Iterable[Branch], live: Iterable[Load], volts: Volts
) -> tuple[list[Branch], dict[str, str]]:
    """The branches that have three candidates; and why the other live loads take no part."""
    reasons = {x.name: f"no three-phase bus of the model feeds {x.name}" for x in live}
    usable = []
    for branch in branches:
        at_tap = [abs(x) for x in across(branch.candidates, volts)]
        on_phase = bool(branch.elements) or any(n in PHASE_NODES for _, n in branch.loads[0].port)
        if on_phase and min(at_tap) > _LEAST_SHARE * max(at_tap):
            usable.append(branch)
            for load in branch.loads:
                reasons.pop(load.name, None)
            continue
        for load in branch.loads:
            reasons[load.name] = (
                f"{load.name} cannot be tried on three phases: bus {branch.tap} does not have "
                "its voltage on each of nodes 1, 2 and 3"
            )
    return usable, reasons


def _cut_off(circuit: Circuit, live: set[str], graph: Mapping[str, set[str]]) -> dict[str, str]:
    """The reasons of the loads that only an element outside the linear model would feed."""
    behind: dict[str, str] = {}
    for name, buses in circuit.omitted.items():
        if not live.isdisjoint(buses):
            starts = [bus for bus in buses if bus not in live and bus not in behind]
            behind |= dict.fromkeys(reachable(graph, starts), name)
    return {
        load.name: f"{load.name} is fed through {behind[load.bus]}, which cannot be linearised"
        for load in circuit.loads
        if load.bus in behind
    }
