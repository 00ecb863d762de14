"""The estimators of a study, with one for each combination of their swept settings."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.estimators.contract.registry import EstimatorSpec, define_estimator, find_estimator
from harness.studies.config.checking import Sweep, spelled_sweep
from harness.studies.config.hydra_config import ConfigTree, defaults
from harness.studies.config.keys import ESTIMATOR_PREFIX, under


def choose_estimators(
    stated: Mapping[str, Any], given: Mapping[str, Any], file: Path | None, tree: ConfigTree
) -> tuple[EstimatorSpec, ...]:
    def find(entry: str, folder: Path) -> EstimatorSpec:
        own = tree.file("estimator", entry)
        return find_estimator(own) if own else find_estimator(entry, folder)

    specs = []
    for entry in stated.get("estimators", defaults()["estimators"]):
        if file and isinstance(entry, dict):
            specs += [define_estimator(str(name), how, file) for name, how in entry.items()]
        else:
            specs.append(find(entry, file.parent if file else Path()))
    of_study = {spec.name: spec for spec in specs}
    if "estimators" in given:
        specs = [of_study.get(entry) or find(entry, Path()) for entry in given["estimators"]]

    chosen: dict[str, EstimatorSpec] = {}
    for spec in specs:
        if chosen.setdefault(spec.name, spec) != spec:
            raise InputError(f"two estimators are named {spec.name}. Rename one, or its file.")
    for key, value in under(ESTIMATOR_PREFIX, {**stated, **given}).items():
        name, _, setting = key.rpartition(".")
        if name in chosen:
            chosen[name] = chosen[name].with_settings({setting: value})
        elif name not in of_study or ESTIMATOR_PREFIX + key in given:
            raise InputError(
                f"{ESTIMATOR_PREFIX}{key} sets no estimator of this run. Write "
                f"{ESTIMATOR_PREFIX}NAME.SETTING, where NAME is one of {', '.join(chosen)}."
            )
    variants = {variant.name: variant for spec in chosen.values() for variant in _variants(spec)}
    return tuple(variants.values())


def choose_among(
    key: str,
    stated: Mapping[str, Any],
    given: Mapping[str, Any],
    specs: Sequence[EstimatorSpec],
) -> list[str]:
    """The estimators that a key names. A name without its swept settings means each variant."""
    asked = (defaults() | dict(stated) | dict(given))[key] or []
    chosen = []
    for name in [asked] if isinstance(asked, str) else asked:
        found = [spec.name for spec in specs if name in (spec.name, _unswept(spec))]
        # A study's own choice lapses if an override has picked other estimators.
        if not found and (key in given or "estimators" not in given):
            names = ", ".join(spec.name for spec in specs)
            raise InputError(f"{key}={name} is no estimator of this run. Give one of {names}.")
        chosen += found
    return chosen


def swept_settings(spec: EstimatorSpec) -> dict[str, Any]:
    """Those that a variant is named for, by their columns in runs.csv."""
    label = f" {spec.name.partition('[')[2]}"
    return {
        f"{ESTIMATOR_PREFIX}{_unswept(spec)}.{name}": value
        for name, value in spec.settings.items()
        if f" {name}={value}" in label
    }


def _unswept(spec: EstimatorSpec) -> str:
    return spec.name.partition("[")[0]


def _variants(spec: EstimatorSpec) -> Iterator[EstimatorSpec]:
    """Named as in ``mmle[tolerance=0.01]``."""
    axes = {}
    for name, value in spec.settings.items():
        value = spelled_sweep(value)
        # To some estimators a list is one setting.
        if isinstance(value, Sweep) or (isinstance(value, list) and spec.takes_one_value(name)):
            if not value:
                raise InputError(f"{ESTIMATOR_PREFIX}{spec.name}.{name} has no values. Give one.")
            axes[name] = value
    for values in itertools.product(*axes.values()):
        settings = dict(zip(axes, values, strict=True))
        label = " ".join(f"{name}={value}" for name, value in settings.items())
        name = f"{spec.name}[{label}]" if axes else spec.name
        yield replace(spec.with_settings(settings), name=name)
