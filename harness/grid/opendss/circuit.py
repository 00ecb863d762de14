"""A circuit as plain data, read once from OpenDSS."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from harness.errors import InputError
from harness.grid.opendss.engine import Engine, each_element
from harness.problem import Complexes

# A bus and a node number. Node 0 is ground.
Node = tuple[str, int]
Port = tuple[Node, Node]  # a voltage is read across the two

_GENERATING_CLASSES = {"pvsystem": "pmpp", "generator": "kw", "storage": "kwrated"}
_PASSIVE_CLASSES = ("line", "transformer", "autotrans", "capacitor", "reactor")
# These may join two buses or draw power, but not as an admittance or a load does.
_OMITTED_CLASSES = (
    "upfc",
    "vsconverter",
    "gicline",
    "gictransformer",
    "indmach012",
    "isource",
    "vccs",
    "fault",
)
LOAD_CLASSES = ("load", *_GENERATING_CLASSES)
# All that carries current, as controls and meters do not.
CONNECTED_CLASSES = ("vsource", *LOAD_CLASSES, *_PASSIVE_CLASSES, *_OMITTED_CLASSES)
_IDEAL_SIEMENS = 1e3


@dataclass(frozen=True)
class Element:
    """A line, transformer, capacitor, reactor or source."""

    name: str  # with its class, in lower case: "line.l1"
    terminals: tuple[tuple[Node, ...], ...]
    phases: int
    admittance: Complexes  # siemens, over ``nodes``

    @cached_property
    def nodes(self) -> list[Node]:
        return [node for terminal in self.terminals for node in terminal]

    @cached_property
    def buses(self) -> list[str]:
        """The distinct buses, in the order of the terminals."""
        return list(dict.fromkeys(terminal[0][0] for terminal in self.terminals))


@dataclass(frozen=True)
class Load:
    """A load or a generator, connected as the model records it."""

    name: str  # with its class, in lower case: "load.s1"
    bus: str
    nodes: tuple[int, ...]  # one per conductor
    phases: int
    delta: bool
    kv: float
    rating_kw: float
    parts: tuple["Load", ...] = ()  # the model's loads, where this one stands for several
    pinned: str = ""  # why no patch may move it: the model has another connection than this

    @property
    def port(self) -> Port:
        """What its meter reads: both legs of a split-phase load, one phase of a three-phase."""
        second = self.nodes[-1] if self.phases >= 3 and not self.delta else self.nodes[1]
        return (self.bus, self.nodes[0]), (self.bus, second)

    @property
    def three_phase(self) -> bool:
        return self.phases >= 3 or (self.phases == 2 and self.delta)

    @property
    def names(self) -> list[str]:
        """Of the loads in the model that it stands for."""
        return [part.name for part in self.parts or (self,)]


@dataclass(frozen=True)
class Circuit:
    """Everything that the project needs from a model. Controls are at rest."""

    elements: tuple[Element, ...]
    loads: tuple[Load, ...]
    sources: tuple[Element, ...]
    source_volts: tuple[Complexes, ...]  # behind each source's impedance, per conductor
    regulated_windings: dict[str, int]  # transformer name to the terminal that has the taps
    switched_capacitors: frozenset[str]
    coordinates: dict[str, tuple[float, float]]
    name: str = ""
    omitted: dict[str, list[str]] = field(default_factory=dict)  # elements left out; their buses

    @property
    def source_bus(self) -> str:
        return self.sources[0].buses[0]

    @property
    def edges(self) -> list[tuple[str, str]]:
        """Pairs of buses that an element joins."""
        pairs = ((e.buses[0], other) for e in self.elements for other in e.buses[1:])
        return list(dict.fromkeys(pairs))


def read_circuit(engine: Engine) -> Circuit:
    """Copy the engine's circuit, after setting its taps to neutral and its capacitors on.

    Taps and capacitor states follow from a solution with the recorded phases, and the result
    must not depend on those.
    """
    regulated, in_series = _reset_regulators(engine)
    switched = _reset_capacitors(engine)
    engine.Text.Command("makebuslist")
    engine.Solution.BuildYMatrix(2, True)

    def enabled(*classes: str) -> Iterable[str]:
        return (x.lower() for x in each_element(engine, *classes) if engine.CktElement.Enabled())

    elements = [_element(engine, name) for name in enabled(*_PASSIVE_CLASSES)]
    elements = [_through(e, regulated[e.name]) if e.name in in_series else e for e in elements]
    omitted = {name: _buses(engine) for name in enabled(*_OMITTED_CLASSES)}
    omitted |= {e.name: e.buses for e in elements if not np.isfinite(e.admittance).all()}
    loads = [_load(engine, name) for name in enabled(*LOAD_CLASSES)]
    sources = [(_element(engine, name), _source_volts(engine)) for name in enabled("vsource")]
    if not sources:
        raise InputError("The model has no enabled Vsource. Enable the feeder's source.")
    return Circuit(
        elements=tuple(e for e in elements if e.name not in omitted and _conducts(e)),
        loads=tuple(loads),
        sources=tuple(source for source, _ in sources),
        source_volts=tuple(volts for _, volts in sources),
        regulated_windings=regulated,
        switched_capacitors=switched,
        coordinates=bus_coordinates(engine),
        name=engine.Circuit.Name(),
        omitted=omitted,
    )


def control_positions(engine: Engine) -> list[tuple[str, bool]]:
    """All that ``read_circuit`` may change: the taps, and the capacitors' steps and switches."""
    tapped = ("transformer", "autotrans") if engine.RegControls.Count() else ()
    return [
        (engine.Properties.Value(key), engine.CktElement.IsOpen(1, 0))
        for key, classes in (("taps", tapped), ("states", ("capacitor",)))
        for _ in each_element(engine, *classes)
    ]


