"""Sort the meters by their fast changes and, unless that is conclusive, by their slow ones too.

A regulator undoes slow changes, so only fast ones link the two sides of it. But fast changes are
mostly noise in a coarse meter, and meters that are read at different minutes do not share them.
"""

from dataclasses import dataclass, replace

import numpy as np

from harness.estimators.common.three_voltages import channel_sets, on_different_phases
from harness.estimators.voltage.links import normalised
from harness.estimators.voltage.neighbourhoods import neighbourhoods, summing
from harness.estimators.voltage.regions import regional_swings
from harness.estimators.voltage.signals import Steps
from harness.estimators.voltage.sorting import Sorting, sort_meters
from harness.estimators.voltage.sums import Sums
from harness.estimators.voltage.transformers import (
    from_companions,
    most_common,
    three_phase_networks,
)
from harness.estimators.voltage.witnesses import Witnesses
from harness.problem import UNKNOWN, Floats, Ints, Problem

_SLOW_MEMORY = 0.85
_CONCLUSIVE = 0.997  # mean confidence
_NAMED, _DISSENT, _FIRM = 0.5, 0.7, 0.9
_BY_RECORDS = 0.9  # the most confidence where the regional swings are doubtful


@dataclass(frozen=True)
class View:
    """One answer for the whole feeder."""

    sorting: Sorting
    candidates: Ints  # (N,)
    probabilities: Floats  # (N, 3)
    sureness: float  # mean confidence, counted once with the doubt about the names and once without
    ceiling: float  # the most confidence that its assumptions allow

    @property
    def confidence(self) -> Floats:
        return self.probabilities[np.arange(len(self.candidates)), self.candidates]


def look(problem: Problem, steps: Steps, witnesses: Witnesses) -> View:
    """The surer view, checked by the other."""
    across, networks = problem.meters.line_to_line, np.full(len(problem.meters), UNKNOWN)
    channels = channel_sets(problem.meters.same_meter)

    def view(rows: Floats, leaf_of: Ints) -> View:
        sorting = sort_meters(
            problem.meters, rows, leaf_of, most_common(networks, leaf_of), witnesses
        )
        log_odds = sorting.log_odds
        if problem.transformers is not None:
            single = np.where(steps.sound & (networks == UNKNOWN), problem.transformers, UNKNOWN)
            log_odds = log_odds + from_companions(log_odds, single)
        # The orders first: a doubt about a whole set must not count once for each voltage.
        log_odds = on_different_phases(log_odds, channels)
        found, log_odds = sorting.choose(log_odds, channels), sorting.in_feeders_names(log_odds)
        shares = sorting.probabilities(log_odds)
        both = shares.max(axis=1) + np.exp(normalised(log_odds).max(axis=1))
        return View(
            sorting,
            found,
            shares,
            float(both[steps.sound].mean()) / 2,
            _BY_RECORDS if doubtful else 1.0,
        )

    signals = steps.signals(0.0)
    witnesses.update_references(signals)
    regions = regional_swings(signals.rows, steps.sound, witnesses)
    doubtful = regions.doubtful and bool(len(regions.weights))
    if len(regions.weights):
        signals = steps.signals(0.0, regions.weights)
        witnesses.update_references(signals)
    leaf_of = neighbourhoods(signals.rows, across, steps.sound)
    if steps.readmit(signals.rows, summing(leaf_of) @ signals.rows):
        leaf_of = neighbourhoods(signals.rows, across, steps.sound)
    leaves = Sums.of_meters(signals.rows, across, 0 * networks, witnesses).summed(summing(leaf_of))
    witnesses.reconcile(leaves.contrasts(), leaves.tallies, leaves.sizes)
    fast = view(signals.rows, leaf_of)
    if fast.sureness > _CONCLUSIVE and len(regions.suspected) == len(regions.weights):
        return fast

    # The first view shows the phases' sizes and the kinds of transformer, for cleaner signals.
    if problem.transformers is not None:
        networks = three_phase_networks(problem.transformers, fast.probabilities, steps.sound)
    weights: Floats | None = regions.suspected
    doubtful = regions.doubtful
    if len(set(networks) - {UNKNOWN}) > max(1, len(regions.suspected)):
        weights, doubtful = None, False  # the transformers say it better
    signals = steps.signals(_SLOW_MEMORY, weights, fast.candidates, networks)
    witnesses.update_references(signals)
    slow = view(signals.rows, neighbourhoods(signals.rows, across, steps.sound))
    surer, other = sorted([fast, slow], key=lambda each: -round(each.sureness, 4))
    return _checked(surer, other, channels)


def _checked(surer: View, other: View, channels: list[Ints]) -> View:
    """A meter on which the other view firmly disagrees gets the mean of their log odds."""
    differs = other.candidates != surer.candidates
    disputed = differs & (other.confidence > np.minimum(surer.confidence, _DISSENT))
    disputed &= other.confidence > _NAMED
    mean = np.exp(normalised(np.log(surer.probabilities * other.probabilities + 1e-24) / 2))
    shares = np.where(disputed[:, None], _FIRM * mean + (1 - _FIRM) / 3, surer.probabilities)
    log_odds = np.log(shares + 1e-12) + 1e-3 * np.eye(3)[surer.candidates]
    changed = on_different_phases(log_odds, channels, best_only=True).argmax(axis=1)
    for columns in channels:
        disputed[columns] = disputed[columns].any(axis=1, keepdims=True)
    return replace(
        surer, candidates=np.where(disputed, changed, surer.candidates), probabilities=shares
    )
