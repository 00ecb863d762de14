"""Which service transformer each load is on."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from harness.grid.linear.layout import Layout
from harness.grid.linear.topology import PHASE_NODES, islands, neighbours
from harness.grid.opendss.circuit import Element, Load

_HIGHEST_LOW_VOLTAGE_V = 1100.0
_LEAST_STEP = 3.0  # of voltage


@dataclass(frozen=True)
class ServiceTransformer:
    """A transformer that supplies customers, whether or not the model has a load on it."""

    name: str  # without its class, in lower case
    primary_bus: str
    secondary_bus: str
    secondary_nodes: tuple[int, ...]  # of its own windings there, ground left out
    # The lateral that it is on, in the layout. None on the trunk, and on a lateral without loads.
    branch: int | None
    # Its own drop in per unit of voltage per kVA, as in Branch.impedance. The kVA are shared
    # evenly by its secondary windings: one phase of three alone drops three times as much.
    impedance: complex
    loads: tuple[str, ...]  # as in "load.s1", generators too
    buses: tuple[str, ...]  # that it supplies, the nearest first


@dataclass(frozen=True)
class ServiceTransformers:
    by_name: Mapping[str, ServiceTransformer]
    of_load: Mapping[str, str]  # "load.s1" to a name; a load on the primary is absent


def service_transformers(layout: Layout) -> ServiceTransformers:
    """Each load's nearest transformer upstream, in time linear in the model's size.

    Regulators do not count, nor does a transformer on the trunk whose secondary is above low
    voltage, such as the substation's. In a meshed network the nearest is the one fewest lines away.

    >>> service_transformers(layout).of_load["load.h1"]  # doctest: +SKIP
    't1'
    """
    circuit = layout.circuit
    stepping = {e.name: e for e in circuit.elements if _steps(e, circuit.regulated_windings)}
    graph = neighbours(e for e in circuit.elements if e.name not in stepping)
    on_trunk = {element.name for element in layout.trunk}
    banks: dict[str, list[tuple[Element, str]]] = defaultdict(list)  # by secondary bus
    for element, primary, secondary in _oriented(layout, stepping.values(), graph):
        volts = [layout.model_volts.get((secondary, node), 0j) for node in PHASE_NODES]
        is_low = max(abs(v - w) for v in volts for w in volts) < _HIGHEST_LOW_VOLTAGE_V
        if is_low or element.name not in on_trunk:
            banks[secondary].append((element, primary))

    nearest = _nearest(graph, sorted(banks))
    buses, loads, of_load = defaultdict(list), defaultdict(list), {}
    for bus, secondary in nearest.items():
        buses[secondary].append(bus)
    for load in (load for branch in layout.branches for load in branch.loads):
        if load.bus in nearest:
            of_load[load.name] = _unit_of_bank(load, nearest[load.bus], banks[nearest[load.bus]])
            loads[of_load[load.name]].append(load.name)
    branch_of = {e.name: b for b, branch in enumerate(layout.branches) for e in branch.elements}
    found = (
        ServiceTransformer(
            name=_bare(element),
            primary_bus=primary,
            secondary_bus=secondary,
            secondary_nodes=_nodes_at(element, secondary),
            branch=branch_of.get(element.name),
            impedance=_impedance(element, primary, layout),
            loads=tuple(loads[_bare(element)]),
            buses=tuple(buses[secondary]),
        )
        for secondary, bank in banks.items()
        for element, primary in bank
    )
    return ServiceTransformers({t.name: t for t in sorted(found, key=lambda t: t.name)}, of_load)


def _steps(element: Element, regulators: Mapping[str, int]) -> bool:
    is_transformer = element.name.startswith(("transformer.", "autotrans."))
    if not is_transformer or len(element.buses) < 2:
        return False
    if element.name not in regulators:
        return True
    # One that steps down is no regulator, though it has a tap changer.
    own = np.abs(element.admittance.diagonal()).reshape(len(element.terminals), -1)[:, 0]
    return bool(own.max() > _LEAST_STEP**2 * own.min())


def _oriented(
    layout: Layout, transformers: Iterable[Element], graph: Mapping[str, set[str]]
) -> Iterable[tuple[Element, str, str]]:
    """Each live transformer with its primary and secondary bus, whatever its windings' order."""
    transformers = list(transformers)
    sources = [source.buses[0] for source in layout.circuit.sources]
    ends = {bus for element in transformers for bus in element.buses}
    levels = islands(graph, ends | set(sources), set())
    level_of = {bus: k for k, level in enumerate(levels) for bus in level}
    touching = defaultdict(list)
    for element in transformers:
        for bus in element.buses:
            touching[level_of[bus]].append((element, bus))
    depth = {level_of[bus]: 0 for bus in sources}
    queue = deque(depth)
    while queue:
        level = queue.popleft()
        for element, primary in touching[level]:
            below = []
            for bus in element.buses:
                if level_of[bus] not in depth:
                    depth[level_of[bus]] = depth[level] + 1
                    queue.append(level_of[bus])
                if depth[level_of[bus]] > depth[level]:
                    below.append(bus)
            yield from ((element, primary, secondary) for secondary in below)


def _nearest(graph: Mapping[str, set[str]], starts: list[str]) -> dict[str, str]:
    nearest, queue = {bus: bus for bus in starts}, deque(starts)
    while queue:
        bus = queue.popleft()
        for other in sorted(graph.get(bus, ())):
            if other not in nearest:
                nearest[other] = nearest[bus]
                queue.append(other)
    return nearest


def _unit_of_bank(load: Load, secondary: str, bank: list[tuple[Element, str]]) -> str:
    def shared_nodes(unit: tuple[Element, str]) -> int:
        return len(set(load.nodes).intersection(_nodes_at(unit[0], secondary)))

    return _bare((max(bank, key=shared_nodes) if len(bank) > 1 else bank[0])[0])


def _bare(element: Element) -> str:
    return element.name.partition(".")[2]


def _nodes_at(element: Element, bus: str) -> tuple[int, ...]:
    return tuple(dict.fromkeys(node for at, node in element.nodes if at == bus and node))


def _impedance(element: Element, primary: str, layout: Layout) -> complex:
    """The inverse of the short-circuit power of its secondary."""
    volts = np.array([layout.model_volts.get(n, 0j) * (n[0] != primary) for n in element.nodes])
    power_va = volts.conj() @ element.admittance @ volts
    return complex(1e3 / power_va) if power_va else 0j
