"""Meters that report an interval's mean voltage, among meters that report an instant.

Headers do not tell them apart. But a mean follows the instants at both ends of its interval,
so it seems to be half a step early or late, and it is smoother.
"""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.alignment.steps import (
    dot,
    patterns,
    per_unit,
    sample_of,
    seen_steps,
    shared_swing,
    shifted,
    steps_of,
    unit,
    upper_group,
    without,
)
from harness.measurements import Measurements
from harness.problem import Bools, Floats, Ints

_LEAST_STEPS = 48
_LEAST_GROUP = 2
_LEAST_FAR_END = 0.15  # the far end's weight in a mean, over that of the near end
_LEAST_SIGMAS = 4.0  # of that weight. A missed mix costs far more than a false one.
_LEAST_SHARE = 0.2  # of one swing, that the other must explain
_LEAD_RIDGE = 0.02  # of a usual weight: it fixes the mean lead, which no pair can show
_ODD_LEADS = 0.03  # share at either end that is clipped, lest a few wrong clocks make a group
_BLOCK_STEPS = 8
_LEAST_GROUP_FOR_SWING = 6


@dataclass(frozen=True)
class Sampling:
    instants: Bools  # (N,) the others are means
    # The weight in a mean of the instant at its interval's other end; negative if that is earlier.
    far_end: float


def find_sampling(steps: Floats, seen: Bools, zones: Ints | None = None) -> Sampling | None:
    """None unless the columns are clearly of both kinds. ``zones`` are those of the regulators."""
    zones = np.zeros(steps.shape[1], dtype=int) if zones is None else zones
    if len(steps) < _LEAST_STEPS or steps.shape[1] < 2 * _LEAST_GROUP:
        return None
    # Any noise can be split in two, so the split is tried on steps that played no part in it.
    odd = np.arange(len(steps)) // _BLOCK_STEPS % 2 == 1
    halves = [_swings(steps, seen, _early(steps * rows[:, None], zones)) for rows in (~odd, odd)]
    ahead, behind = np.where(odd, *halves)
    if not _far_end(ahead, behind) > 0 > _far_end(behind, ahead):
        return None
    early = _early(steps, zones)
    if min(early.sum(), (~early).sum()) < _LEAST_GROUP:
        return None
    ahead, behind = _swings(steps, seen, early)
    if _smoother(ahead, behind):
        sampling = Sampling(~early, _far_end(ahead, behind))
    else:
        sampling = Sampling(early, _far_end(behind, ahead))
    return sampling if sampling.far_end else None


def make_comparable(measured: Measurements, sampling: Sampling) -> Measurements:
    """Average the instants like the means, and give both kinds the same shared swing."""
    instants, voltage_v = sampling.instants, measured.voltage_v.copy()
    voltage_v[:, instants] = _averaged(voltage_v[:, instants], sampling.far_end)
    measured = _with_matching_power(replace(measured, voltage_v=voltage_v), sampling)
    if min(instants.sum(), (~instants).sum()) < _LEAST_GROUP_FOR_SWING:
        return measured
    levels = per_unit(voltage_v)
    voltage_v[:, instants] *= 1 + _missing_swing(levels, instants)[:, None] / levels[:, instants]
    return measured


def source_sampling(measured: Measurements, steps: Floats, seen: Bools) -> float:
    """The far end, if the source logs instants and the meters means; otherwise 0."""
    volts = measured.source_voltage_v
    if volts is None or len(steps) < _LEAST_STEPS:
        return 0
    source = shared_swing(steps_of(per_unit(volts)), seen_steps(volts))
    meters = shared_swing(steps, seen)
    return _far_end(meters, source) if _smoother(meters, source) else 0


def swing_between_instants(measured: Measurements, unregulated: Bools) -> Floats | None:
    """(T, 1) what only one side saw of the swing, if the source logs means and the meters don't."""
    volts = measured.source_voltage_v
    if volts is None or len(volts) <= _LEAST_STEPS or not unregulated.any():
        return None
    sides = per_unit(volts), per_unit(measured.voltage_v[:, unregulated])
    source, meters = (shared_swing(steps_of(x), seen_steps(x)) for x in sides)
    if not (_smoother(source, meters) and _far_end(source, meters)):
        return None
    means, instants = (shared_swing(np.nan_to_num(x - 1), ~np.isnan(x)) for x in sides)
    both = np.all([~np.isnan(x).all(axis=1) for x in sides], axis=0)
    return np.where(both, means - instants, 0.0)[:, None]


