"""Which nodes each element of a model is connected to, and the commands that change it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from harness.grid.linear.topology import PHASE_NODES, neighbours, reachable
from harness.grid.loading.script import Parameter
from harness.grid.opendss.circuit import Circuit
from harness.grid.opendss.engine import Engine, each_element

# The new number of each phase node. It is one to one, and leaves ground and neutrals alone.
Renaming = Mapping[int, int]

_WINDING_CLASSES = {"transformer", "autotrans"}
_BUS_CLASSES = {"line", "reactor", "capacitor", "fault", "isource", "indmach012", "vccs"}
_BUS_CLASSES |= {"load", "generator", "pvsystem", "storage", "upfc", "vsconverter", "gicline"}
# Controls that can sense the voltage at a bus which they name.
_SENSING_PROPERTY = {"regcontrol": "bus", "capcontrol": "vbus"}
# Controls and meters keep a copy of a bus of the element that they watch. A stale copy leaves a
# floating node, on which the solution fails without a word. An Edit renews it, for meters only
# if it names the element.
_METER_CLASSES = {"monitor", "energymeter", "sensor"}
_PROTECTION_CLASSES = {"fuse", "relay", "recloser"}  # an Edit closes what they switch


@dataclass
class Terminal:
    key: str  # what sets it in an Edit command: "bus1", or "wdg=2 bus"
    spelling: str  # of the bus, as the model has it
    recorded: tuple[int, ...]
    nodes: tuple[int, ...]
    left: str = ""  # the bus that it was at, if it goes to another

    @property
    def is_moved(self) -> bool:
        return self.nodes != self.recorded or bool(self.left)

    @property
    def bus(self) -> str:
        return self.spelling.lower()

    @property
    def phase_nodes(self) -> tuple[int, ...]:
        return tuple(node for node in self.nodes if node in PHASE_NODES)

    def rename(self, renaming: Renaming) -> None:
        self.nodes = tuple(renaming.get(node, node) for node in self.nodes)

    def __str__(self) -> str:
        return f"{self.key}={Parameter('', '.'.join(map(str, (self.spelling, *self.nodes))))}"


@dataclass(eq=False)
class Connection:
    """An element with its terminals, whether it is closed, open or disabled."""

    spelling: str  # with its class: "Line.l1"
    terminals: list[Terminal]

    @property
    def name(self) -> str:
        return self.spelling.lower()

    @property
    def has_windings(self) -> bool:
        return self.name.partition(".")[0] in _WINDING_CLASSES

    @property
    def is_moved(self) -> bool:
        return any(terminal.is_moved for terminal in self.terminals)

    def command(self) -> str:
        # Setting a shunt's first bus grounds its second, so one that is not grounded is repeated.
        terminals = [
            terminal
            for terminal in self.terminals
            if terminal.is_moved or (not self.has_windings and any(terminal.nodes))
        ]
        return " ".join(["Edit", str(Parameter("", self.spelling)), *map(str, terminals)])


class Wiring:
    """The connections of the engine's circuit, to be changed on paper."""

    def __init__(self, engine: Engine, circuit: Circuit) -> None:
        self.connections = list(_read_connections(engine))
        self._engine, self._regulators = engine, circuit.regulated_windings
        self.live = reachable(neighbours(circuit.elements), (s.buses[0] for s in circuit.sources))
        lines = {c.name for c in self.connections if c.name.startswith("line.")}
        self.open_lines = lines - {element.name for element in circuit.elements}
        self._uses = Counter(connection.name for connection in self.connections)
        self._by_name = {connection.name: connection for connection in self.connections}
        self._at: dict[str, list[Connection]] = defaultdict(list)
        for connection in self.connections:
            for bus in {terminal.bus for terminal in connection.terminals}:
                self._at[bus].append(connection)

    def commands(self) -> list[str]:
        """What makes the changes in OpenDSS."""
        moved = [connection for connection in self.connections if connection.is_moved]
        buses = {t.left or t.bus for c in moved for t in c.terminals if t.is_moved}
        renewals = list(_renew_watchers(self._engine, buses))
        if renewals:
            renewals.insert(0, "! Controls and meters must look at their elements anew.")
        return [connection.command() for connection in moved] + renewals

    def shared_name(self, buses: Collection[str]) -> str | None:
        """An element at these buses that Edit cannot reach, since another has its name."""
        if len(self._uses) == len(self.connections):
            return None
        names = (connection.name for bus in sorted(buses) for connection in self._at[bus])
        return next(filter(self.is_shared, names), None)

    def is_shared(self, name: str) -> bool:
        return self._uses[name] > 1

    def rename_bus(self, bus: str, renaming: Renaming) -> None:
        """Give the nodes of a bus other numbers, which changes nothing electrically."""
        for connection in [c for c in self._at[bus] if not self._dangles(c, bus)]:
            for terminal in connection.terminals:
                if terminal.bus == bus:
                    terminal.rename(renaming)

    def move_element(self, name: str, renaming: Renaming) -> None:
        self._by_name[name].terminals[0].rename(renaming)

    def relocate(self, name: str, bus: str, nodes: tuple[int, ...]) -> None:
        """Connect a load to another bus, with which it is renumbered from now on."""
        connection = self._by_name[name]
        terminal = connection.terminals[0]
        self._at[terminal.bus].remove(connection)
        self._at[bus].append(connection)
        terminal.left, terminal.spelling, terminal.nodes = terminal.bus, bus, nodes

    def move_buses(
        self, tap: str, buses: set[str], renaming: Renaming, by_phase: Collection[str] = ()
    ) -> None:
        """Hang these buses on other phases of their tap.

        Those whose node numbers stand for phases, ``by_phase`` among them, are numbered anew.
        """
        feeders = [c for c in self._at[tap] if any(t.bus in buses for t in c.terminals)]
        following = set(by_phase)
        frontier = [(tap, feeders), *((bus, self._at[bus]) for bus in sorted(by_phase))]
        while frontier:
            near, connections = frontier.pop()
            for connection in connections:
                for far in {terminal.bus for terminal in connection.terminals} - following:
                    within = far in buses or far not in self.live
                    if within and self._shares_numbers(connection, near, far):
                        following.add(far)
                        frontier.append((far, self._at[far]))
        for terminal in (t for connection in feeders for t in connection.terminals):
            if terminal.bus == tap:
                terminal.rename(renaming)
        for bus in following:
            self.rename_bus(bus, renaming)

    def _dangles(self, connection: Connection, bus: str) -> bool:
        """Whether it is an open line on nodes that the bus does not use, so not on its phase."""
        if connection.name not in self.open_lines or bus not in self.live:
            return False
        used = _phase_nodes((c for c in self._at[bus] if c.name not in self.open_lines), bus)
        return used.isdisjoint(_phase_nodes([connection], bus))

    def _shares_numbers(self, connection: Connection, near: str, far: str) -> bool:
        """Whether the node numbers at ``far`` stand for phases, as those at ``near`` do."""
        ends = {t.phase_nodes for t in connection.terminals if t.bus in (near, far)}
        if len(ends) > 1 or self._dangles(connection, near):
            return False
        if far in self.live and (
            not connection.has_windings or connection.name in self._regulators
        ):
            return True
        # Nodes 1 and 2 of a secondary are its legs, whatever feeds it.
        used = _phase_nodes(self._at[far], far)
        return used == set(*ends) and (len(used) == 1 or not connection.has_windings)


