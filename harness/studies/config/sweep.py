"""Expand lists of values into scenarios, and let overrides narrow or change them."""

import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.simulation.conditions import parse_conditions, spell
from harness.simulation.scenario import (
    DATASET_FIELDS,
    DATASET_MODEL,
    GENERATED,
    Loads,
    Scenario,
    is_model_path,
)
from harness.simulation.worlds import draw_world
from harness.studies.config.checking import checked
from harness.studies.config.hydra_config import GROUPS, ConfigTree, defaults
from harness.studies.config.keys import SCENARIO_KEYS, SIZE_PREFIX, under

Axes = Mapping[str, Sequence[Any]]  # the values of some scenario keys
Point = dict[str, Any]  # one value for each key that was stated
Blocks = Callable[[str, str], Mapping[str, Any]]  # the content of a group's choice

MAX_SCENARIOS = 1_000_000
_NO_FILE_YET = "???"


def expand(
    cases: Sequence[Axes], overrides: Axes, tree: ConfigTree
) -> tuple[dict[Scenario, Point], list[str]]:
    """The scenarios with their keys, and notes on any that the overrides made impossible.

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
    points, notes = _of_datasets(points, overrides)
    points = [_of_world(point) for point in points]
    blocks = cache(partial(_block, tree))
    if overrides.get("loads") != ["synthetic"] or "loads.path" in overrides:
        _refuse_unused_path(points, blocks)

    scenarios: dict[Scenario, Point] = {}
    conflicts: dict[str, None] = {}
    for point in points:
        try:
            scenarios.setdefault(_scenario(point, blocks), point)
        except _WrongFeeder as error:
            # Only a clash between a study and an override leaves the rest worth running.
            if ("feeder" in overrides) == (error.key in overrides):
                raise
            conflicts[str(error)] = None
    if not scenarios:
        raise InputError(next(iter(conflicts)))
    # A study's own size is idle once an override has picked other conditions.
    simulated = next((point for point in points if not point.get("dataset")), {})
    for name in under(
        SIZE_PREFIX, overrides if "conditions" in overrides else {**simulated, **overrides}
    ):
        if not any(name in dict(scenario.conditions) for scenario in scenarios):
            raise InputError(f"{SIZE_PREFIX}{name} needs its condition. Add conditions=[{name}].")
    return scenarios, notes + [f"Some scenarios are left out: {why}" for why in conflicts]


def _of_datasets(points: list[Point], overrides: Axes) -> tuple[list[Point], list[str]]:
    """A data set's point keeps only the keys that apply to it. And a note on the others."""
    only_datasets = all(point.get("dataset") for point in points)
    kept, idle = [], set()
    for point in points:
        if folder := point.get("dataset"):
            idle |= {key for key, value in point.items() if not _applies_or_is_usual(key, value)}
            point = {key: point[key] for key in DATASET_FIELDS if key in point}
            point["dataset"] = os.path.normpath(folder)
            if not Path(folder, DATASET_MODEL).exists():
                point["with_model"] = False
        kept.append(point)
    if not (only_datasets and idle):
        return kept, []
    applying = f"A data set takes only {', '.join(DATASET_FIELDS[1:])}"
    for key in idle & overrides.keys():
        raise InputError(f"{key} is a setting of a simulation. {applying}. Leave it out.")
    return kept, [f"{applying}, so these are not used: {', '.join(sorted(idle))}."]


def _applies_or_is_usual(key: str, value: Any) -> bool:
    return key in DATASET_FIELDS or (key in defaults() and [value] == checked(key, defaults()[key]))


def _of_world(point: Point) -> Point:
    """A key that is stated overrules the draw."""
    if not point.get("world"):
        return point
    drawn = draw_world(point.get("seed", defaults()["seed"]))
    if point.get("feeder", drawn["feeder"]) not in GENERATED:
        drawn["customers"] = None
    if drawn["days_since_change"] >= point.get("days", drawn["days"]):
        drawn["days_since_change"] = point["days"] / 2
    return drawn | point


