"""A scenario's feeder: one of feeders/, a generated one, or a user's model."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import yaml

from harness.errors import InputError
from harness.grid.linear.layout import Layout, find_layout
from harness.grid.linear.sensitivities import source_buses
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import blaming_the_model, run_script
from harness.grid.opendss.settings import line_lengths, source_settings
from harness.problem import PHASES
from harness.resources import bundled
from harness.seeds import stream
from harness.simulation.generated.european import hamlet, town, village
from harness.simulation.generated.north_american import suburb
from harness.simulation.live_circuit import check_supply, fittings
from harness.simulation.random_feeder import PREFIX, random_feeder_files
from harness.simulation.scenario import FEEDERS, GENERATED, Scenario, is_built_in
from harness.wording import examples

_FILES = ("network.dss", "loads.dss", "feeder.yaml", "coordinates.csv")
_HEAD = "head"
_GENERATORS = {"suburb": suburb, "village": village, "town": town, "hamlet": hamlet}
_HEATED = ("hamlet",)


@dataclass(frozen=True)
class Feeder:
    """A circuit whose loads have sites and sizes, and, if it is ``wired``, their true phases."""

    name: str
    network_script: str  # the OpenDSS commands; unless it is wired, for all but the loads
    layout: Layout  # unless it is wired, a three-phase load is a site that takes any connection
    connections: dict[str, int]  # loads per connection: A, B, C, AB, BC, CA, ABC
    peak_kw: float
    source_kv: float  # nominal, line to line
    switching: tuple[str, ...]  # the OpenDSS commands that change its topology
    coordinates: dict[str, tuple[float, float]]
    source_pu: float
    head: str | None = None  # the substation's distribution bus, if the Vsource is above it
    wired: bool = False
    lengths: dict[str, float] = field(default_factory=dict)  # of a wired feeder's lines
    fittings: tuple[str, ...] = ()  # commands that ready a user's circuit for the power flow

    @property
    def heated(self) -> bool:
        """Its homes have electric heating."""
        return self.name in _HEATED

    @property
    def edges(self) -> list[tuple[str, str]]:
        return self.layout.circuit.edges


def feeder_of(scenario: Scenario) -> Feeder:
    if scenario.reads_file:
        return _users_feeder(Path(scenario.feeder))
    if scenario.feeder in GENERATED:
        customers = scenario.customers or GENERATED[scenario.feeder]
        return _generated_feeder(scenario.feeder, customers, scenario.seed)
    return load_feeder(scenario.feeder)


def source_bus_of(scenario: Scenario) -> str | None:
    """Where the substation is read. "head" is the distribution bus of whichever feeder."""
    feeder, bus = feeder_of(scenario), scenario.source_bus
    if bus == _HEAD:
        return feeder.head
    buses = source_buses(feeder.layout, bus)
    if not all(feeder.layout.volts.get((each, node)) for each in buses for node in (1, 2, 3)):
        raise InputError(
            f"source_bus={bus} is not a live three-phase bus of {scenario.feeder}. Give one, "
            f"or {_HEAD} for the substation's distribution bus."
        )
    return bus


def source_warnings(scenarios: Iterable[Scenario]) -> list[str]:
    """Of users' models that have a Vsource where the substation is not read."""
    own = {(s.feeder, s.source_bus): s for s in scenarios if s.reads_file and not s.dataset}
    warnings = []
    for scenario in own.values():
        circuit = feeder_of(scenario).layout.circuit
        if len({source.buses[0] for source in circuit.sources}) > 1:
            names = examples([source.name for source in circuit.sources])
            warnings.append(
                f"{scenario.feeder} has several sources ({names}), but the substation is read only "
                f"at bus {source_bus_of(scenario) or circuit.source_bus}. Nothing there names the "
                "phases of loads that another source feeds, and they are scored too. Study each "
                "source's part as a model of its own."
            )
    return warnings


