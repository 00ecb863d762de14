"""What the recorded service transformers add. Some records are wrong, so none is binding."""

import numpy as np

from harness.estimators.voltage.links import normalised
from harness.estimators.voltage.sets.neighbourhoods import summing
from harness.problem import UNKNOWN, Bools, Floats, Ints

_LEAST_NETWORK = 9  # meters, for a transformer's mean to be worth taking out
_SELDOM_ON_ONE_PHASE = 30  # meters
_NEARLY_ALL = 0.8
_WRONGLY_RECORDED = 0.05


def three_phase_networks(transformers: Ints, probabilities: Floats, sound: Bools) -> Ints:
    """(N,): each meter's transformer, if that feeds a three-phase network; else ``UNKNOWN``."""
    by_transformer = summing(np.where(sound, transformers, UNKNOWN))
    found = by_transformer @ np.eye(3)[probabilities.argmax(axis=1)]
    sizes, expected = found.sum(axis=1), (by_transformer @ probabilities).max(axis=1)
    # A large one's own swing can make its three phases look like one, but cannot name that one.
    on_one = np.where(sizes < _SELDOM_ON_ONE_PHASE, found.max(axis=1), expected)
    networks = np.flatnonzero((sizes >= _LEAST_NETWORK) & (on_one < _NEARLY_ALL * sizes))
    return np.where(np.isin(transformers, networks), transformers, UNKNOWN)


def most_common(numbers: Ints, leaf_of: Ints) -> Ints:
    """The commonest of the meters' ``numbers`` in each neighbourhood."""
    return np.asarray((summing(leaf_of) @ summing(numbers + 1).T).argmax(axis=1)).ravel() - 1


def from_companions(log_odds: Floats, transformers: Ints) -> Floats:
    """(N, 3): what the other meters of its transformer say of each, if they share one phase.

    How many transformers are single-phase is learned from how well their meters agree.
    """
    by_transformer = summing(transformers)
    shares = np.exp(normalised(log_odds))
    sizes = by_transformer.sum(axis=1)
    if not (sizes > 1).any():
        return np.zeros_like(log_odds)
    fits = np.log(3 * (1 - _WRONGLY_RECORDED) * shares + _WRONGLY_RECORDED)
    totals = by_transformer @ fits
    for_one_phase = np.logaddexp.reduce(totals, axis=1) - np.log(3)
    prior = 0.5
    for _ in range(20):
        single = np.exp(-np.logaddexp(0, np.log(1 / prior - 1) - for_one_phase))
        prior = (single[sizes > 1].sum() + 0.5) / ((sizes > 1).sum() + 1)

    known = np.flatnonzero(transformers != UNKNOWN)
    number, found = transformers[known], np.zeros_like(log_odds)
    others = totals[number] - fits[known]
    odds = np.logaddexp.reduce(others, axis=1) - np.log(3 / prior - 3)
    trust = (1 - _WRONGLY_RECORDED) * np.exp(-np.logaddexp(0, -odds))[:, None]
    # They share their noise too, so together they count for less than their number.
    theirs = np.exp(normalised(others / np.sqrt(sizes[number])[:, None]))
    found[known] = np.log(trust * theirs + (1 - trust) / 3)
    return found
