"""Meters whose voltage is not this feeder's.

Some lack the swing that the whole feeder shares, which shows before any phase is known. One on the
next feeder has that swing, but nothing of what sets this feeder's phases apart.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit, logit

from harness.analysis.answers import Answers
from harness.analysis.checks.own_fit import phase_gains
from harness.analysis.steps import (
    dot,
    explained_share,
    groups_of,
    patterns_of_others,
    shared_swing,
    unit,
    without,
)
from harness.problem import UNKNOWN, Bools, Floats, Ints

_LEAST_COLUMNS = 6
_LEAST_STEPS = 20
_RANK = 8
_LOW_SHARE = 1 / 3  # of the usual share
_LOW_GAIN = 0.4
_LOW_PHASE_GAIN = 0.25
_SOUND_GAIN = 0.75
_LEAST_GROUP = 12
_LOW_QUANTILE = 0.15
_SLACK = 0.18
_OUTLIER_SIGMAS = 3.0
_LEAST_LOG_SPREAD = 0.25
_MOST_SIZE_NATS = 3.0
_LEAST_PRIOR = 0.003
_PEERS = 15
_LEAST_NATS = 4.5
_SIGMAS = 2.0
_NEIGHBOUR_SIGMAS = 6.0
_LEAST_COMPANY = 0.35
_BLOCK = 256


def lack_swing(steps: Floats, seen: Bools, neighbourhood: Ints) -> Bools:
    """(N,): those that do not follow the feeder's shared swing, nor any meter that does."""
    off = np.zeros(steps.shape[1], dtype=bool)
    tested = (seen.sum(axis=0) >= _LEAST_STEPS) & (dot(steps, steps) > 0)
    if tested.sum() >= _LEAST_COLUMNS:
        steps, seen = steps[:, tested], seen[:, tested]
        suspects = _low_gain(steps, seen, groups_of(neighbourhood[tested]))
        off[tested] = _without_company(steps, suspects, np.arange(len(suspects)))
    return off


def lack_phase(
    steps: Floats, seen: Bools, answers: Answers, neighbourhood: Ints
) -> tuple[Bools, Floats]:
    """Those that follow no phase of their neighbourhood; and each other meter's chance of that."""
    candidates = answers.candidates
    nats = np.full(len(candidates), -np.inf)
    tested = (candidates != UNKNOWN) & (seen.sum(axis=0) >= _LEAST_STEPS)
    for group in groups_of(np.where(tested, neighbourhood, UNKNOWN)):
        on_each = np.bincount(candidates[group].clip(0), minlength=3)
        if tested[group[0]] and len(group) >= _LEAST_GROUP and np.sort(on_each)[1] >= 3:
            gains = phase_gains(steps[:, group], seen[:, group], candidates[group])
            distance = None if answers.distance is None else answers.distance[group]
            least = _least_gain(*gains[:2], answers.unknown_of[group], distance)
            nats[group] = _no_phase_nats(*gains, least, seen[:, group].sum(axis=0))
    suspects = nats > _LEAST_NATS
    # One that moves with another transformer's meters is misplaced, and not foreign.
    local = without(steps, shared_swing(steps, seen)) * seen if suspects.any() else steps
    off = _without_company(local, suspects, neighbourhood)
    # Where some meters are plainly foreign, a weak sign of it in another counts.
    prior = (off.sum() + (candidates == UNKNOWN).sum()) / len(off) / 2
    return off, np.where(suspects & ~off, 0.5, expit(nats + logit(max(prior, _LEAST_PRIOR))))


def _least_gain(gain: Floats, error: Floats, unknown_of: Ints, distance: Floats | None) -> Floats:
    """A low guess of each meter's gain, from its lateral and from meters as far out as it is."""
    # Noise widens the spread of the gains, and is taken out before the low end is read off.
    middle = np.median(gain)
    narrowed = middle + (gain - middle) * np.sqrt(
        max(1 - np.median(error) ** 2 / max(gain.var(), 1e-12), 0)
    )
    low = np.full(len(gain), np.quantile(narrowed, _LOW_QUANTILE))
    if distance is not None:
        # Gains grow away from the substation, so only the meters nearer to it set a floor.
        order = np.argsort(distance, kind="stable")
        start = np.quantile(narrowed[order[:_PEERS]], _LOW_QUANTILE) / 2
        nearer = sliding_window_view(np.r_[np.full(_PEERS, start), narrowed[order[:-1]]], _PEERS)
        local = np.quantile(nearer, _LOW_QUANTILE, axis=1)
        low[order] = np.maximum(local, np.minimum(low, np.maximum.accumulate(local)))
    lateral = np.unique(unknown_of, return_inverse=True)[1]
    mates = np.bincount(lateral, gain)[lateral] - gain
    return np.minimum(low, (mates + low) / np.bincount(lateral)[lateral])


