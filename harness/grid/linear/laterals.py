"""The paper's reduction (Appendix A), for a lateral with any number of meters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.gaps import interpolate_gaps
from harness.grid.linear.layout import Branch
from harness.problem import Complexes, Floats, Ints

# Rough sizes, which only set how the meters of one lateral are weighed against each other.
_METER_NOISE_PU = 5e-4
_IMPEDANCE_ERROR = 0.1
_REGULATOR_SWING_PU = 6e-3
_MOST_UNSEEN = 400


@dataclass(frozen=True)
class Reduced:
    """A branch as one load at its tap."""

    lifted_pu: Floats  # (T, meters) the tap's voltage according to each meter
    voltage_pu: Floats  # (T,) their weighted mean
    power_kva: Complexes  # (T,) with the lateral's losses; NaN where no meter reports
    noise_share: float
    lateral_variance: float


@dataclass(frozen=True)
class AllReduced:
    """The same for M branches and their N meters."""

    lifted_pu: Floats  # (T, N)
    voltage_pu: Floats  # (T, M)
    power_kva: Complexes  # (T, M)
    noise_share: Floats
    lateral_variance: Floats


def reduce_branches(
    branches: Sequence[Branch],
    branch_of_meter: Ints,
    position: Ints,
    voltage_pu: Floats,
    power_kva: Complexes,
    unmetered_kw: Sequence[Floats],
) -> AllReduced:
    """``reduce_branch`` for each. Those with one meter, thousands in a town, are done together."""
    # By position, so that the meters' order changes no digit.
    order, counts = np.lexsort((position, branch_of_meter)), np.bincount(branch_of_meter)
    starts = np.cumsum(counts) - counts
    first = order[starts]
    lifted, voltage, power = voltage_pu.copy(), voltage_pu[:, first], power_kva[:, first]
    noise_share, variance = np.ones(len(branches)), np.zeros(len(branches))
    impedance = np.zeros(len(branches), dtype=complex)
    for b, branch in enumerate(branches):
        own = order[starts[b] : starts[b] + counts[b]]
        if len(own) > 1:
            # Sums over a few meters are far quicker with the steps of each together.
            readings = np.asfortranarray(voltage_pu[:, own]), np.asfortranarray(power_kva[:, own])
            each = reduce_branch(branch, position[own], *readings, unmetered_kw[b])
            lifted[:, own], voltage[:, b], power[:, b] = (
                each.lifted_pu,
                each.voltage_pu,
                each.power_kva,
            )
            noise_share[b], variance[b] = each.noise_share, each.lateral_variance
        elif branch.impedance.any():
            at = position[own[0]]
            impedance[b] = branch.impedance[at, at]
            unseen_drop, regulator_swing = _unseen(branch, position[own], unmetered_kw[b])
            variance[b] = (unseen_drop**2).sum() + regulator_swing[0] ** 2
    served = np.flatnonzero(impedance)
    current = _current(voltage[:, served], _filled(power[:, served]))
    drop = current * impedance[served]
    voltage[:, served] = lifted[:, first[served]] = np.abs(voltage[:, served] + drop)
    power[:, served] += drop * current.conj()
    return AllReduced(lifted, voltage, power, noise_share, variance)


def reduce_branch(
    branch: Branch, metered: Ints, voltage_pu: Floats, power_kva: Complexes, unmetered_kw: Floats
) -> Reduced:
    """Lift each meter's voltage to the tap, average the results, and sum the powers.

    ``metered`` indexes ``branch.loads``, one entry per column of the readings. ``unmetered_kw``
    is the typical demand of each load that reports no power, and zero for the others.
    """
    impedance = branch.impedance[np.ix_(metered, metered)]
    power = _filled(power_kva)
    lifted, total = voltage_pu, power.sum(axis=1)
    if impedance.any():
        # The meters' voltages are taken to be in phase, which is exact for a single meter.
        current = _current(voltage_pu, power)
        drop = (impedance @ current.T).T  # with each meter's steps together, as in the readings
        lifted = np.abs(voltage_pu + drop)
        total = total + (drop * current.conj()).sum(axis=1)
    total[np.isnan(power_kva).all(axis=1)] = np.nan

    unseen_drop, regulator_swing = _unseen(branch, metered, unmetered_kw)
    variance = (
        _METER_NOISE_PU**2
        + (unseen_drop**2).sum(axis=1)
        + regulator_swing**2
        + _IMPEDANCE_ERROR**2 * _variance(lifted - voltage_pu)
    )
    if len(metered) > 2:
        # A meter that strays from the rest, perhaps from another phase, must not drag them.
        variance = np.maximum(variance, _variance(lifted - _mean(lifted, 1 / variance)[:, None]))
    weights = 1 / variance / (1 / variance).sum()
    return Reduced(
        lifted_pu=lifted,
        voltage_pu=_mean(lifted, weights),
        power_kva=total,
        noise_share=float(weights @ weights),
        lateral_variance=float(
            ((weights @ unseen_drop) ** 2).sum() + (weights @ regulator_swing) ** 2
        ),
    )


def _filled(power_kva: Complexes) -> Complexes:
    return interpolate_gaps(power_kva.real) + 1j * interpolate_gaps(power_kva.imag)


def _current(voltage_pu: Floats, power_kva: Complexes) -> Complexes:
    level = interpolate_gaps(voltage_pu)
    return power_kva.conj() / np.where(level > 0, level, 1.0)


def _unseen(branch: Branch, metered: Ints, unmetered_kw: Floats) -> tuple[Floats, Floats]:
    """The swing at each meter from each unmetered load, and from the lateral's regulators."""
    loads = np.flatnonzero(unmetered_kw)
    swings = np.zeros((len(unmetered_kw), min(len(loads), _MOST_UNSEEN)))
    # Beyond that many, loads share a column. With random signs, their squares still add up.
    signs = np.random.default_rng(0).choice([-1, 1], len(loads)) if len(loads) > _MOST_UNSEEN else 1
    swings[loads, np.arange(len(loads)) % _MOST_UNSEEN] = signs * unmetered_kw[loads] / 2
    drop = np.abs(branch.impedance @ swings)[metered] if len(loads) else swings[metered]
    return drop, branch.regulated[metered] * _REGULATOR_SWING_PU


def _variance(series: Floats) -> Floats:
    """Of what is known of each column; 0 if nothing is."""
    present = np.isfinite(series)
    counts = np.maximum(present.sum(axis=0), 1)
    mean = np.where(present, series, 0.0).sum(axis=0) / counts
    return (np.where(present, series - mean, 0.0) ** 2).sum(axis=0) / counts


def _mean(series: Floats, weights: Floats) -> Floats:
    """The weighted mean of the columns, which does not jump when one of them has a gap."""
    present = ~np.isnan(series)
    if present.all() or series.shape[1] == 1:
        return series @ weights / weights.sum()
    known, read = np.where(present, series, 0.0), present.astype(float)
    sums, shares = known @ weights, read @ weights
    totals, counts = known.sum(axis=0), np.maximum(read.sum(axis=0), 1)
    offsets, divisors = np.zeros(series.shape[1]), np.where(shares > 0, shares, 1.0)
    for _ in range(4):
        mean = (sums - read @ (offsets * weights)) / divisors
        offsets = (totals - mean @ read) / counts
    return np.where(shares > 0, mean, np.nan)
