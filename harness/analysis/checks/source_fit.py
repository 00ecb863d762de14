"""Whether the substation's readings are this feeder's at all.

An estimator will always find the naming that fits them best, even if none fits.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtri

from harness.analysis.steps import (
    explained_share,
    patterns,
    per_unit,
    plain_steps,
    sample_of,
    seen_steps,
    shared_swing,
)
from harness.measurements import Measurements
from harness.problem import Bools, Floats, Ints

_LEAST_STEPS = 100
_BY_CHANCE = 1e-3
_RANK = 6
_SIGMAS = 4.0
_LEAST_SWING = 0.3  # of the meters'; a stiffer voltage can neither be tested nor mislead


def without_unrelated_source(
    measured: Measurements, candidates: Ints, line_to_line: Bools, three_phase: Bools
) -> tuple[Measurements, list[str]]:
    """Less the substation's voltages or power, if they do not follow the meters; and which."""

    prepared = partial(plain_steps, interval_minutes=measured.interval_minutes)
    on = np.where(candidates < 0, -1, candidates + 3 * line_to_line)[:, None] == np.arange(6)
    on = on.astype(np.float32)
    volts = prepared(per_unit(measured.voltage_v))
    by_phase, dropped = volts @ on, []
    if measured.source_voltage_v is not None:
        seen = seen_steps(measured.source_voltage_v)
        channels = prepared(per_unit(measured.source_voltage_v))
        swing = shared_swing(channels, seen)
        least = _LEAST_SWING * by_phase.sum(axis=1).std() / max(on.sum(), 1)
        moves = _shared_variance(channels[:, seen.any(axis=0)]) > least**2
        # Regulators take the swing out of most meters, but not out of all.
        shared = patterns(volts[:, sample_of(np.arange(volts.shape[1]))], _RANK)
        if moves and _unrelated(swing[:, None], seen.sum(axis=1) > 0, shared):
            measured = replace(measured, source_voltage_v=None)
            dropped.append("voltage")
    if measured.source_p_kw is not None:
        seen = seen_steps(measured.source_p_kw).sum(axis=1) == 3
        power = prepared(measured.source_p_kw) * seen[:, None]
        # Feeders share their weather, so only the differences between phases tell.
        differences = patterns(power - power.mean(axis=1, keepdims=True), 2)
        if measured.p_kw is not None:
            demand = prepared(measured.p_kw) @ (on * ~three_phase[:, None])
            by_phase = np.hstack([by_phase, demand])
        if _unrelated(differences, seen, by_phase):
            measured = replace(
                measured, source_p_kw=None, source_q_kvar=None, source_current_a=None
            )
            dropped.append("power")
    return measured, dropped


def _shared_variance(channels: Floats) -> float:
    """Less the noise of each channel's transducer, which is all that a stiff voltage shows."""
    count = channels.shape[1]
    products = channels.T @ channels / len(channels)
    if count < 2:
        return float(products.sum())
    pairs = count * (count - 1) / 2
    shared = float(products.sum() - products.trace()) / 2 / pairs
    noise = float(products.trace()) / count - shared
    return shared - _SIGMAS * noise / (pairs * len(channels)) ** 0.5


def _unrelated(steps: Floats, seen: Bools, meters: Floats) -> bool:
    basis = patterns(meters * seen[:, None], meters.shape[1])
    if seen.sum() < _LEAST_STEPS or not basis.size or not steps.size:
        return False
    shares = explained_share(basis, steps, np.broadcast_to(seen[:, None], steps.shape))
    freedom = basis.shape[1] * steps.shape[1]
    # Steps are not independent: two in three count.
    return bool(freedom + shares.sum() * seen.sum() / 1.5 < chdtri(freedom, _BY_CHANCE))
