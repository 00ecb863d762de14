"""What a study's file and the overrides state: read, filled in and checked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.simulation.scenario import is_model_path
from harness.studies.config.checking import Sweep, checked, sweep_values
from harness.studies.config.hydra_config import SEVERAL, ConfigTree, defaults
from harness.studies.config.keys import (
    ESTIMATOR_PREFIX,
    KEYS,
    PATH_KEYS,
    SCENARIO_KEYS,
)
from harness.studies.config.overrides import canonical_key, parse_overrides, read_value
from harness.yaml_file import read_mapping

_NESTED = ("loads", "meter", "size", "estimator", "hydra", "hydra.run", "hydra.sweep")


@dataclass(frozen=True)
class Settings:
    """Checked values by key. A scenario key has the list of its values."""

    stated: dict[str, Any]  # by the file, for all its cases
    cases: list[dict[str, Any]]
    given: dict[str, Any]  # by the overrides
    overrides: list[str]  # as typed, but filled in, so that they mean the same tomorrow


def read_settings(
    file: Path | None, overrides: Sequence[str], tree: ConfigTree, *, sweep: bool
) -> Settings:
    stated, cases = ({}, [{}]) if file is None else _read(file, tree)
    given = parse_overrides(overrides, sweep=sweep)
    typed = dict(zip(given, overrides, strict=True))

    def fill_in(settings: Mapping[str, Any], case: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        varying = dict.fromkeys((key for other in cases for key in other), SEVERAL)
        known = _referable(stated | varying | dict(case) | given)
        for key, value in settings.items():
            if "${" in str(value):
                value = tree.resolve(value, known, overrides)
                if settings is given:
                    typed[key] = f"{key}={value}"
                if isinstance(value, str):  # as all that comes from the environment is
                    value = read_value(key, value, sweep)
            yield key, value

    def of_file(settings: Mapping[str, Any], case: Mapping[str, Any], place: str) -> dict[str, Any]:
        try:
            values = {key: checked(key, value) for key, value in fill_in(settings, case)}
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        # A file's paths start at its own folder, so that it runs from anywhere.
        return {key: _from(file.parent, key, v) if file else v for key, v in values.items()}

    checked_given = {key: checked(key, value) for key, value in fill_in(given, {})}
    for key, values in checked_given.items():
        if (key in SCENARIO_KEYS or isinstance(values, Sweep)) and len(values) > 1 and not sweep:
            raise InputError(
                f"{typed[key]} has several values. Give one, or sweep with 'phaseid run -m'."
            )
    checked_cases = []
    for number, case in enumerate(cases, start=1):
        place = f"{file}, case {number}"
        checked_cases.append(of_file(case, case, place))
        for key in case.keys() - SCENARIO_KEYS.keys():
            raise InputError(f"{place}: {key} holds for the whole study. Move it out of cases.")
    checked_stated = of_file(stated, {}, str(file))
    return Settings(checked_stated, checked_cases, checked_given, list(typed.values()))


def _read(file: Path, tree: ConfigTree) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    content = read_mapping(file, resolve=False)
    if "defaults" in content:
        own = {"hydra": content["hydra"]} if "hydra" in content else {}
        content = tree.compose_file(file) | own
    cases = content.pop("cases", [{}])
    if not (cases and isinstance(cases, list) and all(isinstance(case, dict) for case in cases)):
        raise InputError(f"{file}: write cases as a list, with lines such as '- {{days: 30}}'.")
    return dict(_dotted(content)), [dict(_dotted(case)) for case in cases]


def _dotted(content: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Read ``estimator: {joint: {x: 1}}`` as ``estimator.joint.x: 1``."""
    for name, value in content.items():
        key = f"{prefix}{name}"
        nested = key in (*_NESTED, "hydra.launcher") or prefix == ESTIMATOR_PREFIX
        if isinstance(value, dict) and nested:
            yield from _dotted(value, f"{key}.")
        else:
            yield canonical_key(key), value


def _referable(settings: Mapping[str, Any]) -> dict[str, Any]:
    """What a ``${key}`` stands for."""
    known = {}
    for key, value in (defaults() | dict(settings)).items():
        if key in SCENARIO_KEYS:
            values = sweep_values(key, value)
            value = values[0] if len(values) == 1 else SEVERAL
        if key in KEYS or key.startswith(ESTIMATOR_PREFIX):
            known[key] = SEVERAL if isinstance(value, Sweep) else value
    return known


def _from(folder: Path, key: str, value: Any) -> Any:
    if key in SCENARIO_KEYS and isinstance(value, list):
        return [_from(folder, key, item) for item in value]
    is_path = key in PATH_KEYS or (key == "feeder" and is_model_path(value, folder))
    return str(folder / value) if is_path and value else value
