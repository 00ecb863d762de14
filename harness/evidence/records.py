"""Recorded phases as evidence."""

from dataclasses import dataclass

import numpy as np

from harness.evidence.bands import numbered
from harness.evidence.links import ONE_PHASE
from harness.evidence.logs import logsumexp, softmax
from harness.problem import UNKNOWN, Floats, Ints
from harness.relabelling import INVERSES, RELABELLINGS, one_hot, under_relabellings

RECORDS, CREW = "the records", "the crew"
_SURVEYED = 0.99  # records as accurate as this are a crew's findings, and each stands alone
_TRUST = 0.5  # neighbours' records are wrong together
_MOST_NATS = 12.0  # however many records agree, they may have been made in one wrong way
_BY_DEFAULT = 0.02  # chance that the records have one phase filled in for all
# How much of their stated lead over chance records may have, and the prior chance of each.
_WORTHS, _WORTH_CHANCES = np.array([(0, 0.15), (0.65, 0.3), (1, 0.55)]).T


@dataclass(frozen=True)
class Agreement:
    """Of some records with an answer, whatever they call the phases."""

    names: Floats  # (6,) the log likelihood of each relabelling of the answer
    log_odds: Floats  # (N, 3) in the answer's names
    nats: float  # that a record proves to be worth


class Recorded:
    def __init__(self, axes: Ints, accuracy: float, lateral: Ints) -> None:
        self.axes, self.accuracy = axes, float(np.clip(accuracy, 1 / 3, 1 - 1e-6))
        self.surveyed = accuracy > _SURVEYED
        # The meters of a lateral repeat one record.
        known, lateral = axes != UNKNOWN, numbered(lateral)
        self.weights = known / (
            1 if self.surveyed else np.bincount(lateral, known)[lateral].clip(1)
        )
        self.shares = one_hot(axes) * self.weights[:, None]

    def against(self, shares: Floats, named: Floats | float = 0.0) -> Agreement:
        """Records count for as much as they prove to be worth, and at most as stated.

        They are heard in their own names, whatever nats other sources have ``named`` for each.
        """
        table = shares.T @ self.shares
        count, by_default = table.sum(), np.zeros(6)
        accuracies, prior, trust = np.array([self.accuracy]), np.zeros(1), 1.0
        if not self.surveyed:
            # One phase filled in by default agrees with many meters, and says nothing.
            expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / (count + _BY_DEFAULT)
            spread = table.sum(axis=1).max() < (1 - _BY_DEFAULT) * count
            by_default = (count / 3 - under_relabellings(expected)) * spread
            accuracies, prior = 1 / 3 + (self.accuracy - 1 / 3) * _WORTHS, np.log(_WORTH_CHANCES)
            trust = np.sqrt(_TRUST)  # over a whole feeder, most records are far apart
        right, wrong = np.log([accuracies, (1 - accuracies) / 2])
        # A meter whose readings say nothing can neither bear its record out nor refute it.
        agreeing = shares[np.arange(len(shares))[:, None], RELABELLINGS[INVERSES].T[self.axes]]
        each = np.log(
            agreeing[..., None] * np.exp(right) + (1 - agreeing[..., None]) * np.exp(wrong)
        )
        fits = np.tensordot(self.weights, each, 1) + by_default[:, None] * (right - wrong)
        names = logsumexp(trust * fits + prior, axis=1)
        best = int(names.round(6).argmax())
        nats = softmax(fits[best] + prior) @ (right - wrong)
        names = np.maximum(names - names[best], -np.inf if self.surveyed else -_MOST_NATS)
        return Agreement(names, nats * self.shares[:, RELABELLINGS[best]], float(nats))

    def for_one_phase(self, shares: Floats) -> float:
        """The log likelihood ratio of one phase for all, against the groups of these shares."""
        right, wrong = np.log([self.accuracy, (1 - self.accuracy) / 2])
        one = self.shares.sum(axis=0).max() * (right - wrong)
        three = under_relabellings(shares.T @ self.shares).max() * (right - wrong)
        return one - (three if self.surveyed else np.logaddexp(three, one + np.log(_BY_DEFAULT)))

    def of_sets(self, sums: Floats, lopsided: Floats, counts: Floats) -> Floats:
        """(n, 6) log likelihoods, from those of ``counts`` independent records in each set."""
        sums, counts = sums - sums.max(axis=1, keepdims=True), np.maximum(counts, 1)
        if self.surveyed:
            return sums
        # Meters on one phase may be one wrongly recorded lateral, but seldom if they are many.
        trust = np.where(lopsided > ONE_PHASE, (1 + np.log(counts)) / counts, _TRUST)
        return np.maximum(trust[:, None] * sums, -_MOST_NATS)
