"""Each meter's own voltage against those of its neighbours on each phase."""

import numpy as np

from harness.analysis.findings import Traces
from harness.analysis.steps import dot, groups_of, per_unit, steps_of, unit, without
from harness.measurements import Measurements
from harness.problem import UNKNOWN, Bools, Floats, Ints

_LEAST_WITNESSES = 2
_LEAST_LEAD = 0.2  # in correlation
_LEAST_SIGMAS = 4.0
_SUPPORTING_SIGMAS = 1.0
_MEMORY = 0.6


def comparable(regions: Ints, line_to_line: Bools, candidates: Ints) -> Ints:
    """Numbers for the meters of one region and kind. Those too few to compare join the largest."""
    groups = np.unique(2 * regions + line_to_line, return_inverse=True)[1]
    counts = np.zeros((groups.max() + 1, 3), dtype=int)
    answered = candidates != UNKNOWN
    np.add.at(counts, (groups[answered], candidates[answered]), 1)
    thin = ((counts >= _LEAST_WITNESSES).sum(axis=1) < 2)[groups]
    for kind in (line_to_line, ~line_to_line):
        if kind.any():
            groups[kind & thin] = np.bincount(groups[kind]).argmax()
    return groups


def phase_fits(steps: Floats, candidates: Ints, neighbourhood: Ints) -> Floats:
    """(N, 3): how each column correlates with the others on each candidate; NaN with too few.

    The swing that the neighbourhood's phases share is taken out of both.
    """
    fits = np.full((len(candidates), 3), np.nan)
    for members in groups_of(neighbourhood):
        on = (candidates[members, None] == np.arange(3)).astype(np.float32)
        counts = on.sum(axis=0)
        if (counts > 0).sum() < 2:
            continue
        series = unit(steps[:, members])
        series = unit(without(series, series @ (on / np.maximum(counts, 1)).sum(axis=1)))
        totals = series @ on
        products, own = series.T @ totals, on * dot(series, series)[:, None]
        lengths = np.sqrt(np.maximum(dot(totals, totals) - 2 * on * products + own, 1e-6))
        fits[members] = np.where(
            counts - on >= _LEAST_WITNESSES, (products - own) / lengths, np.nan
        )
    return fits


def phase_gains(
    steps: Floats, seen: Bools, candidates: Ints
) -> tuple[Floats, Floats, Floats, Floats]:
    """How strongly each column of one neighbourhood follows the phase that it follows most.

    Returns that gain, its standard error, the variance left, and the variance at a gain of 1.
    """
    on = (candidates[:, None] == np.arange(3)).astype(np.float32)
    counts = on.sum(axis=0)
    # A meter's noise is new at every reading and a phase's load is not, so slow changes count more.
    steps = _remembered(steps) * seen
    series = without(steps, steps @ (on / np.maximum(counts, 1)).sum(axis=1)) * seen
    totals, own = series @ on, dot(series, series)[:, None]
    products = series.T @ totals
    others = np.maximum(counts - on, 1)
    lengths = (seen.T @ totals**2 - 2 * on * products + on * own) / others**2
    products = (products - on * own) / others
    usable = (counts - on >= _LEAST_WITNESSES) & (lengths > 0)
    gains = np.where(usable, products / np.where(usable, lengths, 1), -np.inf)
    best = np.arange(len(gains)), gains.argmax(axis=1)
    gain, length = np.nan_to_num(gains[best], neginf=0), np.maximum(lengths[best], 1e-30)
    samples = seen.sum(axis=0)
    rest = np.maximum(own[:, 0] - gain**2 * length, 1e-30) / samples
    misfit = series - gain * (totals / np.maximum(counts, 1))[:, best[1]] * seen
    repeats = 1 + 2 * np.abs(_autocorrelation(misfit) * _autocorrelation(totals)[best[1]])
    return gain, np.sqrt(repeats * rest / length), rest, length / samples


def _remembered(steps: Floats) -> Floats:
    result = steps.copy()
    for row in range(1, len(result)):  # scipy.signal would take a second to import
        result[row] += _MEMORY * result[row - 1]
    return result


def _autocorrelation(series: Floats) -> Floats:
    return dot(series[1:], series[:-1]) / np.maximum(dot(series, series), 1e-30)


def better_elsewhere(fits: Floats, candidates: Ints, samples: Ints) -> Bools:
    """Which columns fit another candidate clearly better than their own."""
    own = fits[np.arange(len(fits)), candidates]
    best = np.nan_to_num(fits, nan=-1.0).max(axis=1)
    # Two phases' patterns point 120° apart, so the noise of a difference is √3 times that of one.
    least = np.maximum(_LEAST_SIGMAS * np.sqrt(3 / np.maximum(samples, 1)), _LEAST_LEAD)
    return (candidates != UNKNOWN) & (best - own > least) & (best > _LEAST_LEAD)


def unsupported(fits: Floats, candidates: Ints, samples: Ints, mates: Ints) -> Bools:
    """Which columns, with their mates, fit their own candidate hardly better than another."""
    chosen = candidates[:, None] == np.arange(3)
    rivals = np.where(chosen, -1.0, np.nan_to_num(fits, nan=-1.0)).max(axis=1)
    sigmas = (fits[np.arange(len(fits)), candidates] - rivals) * np.sqrt(samples / 3)
    tested, alone = ~np.isnan(sigmas), -1 - np.arange(len(mates))
    groups = np.unique(np.where(mates == UNKNOWN, alone, mates), return_inverse=True)[1]
    totals = np.bincount(groups, np.nan_to_num(sigmas))
    return tested & (totals < _SUPPORTING_SIGMAS * np.bincount(groups, tested))[groups]


def traces(measured: Measurements, candidates: Ints, neighbourhood: Ints) -> Traces:
    """The same comparison as series. A candidate that no neighbour is on has none."""
    own = (per_unit(measured.voltage_v) - 1).astype(np.float32)
    for power in (measured.p_kw, measured.q_kvar):
        if power is not None:
            cause = steps_of(power)
            slope = dot(steps_of(own), cause) / np.maximum(dot(cause, cause), 1e-12)
            level = np.nan_to_num(power).sum(axis=0) / np.maximum((~np.isnan(power)).sum(axis=0), 1)
            own -= slope * np.nan_to_num(power - level).astype(np.float32)
    groups = groups_of(neighbourhood)
    expected = np.empty((len(own), len(groups), 3), dtype=np.float32)
    for g, members in enumerate(groups):
        on = (candidates[members, None] == np.arange(3)).astype(np.float32)
        series = own[:, members]
        with np.errstate(invalid="ignore"):
            means = np.nan_to_num(series) @ on / (~np.isnan(series) @ on)
            known = ~np.isnan(means)
            swing = np.nansum(means, axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
        expected[:, g], own[:, members] = means - swing, series - swing
    return Traces(own, expected, np.unique(neighbourhood, return_inverse=True)[1], candidates)
