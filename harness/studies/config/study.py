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
    FOLDER,
    TARGET,
    EstimatorSpec,
    built_in_names,
    find_estimator,
)
from harness.resources import bundled
from harness.simulation.scenario import Scenario
from harness.studies.config.checking import Sweep
from harness.studies.config.estimator_list import choose_among, choose_estimators
from harness.studies.config.execution import Execution
from harness.studies.config.hydra_config import ConfigTree, defaults
from harness.studies.config.keys import HYDRA_OUT_KEYS, LAUNCHER_PREFIX, SCENARIO_KEYS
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
    reference: str | None = None  # the estimator that the others are compared with
    unanalysed: tuple[str, ...] = ()  # estimators that skip the stages of identify
    keep_meters: str = "first"  # each meter's answer is kept for a feeder's first scenario, or all
    control: str | None = None  # the gate's: this estimator's rows get the problem's fingerprints

    @property
    def out(self) -> Path:
        return self.execution.out or Path("outputs") / self.name

    def as_yaml(self, *, scenarios_only: bool = False) -> str:
        """With every key, as a study's file in the working directory would state it."""
        execution = self.execution
        others = {
            **self._contents(None),
            "out": str(self.out),
            "cache": execution.cache and str(execution.cache),
            "launcher": execution.launcher,
            "workers": execution.workers,
            **{LAUNCHER_PREFIX + key: value for key, value in execution.launcher_settings.items()},
        }
        content = as_axes(self.points) | ({"out": str(self.out)} if scenarios_only else others)
        return yaml.safe_dump(content, sort_keys=False, allow_unicode=True)

    def as_file_in(self, folder: Path) -> str:
        """All that shapes the results, as a file in that folder that needs no --config-dir."""
        pairs = zip(self.points, self.scenarios, strict=True)
        axes = as_axes([_portable(point, scenario, folder) for point, scenario in pairs])
        content = self._contents(folder) | axes
        return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)

    def _contents(self, folder: Path | None) -> dict[str, Any]:
        return {
            "title": self.title,
            "estimators": [_as_entry(spec, folder) for spec in self.estimators],
            "reference": self.reference,
            "unanalysed": list(self.unanalysed),
            "report": list(self.report),
            "keep_meters": self.keep_meters,
        }


def _as_entry(spec: EstimatorSpec, folder: Path | None) -> str | dict[str, Any]:
    if spec.name in built_in_names() and spec == find_estimator(spec.name):
        return spec.name
    place = {FOLDER: _relative(spec.folder, folder)} if spec.folder and folder else {}
    return {spec.name: {TARGET: spec.target, **place, **spec.settings}}


def _portable(point: Point, scenario: Scenario, folder: Path) -> Point:
    """With paths that start at the folder, and the user's own choices spelled out."""
    point, built_in = dict(point), ConfigTree()
    if scenario.dataset:
        return point | {"dataset": _relative(scenario.dataset, folder)}
    point["feeder"] = _relative(scenario.feeder, folder) if scenario.reads_file else scenario.feeder
    if point.get("meter", defaults()["meter"]) not in built_in.choices("meter"):
        point |= {"meter": defaults()["meter"], "meter.accuracy_class": scenario.meter_class}
    if point.get("loads", defaults()["loads"]) not in built_in.choices("loads"):
        point |= {
            "loads": defaults()["loads"],
            "loads.homes_per_load": scenario.loads.homes_per_load,
        }
    if scenario.loads.path:
        point |= {"loads": "measured", "loads.path": _relative(scenario.loads.path, folder)}
    return point


def _relative(path: str | Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(Path(path).resolve())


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
    estimators = choose_estimators(stated, given, file, tree)
    references = choose_among("reference", stated, given, estimators)
    if len(references) > 1:
        raise InputError(
            f"reference names several estimators. Give one of {', '.join(references)}."
        )
    return Study(
        name=name,
        title=settings.get("title", "Phase identification" if file is None else name),
        report=tuple(dict.fromkeys(settings["report"])),
        scenarios=tuple(points),
        estimators=estimators,
        execution=Execution.of(settings),
        command=_joined([*start, *filter(_shapes_results, read.overrides)]),
        full_command=_joined([*start, *read.overrides, *folder]),
        notes=tuple(notes),
        points=tuple(points.values()),
        reference=next(iter(references), None),
        unanalysed=tuple(choose_among("unanalysed", stated, given, estimators)),
        keep_meters=settings["keep_meters"],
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
