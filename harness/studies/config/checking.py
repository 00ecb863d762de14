"""Check a key's value, or each value of its sweep."""

import difflib
from typing import Any

from harness.errors import InputError
from harness.studies.config.hydra_config import parse_value
from harness.studies.config.keys import (
    ESTIMATOR_PREFIX,
    KEYS,
    LAUNCHER_PREFIX,
    SCENARIO_KEYS,
    SIZE_PREFIX,
)


class Sweep(list[Any]):
    """Values to try in turn, where a plain list could be one value."""


def checked(key: str, value: Any) -> Any:
    """The value in its proper type; for a scenario key, the list of its values."""
    if key.startswith((ESTIMATOR_PREFIX, LAUNCHER_PREFIX)):
        return value
    if key not in KEYS:
        close = difflib.get_close_matches(key, KEYS, n=1)
        names = ", ".join(name for name in KEYS if not name.startswith(SIZE_PREFIX))
        advice = f"Did you mean '{close[0]}'?" if close else f"The keys are: {names}."
        raise InputError(f"unknown key '{key}'. {advice}")
    if key not in SCENARIO_KEYS:
        return KEYS[key].checked(value)
    if not (values := sweep_values(key, value)):
        raise InputError(f"{key} has no values. Give at least one.")
    return [KEYS[key].checked(item) for item in values]


def sweep_values(key: str, value: Any) -> list[Any]:
    """The values that a scenario key is to take in turn."""
    value = spelled_sweep(value)
    if not isinstance(value, list):
        return [value]
    flat = not isinstance(value, Sweep) and not any(isinstance(item, list) for item in value)
    return [value] if key == "conditions" and flat else value


def spelled_sweep(value: Any) -> Any:
    """A file spells Hydra's sweeps as text."""
    if isinstance(value, str) and value.startswith(("range(", "choice(")):
        values, is_sweep = parse_value(value)
        return Sweep(values) if is_sweep else value
    return value