@cache
def load_feeder(name: str) -> Feeder:
    """One of FEEDERS, or for the benchmark a random one of any size, such as "random500"."""
    if name in FEEDERS:
        files = {path.name: path.read_text(encoding="utf-8") for path in feeder_files(name)}
    elif name.removeprefix(PREFIX).isdigit():
        files = random_feeder_files(int(name.removeprefix(PREFIX)))
    else:
        known = ", ".join([*FEEDERS, *GENERATED])
        raise InputError(f"feeder={name} is unknown. Choose from {known}, or give a model's file.")
    network, loads, facts, positions = (files[file] for file in _FILES)
    settings = yaml.safe_load(facts)
    rows = (line.split(",") for line in positions.splitlines())
    engine = run_script(network + loads)
    return Feeder(
        name=name,
        network_script=network,
        layout=find_layout(read_circuit(engine)),
        connections=settings["connections"],
        peak_kw=settings["peak_kw"],
        source_kv=settings["source_kv"],
        switching=tuple(settings.get("switching", ())),
        coordinates={bus: (float(x), float(y)) for bus, x, y in rows},
        source_pu=source_settings(engine)[1],
        head=settings.get("head"),
    )


def feeder_files(name: str) -> list[Path]:
    """Every file that the feeder is read from. A generated feeder has none."""
    if not is_built_in(name):
        _users_feeder(Path(name))
        return list(_models[Path(name).absolute()][0])
    return [bundled("feeders") / name / file for file in _FILES] if name in FEEDERS else []


def feeder_facts(scenario: Scenario) -> dict[str, Any]:
    """What a report needs to draw the feeder: its entry in feeders.json."""
    feeder = feeder_of(scenario)
    return {
        "connections": feeder.connections,
        "coordinates": feeder.coordinates,
        "edges": feeder.edges,
    }


@lru_cache(maxsize=2)
def _generated_feeder(name: str, customers: int, seed: int) -> Feeder:
    return _wired(name, _GENERATORS[name](customers, stream(seed, name, "feeder")))


# By master file: the content of each file that was read, and the feeder.
_models: dict[Path, tuple[dict[Path, int], Feeder]] = {}


def _users_feeder(master: Path) -> Feeder:
    from harness.grid.loading.user_model import load_user_model

    known = _models.get(master.absolute())
    if known and all(_content(path) == content for path, content in known[0].items()):
        return known[1]
    loaded = load_user_model(master)
    try:
        with blaming_the_model():
            feeder = _wired(str(master), loaded.transcript.script())
            feeder = replace(feeder, fittings=tuple(fittings(feeder.layout)))
            check_supply("\n".join([feeder.network_script, *feeder.fittings]), feeder.layout)
    except InputError as error:
        raise InputError(f"{master}: {error}") from None
    _models[master.absolute()] = {path: _content(path) for path in loaded.files}, feeder
    return feeder


def _content(path: Path) -> int:
    return hash(path.read_bytes()) if path.is_file() else 0


def _wired(name: str, script: str) -> Feeder:
    engine = run_script(script)
    layout = find_layout(read_circuit(engine))
    connections, peak_kw = Counter(dict.fromkeys((*PHASES, "ABC"), 0)), 0.0
    for branch in layout.branches:
        kind = "ABC" if branch.three_phase else PHASES[branch.recorded + 3 * branch.line_to_line]
        ratings = [load.rating_kw for load in branch.loads if load.name.startswith("load.")]
        connections[kind] += len(ratings)
        peak_kw += sum(ratings)
    if not peak_kw:
        raise InputError("No live Load has any kW, so there is no demand to simulate. Add loads.")
    source_kv, source_pu = source_settings(engine)
    return Feeder(
        name=name,
        network_script=script,
        layout=layout,
        connections=dict(connections),
        peak_kw=peak_kw,
        source_kv=source_kv,
        switching=(),
        coordinates=layout.circuit.coordinates,
        source_pu=source_pu,
        head=_HEAD if layout.volts.get((_HEAD, 1)) else None,
        wired=True,
        lengths=line_lengths(engine),
    )
