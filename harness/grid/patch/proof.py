"""What OpenDSS makes of a model, and where a patched model falls short of the unpatched one."""

import cmath
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from opendssdirect import DSSException

from harness.errors import InputError
from harness.grid.linear.topology import LIVE_VOLTS
from harness.grid.loading.script import Parameter
from harness.grid.loading.user_model import load_user_model
from harness.grid.opendss.engine import Engine, each_element
from harness.grid.patch.connections import (
    Conductor,
    bus_of,
    class_of,
    every_element,
    open_conductors,
)
from harness.grid.patch.controls import each_control, says_where

# Another phase is 60° away, or 30° if it is of the other kind. With all loads off, little else
# turns a voltage.
_MOST_DEGREES = 25.0
# Of a load's voltages before and after. Taps of ±10% on two phases give 1.2, and a wrong
# connection √3 or more.
_MOST_RATIO = 1.4
# Of the power flow, and of the controls. OpenDSS's defaults are too few for IEEE 8500.
_MOST_ITERATIONS = 100
_SERIES_MATRIX, _WHOLE_MATRIX = 1, 2


class Fault(NamedTuple):
    reason: str  # as in "load.h1 would be dead"
    places: frozenset[str] = frozenset()  # the element and its buses


@dataclass(frozen=True)
class State:
    """Of a circuit's elements, by name."""

    opened: Mapping[str, frozenset[Conductor]]  # only those with an open conductor
    load_volts: Mapping[str, list[complex]]  # between each two conductors


@dataclass(frozen=True)
class Behaviour:
    loads: Collection[str]  # generators too
    settings: Mapping[str, Mapping[str, str]]  # by control, less where it is connected
    nodes: Counter[str]  # by bus
    sensing: Mapping[str, float]  # by regulator of one phase: degrees from its winding's voltage
    unloaded: State | None  # before any control acts. None if there is no solution
    loaded: State | None  # as a Solve leaves it


def observe(engine: Engine, loads: Collection[str]) -> Behaviour:
    """Solve the engine's circuit, with all loads off and then as it is."""
    settings = {
        spelling.lower(): {key: value for key, value in own.items() if not says_where(key)}
        for spelling, own in each_control(engine)
    }
    nodes = Counter(map(bus_of, engine.Circuit.AllNodeNames()))
    unloaded = _state(engine, loads) if _solves_unloaded(engine) else None
    sensing = dict(_sensing(engine)) if unloaded else {}
    loaded = _state(engine, loads) if unloaded and _solves(engine) else None
    return Behaviour(loads, settings, nodes, sensing, unloaded, loaded)


def prove(
    master: Path,
    commands: Sequence[str],
    before: Behaviour,
    directions: Mapping[str, Sequence[complex]],
) -> list[Fault]:
    """Load the model with these commands. Of its faults, those that the others may follow from.

    ``directions`` is as in ``Draft``. Every other load must keep its phase.
    """
    with TemporaryDirectory() as folder:
        both = Path(folder) / "corrections.dss"
        redirect = f"Redirect {Parameter('', str(master.absolute()), quoted=True)}"
        both.write_text("\n".join([redirect, *commands]), "utf-8")
        try:
            engine = load_user_model(both).engine
        except InputError as error:
            words = str(error).replace(str(both), both.name).rstrip(".")
            return [Fault(f"the model would not load ({words})")]
    after = observe(engine, before.loads)
    checks = (
        _strays(before, after),
        _changed_controls(before, after),
        _unloaded(before, after, directions),
        _loaded(before, after),
    )
    faults: list[Fault] = next(filter(None, map(list, checks)), [])
    return _with_buses(faults, engine) if faults else []


def _fault(name: str, reason: str) -> Fault:
    return Fault(f"{name} {reason}", frozenset([name]))


def _with_buses(faults: Sequence[Fault], engine: Engine) -> list[Fault]:
    """The fault of an element is at its buses too."""
    buses = {
        x.lower(): list(map(bus_of, engine.CktElement.BusNames())) for x in every_element(engine)
    }
    return [
        Fault(reason, places.union(*(buses.get(place, ()) for place in places)))
        for reason, places in faults
    ]


def _strays(before: Behaviour, after: Behaviour) -> Iterator[Fault]:
    """Whatever keeps an old node, while the rest of its bus goes to another, adds a node."""
    for bus in after.nodes - before.nodes:
        yield Fault(f"something at bus {bus} would be left on a dead node", frozenset([bus]))


def _changed_controls(before: Behaviour, after: Behaviour) -> Iterator[Fault]:
    for name, settings in before.settings.items():
        for key, value in settings.items():
            if after.settings[name][key] != value:
                yield _fault(name, f"would lose its setting {key}={value}")
    for name in before.sensing.keys() & after.sensing.keys():
        if not abs(after.sensing[name] - before.sensing[name]) < _MOST_DEGREES:
            yield _fault(name, "would sense another phase than it regulates")