def _reset_regulators(engine: Engine) -> tuple[dict[str, int], set[str]]:
    """The winding with the taps of each regulator; and those whose winding is in series."""
    windings = {
        control.Transformer().lower(): control.TapWinding() for control in engine.RegControls
    }
    transformer, in_series = engine.Transformers, set()
    transformers = {name.lower() for name in transformer.AllNames()} if windings else set()
    for name in windings.keys() & transformers:
        transformer.Name(name)
        transformer.Wdg(windings[name])
        neutral = _neutral_tap(transformer.MinTap(), transformer.MaxTap())
        transformer.Tap(neutral)
        if not neutral and transformer.NumWindings() == 2 and engine.CktElement.NumPhases() == 1:
            in_series.add(f"transformer.{name}")
    for name in windings.keys() - transformers:
        engine.Circuit.SetActiveElement(f"autotrans.{name}")
        engine.Properties.Value("wdg", str(windings[name]))
        limits = (float(engine.Properties.Value(limit)) for limit in ("mintap", "maxtap"))
        engine.Properties.Value("tap", str(_neutral_tap(*limits)))
    regulated = {
        f"{'transformer' if name in transformers else 'autotrans'}.{name}": winding - 1
        for name, winding in windings.items()
    }
    return regulated, in_series


def _neutral_tap(lowest: float, highest: float) -> float:
    """A winding in series with the line, which boosts and bucks, has taps on both sides of 0."""
    if lowest <= 0 <= highest:
        return 0.0
    return 1.0 if lowest <= 1 <= highest else (lowest + highest) / 2


def _through(regulator: Element, series: int) -> Element:
    """A regulator with a series winding as one of ratio 1, whose tap scales the whole voltage."""
    ends, shunt = regulator.terminals[series], regulator.terminals[1 - series]
    common = next((node for node in shunt if node not in ends), shunt[-1])
    terminals = ((ends[0], common), (ends[1], common))
    signs = np.array([1, -1, -1, 1], dtype=complex)
    return Element(regulator.name, terminals, 1, _IDEAL_SIEMENS * np.outer(signs, signs))


def _reset_capacitors(engine: Engine) -> frozenset[str]:
    names = [control.Capacitor().lower() for control in engine.CapControls]
    for name in names:
        engine.Capacitors.Name(name)
        engine.Capacitors.Close()
    return frozenset(f"capacitor.{name}" for name in names)


def _buses(engine: Engine) -> list[str]:
    return [name.partition(".")[0].lower() for name in engine.CktElement.BusNames()]


def _terminals(engine: Engine) -> tuple[tuple[Node, ...], ...]:
    order, buses = list(map(int, engine.CktElement.NodeOrder())), _buses(engine)
    width = len(order) // len(buses)
    return tuple(
        tuple([(bus, node) for node in order[k * width : (k + 1) * width]])
        for k, bus in enumerate(buses)
    )


def _element(engine: Engine, name: str) -> Element:
    terminals = _terminals(engine)
    size = len(terminals) * len(terminals[0])
    admittance = np.array(engine.CktElement.YPrim(), dtype=float).view(complex)
    return Element(name, terminals, engine.CktElement.NumPhases(), admittance.reshape(size, size).T)


def _conducts(element: Element) -> bool:
    """False for an open switch, whose ends OpenDSS leaves uncoupled."""
    width = len(element.terminals[0])
    return len(element.buses) == 1 or np.abs(element.admittance[:width, width:]).max() > 1e-9


def _load(engine: Engine, name: str) -> Load:
    terminal = _terminals(engine)[0]
    value = engine.Properties.Value
    return Load(
        name=name,
        bus=terminal[0][0],
        nodes=tuple(node for _, node in terminal),
        phases=engine.CktElement.NumPhases(),
        delta=value("conn").lower() in ("delta", "ll"),
        kv=float(value("kv")),
        rating_kw=abs(float(value(_GENERATING_CLASSES.get(name.partition(".")[0], "kw")))),
    )


def _source_volts(engine: Engine) -> Complexes:
    value, phases = engine.Properties.Value, engine.CktElement.NumPhases()
    magnitude = float(value("basekv")) * float(value("pu")) * 1e3
    if phases > 1:
        magnitude /= 2 * np.sin(np.pi / phases)
    turn = {"n": -1, "z": 0}.get(value("sequence")[:1].lower(), 1)
    angles = np.radians(float(value("angle")) - turn * 360 / phases * np.arange(phases))
    return np.concatenate([magnitude * np.exp(1j * angles), np.zeros(phases)])


def bus_coordinates(engine: Engine) -> dict[str, tuple[float, float]]:
    """Of the buses that have any."""
    coordinates = {}
    for index in range(engine.Circuit.NumBuses()):
        engine.Circuit.SetActiveBusi(index)
        if engine.Bus.Coorddefined():
            coordinates[engine.Bus.Name().lower()] = (engine.Bus.X(), engine.Bus.Y())
    return coordinates
