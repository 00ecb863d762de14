"""Wrong clocks: a series that fits the other meters far better when it is moved in time."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from harness.analysis.alignment.steps import (
    beyond_chance,
    dot,
    explained_share,
    patterns,
    patterns_of_others,
    sample_of,
    shifted,
    unit,
)
from harness.blockwise import by_columns
from harness.problem import Bools, Floats, Ints

_MOST_HOURS = 26  # any time zone, or a wrong day
_RANK = 8
_MAIN_RANK = 3  # the shared swing, and what sets three phases apart
_NEIGHBOURS = 3
_BLOCK = 256
_LEAST_COLUMNS = 4
_LEAST_STEPS = 20
# A mean over an interval fits the instants at both its ends alike, so "better" is not enough.
_FAR_BETTER = 2.5
_LEAST_SHARE_OF_USUAL = 0.2
_LEAST_NATS = 15.0
_LEAST_SIGMAS = 5.0
_LEAST_FAMILIAR_SIGMAS = 3.5
_LEAST_STRETCH_SIGMAS = 4.2
_SUSPECT_SIGMAS = 2.5
_LONG_STRETCH_CREDIT = 1.5
_LEAST_STRETCH_HOURS = 12


@dataclass(frozen=True)
class Clock:
    """By how many time steps a clock is ahead: ``lag``, or ``other_lag`` within a stretch."""

    lag: int
    other_lag: int = 0
    stretch: slice | None = None

    def lags(self, steps: int) -> Ints:
        lags = np.full(steps, self.lag)
        if self.stretch:
            lags[self.stretch] = self.other_lag
        return lags

    def latest_error(self, steps: int) -> int:
        lags = self.lags(steps)
        return int(lags[lags != 0][-1])


def find_meter_clocks(steps: Floats, seen: Bools, interval_minutes: float) -> dict[int, Clock]:
    """The wrong clocks, by column. Time is what most meters say it is."""
    if steps.shape[1] < _LEAST_COLUMNS or len(steps) < _LEAST_STEPS:
        return {}
    reach = reach_of(steps, interval_minutes)
    punctual, swing_lags = _follow_majority(steps, seen, reach)
    # Meters that change to summer time together would make a pattern of their own, and fit it.
    strongest = patterns(steps[:, sample_of(np.flatnonzero(punctual))], _MAIN_RANK)
    none = np.zeros(len(punctual), dtype=int)
    punctual[list(_clocks(strongest, steps, none, none, interval_minutes, suspects=True))] = False
    parts = [
        (columns, basis, explained_share(basis, steps[:, columns], seen[:, columns]))
        for columns, basis in patterns_of_others(steps, punctual, _RANK)
    ]
    usual, clocks = np.median(np.concatenate([share for _, _, share in parts])), {}
    for columns, basis, share in parts:
        own, present = steps[:, columns], seen[:, columns]
        lags, rivals = np.zeros((2, len(columns)), dtype=int)
        if len(odd := np.flatnonzero((share < 0.6 * usual) | ~punctual[columns])):
            shares = _shares_by_lag(basis, own[:, odd], present[:, odd], reach)
            least = _LEAST_SHARE_OF_USUAL * usual
            found, rivals[odd] = _choose(shares, present[:, odd].sum(axis=0), least)
            by_swing = swing_lags[columns[odd]]
            # Behind a regulator the swing alone can mislead, so the patterns must not object.
            there = shares[reach + by_swing, np.arange(len(odd))]
            allowed = (there > 2 * shares[reach]) | (shares[reach] < usual / 3)
            lags[odd] = np.where((found == 0) & allowed, by_swing, found)
            own[:, odd] = shifted(own[:, odd], lags[odd])
        for k, clock in _clocks(basis, own, lags, rivals, interval_minutes).items():
            clocks[int(columns[k])] = clock
    return _nearer_their_neighbours(steps, clocks)


def _nearer_their_neighbours(steps: Floats, clocks: dict[int, Clock]) -> dict[int, Clock]:
    """Keep the corrections that help. A street with a life of its own fits some lag by chance."""
    columns, series = list(clocks), unit(steps) if clocks else steps
    sound = np.delete(series, columns, axis=1).T
    if not clocks or len(sound) < _NEIGHBOURS:
        return clocks
    kept: dict[int, Clock] = {}
    for block in np.array_split(columns, -(-len(columns) // _BLOCK)):
        lags = np.column_stack([clocks[k].lags(len(steps)) for k in block])
        before, after = (
            np.partition(sound @ own, -_NEIGHBOURS, axis=0)[-_NEIGHBOURS:].mean(axis=0)
            for own in (series[:, block], shifted(series[:, block], lags))
        )
        kept |= {int(k): clocks[k] for k in block[after > before]}
    return kept


def find_source_clock(
    channels: Floats, seen: Bools, peers: Floats, totals: Floats, interval_minutes: float
) -> Clock | None:
    """The source's one clock, against the steps of the meters' voltages and total power."""
    if not channels.shape[1] or len(channels) < _LEAST_STEPS:
        return None
    sample = peers[:, sample_of(np.arange(peers.shape[1]))]
    basis = patterns(np.hstack([patterns(sample, _RANK // 2), totals]), _RANK)
    shares = _shares_by_lag(basis, channels, seen, reach_of(channels, interval_minutes))
    # A stiff voltage or a dead transducer says nothing of the time.
    telling = shares.max(axis=0) >= shares.max() / 2
    samples = seen[:, telling].sum(axis=0).max(keepdims=True)
    lag, rival = _choose(shares[:, telling].mean(axis=1, keepdims=True), samples, 0.0)
    moved = shifted(channels[:, telling], lag)
    return _clocks(basis, moved, lag, rival, interval_minutes, one_clock=True).get(0)


def reach_of(steps: Floats, interval_minutes: float) -> int:
    return max(1, min(int(_MOST_HOURS * 60 / interval_minutes), len(steps) // 4))


def by_lag(references: Floats, steps: Floats, reach: int) -> Floats:
    """(2·reach + 1, references, columns): products with the columns moved by each lag."""
    size = -(-(len(steps) + reach) // 128) * 128  # a round length is quicker
    rows, filters = np.arange(-reach, reach + 1), np.fft.rfft(references.T, size).conj()

    def of_columns(columns: Floats) -> Floats:
        spectra = np.fft.rfft(np.ascontiguousarray(columns.T), size)
        products = [np.fft.irfft(spectra * each, size)[:, rows].T for each in filters]
        return np.stack(products, axis=1) if products else np.zeros((len(rows), 0, len(spectra)))

    return by_columns(of_columns, steps)


def _follow_majority(steps: Floats, seen: Bools, reach: int) -> tuple[Bools, Ints]:
    """Which columns keep the time of the largest group that agrees on it.

    Also the lag at which each of the others clearly follows that group's swing, or 0. For a noisy
    meter this one pattern, whose sign is known, tells more than several.
    """
    series = unit(steps)
    sample = series[:, sample_of(np.arange(series.shape[1]))]
    lags = np.zeros(sample.shape[1], dtype=int)
    for _ in range(4):
        moved = shifted(sample, lags)
        # Each pattern keeps its strength, so that the largest group draws the others to it.
        mixes = np.linalg.eigh(moved.T @ moved)[1][:, -2 * _MAIN_RANK :]
        products = by_lag(moved @ mixes, sample, reach)
        products[lags + reach, :, np.arange(len(lags))] -= mixes  # its own part
        best_lags = (products**2).sum(axis=1).argmax(axis=0)
        lags, earlier = (best_lags - np.bincount(best_lags).argmax()).clip(-reach, reach), lags
        if (lags == earlier).all():
            break
    agreed = sample[:, lags == 0]
    strengths = (by_lag(patterns(agreed, _MAIN_RANK), series, reach) ** 2).sum(axis=1)
    strengths[[reach - 1, reach + 1]] /= 3  # a mean fits the instants at both its ends
    punctual = strengths[reach] >= strengths.max(axis=0)
    if punctual.sum() < _LEAST_COLUMNS - 1:
        return np.ones_like(punctual), np.zeros(len(punctual), dtype=int)
    fits = by_lag(unit(agreed.sum(axis=1, keepdims=True)), series, reach)[:, 0]
    present, best = fits[reach], fits.max(axis=0)
    sigmas = best * np.sqrt(len(steps)) * (seen.sum(axis=0) >= _LEAST_STEPS)
    sigmas *= (best > _FAR_BETTER * present) & (best > np.median(present[punctual]) / 4)
    lags = fits.argmax(axis=0)
    # Clocks go wrong in the same few ways, so a lag that others surely have needs less proof.
    familiar = np.bincount(lags[sigmas > _LEAST_SIGMAS], minlength=len(fits))[lags] >= 2
    clear = sigmas > np.where(familiar, _LEAST_FAMILIAR_SIGMAS, _LEAST_SIGMAS)
    return punctual, np.where(clear, lags - reach, 0)


def _shares_by_lag(basis: Floats, steps: Floats, seen: Bools, reach: int) -> Floats:
    explained = (by_lag(basis, unit(steps), reach) ** 2).sum(axis=1)
    coverage = np.maximum(seen.mean(axis=0), 1e-6)
    return beyond_chance(explained / coverage, basis.shape[1], seen.sum(axis=0))


def _choose(shares: Floats, samples: Ints, least: float) -> tuple[Ints, Ints]:
    """Each column's lag, and the lag that it may have for a part of the window instead."""
    reach = len(shares) // 2
    present = shares[reach].copy()
    shares = np.where(np.arange(len(shares))[:, None] == reach, -1.0, shares)
    best, lags = shares.max(axis=0), shares.argmax(axis=0) - reach
    # Steps of voltage are not independent, so half of them are counted.
    real = (-samples / 4 * np.log1p(-best) > _LEAST_NATS) & (samples >= _LEAST_STEPS)
    # Among means and instants it fits one step away half as well, but far from as exactly.
    far_better = (best > _FAR_BETTER * present) | (1 - present > 2 * _FAR_BETTER * (1 - best))
    wrong = real & far_better & (best > least)
    return np.where(wrong, lags, 0), np.where(real & ~wrong, lags, 0)


