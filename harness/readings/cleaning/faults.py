"""Faults in readings: outages, spikes and stuck meters. All arrays are (T, N), changed in place.

Every test is relative to the meter's own level, so volts, kV and per unit clean alike.
"""

import numpy as np
import pandas as pd

from harness.problem import Bools, Floats
from harness.readings.cleaning.records import run_lengths, run_starts
from harness.readings.results import Quality

_OUTAGE_LEVEL = 0.5
_MAX_DEVIATION = 0.25  # from the meter's level: no supply stays there for an interval
_MIN_SPIKE = 0.05  # from the readings around it
_SPIKE_OVER_USUAL = 6  # times the meter's ninth decile of such jumps
_MIN_STUCK_STEPS = 6
_MIN_STUCK_S = 2 * 3600
_STUCK_CHANCE = 1e-9
_POWER_SPIKE_OVER_USUAL = 100  # times the 95th percentile
_BLOCK_CELLS = 50_000  # that are worked on at once, so that their copies stay in the cache


def column_quantile(values: Floats, share: float) -> Floats:
    """Of each column's readings, NaN if it has none. Far faster than ``np.nanquantile``."""
    counts = np.isfinite(values).sum(axis=0)
    rank = np.maximum(np.ceil(share * counts).astype(int) - 1, 0)
    return np.sort(values, axis=0)[rank, np.arange(values.shape[1])]


def clean_voltages(voltage: Floats, powers: Floats, interval_s: int, quality: Quality) -> list[int]:
    """Turn faulty voltages into gaps, and with them the (C, T, N) powers of the same fault.

    Returns the columns that were stuck for a while.
    """
    level = column_quantile(np.where(voltage > 0, voltage, np.nan), 0.5)
    outage = (voltage <= 0) | (voltage < _OUTAGE_LEVEL * level)
    quality.add("outage_zeros", outage.sum())
    voltage[outage] = np.nan
    powers[outage & (powers == 0)] = np.nan

    relative = voltage / level - 1
    spikes = np.abs(relative) > _MAX_DEVIATION
    relative[spikes] = np.nan
    spikes |= _lone_jumps(relative, powers[0] if len(powers) else None)
    quality.add("spikes", spikes.sum())
    voltage[spikes] = relative[spikes] = np.nan

    return _remove_stuck_runs(voltage, relative, powers, interval_s, quality)


def _jumps(values: Floats) -> Floats:
    """How far each reading is from the median of the five around it."""
    jumps, width = np.empty(values.shape, order="F"), 1 + _BLOCK_CELLS // max(len(values), 1)
    for start in range(0, values.shape[1], width):
        own = slice(start, start + width)
        jumps[:, own] = _block_jumps(np.asfortranarray(values[:, own]))
    return jumps


def _block_jumps(values: Floats) -> Floats:
    filled = pd.DataFrame(values).ffill().bfill().to_numpy()
    padded = np.pad(filled, ((2, 2), (0, 0)), mode="reflect")
    a, b, c, d, e = (padded[shift : shift + len(values)] for shift in range(5))
    low = np.maximum(np.minimum(a, b), np.minimum(d, e))
    high = np.minimum(np.maximum(a, b), np.maximum(d, e))
    return values - np.clip(c, np.minimum(low, high), np.maximum(low, high))


