"""The paper's reduction (Appendix A), for a lateral with any number of meters."""

from dataclasses import dataclass

import numpy as np

from harness.gaps import interpolate_gaps
from harness.grid.linear.layout import Branch
from harness.problem import Complexes, Floats, Ints

# Rough sizes, which only set how the meters of one lateral are weighed against each other.
_METER_NOISE_PU = 5e-4
_IMPEDANCE_ERROR = 0.1
_REGULATOR_SWING_PU = 6e-3


@dataclass(frozen=True)
class Reduced:
    """A branch as one load at its tap."""

    lifted_pu: Floats  # (T, meters) the tap's voltage according to each meter
    voltage_pu: Floats  # (T,) their weighted mean
    power_kva: Complexes  # (T,) with the lateral's losses; NaN where no meter reports
    noise_share: float
    lateral_variance: float


def reduce_branch(
    branch: Branch, metered: Ints, voltage_pu: Floats, power_kva: Complexes, unmetered_kw: Floats
) -> Reduced:
    """Lift each meter's voltage to the tap, average the results, and sum the powers.

    ``metered`` indexes ``branch.loads``, one entry per column of the readings. ``unmetered_kw``
    is the typical demand of each load that reports no power, and zero for the others.
    """
    impedance = branch.impedance[np.ix_(metered, metered)]
    power = interpolate_gaps(power_kva.real) + 1j * interpolate_gaps(power_kva.imag)
    lifted, total = voltage_pu, power.sum(axis=1)
    if impedance.any():
        level = interpolate_gaps(voltage_pu)
        # The meters' voltages are taken to be in phase, which is exact for a single meter.
        current = power.conj() / np.where(level > 0, level, 1.0)
        drop = current @ impedance.T
        lifted = np.abs(voltage_pu + drop)
        total = total + (drop * current.conj()).sum(axis=1)
    total[np.isnan(power_kva).all(axis=1)] = np.nan

    unseen_drop = np.abs(branch.impedance[metered]) * unmetered_kw / 2
    regulator_swing = branch.regulated[metered] * _REGULATOR_SWING_PU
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


def _variance(series: Floats) -> Floats:
    return np.ma.masked_invalid(series).var(axis=0).filled(0.0)


def _mean(series: Floats, weights: Floats) -> Floats:
    """The weighted mean of the columns, which does not jump when one of them has a gap."""
    present = ~np.isnan(series)
    if present.all() or series.shape[1] == 1:
        return series @ weights / weights.sum()
    offsets = np.zeros(series.shape[1])
    with np.errstate(invalid="ignore"):
        for _ in range(4):
            mean = np.where(present, series - offsets, 0.0) @ weights / (present @ weights)
            offsets = np.ma.masked_invalid(series - mean[:, None]).mean(axis=0).filled(0.0)
    return mean