def _clocks(
    basis: Floats,
    steps: Floats,
    lags: Ints,
    rivals: Ints,
    interval_minutes: float,
    suspects: bool = False,
    one_clock: bool = False,
) -> dict[int, Clock]:
    """Add the stretch in which each clock was set otherwise, as for summer time.

    ``steps`` are already moved by ``lags``. For ``suspects``, a weak sign is enough.
    """
    least_sigmas, factor = (
        (_SUSPECT_SIGMAS, 1) if suspects else (_LEAST_STRETCH_SIGMAS, _FAR_BETTER)
    )
    clocks = {int(k): Clock(int(lags[k])) for k in np.flatnonzero(lags)}
    hour = round(60 / interval_minutes)
    least_steps = max(_LEAST_STRETCH_HOURS * hour, _LEAST_STEPS)
    series = np.asfortranarray(unit(steps))  # as the sums in time are then far quicker
    expected, best = (series.T @ basis @ basis.T).T, np.full(len(lags), least_sigmas)
    stretches = partial(_stretches, factor=factor, credit=suspects)
    for change in (hour, -hour, np.where(lags == 0, rivals, -lags)):
        if not np.any(change):
            continue
        if one_clock or not np.ndim(change):
            tried, own, fitted = np.arange(len(lags)), series, expected
            moved = shifted(series, change)
        else:
            tried = np.flatnonzero(change)
            own, fitted = series[:, tried], expected[:, tried]
            moved = shifted(own, np.asarray(change)[tried])
        here, there = own * fitted, moved * fitted
        if one_clock:
            here, there = here.mean(axis=1, keepdims=True), there.mean(axis=1, keepdims=True)
        starts, stops, sigmas = by_columns(stretches, here, there)
        for at in np.flatnonzero((sigmas > best[tried]) & (stops - starts >= least_steps)):
            k = int(tried[at])
            best[k], stretch = sigmas[at], slice(int(starts[at]), int(stops[at]))
            other = int(lags[k] + np.broadcast_to(change, lags.shape)[k])
            clocks[k] = _with_stretch(int(lags[k]), other, stretch, len(series), least_steps)
    return {k: clock for k, clock in clocks.items() if clock.lag or clock.other_lag}


