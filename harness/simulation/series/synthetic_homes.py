"""A generator of hourly household demand.

Its constants are fitted to the statistics of UK Power Networks' Low Carbon London homes, which
tests/simulation/test_households.py lists.
"""

import numpy as np

from harness.problem import Floats
from harness.simulation.series.noise import autoregressive

_MEAN_KW, _SIZE_SPREAD = 0.49, 0.68
_SHAPE_HOURS = (0, 2, 4, 6, 8, 12, 15, 17, 19, 21, 24)
_SHAPE = (0.80, 0.55, 0.50, 0.63, 1.00, 1.02, 1.02, 1.32, 1.66, 1.47, 0.80)
_HABIT, _HABIT_MEMORY = 0.41, 0.62  # each home's own daily pattern, in log units
_WEEKLY_HABIT = 0.2
_BURST, _BURST_MEMORY = 0.26, 0.49  # appliances going on and off
_BURST_SKEW = 1.55  # they add more than they ever take away
_MOOD, _MOOD_MEMORY = 0.22, 0.995  # days away, or busier weeks
_WEATHER = 0.12  # shared by all homes
_VARIETY = 0.29  # how much homes differ in their volatility
_CEILING = 4.25  # in standard deviations: a home has only so many appliances


def synthetic_homes(hours: int, homes: int, rng: np.random.Generator) -> Floats:
    """(hours, homes) in kW, starting at midnight."""
    hour = np.arange(hours)
    volatility = np.exp(_VARIETY * np.clip(rng.standard_normal(homes), -2, 2))
    habit = _HABIT * autoregressive(rng, (24, homes), _HABIT_MEMORY)[hour % 24]
    habit += _WEEKLY_HABIT * autoregressive(rng, (168, homes), _HABIT_MEMORY)[hour % 168]
    burst = autoregressive(rng, (hours, homes), _BURST_MEMORY)
    burst += _BURST_SKEW * np.maximum(burst, 0)
    mood = _MOOD * autoregressive(rng, (hours, homes), _MOOD_MEMORY)
    swing = habit + _BURST * burst + mood
    ceiling = _CEILING * swing.std()
    weather = _WEATHER * autoregressive(rng, (hours, 1), 0.98)
    shape = np.interp(hour % 24, _SHAPE_HOURS, _SHAPE)[:, None]
    demand = shape * np.exp(volatility * ceiling * np.tanh(swing / ceiling) + weather)
    size_kw = _MEAN_KW * np.exp(_SIZE_SPREAD * rng.standard_normal(homes) - _SIZE_SPREAD**2 / 2)
    return demand / demand.mean(axis=0) * size_kw
