"""The project's own feeders, as they stand in feeders/."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from harness.errors import InputError
from harness.grid.linear.layout import Layout, find_layout
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import run_script
from harness.resources import bundled
from harness.simulation.random_feeder import PREFIX, random_feeder_files
from harness.simulation.scenario import FEEDERS, Scenario, is_model_path

_FILES = ("network.dss", "loads.dss", "feeder.yaml", "coordinates.csv")


@dataclass(frozen=True)
class Feeder:
    """A circuit whose loads have sites and sizes, but as yet no connections."""

    name: str
    network_script: str  # the OpenDSS commands for all but the loads
    layout: Layout  # a three-phase load here is a site that can take any connection
    connections: dict[str, int]  # loads per connection: A, B, C, AB, BC, CA, ABC
    peak_kw: float
    source_kv: float  # nominal, line to line
    switching: tuple[str, ...]  # the OpenDSS commands that change its topology
    coordinates: dict[str, tuple[float, float]]

    @property
    def edges(self) -> list[tuple[str, str]]:
        return self.layout.circuit.edges


@cache
def load_feeder(name: str) -> Feeder:
    """One of FEEDERS, or for the benchmark a random one of any size, such as "random500"."""
    if name in FEEDERS:
        folder = bundled("feeders") / name
        files = {file: (folder / file).read_text(encoding="utf-8") for file in _FILES}
    elif name.removeprefix(PREFIX).isdigit():
        files = random_feeder_files(int(name.removeprefix(PREFIX)))
    else:
        raise InputError(f"feeder={name} is unknown. Choose from {', '.join(FEEDERS)}.")
    network, loads, facts, positions = (files[file] for file in _FILES)
    settings = yaml.safe_load(facts)
    rows = (line.split(",") for line in positions.splitlines())
    return Feeder(
        name=name,
        network_script=network,
        layout=find_layout(read_circuit(run_script(network + loads))),
        connections=settings["connections"],
        peak_kw=settings["peak_kw"],
        source_kv=settings["source_kv"],
        switching=tuple(settings.get("switching", ())),
        coordinates={bus: (float(x), float(y)) for bus, x, y in rows},
    )


def feeder_files(name: str) -> list[Path]:
    """Every file that the feeder is read from. A generated feeder has none."""
    if is_model_path(name):
        from harness.grid.loading.user_model import load_user_model

        return list(dict.fromkeys(load_user_model(Path(name)).files))
    return [bundled("feeders") / name / file for file in _FILES] if name in FEEDERS else []


def feeder_facts(scenario: Scenario) -> dict[str, Any]:
    """What a report needs to draw the feeder: its entry in feeders.json."""
    feeder = load_feeder(scenario.feeder)
    return {
        "connections": feeder.connections,
        "coordinates": feeder.coordinates,
        "edges": feeder.edges,
    }