def with_averaged_source(measured: Measurements, far_end: float) -> Measurements:
    averaged = measured.with_source(lambda series: _averaged(series, far_end))
    # A logger may hold instants of voltage beside means of power.
    if measured.p_kw is None or measured.source_p_kw is None or averaged.source_p_kw is None:
        return averaged
    powers = (measured.p_kw, measured.source_p_kw, averaged.source_p_kw)
    demand, given, smoothed = unit(np.column_stack([steps_of(x).sum(axis=1) for x in powers])).T
    if demand @ given > demand @ smoothed:
        return replace(measured, source_voltage_v=averaged.source_voltage_v)
    return averaged


def _swings(steps: Floats, seen: Bools, chosen: Bools) -> list[Floats]:
    """Of the chosen columns, and of the others."""
    return [shared_swing(steps[:, group], seen[:, group]) for group in (chosen, ~chosen)]


def _early(steps: Floats, zones: Ints) -> Bools:
    """The columns that run ahead of the others, in any pattern that they share with some.

    Where one series leads another, their correlation is greater a step later than a step earlier,
    by the lead times their correlation. The leads are fitted to all pairs with a sample.
    """
    series, sample = unit(steps), sample_of(np.arange(steps.shape[1]))
    peers = series[:, sample]
    # A regulator acts on the last step, so all behind it seem to lead.
    alike = peers.T @ series * (zones[sample, None] == zones)
    alike[np.arange(len(sample)), sample] = 0
    lagged = (shifted(peers, 1) - shifted(peers, -1)).T @ series
    weights, pulls = alike.astype(float) ** 2, dot(alike, lagged)
    totals = weights.sum(axis=0)
    totals += _LEAD_RIDGE * np.median(totals) + 1e-9
    leads = np.linalg.solve(np.diag(totals[sample]) - weights[:, sample], pulls[sample])
    leads = (pulls + leads @ weights) / totals
    return upper_group(leads.clip(*np.quantile(leads, [_ODD_LEADS, 1 - _ODD_LEADS])))


def _with_neighbours(swing: Floats) -> Floats:
    return shifted(np.repeat(swing[:, None], 3, axis=1), np.array([-1, 0, 1]))


def _far_end(swing: Floats, other: Floats) -> float:
    """The part of the swing that follows the other's next step, or minus that of its last."""
    design, target = _with_neighbours(other).astype(float), swing.astype(float)
    weights = np.linalg.lstsq(design, target)[0]
    misfit = target - design @ weights
    if misfit @ misfit >= (1 - _LEAST_SHARE) * (target @ target):
        return 0
    errors = np.sqrt(np.linalg.pinv(design.T @ design).diagonal() * (misfit @ misfit) / len(target))
    end = 2 * int(weights[2] > weights[0])
    lead = weights[end] - max(weights[2 - end], 0)
    clear = lead > max(_LEAST_FAR_END * weights[1], _LEAST_SIGMAS * errors[end]) and weights[1] > 0
    return (end - 1) * min(lead / (lead + weights[1]), 0.5) if clear else 0


def _smoother(swing: Floats, other: Floats) -> bool:
    first, second = unit(np.column_stack([swing, other])).T
    return bool(first[1:] @ first[:-1] > second[1:] @ second[:-1])


def _averaged(series: Floats, far_end: float) -> Floats:
    far = shifted(series, int(np.sign(far_end)), absent=np.nan)
    return np.where(np.isnan(far), series, series + abs(far_end) * (far - series))


def _with_matching_power(measured: Measurements, sampling: Sampling) -> Measurements:
    """Average the power of the same meters too, if it turns out to be instants as well."""
    if measured.p_kw is None:
        return measured
    instants = sampling.instants
    volts, power = unit(steps_of(measured.voltage_v[:, instants])), measured.p_kw[:, instants]
    fits = [
        dot(unit(steps_of(x)), volts).sum() for x in (power, _averaged(power, sampling.far_end))
    ]
    if abs(fits[0]) >= abs(fits[1]):
        return measured
    p_kw, q_kvar = (
        None if x is None else np.where(instants, _averaged(x, sampling.far_end), x)
        for x in (measured.p_kw, measured.q_kvar)
    )
    return replace(measured, p_kw=p_kw, q_kvar=q_kvar)


def _missing_swing(levels: Floats, instants: Bools) -> Floats:
    """(T,) what the means saw of the shared swing between the instants."""
    seen, about = ~np.isnan(levels), np.nan_to_num(levels - 1)
    ends, means = _swings(about, seen, instants)
    both = seen[:, instants].any(axis=1) & seen[:, ~instants].any(axis=1)
    missing = np.where(both, means - ends, 0.0)
    # The kinds also differ by the phases that they happen to be on, and that must stay.
    columns = sample_of(np.flatnonzero(instants))
    phases = patterns(without((about[:, columns] - ends[:, None]) * seen[:, columns], ends), 4)
    return missing - phases @ (phases.T @ missing)