def as_axes(points: Sequence[Point]) -> dict[str, Any]:
    """The inverse of ``expand``: the values of each key, and ``cases`` for those tied together."""
    keys = [key for key in SCENARIO_KEYS if key in defaults() or any(key in p for p in points)]
    if all(point.get("dataset") for point in points):
        keys = [key for key in keys if key in DATASET_FIELDS]
    unset = object()
    rows = [{key: p.get(key, defaults().get(key, unset)) for key in keys} for p in points]
    if "conditions" in keys:
        rows = [row | {"conditions": tuple(row["conditions"])} for row in rows]

    def plain(key: str, value: Any) -> Any:
        return spell(value).split() if key == "conditions" else value

    axes: dict[str, Any] = {}
    for key in keys:
        values = dict.fromkeys(row[key] for row in rows)
        others = dict.fromkeys(tuple(i for i in row.items() if i[0] != key) for row in rows)
        if unset not in values and len(values) * len(others) == len(rows):
            listed = [plain(key, value) for value in values]
            axes[key] = listed if len(listed) > 1 else listed[0]
            rows = [dict(items) for items in others]
    cases = [{key: plain(key, v) for key, v in row.items() if v is not unset} for row in rows]
    return axes | ({"cases": cases} if len(cases) > 1 else {})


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
    usual = checked(key, defaults()[key])[0] if key in defaults() else None
    kept = [point for point in points if point.get(key, usual) in picked]
    return kept + [point | {key: value} for point in others.values() for value in new]


def _block(tree: ConfigTree, group: str, choice: str) -> Mapping[str, Any]:
    if group == "feeder" and is_model_path(choice) and not tree.file(group, choice):
        return {"name": choice, "switchable": False, "max_missing_branches": 0}
    if choice not in (choices := tree.choices(group)):
        more = ", or the path of an OpenDSS master file" * (group == "feeder")
        raise InputError(
            f"{group}={choice} is not allowed. Give one of {', '.join(choices)}{more}."
        )
    content = tree.block(group, choice)
    if not (file := tree.file(group, choice)):
        return content
    try:
        if group == "feeder":
            name = checked(group, content.get("name"))[0]
            for key in content.keys() - {"name", "switchable", "max_missing_branches"}:
                raise InputError(f"{key} is no part of a feeder. State it in the study.")
            built_in = not is_model_path(name, file.parent)
            return _block(ConfigTree(), group, name if built_in else str(file.parent / name))
        own = {key: checked(f"{group}.{key}", value)[0] for key, value in content.items()}
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if own.get("path") not in (None, _NO_FILE_YET):
        own["path"] = str(file.parent / own["path"])
    return tree.block(group, defaults()[group]) | own


def _refuse_unused_path(points: list[Point], blocks: Blocks) -> None:
    choices = {point.get("loads", defaults()["loads"]) for point in points}
    measured = any(blocks("loads", choice)["path"] for choice in choices)
    if not measured and any(point.get("loads.path") for point in points):
        raise InputError("loads.path is read only with measured loads. Add loads=measured.")


def _scenario(point: Point, blocks: Blocks) -> Scenario:
    values = defaults() | point
    feeder, meter, loads = (blocks(group, values[group]) for group in GROUPS)
    path = loads["path"] and (values.get("loads.path") or loads["path"])
    meter, loads = {**meter, **under("meter.", point)}, {**loads, **under("loads.", point)}
    if path == _NO_FILE_YET:
        raise InputError(f"loads={values['loads']} needs a file. Add loads.path=FILE.")
    plain = {key: values[key] for key in SCENARIO_KEYS if "." not in key and key not in GROUPS}
    plain["conditions"] = parse_conditions(plain["conditions"], under(SIZE_PREFIX, point))
    scenario = Scenario(
        feeder=feeder["name"],
        meter_class=meter["accuracy_class"],
        loads=Loads(path, loads["homes_per_load"]),
        **plain,
    )
    _check_combination(scenario, feeder)
    scenario.check()
    return scenario


def _check_combination(scenario: Scenario, feeder: Mapping[str, Any]) -> None:
    if scenario.customers and scenario.feeder not in GENERATED:
        raise _WrongFeeder("customers", scenario.customers, scenario.feeder, "|".join(GENERATED))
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
