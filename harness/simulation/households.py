"""The demand of a feeder's loads, each a sum of several homes."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.problem import Complexes, Floats
from harness.seeds import stream
from harness.simulation.feeder import load_feeder
from harness.simulation.scenario import Scenario
from harness.simulation.synthetic_homes import synthetic_homes

_WEEK_HOURS = 168


def demand_kva(scenario: Scenario, rating_kw: Floats) -> Complexes:
    """(hours, loads): means in proportion to the ratings, and a total that peaks as published.

    The peak is that of the standard window, so a shorter one is just its first days.
    """
    rng = stream(scenario.seed, scenario.feeder, "homes")
    hours, per_load = 24 * scenario.physical().days, scenario.loads.homes_per_load
    if scenario.loads.path is None:
        homes = synthetic_homes(hours, len(rating_kw) * per_load, rng)
    else:
        homes = _drawn(check_loads(scenario), hours, len(rating_kw) * per_load, rng)
    p_kw = homes.reshape(len(homes), -1, per_load).sum(axis=2)
    p_kw *= rating_kw / np.maximum(p_kw.mean(axis=0), 1e-9)
    p_kw *= load_feeder(scenario.feeder).peak_kw / p_kw.sum(axis=1).max()
    p_kw = p_kw[: 24 * scenario.days]
    power_factor = stream(scenario.seed, scenario.feeder, "power factor").uniform(
        0.9, 1, p_kw.shape
    )
    return p_kw * (1 + 1j * np.tan(np.arccos(power_factor)))


def check_loads(scenario: Scenario) -> Floats:
    """The measured homes, (hours, homes), if they are enough. Empty for synthetic loads."""
    if scenario.loads.path is None:
        return np.empty((0, 0))
    path = Path(scenario.loads.path)
    if not path.is_file():
        raise InputError(f"loads.path={path} is not a file. Give a wide CSV of hourly demand.")
    homes = _read_homes(path, path.stat().st_mtime_ns, path.stat().st_size)
    if len(homes) < 24 * scenario.days:
        raise InputError(
            f"{path} holds {len(homes) // 24} whole days, but days={scenario.days}. "
            "Lower days, or give a longer file."
        )
    loads = sum(load_feeder(scenario.feeder).connections.values())
    needed, weeks = loads * scenario.loads.homes_per_load, max(len(homes) // _WEEK_HOURS, 1)
    if homes.shape[1] * weeks < needed:
        raise InputError(
            f"{path} holds {homes.shape[1]} homes over {weeks} weeks, which make "
            f"{homes.shape[1] * weeks} distinct series, but {scenario.feeder} needs {needed}. "
            "Lower loads.homes_per_load, or give more data."
        )
    return homes


@lru_cache(maxsize=1)
def _read_homes(path: Path, *_version: int) -> Floats:
    from harness.readings import read_wide_table

    times, names, values = read_wide_table(path)
    uneven = np.flatnonzero(np.diff(times.to_numpy()) != np.timedelta64(1, "h"))
    if len(uneven):
        raise InputError(
            f"{path}: {times[uneven[0] + 1]} is not one hour after {times[uneven[0]]}. "
            "Give hourly demand without gaps."
        )
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(
            f"{path}: '{names[column]}' has no number at {times[row]}. Fill it, or drop the home."
        )
    if (idle := values.mean(axis=0) <= 0).any():
        raise InputError(f"{path}: '{names[int(idle.argmax())]}' consumes nothing. Drop the home.")
    return values[: len(values) // 24 * 24]


def _drawn(homes: Floats, hours: int, count: int, rng: np.random.Generator) -> Floats:
    """Distinct homes while they last; then the same homes, shifted by other whole weeks."""
    available, weeks = homes.shape[1], max(len(homes) // _WEEK_HOURS, 1)
    order = np.arange(count)
    home = rng.permutation(available)[order % available]
    shift = _WEEK_HOURS * np.r_[0, 1 + rng.permutation(weeks - 1)][order // available]
    mixed = rng.permutation(count)
    rows = (np.arange(min(hours, len(homes)))[:, None] + shift[mixed]) % len(homes)
    return homes[rows, home[mixed]]