def _phase_nodes(connections: Iterable[Connection], bus: str) -> set[int]:
    return {n for c in connections for t in c.terminals if t.bus == bus for n in t.phase_nodes}


def _read_connections(engine: Engine) -> Iterator[Connection]:
    element = engine.CktElement
    for kind in sorted(_WINDING_CLASSES | _BUS_CLASSES):
        key = "wdg={} bus" if kind in _WINDING_CLASSES else "bus{}"
        for spelling in each_element(engine, kind):
            size = element.NumPhases(), element.NumConductors()
            buses = enumerate(element.BusNames(), start=1)
            yield Connection(spelling, [_terminal(key.format(k), bus, *size) for k, bus in buses])
    for kind, key in _SENSING_PROPERTY.items():
        for spelling in each_element(engine, kind):
            if bus := engine.Properties.Value(key):
                yield Connection(spelling, [_terminal(key, bus, 1, 1)])


def _renew_watchers(engine: Engine, buses: Collection[str]) -> Iterator[str]:
    element = engine.CktElement
    for spelling in engine.Circuit.AllElementNames():
        kind = spelling.partition(".")[0].lower()
        if kind in _WINDING_CLASSES or kind in _BUS_CLASSES or kind == "vsource":
            continue
        engine.Circuit.SetActiveElement(spelling)
        if not any(bus.partition(".")[0].lower() in buses for bus in element.BusNames()):
            continue
        edit = f"Edit {Parameter('', spelling)}"
        if kind in _METER_CLASSES:
            edit += f" {Parameter('element', engine.Properties.Value('element'))}"
        yield edit
        if kind in _PROTECTION_CLASSES:
            switched = engine.Properties.Value("switchedobj")
            engine.Circuit.SetActiveElement(switched)
            for terminal in range(1, element.NumTerminals() + 1):
                for conductor in range(1, element.NumConductors() + 1):
                    if element.IsOpen(terminal, conductor):
                        yield f"Open {Parameter('', switched)} {terminal} {conductor}"


def _terminal(key: str, text: str, phases: int, conductors: int) -> Terminal:
    """OpenDSS has no nodes for a disabled element, so they are worked out as it would."""
    bus, *written = text.split(".")
    nodes = [*range(1, phases + 1), *[0] * (conductors - phases)]
    for position, number in enumerate(written[:conductors]):
        if number.strip().isdecimal():
            nodes[position] = int(number)
    return Terminal(key, bus, tuple(nodes), tuple(nodes))
