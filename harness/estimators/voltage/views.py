"""Sort the meters by their fast changes and, unless that is conclusive, by their slow ones too.

A regulator undoes slow changes, so only fast ones link the two sides of it. But fast changes are
mostly noise in a coarse meter, and meters that are read at different minutes do not share them.
"""

from dataclasses import dataclass, replace

import numpy as np

from harness.estimators.common.three_voltages import channel_sets, on_different_phases
from harness.estimators.voltage.links import normalised
from harness.estimators.voltage.naming.witnesses import Witnesses
from harness.estimators.voltage.regions import regional_swings
from harness.estimators.voltage.sets.neighbourhoods import neighbourhoods, summing
from harness.estimators.voltage.sets.sorting import Sorting, sort_meters
from harness.estimators.voltage.sets.sums import Sums
from harness.estimators.voltage.signals.steps import Steps
from harness.estimators.voltage.transformers import (
    from_companions,
    most_common,
    three_phase_networks,
)
from harness.problem import UNKNOWN, Floats, Ints, Problem

_SLOW_MEMORY = 0.85
_CONCLUSIVE = 0.997  # mean confidence
_UNNAMED_LEAD = 0.015
_DISSENT = 0.7
_BY_RECORDS = 0.9  # the most confidence where the regional swings are doubtful


@dataclass(frozen=True)
class View:
    """One answer for the whole feeder."""

    sorting: Sorting
    candidates: Ints  # (N,)
    probabilities: Floats  # (N, 3)
    sureness: float  # mean confidence; without names, that in the groups less 1
    ceiling: float  # the most confidence that its assumptions allow

    @property
    def confidence(self) -> Floats:
        return self.probabilities[np.arange(len(self.candidates)), self.candidates]


def look(problem: Problem, steps: Steps, witnesses: Witnesses) -> View:
    """The surer view, checked by the other."""
    across, networks = problem.meters.line_to_line, np.full(len(problem.meters), UNKNOWN)
    channels = channel_sets(problem.meters.same_meter)

    def view(rows: Floats, leaf_of: Ints, earlier: Ints | None = None) -> View:
        if earlier is not None:
            earlier = most_common(earlier, leaf_of)
        by_leaf = most_common(networks, leaf_of)
        sorting = sort_meters(problem.meters, rows, leaf_of, by_leaf, witnesses, earlier)
        log_odds = sorting.log_odds
        if problem.transformers is not None:
            single = np.where(steps.sound & (networks == UNKNOWN), problem.transformers, UNKNOWN)
            log_odds = log_odds + from_companions(log_odds, single)
        # The orders first: a doubt about a whole set must not count once for each voltage.
        log_odds = on_different_phases(log_odds, channels)
        shares = sorting.probabilities(sorting.in_feeders_names(log_odds))
        sure = shares if sorting.named else np.exp(normalised(log_odds))
        sureness = float(sure.max(axis=1)[steps.sound].mean()) - (not sorting.named)
        ceiling = _BY_RECORDS if doubtful else 1.0
        return View(sorting, sorting.choose(log_odds, channels), shares, sureness, ceiling)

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
    several = len(set(networks) - {UNKNOWN})
    if several > max(1, len(regions.suspected)):
        weights, doubtful = None, False  # the transformers say it better
    signals = steps.signals(_SLOW_MEMORY, weights, fast.candidates, networks)
    witnesses.update_references(signals)
    leaf_of = neighbourhoods(signals.rows, across, steps.sound)
    slow = view(signals.rows, leaf_of, fast.candidates if several <= 1 else None)
    # Without names, nothing would show that the slow changes are a regulator's.
    lead = slow.sureness - fast.sureness - _UNNAMED_LEAD * (not slow.sorting.named)
    return _checked(slow, fast) if round(lead, 4) > 0 else _checked(fast, slow)


def _checked(surer: View, other: View) -> View:
    """A meter on which the other view firmly disagrees gets the mean of their probabilities."""
    disputed = (other.candidates != surer.candidates) & (other.confidence > _DISSENT)
    mean = (surer.probabilities + other.probabilities) / 2
    return replace(surer, probabilities=np.where(disputed[:, None], mean, surer.probabilities))
