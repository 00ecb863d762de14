"""What the recorded service transformers add. Some records are wrong, so none is binding."""

import numpy as np

from harness.estimators.voltage.links import normalised
from harness.estimators.voltage.neighbourhoods import summing
from harness.estimators.voltage.sorting import Sorting
from harness.problem import UNKNOWN, Bools, Floats, Ints

_LEAST_NETWORK = 9  # meters, for a transformer's mean to be worth taking out
_SELDOM_ON_ONE_PHASE = 30  # meters
_NEARLY_ALL = 0.8
_MIXED = 0.65  # the largest share of one phase in the evidence for a network's meters
_LEAST_LIKENESS = 0.15  # mean correlation of its meters
_LEAST_VARIANCE_RATIO = 2.0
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


def found_networks(sorting: Sorting, rows: Floats, evidence: Floats, confidence: Floats) -> Ints:
    """(N,): the same without records of transformers, for networks with a swing of their own.

    The swing makes such a network look like one phase. But what is left without it follows the
    ``evidence``, (N, 3) log odds that owe nothing to the voltages. In one phase it would not.
    """
    networks, members = np.full(len(rows), UNKNOWN), sorting.members
    told = (np.ptp(evidence, axis=1) > 1)[:, None] * np.eye(3, dtype=np.float32)[
        evidence.argmax(axis=1)
    ]
    sizes, counts = members.sum(axis=1), members @ told
    total = counts.sum(axis=1)
    # Wrongly recorded laterals can mix the records of one phase too, but leave it a sure name.
    unnamed = members @ confidence < _NEARLY_ALL * sizes
    mixed = np.flatnonzero(
        unnamed & (total >= _LEAST_NETWORK) & (counts.max(axis=1) < _MIXED * total)
    )
    swings = ((members[mixed] @ rows) ** 2).sum(axis=1) / sizes[mixed]
    alike = swings > 1 + _LEAST_LIKENESS * (sizes[mixed] - 1)
    for node in mixed[alike][np.argsort(-swings[alike])]:
        own = sorting.members_of(node)
        if (networks[own] == UNKNOWN).all():
            rest = rows[own] - rows[own].mean(axis=0)
            between = ((told[own].T @ rest) ** 2).sum(axis=1) @ (1 / np.maximum(counts[node], 1))
            if between / 2 > _LEAST_VARIANCE_RATIO * (rest**2).sum() / len(own):
                networks[own] = node
    # A single such set is more likely a phase with very poor records.
    return networks if 2 * (networks != UNKNOWN).sum() > sizes[-1] else np.full(len(rows), UNKNOWN)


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
