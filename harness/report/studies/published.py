"""The figures that Wang and Yu report for MMLE, which stand beside ours."""

import math
from collections.abc import Mapping
from typing import Any

LABEL = "MMLE, published"
CREDIT = (
    "Published figures are from W. Wang and N. Yu, “Maximum Marginal Likelihood Estimation of "
    "Phase Connections in Power Distribution Systems”, whose load data and placement of loads "
    "differ from ours."
)

CONNECTIONS = ("A", "B", "C", "AB", "BC", "CA", "ABC")
LOADS_PER_CONNECTION = {
    "ieee37": (5, 5, 6, 3, 2, 2, 2),
    "ieee123": (18, 17, 17, 9, 9, 10, 5),
    "ieee342": (30, 38, 31, 35, 31, 33, 10),
}

_ACCURACY_PERCENT: dict[tuple[str, float], dict[int, float]] = {
    ("ieee37", 0.1): {30: 100, 60: 100, 90: 100},
    ("ieee37", 0.2): {30: 92, 60: 100, 90: 100},
    ("ieee123", 0.1): {30: 96.47, 60: 100, 90: 100},
    ("ieee123", 0.2): {30: 63.53, 60: 96.47, 90: 100},
    ("ieee342", 0.1): {30: 96.63, 60: 100, 90: 100},
    ("ieee342", 0.2): {30: 72.60, 60: 99.52, 90: 100},
}
_SECONDS_FOR_90_DAYS = {"ieee37": 1.3, "ieee123": 6.5, "ieee342": 256.0}
_NOT_GAUSSIAN = {("ieee342", 0.1): 9, ("ieee342", 0.2): 1}


def accuracy(point: Mapping[str, Any]) -> float:
    """The published accuracy of a scenario, from 0 to 1, or NaN if there is none."""
    if point["penetration"] != 1 or point["switch_day"] or point.get("noisy_source"):
        return math.nan
    if _beyond_the_paper(point):
        return math.nan
    cell = (point["feeder"], point["meter_class"])
    errors = (point["model_error"], point["missing_branches"])
    if errors == (0, 0):
        return _ACCURACY_PERCENT.get(cell, {}).get(point["days"], math.nan) / 100
    # The one point of the comparison of methods that the paper's text gives, as "around 97%".
    return 0.97 if (cell, point["days"], errors) == (("ieee342", 0.1), 90, (0.3, 8)) else math.nan


def _beyond_the_paper(point: Mapping[str, Any]) -> bool:
    return bool(point.get("conditions")) or point.get("interval_minutes", 60) != 60


def seconds(point: Mapping[str, Any]) -> float:
    """The published time of one run, or NaN if there is none."""
    if point["days"] != 90 or point["penetration"] != 1 or _beyond_the_paper(point):
        return math.nan
    return _SECONDS_FOR_90_DAYS.get(point["feeder"], math.nan)


def loads_not_gaussian(point: Mapping[str, Any]) -> float:
    """How many loads' residuals failed the Kolmogorov-Smirnov test at 5%, or NaN if unreported."""
    cell = (point["feeder"], point["meter_class"])
    harder = any(point.get(name) for name in ("model_error", "missing_branches", "switch_day"))
    harder = harder or _beyond_the_paper(point)
    if cell not in _ACCURACY_PERCENT or harder or point.get("penetration", 1) != 1:
        return math.nan
    return _NOT_GAUSSIAN.get(cell, 0)