def _lone_jumps(relative: Floats, power: Floats | None) -> Bools:
    """Brief jumps that neither other meters nor the meter's own power account for."""
    jumps = _jumps(relative)
    lone = np.abs(jumps) > _MIN_SPIKE
    columns = lone.any(axis=0)
    size = np.abs(jumps[:, columns])
    lone[:, columns] &= size > _SPIKE_OVER_USUAL * column_quantile(size, 0.9)
    for step in np.flatnonzero(lone.any(axis=1)):
        for sign in (1, -1):
            moves = sign * jumps[step]
            ordered = np.sort(moves[np.isfinite(moves)])
            # A regulator or capacitor moves at least a good part of one phase.
            if len(ordered) > 2:
                shared = ordered[-max(2, len(ordered) // 10)]
                lone[step] &= ~((moves > 0) & (shared > moves / 2))
    if power is not None and lone.any():
        columns = lone.any(axis=0)
        load_jumps = _jumps(power[:, columns])
        usual = column_quantile(np.abs(load_jumps), 0.9)
        lone[:, columns] &= ~(-np.sign(jumps[:, columns]) * load_jumps > 2 * usual)
    return lone


def _remove_stuck_runs(
    voltage: Floats, relative: Floats, powers: Floats, interval_s: int, quality: Quality
) -> list[int]:
    """Coarse rounding repeats values too, so a run must be unlikely for its meter."""
    shortest = max(_MIN_STUCK_STEPS, _MIN_STUCK_S // interval_s)
    feeder, stuck = None, []
    suspects = np.flatnonzero((voltage[1:] == voltage[:-1]).sum(axis=0) >= shortest // 2)
    held = pd.DataFrame(voltage[:, suspects]).ffill().to_numpy()
    changes = np.cumsum(np.diff(held, axis=0, prepend=np.nan) != 0, axis=0, dtype=np.int32)
    for meter in suspects[(changes[shortest - 1 :] == changes[: 1 - shortest]).any(axis=0)]:
        steps = np.flatnonzero(np.isfinite(voltage[:, meter]))
        values = voltage[steps, meter]
        starts = run_starts(values)
        lengths = run_lengths(starts)[starts]
        if lengths.max() < shortest or len(lengths) == 1:
            continue
        if feeder is None:
            feeder = column_quantile(relative.T, 0.5)
        resolution = np.diff(np.unique(values)).min() / np.median(values)
        repeat_chance = 1 - (len(lengths) - 1) / (len(values) - lengths.max() + 1)
        long = lengths >= shortest
        for start, length in zip(np.flatnonzero(starts)[long], lengths[long], strict=True):
            run = steps[start : start + length]
            frozen = [np.ptp(power[run, meter]) == 0 for power in powers]
            power_stuck = bool(frozen and frozen[0] and powers[0][run[0], meter] != 0)
            others_moved = np.ptp(feeder[run]) > 3 * resolution
            chance = repeat_chance ** ((length - 1) * (2 if power_stuck else 1))
            dominant = length > len(values) / 2 and others_moved
            if dominant or (chance < _STUCK_CHANCE and (others_moved or power_stuck)):
                stuck.append(int(meter))
                quality.add("stuck_runs", 1)
                quality.add("stuck_readings", length - 1)
                # The first reading of the run is the last true one.
                voltage[run[1:], meter] = np.nan
                for power, is_frozen in zip(powers, frozen, strict=True):
                    if is_frozen:
                        power[run[1:], meter] = np.nan
    return stuck


def clean_powers(power: Floats, quality: Quality) -> None:
    """Real demand is spiky, so only codes such as 9999, far above any use, become gaps."""
    size = np.abs(power)
    usual = column_quantile(size, 0.95)
    if (usual > 0).any():
        usual = np.fmax(usual, np.median(usual[usual > 0]).clip(min=1.0))
        impossible = size > _POWER_SPIKE_OVER_USUAL * usual
        quality.add("power_spikes", impossible.sum())
        power[impossible] = np.nan


def register_to_energy(register: Floats, stamp: str | None, quality: Quality) -> None:
    """The energy of the interval that each time starts, or else ends."""
    steps = np.diff(register, axis=0)
    # A net register can truly run backwards; a reset loses most of its count.
    resets = (steps < 0) & (np.abs(register[1:]) < np.abs(register[:-1]) / 2)
    resets &= -steps > 10 * column_quantile(np.abs(steps), 0.9) if len(steps) else False
    quality.add("register_resets", resets.sum())
    steps[resets] = np.nan
    register[:] = np.nan
    register[slice(None, -1) if stamp in (None, "start") else slice(1, None)] = steps
