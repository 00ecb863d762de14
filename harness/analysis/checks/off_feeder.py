"""Meters whose voltage is not this feeder's. They are found without any phase."""

import numpy as np

from harness.analysis.steps import (
    dot,
    explained_share,
    groups_of,
    patterns_of_others,
    shared_swing,
    unit,
    without,
)
from harness.problem import Bools, Floats, Ints

_LEAST_COLUMNS = 6
_LEAST_STEPS = 20
_RANK = 8
_LOW_SHARE = 1 / 3  # of the usual share
_LOW_GAIN = 0.4
_SOUND_GAIN = 0.75
_LOW_LOCAL_SIGNAL = 0.15  # of the usual variance
_SIGMAS = 2.0
_NEIGHBOUR_SIGMAS = 6.0
_BLOCK = 256


def find_off_feeder(steps: Floats, seen: Bools, neighbourhood: Ints) -> Bools:
    """(N,): those that lack the feeder's shared swing, or have it and nothing more."""
    off = np.zeros(steps.shape[1], dtype=bool)
    tested = (seen.sum(axis=0) >= _LEAST_STEPS) & (dot(steps, steps) > 0)
    if tested.sum() < _LEAST_COLUMNS:
        return off
    steps, seen = steps[:, tested], seen[:, tested]
    swing = shared_swing(steps, seen)
    groups = groups_of(neighbourhood[tested])
    lacking = _lack_swing(steps, seen, swing, groups)
    local = without(steps, swing) * seen
    aloof = _lack_local_signal(local, seen, groups, ~lacking)
    off[tested] = (
        _without_company(steps, lacking) | _without_company(local, aloof | lacking) & aloof
    )
    return off


def _shares(steps: Floats, seen: Bools, groups: list[Ints], witnesses: Bools, rank: int) -> Floats:
    shares = np.zeros(steps.shape[1])
    for group in groups:
        for columns, basis in patterns_of_others(steps, witnesses, rank, group):
            shares[columns] = explained_share(basis, steps[:, columns], seen[:, columns])
    return shares


def _lack_swing(steps: Floats, seen: Bools, swing: Floats, groups: list[Ints]) -> Bools:
    """What comes from upstream reaches every meter at its full size, whatever the meter's noise."""
    size = np.maximum(swing**2 @ seen, 1e-30)
    gain = swing @ steps / size
    rest = np.maximum(dot(steps, steps) - gain**2 * size, 0) / seen.sum(axis=0)
    low = (gain < _LOW_GAIN) & (gain + _SIGMAS * np.sqrt(rest / size) < _SOUND_GAIN)
    if not low.any():
        return low
    # Regulators take out much of the swing, but their zones have patterns of their own.
    shares = _shares(steps, seen, groups, ~low, _RANK)
    return low & (shares < _LOW_SHARE * np.median(shares[~low]))


def _lack_local_signal(local: Floats, seen: Bools, groups: list[Ints], witnesses: Bools) -> Bools:
    """A meter on the next feeder shares the swing. It moves much, but not with any phase here."""
    variance = dot(local, local) / seen.sum(axis=0)
    aloof = np.zeros(len(variance), dtype=bool)
    # Few patterns at first, or several strangers would make one of their own and fit it.
    for rank in (2, _RANK):
        shares = _shares(local, seen, groups, witnesses & ~aloof, rank)
        ceiling = (np.sqrt(shares) + _SIGMAS / np.sqrt(seen.sum(axis=0))) ** 2
        for group in groups:
            share, size = shares[group], variance[group]
            aloof[group] = (
                (share < _LOW_SHARE / 2 * np.median(share))
                & (ceiling[group] * size < _LOW_LOCAL_SIGNAL * np.median(share * size))
                & (size > np.median(size) / 2)
            )
        if not aloof.any():
            break
    return aloof


def _without_company(steps: Floats, suspects: Bools) -> Bools:
    """The suspects that move with no sound meter, directly or through other suspects."""
    suspects, series = suspects.copy(), unit(steps) if suspects.any() else steps
    least = max(_NEIGHBOUR_SIGMAS / np.sqrt(len(steps)), 0.35)
    sound = np.flatnonzero(~suspects)
    while len(sound) and suspects.any():
        columns, company = np.flatnonzero(suspects), series[:, sound].T
        blocks = np.array_split(columns, -(-len(columns) // _BLOCK))
        closest = np.concatenate([(company @ series[:, block]).max(axis=0) for block in blocks])
        sound = columns[closest > least]
        suspects[sound] = False
    return suspects
