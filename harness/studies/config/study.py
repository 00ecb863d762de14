"""A study: the defaults, a YAML file and the overrides, merged and checked before any work."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.estimators.contract.registry import EstimatorSpec, define_estimator, find_estimator
from harness.resources import bundled
from harness.simulation.scenario import Scenario
from harness.studies.config.hydra_config import defaults
from harness.studies.config.keys import (
    ESTIMATOR_PREFIX,
    LAUNCHER_PREFIX,
    PATH_KEYS,
    SCENARIO_KEYS,
    checked,
)
from harness.studies.config.overrides import canonical_key, parse_overrides
from harness.studies.config.sweep import expand
from harness.yaml_file import SUFFIXES, read_mapping


@dataclass(frozen=True)
class Execution:
    """Where and how the work is done. No result depends on it."""

    out: Path | None
    cache: Path | None
    launcher: str
    workers: int | None
    launcher_settings: Mapping[str, Any]


@dataclass(frozen=True)
class Study:
    """Every estimator runs on every scenario."""

    name: str
    title: str
    report: tuple[str, ...]
    scenarios: tuple[Scenario, ...]
    estimators: tuple[EstimatorSpec, ...]
    execution: Execution
    command: str  # remakes the results
    notes: tuple[str, ...]  # for the user, before the work starts

    @property
    def out(self) -> Path:
        return self.execution.out or Path("outputs") / self.name


def study_names() -> list[str]:
    return sorted(path.stem for path in bundled("experiments").glob("*.yaml"))


def load_study(
    study: str | Path | None = None, overrides: Sequence[str] = (), *, sweep: bool = True
) -> Study:
    """A built-in study by name, a YAML file, or (for None) the overrides alone."""
    file = None if study is None else _locate(str(study))
    stated, cases = ({}, [{}]) if file is None else _read(file)
    given = parse_overrides(overrides, sweep=sweep)
    settings = defaults() | stated | given
    scenarios, notes = expand([_axes(stated) | case for case in cases], _axes(given))
    name = "run" if file is None else file.stem
    return Study(
        name=name,
        title=settings.get("title", "Phase identification" if file is None else name),
        report=tuple(dict.fromkeys(settings["report"])),
        scenarios=tuple(scenarios),
        estimators=_estimators(stated, given, file),
        execution=Execution(
            out=settings["out"] and Path(settings["out"]),
            cache=settings["cache"] and Path(settings["cache"]),
            launcher=settings["launcher"],
            workers=settings["workers"],
            launcher_settings=_under(LAUNCHER_PREFIX, settings),
        ),
        command=_command(study, overrides, any(len(axis) > 1 for axis in _axes(given).values())),
        notes=tuple(notes),
    )


def _locate(study: str) -> Path:
    if study in study_names():
        return bundled("experiments") / f"{study}.yaml"
    if Path(study).suffix not in SUFFIXES:
        raise InputError(
            f"unknown study '{study}'. Choose from {', '.join(study_names())}, "
            "or give the path of a .yaml file."
        )
    return Path(os.path.expanduser(study))


def _read(file: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The file's checked settings, and those of each of its cases."""
    content = read_mapping(file)
    cases = content.pop("cases", [{}])
    if not (cases and isinstance(cases, list) and all(isinstance(case, dict) for case in cases)):
        raise InputError(f"{file}: write cases as a list, with lines such as '- {{days: 30}}'.")
    checked_cases = []
    for number, case in enumerate(cases, start=1):
        place = f"{file}, case {number}"
        checked_cases.append(_checked_settings(case, file.parent, place))
        for key in checked_cases[-1].keys() - SCENARIO_KEYS.keys():
            raise InputError(f"{place}: {key} holds for the whole study. Move it out of cases.")
    return _checked_settings(content, file.parent, str(file)), checked_cases


def _checked_settings(content: Mapping[str, Any], folder: Path, place: str) -> dict[str, Any]:
    try:
        settings = {key: checked(key, value) for key, value in _dotted(content)}
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    # A file's paths start at its own folder, so that it runs from anywhere.
    for key in settings.keys() & set(PATH_KEYS):
        if isinstance(settings[key], list):
            settings[key] = [path and str(folder / path) for path in settings[key]]
        else:
            settings[key] = settings[key] and str(folder / settings[key])
    return settings


def _dotted(content: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Read ``estimator: {joint: {x: 1}}`` as ``estimator.joint.x: 1``."""
    for name, value in content.items():
        key = f"{prefix}{name}"
        if isinstance(value, dict) and (key in ("loads", "estimator") or prefix == "estimator."):
            yield from _dotted(value, f"{key}.")
        else:
            yield key, value


def _axes(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: values for key, values in settings.items() if key in SCENARIO_KEYS}


def _under(prefix: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key.removeprefix(prefix): value for key, value in settings.items() if key.startswith(prefix)
    }


def _estimators(
    stated: Mapping[str, Any], given: Mapping[str, Any], file: Path | None
) -> tuple[EstimatorSpec, ...]:
    specs = []
    for entry in stated.get("estimators", defaults()["estimators"]):
        if file and isinstance(entry, dict):
            specs += [define_estimator(str(name), how, file) for name, how in entry.items()]
        else:
            specs.append(find_estimator(entry, file.parent if file else Path()))
    of_study = {spec.name: spec for spec in specs}
    if "estimators" in given:
        specs = [of_study.get(entry) or find_estimator(entry) for entry in given["estimators"]]

    chosen: dict[str, EstimatorSpec] = {}
    for spec in specs:
        if chosen.setdefault(spec.name, spec) != spec:
            raise InputError(f"two estimators are named {spec.name}. Rename one, or its file.")
    for key, value in _under(ESTIMATOR_PREFIX, {**stated, **given}).items():
        name, _, setting = key.rpartition(".")
        if name in chosen:
            chosen[name] = chosen[name].with_settings({setting: value})
        elif name not in of_study or ESTIMATOR_PREFIX + key in given:
            raise InputError(
                f"{ESTIMATOR_PREFIX}{key} sets no estimator of this run. Write "
                f"{ESTIMATOR_PREFIX}NAME.SETTING, where NAME is one of {', '.join(chosen)}."
            )
    return tuple(chosen.values())


def _command(study: str | Path | None, overrides: Sequence[str], sweeps: bool) -> str:
    words = ["phaseid", "run", *([] if study is None else [str(study)]), *["-m"] * sweeps]
    for override in overrides:
        key = canonical_key(override.partition("=")[0])
        if key.partition(".")[0] not in ("cache", "launcher", "workers"):
            words.append(override)
    return shlex.join(words)