def _no_phase_nats(
    gain: Floats, error: Floats, rest: Floats, size: Floats, least: Floats, samples: Ints
) -> Floats:
    """The log odds of following no phase, against following one with the least gain."""
    # Sound meters fall short of their floor by more than their noise, and foreign ones exceed 0.
    nats = least * (least - 2 * gain) / (2 * (error**2 + (_SLACK * least) ** 2) + 1e-30)
    # What the phases leave of a foreign meter is as large as the whole of another's movement.
    left, whole = np.log(rest), np.log(rest + gain**2 * size)
    by_size = (_log_density(left, whole) - _log_density(left, left)).clip(0, _MOST_SIZE_NATS)
    nats = nats + by_size
    # A meter beside the substation follows no phase either, but it has no movement of its own.
    margin = 1 + 2 * _SIGMAS / np.sqrt(samples)
    restless = (
        rest * margin
        > np.quantile(rest, _LOW_QUANTILE) + np.quantile(gain, _LOW_QUANTILE) ** 2 * size
    )
    return np.where(restless & (least > _LOW_PHASE_GAIN), nats, -np.inf)


def _low_gain(steps: Floats, seen: Bools, groups: list[Ints]) -> Bools:
    """What comes from upstream reaches every meter at its full size, whatever the meter's noise."""
    swing = shared_swing(steps, seen)
    size = np.maximum(swing**2 @ seen, 1e-30)
    gain = swing @ steps / size
    rest = np.maximum(dot(steps, steps) - gain**2 * size, 0) / seen.sum(axis=0)
    low = (gain < _LOW_GAIN) & (gain + _SIGMAS * np.sqrt(rest / size) < _SOUND_GAIN)
    # Where the swing is mostly the feeder's own load, sound meters' gains vary widely.
    low &= gain < np.median(gain) - _OUTLIER_SIGMAS * _spread(gain)
    if not low.any():
        return low
    # Regulators take out much of the swing, but their zones have patterns of their own.
    shares = np.zeros(len(low))
    for group in groups:
        for columns, basis in patterns_of_others(steps, ~low, _RANK, group):
            shares[columns] = explained_share(basis, steps[:, columns], seen[:, columns])
    ceiling = (np.sqrt(shares) + 1 / np.sqrt(seen.sum(axis=0))) ** 2
    return low & (ceiling < _LOW_SHARE * np.median(shares[~low]))


def _spread(values: Floats) -> float:
    """A standard deviation that outliers do not move."""
    return 1.48 * float(np.median(np.abs(values - np.median(values))))


def _log_density(values: Floats, among: Floats) -> Floats:
    """But for a constant, of a heavy-tailed distribution that is fitted to ``among``."""
    spread = max(_spread(among), _LEAST_LOG_SPREAD)
    return -2 * np.log1p(((values - np.median(among)) / spread) ** 2 / 3) - np.log(spread)


def _without_company(steps: Floats, suspects: Bools, place: Ints) -> Bools:
    """The suspects that move with no sound meter of another place, even through other suspects."""
    suspects, series = suspects.copy(), unit(steps) if suspects.any() else steps
    least = max(_NEIGHBOUR_SIGMAS / np.sqrt(len(steps)), _LEAST_COMPANY)
    sound = np.flatnonzero(~suspects)
    while len(sound) and suspects.any():
        columns, company = np.flatnonzero(suspects), series[:, sound].T
        closest = [
            (company @ series[:, block] * (place[sound, None] != place[block])).max(axis=0)
            for block in np.array_split(columns, -(-len(columns) // _BLOCK))
        ]
        sound = columns[np.concatenate(closest) > least]
        suspects[sound] = False
    return suspects
