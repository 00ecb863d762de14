"""The config keys, and the values that each may take."""

import difflib
import math
import os
from collections.abc import Callable, Iterable
from typing import Any

from harness.errors import InputError
from harness.studies.config.hydra_config import group_choices, parse_value

# Returns the value in its proper type, or raises ValueError with what is allowed.
Check = Callable[[Any], Any]

LAUNCHERS = ("joblib", "serial", "slurm", "submitit_local")
REPORT_KINDS = (
    "summary",
    "accuracy",
    "penetration",
    "window",
    "model_error",
    "topology",
    "residuals",
    "calibration",
    "ablation",
)
PATH_KEYS = ("loads.path", "out", "cache")
# Keys under these prefixes belong to an estimator's constructor, or to submitit.
ESTIMATOR_PREFIX = "estimator."
LAUNCHER_PREFIX = "launcher."


def _one_of(choices: Iterable[str]) -> Check:
    def check(value: Any) -> str:
        if value not in list(choices):
            raise ValueError(f"one of {', '.join(choices)}")
        return value

    return check


def _whole(low: int, high: float = math.inf) -> Check:
    def check(value: Any) -> int:
        if type(value) not in (int, float) or not low <= value <= high or value % 1 != 0:
            limits = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
            raise ValueError(f"a whole number {limits}")
        return int(value)

    return check


def _number(high: float = 1, *, zero: bool = True) -> Check:
    def check(value: Any) -> float:
        if type(value) not in (int, float) or not 0 <= value <= high or not (value or zero):
            raise ValueError(f"a number {'from 0 to' if zero else 'above 0 and at most'} {high}")
        return abs(float(value))

    return check


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("some text")
    return value


def _path(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("a path")
    return os.path.expanduser(value)


def _optional(check: Check) -> Check:
    return lambda value: None if value is None else check(value)


def _list_of(check: Check) -> Check:
    def check_all(value: Any) -> list[Any]:
        if value == []:
            raise ValueError("at least one")
        return [check(item) for item in (value if isinstance(value, list) else [value])]

    return check_all


def _estimator(value: Any) -> Any:
    defined = isinstance(value, dict) and [type(item) for item in value.values()] == [dict]
    if not (defined or (value and isinstance(value, str))):
        raise ValueError("a list of names, YAML paths or 'name: {_target_: ...}' entries")
    return value


# In the order in which overrides narrow a study. Any of these can be swept.
SCENARIO_KEYS: dict[str, Check] = {
    "feeder": _one_of(sorted(group_choices("feeder"), key=lambda name: (len(name), name))),
    "meter": _one_of(group_choices("meter")),
    "loads": _one_of(group_choices("loads")),
    "loads.path": _optional(_path),
    "loads.homes_per_load": _whole(1, 100),
    "days": _whole(1, 3660),
    "penetration": _number(zero=False),
    "model_error": _number(),
    "missing_branches": _whole(0),
    "switch_day": _optional(_whole(1)),
    "stale_model": _flag,
    "noisy_source": _flag,
    "rating_error": _number(2),
    "known_records": _number(),
    "seed": _whole(0, 2**32 - 1),
    "placement": _whole(0, 2**32 - 1),
}
STUDY_KEYS: dict[str, Check] = {
    "title": _text,
    "estimators": _list_of(_estimator),
    "report": _list_of(_one_of(REPORT_KINDS)),
}
# Where and how the work is done. No result depends on these.
EXECUTION_KEYS: dict[str, Check] = {
    "out": _optional(_path),
    "cache": _optional(_path),
    "launcher": _one_of(LAUNCHERS),
    "workers": _optional(_whole(1, 10_000)),
}
KEYS = SCENARIO_KEYS | STUDY_KEYS | EXECUTION_KEYS


def checked(key: str, value: Any) -> Any:
    """The value in its proper type; for a scenario key, the list of its values."""
    if key.startswith((ESTIMATOR_PREFIX, LAUNCHER_PREFIX)):
        return value
    if key not in KEYS:
        close = difflib.get_close_matches(key, KEYS, n=1)
        mend = f"Did you mean '{close[0]}'?" if close else f"The keys are: {', '.join(KEYS)}."
        raise InputError(f"unknown key '{key}'. {mend}")
    if key not in SCENARIO_KEYS:
        return _apply(key, value)
    if isinstance(value, str) and value.startswith("range("):
        value, _ = parse_value(value)
    if value == []:
        raise InputError(f"{key} has no values. Give at least one.")
    return [_apply(key, item) for item in (value if isinstance(value, list) else [value])]


def _apply(key: str, value: Any) -> Any:
    try:
        return KEYS[key](value)
    except ValueError as allowed:
        raise InputError(f"{key}={value} is not allowed. Give {allowed}.") from None
