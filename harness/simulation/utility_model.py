"""The utility's imperfect OpenDSS model of a simulated feeder."""

import re
from dataclasses import replace

import numpy as np

from harness.errors import InputError
from harness.grid.linear.topology import neighbours, reachable
from harness.seeds import stream
from harness.simulation.feeder import Feeder, load_feeder
from harness.simulation.placement import draw_placement, misrecord, placement_commands
from harness.simulation.scenario import Scenario

_SEGMENT = re.compile(r"^New (Line\.\w+) .*linecode=(\w+) length=(\S+) units=(\w+)$", re.MULTILINE)
# At 3σ = 90%, a Gaussian factor is sometimes negative, which no admittance is.
_LEAST_ADMITTANCE = 0.1


def model_script(scenario: Scenario) -> str:
    """The model before any switching: wrong phases, ratings and admittances, and lost lines."""
    feeder = load_feeder(scenario.feeder)

    def draws(part: str) -> np.random.Generator:
        return stream(scenario.seed, feeder.name, part, scenario.placement)

    actual = draw_placement(feeder, scenario.seed)
    record = misrecord(actual, scenario.known_records, draws("records"))
    rating_error = scenario.rating_error * draws("ratings").standard_normal(len(actual.names))
    record = replace(record, rating_kw=actual.rating_kw * np.exp(rating_error))
    commands = [feeder.network_script, *placement_commands(feeder, record)]
    if scenario.model_error:
        commands += _wrong_admittances(feeder, scenario.model_error, draws("admittances"))
    commands += _lost_branches(feeder, scenario.missing_branches, draws("missing branches"))
    return "\n".join(commands) + "\n"


def _wrong_admittances(feeder: Feeder, three_sigma: float, rng: np.random.Generator) -> list[str]:
    segments = _SEGMENT.findall(feeder.network_script)
    factors = np.maximum(
        1 + three_sigma / 3 * rng.standard_normal(len(segments)), _LEAST_ADMITTANCE
    )
    return [
        f"Edit {name} length={float(length) / factor:.6g} units={units}"
        for (name, _, length, units), factor in zip(segments, factors, strict=True)
    ]


def _lost_branches(feeder: Feeder, count: int, rng: np.random.Generator) -> list[str]:
    """Secondary lines to leave out, such that no bus is cut off."""
    if not count:
        return []
    circuit = feeder.layout.circuit
    kept = {element.name: element for element in circuit.elements}
    graph = neighbours(circuit.elements)
    secondary = [
        name.lower()
        for name, code, _, _ in _SEGMENT.findall(feeder.network_script)
        if code.startswith("secondary")
    ]
    lost: list[str] = []
    for name in map(str, rng.permutation(secondary)):
        first, second = kept[name].buses
        cut = {**graph, first: graph[first] - {second}, second: graph[second] - {first}}
        if second in reachable(cut, [first]):
            graph = cut
            lost.append(f"Disable {name}")
        if len(lost) == count:
            return lost
    raise InputError(
        f"missing_branches={count} is too many: {feeder.name} can lose {len(lost)} secondary "
        "branches before a bus is cut off."
    )
