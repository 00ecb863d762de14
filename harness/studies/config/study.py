"""A study: the defaults, a YAML file and the overrides, merged and checked before any work."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from harness.errors import InputError
from harness.estimators.contract.registry import (
    TARGET,
    EstimatorSpec,
    built_in_names,
    find_estimator,
)
from harness.resources import bundled
from harness.simulation.scenario import Scenario
from harness.studies.config.estimator_list import choose_estimators
from harness.studies.config.execution import Execution
from harness.studies.config.hydra_config import ConfigTree, defaults
from harness.studies.config.keys import HYDRA_OUT_KEYS, LAUNCHER_PREFIX, SCENARIO_KEYS, Sweep
from harness.studies.config.overrides import canonical_key
from harness.studies.config.settings import read_settings
from harness.studies.config.sweep import Point, as_axes, expand
from harness.yaml_file import SUFFIXES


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
    full_command: str  # resumes the work: it has the launcher, the cache and the folder too
    notes: tuple[str, ...]  # for the user, before the work starts
    points: tuple[Point, ...]  # each scenario, as keys

    @property
    def out(self) -> Path:
        return self.execution.out or Path("outputs") / self.name

    def as_yaml(self, *, scenarios_only: bool = False) -> str:
        """With every key, as a study's file in the working directory would state it."""
        execution = self.execution
        others = {
            "title": self.title,
            "estimators": [_as_entry(spec) for spec in self.estimators],
            "report": list(self.report),
            "out": str(self.out),
            "cache": execution.cache and str(execution.cache),
            "launcher": execution.launcher,
            "workers": execution.workers,
            **{LAUNCHER_PREFIX + key: value for key, value in execution.launcher_settings.items()},
        }
        content = as_axes(self.points) | ({"out": str(self.out)} if scenarios_only else others)
        return yaml.safe_dump(content, sort_keys=False, allow_unicode=True)


def _as_entry(spec: EstimatorSpec) -> str | dict[str, Any]:
    if spec.name in built_in_names() and spec == find_estimator(spec.name):
        return spec.name
    return {spec.name: {TARGET: spec.target, **spec.settings}}


def study_names() -> list[str]:
    return sorted(path.stem for path in bundled("experiments").glob("*.yaml"))


def load_study(
    study: str | Path | None = None,
    overrides: Sequence[str] = (),
    *,
    sweep: bool = True,
    config_dir: str | Path | None = None,
) -> Study:
    """A built-in study by name, a YAML file, or (for None) the overrides alone."""
    tree = _config_tree(config_dir)
    file = None if study is None else _locate(str(study), tree)
    read = read_settings(file, overrides, tree, sweep=sweep)
    stated, given = read.stated, read.given
    points, notes = expand([_axes(stated) | case for case in read.cases], _axes(given), tree)
    out = _out(given, len(points) > 1) or _out(stated, len(points) > 1)
    settings = defaults() | stated | given
    if given.get("out", out) is not None:  # out=null takes back the file's
        settings["out"] = out

    swept = [v for key, v in given.items() if key in SCENARIO_KEYS or isinstance(v, Sweep)]
    start = ["phaseid", "run", *([] if study is None else [str(study)])]
    start += ["-m"] * any(len(values) > 1 for values in swept)
    start += [] if config_dir is None else ["--config-dir", str(config_dir)]
    folder = [f"out={out}"] if out and not _out(given, False) else []
    name = "run" if file is None else file.stem
    return Study(
        name=name,
        title=settings.get("title", "Phase identification" if file is None else name),
        report=tuple(dict.fromkeys(settings["report"])),
        scenarios=tuple(points),
        estimators=choose_estimators(stated, given, file, tree),
        execution=Execution.of(settings),
        command=_joined([*start, *filter(_shapes_results, read.overrides)]),
        full_command=_joined([*start, *read.overrides, *folder]),
        notes=tuple(notes),
        points=tuple(points.values()),
    )


def _config_tree(config_dir: str | Path | None) -> ConfigTree:
    if config_dir is None:
        return ConfigTree()
    folder = Path(os.path.expanduser(config_dir))
    if not folder.is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder. Check the path.")
    return ConfigTree((folder,))


def _locate(study: str, tree: ConfigTree) -> Path:
    if study in study_names():
        return bundled("experiments") / f"{study}.yaml"
    for folder in tree.folders:
        for file in (folder / study, folder / f"{study}.yaml"):
            if file.suffix in SUFFIXES and file.is_file():
                return file
    if Path(study).suffix not in SUFFIXES:
        raise InputError(
            f"unknown study '{study}'. Choose from {', '.join(study_names())}, "
            "or give the path of a .yaml file."
        )
    return Path(os.path.expanduser(study))


def _axes(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: values for key, values in settings.items() if key in SCENARIO_KEYS}


def _out(settings: Mapping[str, Any], several: bool) -> str | None:
    """Hydra has one key for a single run's folder and one for a sweep's. Either serves for both."""
    keys = ("out", *(reversed(HYDRA_OUT_KEYS) if several else HYDRA_OUT_KEYS))
    return next((settings[key] for key in keys if settings.get(key)), None)


def _shapes_results(override: str) -> bool:
    key = canonical_key(override.partition("=")[0])
    return key.partition(".")[0] not in ("cache", "launcher", "workers")


def _joined(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
