"""The output of rooftop solar, under clouds that neighbours share."""

import numpy as np

from harness.problem import Floats
from harness.simulation.series.noise import autoregressive

_HALF_DAY_HOURS = 6.5
_ORIENTATION_HOURS = 0.7  # roofs that face east peak earlier
_WEATHER_MINUTES, _CLOUD_MINUTES = 1000.0, 15.0
_OWN_CLOUD = 0.4
_OVERCAST, _CLEAR = 0.15, 0.85


def solar_output(steps: int, roofs: int, step_minutes: int, rng: np.random.Generator) -> Floats:
    """(steps, roofs) as a share of each one's rating, starting at midnight."""

    def noise(columns: int, minutes: float) -> Floats:
        return autoregressive(rng, (steps, columns), np.exp(-step_minutes / minutes))

    cover = 1.5 * noise(1, _WEATHER_MINUTES) + noise(1, _CLOUD_MINUTES)
    cover = cover + _OWN_CLOUD * noise(roofs, _CLOUD_MINUTES)
    hour = ((np.arange(steps) + 0.5) * step_minutes / 60 % 24)[:, None]
    from_noon = (hour - 12 - _ORIENTATION_HOURS * rng.standard_normal(roofs)) / _HALF_DAY_HOURS
    sun = np.where(np.abs(from_noon) < 1, np.cos(np.pi / 2 * from_noon), 0.0)
    return sun * (_OVERCAST + (_CLEAR - _OVERCAST) / (1 + np.exp(1.5 * cover)))
