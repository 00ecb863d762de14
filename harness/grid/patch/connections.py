"""Every element of a model with its terminals, whatever its class, as the engine describes it."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.grid.linear.topology import PHASE_NODES
from harness.grid.loading.script import Parameter, split_bus
from harness.grid.opendss.engine import Engine, each_element

Conductor = tuple[int, int]  # a terminal and a conductor of it, both from 1


@dataclass
class Terminal:
    key: str  # what sets it in an Edit command: "bus1", or "wdg=2 bus"
    text: str  # as the model has it: "a1.2"
    spelling: str  # of the bus
    recorded: tuple[int, ...]
    nodes: tuple[int, ...]
    phases: int

    @property
    def bus(self) -> str:
        return self.spelling.lower()

    @property
    def is_moved(self) -> bool:
        return self.nodes != self.recorded or self.bus != bus_of(self.text)

    @property
    def phase_nodes(self) -> tuple[int, ...]:
        return tuple(node for node in self.nodes if node in PHASE_NODES)

    def __str__(self) -> str:
        nodes = list(self.nodes)
        # Conductors after the phases are grounded unless they are written.
        while len(nodes) > max(self.phases, self.text.count(".")) and not nodes[-1]:
            nodes.pop()
        return f"{self.key}={Parameter('', '.'.join(map(str, (self.spelling, *nodes))))}"


@dataclass(eq=False)
class Connection:
    """An element, whether it is closed, open or disabled."""

    spelling: str  # with its class: "Line.l1"
    terminals: list[Terminal]  # those that it sets itself; most controls have none
    opened: frozenset[Conductor]

    @property
    def name(self) -> str:
        return self.spelling.lower()

    @property
    def has_windings(self) -> bool:
        return any(terminal.key.startswith("wdg=") for terminal in self.terminals)

    @property
    def is_moved(self) -> bool:
        return any(terminal.is_moved for terminal in self.terminals)

    def copy(self) -> "Connection":
        return Connection(self.spelling, [Terminal(**vars(t)) for t in self.terminals], self.opened)

    def command(self) -> str:
        # Setting a shunt's first bus grounds its second, so one that is not grounded is repeated.
        terminals = [
            terminal
            for terminal in self.terminals
            if terminal.is_moved or (not self.has_windings and any(terminal.nodes))
        ]
        return " ".join(["Edit", str(Parameter("", self.spelling)), *map(str, terminals)])


def read_connections(engine: Engine) -> list[Connection]:
    """A terminal is set by a property whose name starts with "bus", in the order of those."""
    element, connections = engine.CktElement, []
    keys: dict[str, list[str]] = {}
    for spelling in every_element(engine):
        if (kind := class_of(spelling)) not in keys:
            keys[kind] = [name for name in property_names(engine) if name.startswith("bus")]
        texts, own = element.BusNames(), keys[kind]
        if "buses" in own:
            own = [f"wdg={k + 1} bus" for k in range(len(texts))]
        elif own and not engine.Properties.Value(own[0]):
            own = []  # a regulator control that senses at its winding
        size = element.NumPhases(), element.NumConductors()
        terminals = [_terminal(key, text, *size) for key, text in zip(own, texts, strict=False)]
        connections.append(Connection(spelling, terminals, open_conductors(engine)))
    return connections


def every_element(engine: Engine) -> Iterator[str]:
    """Make each element of the circuit the active one in turn, controls and meters too."""
    return each_element(engine, *element_classes(engine))


def element_classes(engine: Engine) -> list[str]:
    return sorted(set(map(class_of, engine.Circuit.AllElementNames())))


def property_names(engine: Engine) -> list[str]:
    """Of the active element."""
    return [name.lower() for name in engine.Element.AllPropertyNames()]


def open_conductors(engine: Engine) -> frozenset[Conductor]:
    """Of the active element."""
    element = engine.CktElement
    return frozenset(
        (terminal, conductor)
        for terminal in range(1, element.NumTerminals() + 1)
        if element.IsOpen(terminal, 0)
        for conductor in range(1, element.NumConductors() + 1)
        if element.IsOpen(terminal, conductor)
    )


def class_of(name: str) -> str:
    return name.partition(".")[0].lower()


def bus_of(text: str) -> str:
    return text.partition(".")[0].lower()


def _terminal(key: str, text: str, phases: int, conductors: int) -> Terminal:
    """OpenDSS has no nodes for a disabled element, so they are worked out as it would."""
    bus, nodes = split_bus(text, phases, conductors)
    return Terminal(key, text, bus, nodes, nodes, phases)
