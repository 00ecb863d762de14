"""Expand lists of values into scenarios, and let overrides narrow or change them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from harness.errors import InputError
from harness.simulation.scenario import Loads, Scenario
from harness.studies.config.hydra_config import GROUPS, building_block, defaults
from harness.studies.config.keys import SCENARIO_KEYS

Axes = Mapping[str, Sequence[Any]]  # the values of some scenario keys
Point = dict[str, Any]  # one value for each key that was stated

MAX_SCENARIOS = 1_000_000


def expand(cases: Sequence[Axes], overrides: Axes) -> tuple[list[Scenario], list[str]]:
    """The scenarios, each once, and notes on any that the overrides made impossible.

    An override's value picks the points that have it, if the study states that value
    anywhere. Otherwise it replaces the value in all points.
    """
    _limit(sum(math.prod(map(len, axes.values())) for axes in cases))
    points = [
        dict(zip(axes, values, strict=True))
        for axes in cases
        for values in itertools.product(*axes.values())
    ]
    for key in SCENARIO_KEYS:
        if key in overrides:
            points = _override(points, key, overrides[key])
    if overrides.get("loads") != ["synthetic"] or "loads.path" in overrides:
        _refuse_unused_path(points)

    scenarios: dict[Scenario, None] = {}
    conflicts: dict[str, None] = {}
    for point in points:
        try:
            scenarios[_scenario(point)] = None
        except _WrongFeeder as error:
            # Only a clash between a study and an override leaves the rest worth running.
            if ("feeder" in overrides) == (error.key in overrides):
                raise
            conflicts[str(error)] = None
    if not scenarios:
        raise InputError(next(iter(conflicts)))
    return list(scenarios), [f"Some scenarios are left out: {why}" for why in conflicts]


class _WrongFeeder(InputError):
    def __init__(self, key: str, value: int, feeder: str, other: str) -> None:
        super().__init__(f"{key}={value} does not apply to feeder={feeder}. Use feeder={other}.")
        self.key = key


def _limit(count: int) -> None:
    if count > MAX_SCENARIOS:
        raise InputError(f"the sweep has over {MAX_SCENARIOS:,} scenarios. Give fewer values.")


def _override(points: list[Point], key: str, values: Sequence[Any]) -> list[Point]:
    stated = {point[key] for point in points if key in point}
    picked = stated.intersection(values)
    new = [value for value in values if value not in stated]
    others = {frozenset((point | {key: None}).items()): point for point in points}
    _limit(len(others) * len(new))
    kept = [point for point in points if point.get(key, defaults().get(key)) in picked]
    return kept + [point | {key: value} for point in others.values() for value in new]


def _refuse_unused_path(points: list[Point]) -> None:
    measured = any(point.get("loads") == "measured" for point in points)
    if not measured and any(point.get("loads.path") for point in points):
        raise InputError("loads.path is read only with measured loads. Add loads=measured.")


def _scenario(point: Point) -> Scenario:
    values = defaults() | point
    feeder, meter, loads = (building_block(group, values[group]) for group in GROUPS)
    path = None
    if values["loads"] == "measured":
        path = values.get("loads.path")
        if path is None:
            raise InputError("loads=measured needs a file. Add loads.path=FILE.")
    scenario = Scenario(
        feeder=feeder["name"],
        meter_class=meter["accuracy_class"],
        loads=Loads(path, values.get("loads.homes_per_load", loads["homes_per_load"])),
        **{key: values[key] for key in SCENARIO_KEYS if not key.startswith(GROUPS)},
    )
    _check_combination(scenario, feeder)
    return scenario


def _check_combination(scenario: Scenario, feeder: Mapping[str, Any]) -> None:
    missing, most = scenario.missing_branches, feeder["max_missing_branches"]
    if missing and not most:
        raise _WrongFeeder("missing_branches", missing, scenario.feeder, "ieee342")
    if missing > most:
        raise InputError(f"missing_branches={missing} is not allowed. Give at most {most}.")
    if scenario.switch_day is None:
        if scenario.stale_model:
            raise InputError("stale_model=true needs a change of topology. Add switch_day=DAY.")
    elif not feeder["switchable"]:
        raise _WrongFeeder("switch_day", scenario.switch_day, scenario.feeder, "ieee123")
    elif scenario.switch_day >= scenario.days:
        raise InputError(
            f"switch_day={scenario.switch_day} is outside the window of days={scenario.days}. "
            "Give a switch_day below days."
        )