def _unloaded(
    before: Behaviour, after: Behaviour, directions: Mapping[str, Sequence[complex]]
) -> Iterator[Fault]:
    old, new = before.unloaded, after.unloaded
    if old is None or new is None:
        yield Fault("the model would have no solution")
        return
    if switched := _switched(old, new):
        yield from (_fault(name, "would be switched") for name in sorted(switched))
        return
    for name, was in old.load_volts.items():
        volts = new.load_volts.get(name, [0j])
        if _is_live(volts) != _is_live(was):
            yield _fault(name, "would be dead" if _is_live(was) else "would become live")
        elif not _is_live(was):
            continue
        elif not _are_alike(volts, was):
            yield _fault(name, f"would have {_sizes(volts)} V, and not {_sizes(was)} V")
        elif (wanted := directions.get(name, was[:1])) and all(
            _MOST_DEGREES < _degrees(volts[0], x) < 180 - _MOST_DEGREES for x in wanted
        ):
            yield _fault(name, "would be on a wrong phase")


def _loaded(before: Behaviour, after: Behaviour) -> Iterator[Fault]:
    """Taps and capacitors follow the load, which is now on other phases. Nothing else may."""
    old, new = before.loaded, after.loaded
    if old is None or before.unloaded is None:
        return
    if new is None:
        yield Fault("the power flow would not converge")
        return
    # A fuse that only the wrong records blew may now hold.
    switched = _switched(old, new) & _switched(before.unloaded, new)
    if tripped := sorted(name for name in switched if class_of(name) != "capacitor"):
        yield from (_fault(name, "would be switched under load") for name in tripped)
        return
    for name, was in old.load_volts.items():
        if _is_live(was) and not _is_live(new.load_volts[name]):
            yield _fault(name, "would be dead under load")


def _switched(old: State, new: State) -> set[str]:
    return {name for name, _ in old.opened.items() ^ new.opened.items()}


def _is_live(volts: Sequence[complex]) -> bool:
    return max(map(abs, volts)) > LIVE_VOLTS


def _are_alike(volts: Sequence[complex], others: Sequence[complex]) -> bool:
    pairs = zip(sorted(map(abs, volts)), sorted(map(abs, others)), strict=True)
    return all(max(pair) < _MOST_RATIO * min(pair) + LIVE_VOLTS for pair in pairs)


def _sizes(volts: Sequence[complex]) -> str:
    return ", ".join(f"{abs(v):.0f}" for v in volts)


def _degrees(one: complex, other: complex) -> float:
    return abs(math.degrees(cmath.phase(one * other.conjugate())))


def _solves_unloaded(engine: Engine) -> bool:
    """As CalcVoltageBases does, but the bases stay."""
    try:
        engine.Solution.BuildYMatrix(_SERIES_MATRIX, True)
        engine.YMatrix.ZeroInjCurr()
        engine.YMatrix.GetSourceInjCurrents()
        return engine.YMatrix.SolveSystem() == 1 and _is_finite(engine)
    except DSSException:
        return False


def _solves(engine: Engine) -> bool:
    element = engine.CktElement
    # Such a machine overruns a buffer in DSS C-API 0.14, which may end the process.
    if any(
        element.Enabled() and element.NumPhases() < 3 for _ in each_element(engine, "indmach012")
    ):
        return False
    engine.Text.Command(f"set maxiterations={_MOST_ITERATIONS} maxcontroliter={_MOST_ITERATIONS}")
    try:
        engine.Solution.BuildYMatrix(_WHOLE_MATRIX, False)
        engine.Solution.Solve()
    except DSSException:  # as when the controls never settle
        return False
    return engine.Solution.Converged() and _is_finite(engine)


def _is_finite(engine: Engine) -> bool:
    return bool(np.isfinite(engine.Circuit.AllBusVMag()).all())


def _state(engine: Engine, loads: Collection[str]) -> State:
    opened, load_volts = {}, {}
    for name in map(str.lower, every_element(engine)):
        if conductors := open_conductors(engine):
            opened[name] = conductors
        if name in loads and engine.CktElement.Enabled():
            own = _conductor_volts(engine)[: max(engine.CktElement.NumPhases(), 2)]
            load_volts[name] = [one - other for one, other in combinations(own, 2)]
    return State(opened, load_volts)


def _conductor_volts(engine: Engine) -> list[complex]:
    """Of the active element, and then ground."""
    return [*np.array(engine.CktElement.Voltages(), dtype=float).view(complex).tolist(), 0j]


def _sensing(engine: Engine) -> Iterator[tuple[str, float]]:
    """A dead node that one senses counts as a whole turn away."""
    element, sensed = engine.CktElement, {}
    for name in each_element(engine, "regcontrol"):
        if element.Enabled() and engine.Properties.Value("bus"):
            first, second, *_ = _conductor_volts(engine)
            sensed[engine.Properties.Value("transformer").lower()] = name.lower(), first - second
    for transformer in each_element(engine, "transformer", "autotrans") if sensed else ():
        found = sensed.get(transformer.partition(".")[2].lower())
        if found and element.Enabled() and element.NumPhases() == 1:
            first, second, *_ = _conductor_volts(engine)
            if _is_live([first - second]):
                name, volts = found
                yield name, _degrees(volts, first - second) if _is_live([volts]) else 360.0
