"""From a fine power flow to one value for each reading."""

import numpy as np

from harness.problem import Bools, Floats, Ints
from harness.simulation.scenario import Scenario


def sample(
    scenario: Scenario, fine: Floats, means: Bools | bool, late_minutes: Ints | int = 0
) -> Floats:
    """(readings, columns): the mean over the interval that ends at a reading, or its last value.

    ``late_minutes`` is how long after its step's time each is really taken. What falls outside
    the simulation is missing.
    """
    per_reading = scenario.interval_minutes // scenario.step_minutes
    shape = scenario.readings, fine.shape[1]
    ends = per_reading * np.arange(1, shape[0] + 1)[:, None]
    ends = np.broadcast_to(ends + np.rint(late_minutes / scenario.step_minutes).astype(int), shape)
    lengths = np.where(means, per_reading, 1)
    inside = (ends >= lengths) & (ends <= len(fine))
    sums = np.vstack([np.zeros((1, shape[1])), fine.cumsum(axis=0)])
    last, first = (
        np.take_along_axis(sums, at.clip(0, len(fine)), axis=0) for at in (ends, ends - lengths)
    )
    return np.where(inside, (last - first) / lengths, np.nan)


def without(series: Floats, lost: Bools) -> Floats | None:
    """The series with gaps, or None if nothing is left of it."""
    return None if lost.all() else np.where(lost, np.nan, series)
