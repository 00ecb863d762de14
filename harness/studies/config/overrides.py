"""Read the ``key=value`` arguments of a command."""

from collections.abc import Iterable
from typing import Any

from harness.errors import InputError
from harness.studies.config.hydra_config import parse_value
from harness.studies.config.keys import LAUNCHER_PREFIX, PATH_KEYS, SCENARIO_KEYS, checked

# What users of other Hydra programs will type.
_HYDRA_KEYS = {"hydra/launcher": "launcher", "hydra.launcher.n_jobs": "workers"}
_HYDRA_LAUNCHERS = {"basic": "serial", "submitit_slurm": "slurm"}


def parse_overrides(overrides: Iterable[str], *, sweep: bool) -> dict[str, Any]:
    """Checked values by key. A scenario key has a list, of one value unless ``sweep``."""
    settings: dict[str, Any] = {}
    for override in overrides:
        key, equals, text = override.partition("=")
        if not equals:
            raise InputError(f"'{override}' is not a setting. Write key=value, such as days=30.")
        key = canonical_key(key)
        if key in settings:
            raise InputError(f"{key} is given twice. Give it once; -m {key}=a,b runs both.")
        settings[key] = checked(key, _value(key, text.strip(), sweep))
        if key in SCENARIO_KEYS and len(settings[key]) > 1 and not sweep:
            raise InputError(
                f"{override} has several values. Give one, or sweep with 'phaseid run -m'."
            )
    return settings


def canonical_key(key: str) -> str:
    key = key.strip().lstrip("+")
    return _HYDRA_KEYS.get(key, key).replace("hydra.launcher.", LAUNCHER_PREFIX)


def _value(key: str, text: str, sweep: bool) -> Any:
    # Hydra's grammar has no room for many characters that are common in paths and titles.
    if key == "estimators":
        if text.startswith("[") and not text.endswith("]"):
            raise InputError(f"{key}={text} is cut short. Quote it: 'estimators=[mmle,joint]'.")
        items = text.removeprefix("[").removesuffix("]").split(",")
        return [_unquoted(item) for item in items if item.strip()]
    if key == "loads.path" and sweep and text == _unquoted(text):
        return text.split(",")
    if key in (*PATH_KEYS, "title"):
        return None if text == "null" else _unquoted(text)
    if key == "launcher":
        return _HYDRA_LAUNCHERS.get(text, text)
    value, is_sweep = parse_value(text)
    if is_sweep and key not in (*SCENARIO_KEYS, "report"):
        raise InputError(f"{key}={text}: this key cannot be swept. Give one value.")
    return None if (key, value) == ("workers", -1) else value


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