def _stretches(
    here: Floats, there: Floats, factor: float, credit: float
) -> tuple[Ints, Ints, Floats]:
    """Of each column: the stretch in which it fits ``there`` best, and by how many sigmas."""
    starts, stops = _best_stretches(there - here)
    rows = np.arange(len(here), dtype=np.int32)
    inside = ((rows >= starts[:, None].astype("i4")) & (rows < stops[:, None].astype("i4"))).T
    outside = _sigmas(here * ~inside)
    here, there = here * inside, there * inside
    sigmas = np.minimum(_sigmas(there), _sigmas(there - here) + credit)
    # Chance seldom makes a long stretch, in a series that fits well before or after it.
    long = stops - starts > len(here) / 6
    sigmas *= np.where(long & (outside > _SUSPECT_SIGMAS), _LONG_STRETCH_CREDIT, 1.0)
    return starts, stops, sigmas * (there.sum(axis=0) > factor * here.sum(axis=0))


def _sigmas(fits: Floats) -> Floats:
    """Each column's sum over its own scatter, so that a few large steps prove nothing."""
    return np.asarray(fits.sum(axis=0) / np.maximum(np.sqrt(dot(fits, fits)), 1e-20))


def _best_stretches(gains: Floats) -> tuple[Ints, Ints]:
    """For each column, the start and the stop of the consecutive rows with the greatest sum."""
    totals = np.zeros((gains.shape[1], len(gains) + 1), gains.dtype)
    np.cumsum(gains.T, axis=1, out=totals[:, 1:])
    lowest = np.fmin.accumulate(totals, axis=1)
    stops = (totals - lowest).argmax(axis=1)
    return (totals == lowest[np.arange(len(stops)), stops, None]).argmax(axis=1), stops


def _with_stretch(lag: int, other: int, inside: slice, steps: int, least: int) -> Clock:
    """A stretch that all but touches an end of the window runs to that end."""
    start = inside.start if inside.start >= least else 0
    stop = inside.stop if inside.stop <= steps - least else None
    return Clock(other) if (start, stop) == (0, None) else Clock(lag, other, slice(start, stop))
