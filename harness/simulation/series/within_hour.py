"""Demand within the hour, from hourly means."""

import numpy as np

from harness.problem import Floats, Ints
from harness.simulation.series.noise import autoregressive

# One home's appliances, in log units. Kettles and ovens run for minutes, not hours.
_BURST, _BURST_MINUTES = 0.6, 10.0
_CORRECTIONS = 4


def spread_over_hours(hourly: Floats, step_minutes: int) -> Floats:
    """(steps, columns): straight lines between the middles of the hours."""
    per_hour = 60 // step_minutes
    position = ((np.arange(len(hourly) * per_hour) + 0.5) / per_hour - 0.5).clip(0, len(hourly) - 1)
    before = position.astype(int)
    after, weight = np.minimum(before + 1, len(hourly) - 1), (position - before)[:, None]
    return hourly[before] * (1 - weight) + hourly[after] * weight


def with_bursts(
    hourly_kw: Floats, homes: Ints, step_minutes: int, rng: np.random.Generator
) -> Floats:
    """(steps, loads) with nearly the same hourly means. A sum of more homes is smoother."""
    p_kw = spread_over_hours(hourly_kw, step_minutes)
    bursts = autoregressive(rng, p_kw.shape, np.exp(-step_minutes / _BURST_MINUTES))
    p_kw *= np.exp(_BURST / np.sqrt(homes) * bursts)
    # Scaling each hour by itself would make all homes jump together on the hour.
    for _ in range(_CORRECTIONS):
        means = p_kw.reshape(len(hourly_kw), -1, p_kw.shape[1]).mean(axis=1)
        lacking = np.log(np.maximum(hourly_kw, 1e-6) / np.maximum(means, 1e-6))
        p_kw *= np.exp(spread_over_hours(lacking, step_minutes))
    return p_kw
