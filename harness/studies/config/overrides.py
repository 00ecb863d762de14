"""Read the ``key=value`` arguments of a command."""

import os
from collections.abc import Iterable
from typing import Any

from harness.errors import InputError
from harness.studies.config.checking import Sweep
from harness.studies.config.hydra_config import parse_value
from harness.studies.config.keys import (
    ESTIMATOR_PREFIX,
    LAUNCHER_PREFIX,
    PATH_KEYS,
    SCENARIO_KEYS,
)

# What users of other Hydra programs will type.
_HYDRA_KEYS = {"hydra/launcher": "launcher", "hydra.launcher.n_jobs": "workers"}
_HYDRA_LAUNCHERS = {"basic": "serial", "submitit_slurm": "slurm"}


def parse_overrides(overrides: Iterable[str], *, sweep: bool) -> dict[str, Any]:
    """The values by key, as yet unchecked. One with a ``${...}`` stays text."""
    settings: dict[str, Any] = {}
    for override in overrides:
        key, equals, text = override.partition("=")
        if not equals:
            raise InputError(f"'{override}' is not a setting. Write key=value, such as days=30.")
        key = canonical_key(key)
        if key in settings:
            raise InputError(f"{key} is given twice. Give it once; -m {key}=a,b runs both.")
        text = text.strip()
        settings[key] = text if "${" in text else read_value(key, text, sweep)
    return settings


def canonical_key(key: str) -> str:
    key = key.strip().lstrip("+")
    return _HYDRA_KEYS.get(key, key).replace("hydra.launcher.", LAUNCHER_PREFIX)


def read_value(key: str, text: str, sweep: bool) -> Any:
    """What the text means, typed after ``key=``."""
    # Hydra's grammar has no room for many characters that are common in paths and names.
    if key in ("estimators", "unanalysed"):
        if text.startswith("[") and not text.endswith("]"):
            raise InputError(f'{key}={text} is cut short. Quote it: "estimators=[mmle,joint]".')
        return _items(text)
    is_model = key == "feeder" and (".dss" in text.lower() or os.path.isfile(_unquoted(text)))
    if key in ("source_bus", "dataset") or is_model:
        whole = text != _unquoted(text) or os.path.exists(text)
        names = [_unquoted(text)] if whole else _items(text)
        return [None if name == "null" else name for name in names]
    if key == "loads.path" and sweep and text == _unquoted(text):
        return [None if path == "null" else path for path in text.split(",")]
    if key in (*PATH_KEYS, "title", "reference"):
        return None if text == "null" else _unquoted(text)
    if key == "launcher":
        return _HYDRA_LAUNCHERS.get(text, text)
    value, is_sweep = parse_value(text)
    if is_sweep and key not in (*SCENARIO_KEYS, "report") and not key.startswith(ESTIMATOR_PREFIX):
        raise InputError(f"{key}={text}: this key cannot be swept. Give one value.")
    if is_sweep:
        return Sweep(value)
    return None if (key, value) == ("workers", -1) else value


def _items(text: str) -> list[str]:
    items = text.removeprefix("[").removesuffix("]").split(",")
    return [_unquoted(item) for item in items if item.strip()]


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
