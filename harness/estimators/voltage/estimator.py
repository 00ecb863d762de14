"""The stages of the model-free estimator, and its confidence."""

from dataclasses import dataclass, replace

import numpy as np

from harness.errors import UnsuitableProblem
from harness.estimators.common.power_match import WINDING_NOTE
from harness.estimators.common.requirements import require_steps
from harness.estimators.common.three_voltages import channel_sets, on_different_phases
from harness.estimators.voltage.neighbourhoods import neighbourhoods, summing
from harness.estimators.voltage.signals import Steps
from harness.estimators.voltage.sorting import Sorting, sort_meters
from harness.estimators.voltage.sums import Sums
from harness.estimators.voltage.transformers import (
    found_networks,
    from_companions,
    most_common,
    three_phase_networks,
)
from harness.estimators.voltage.witnesses import Witnesses, agreement
from harness.problem import UNKNOWN, Estimate, Floats, Ints, Meters, Problem, Source

_MOST_READINGS = 50_000_000
_CONFLICT = 6.0  # log odds for the records under another naming than the source's
_DISPUTED = 0.5
_GUESSED_NAMES = 0.5
_CONFIRMED_TURN = 0.9
_FOUND_BY_RECORDS = 0.9  # networks, which might be phases with many wrongly recorded laterals
_DOUBTFUL = 0.01
_UNFORESEEN = 1e-4  # the chance of an error that none of the evidence could show
_UNNAMED_NOTE = (
    "Neither the substation nor recorded phases name the groups: meters with the same phase belong "
    "together, but the phase itself is a guess. Check one meter of each group in the field."
)
_CONFLICT_NOTE = (
    "The substation's phase labels and the recorded phases disagree throughout the feeder, and the "
    "readings cannot tell which is right. The names follow the substation."
)


@dataclass(frozen=True)
class Voltage:
    """Needs the meters' voltages only, and never looks at a model of the feeder."""

    def estimate(self, problem: Problem) -> Estimate:
        _require_size(problem)
        meters, steps = problem.meters, Steps(problem)
        if not steps.sound.any():
            return Estimate(np.full(len(meters), UNKNOWN), np.zeros(len(meters)))
        witnesses = Witnesses(problem, steps)
        sorting, networks, conflict, ceiling = _sort(problem, steps, witnesses)
        if conflict and sorting.names[-1, 0] < _CONFIRMED_TURN:
            # A source that cannot name the phases by itself is no match for the records.
            return self.estimate(replace(problem, source=Source.absent(len(meters.voltage_pu))))

        log_odds = sorting.log_odds
        if problem.transformers is not None:
            single = np.where(steps.sound & (networks == UNKNOWN), problem.transformers, UNKNOWN)
            log_odds = log_odds + from_companions(log_odds, single)
        channels = channel_sets(meters.same_meter)
        # The orders first: a doubt about a whole set must not count once for each voltage.
        posterior = sorting.in_feeders_names(on_different_phases(log_odds, channels))
        found = on_different_phases(posterior, channels, best_only=True).round(4).argmax(axis=1)
        shares = sorting.probabilities(posterior)
        doubts = sorting.doubts(found)
        groups = _doubtful_groups(sorting, doubts)

        named, notes = bool(doubts[-1] < _GUESSED_NAMES), []
        most = np.where(steps.misfit | witnesses.not_fed | ~steps.live, _DISPUTED, ceiling)
        if not named:
            notes.append(_UNNAMED_NOTE)
        elif conflict or witnesses.delta_wye:
            sure = _DISPUTED if conflict else max(witnesses.sure_of_turn(found), _DISPUTED)
            most = np.minimum(most, sure)
            if sure < 1 - _DOUBTFUL:
                groups.insert(0, (np.flatnonzero(steps.live), 1 - sure))
            if sure < _CONFIRMED_TURN:
                notes.append(_CONFLICT_NOTE if conflict else WINDING_NOTE)
        shares = _at_most(shares, found, most)
        confidence = shares[np.arange(len(found)), found]
        silent = ~steps.live & (np.ptp(posterior, axis=1) < 1e-6)
        found[silent], confidence[silent] = UNKNOWN, 0.0
        details = {"groups": groups, "misfit": steps.misfit | witnesses.not_fed}
        return Estimate(found, confidence, named, tuple(notes), details, np.log(shares))


def _require_size(problem: Problem) -> None:
    require_steps(problem, "voltage")
    if (readings := problem.meters.voltage_pu.size) > _MOST_READINGS:
        raise UnsuitableProblem(
            f"voltage takes at most {_MOST_READINGS:,} readings, and there are {readings:,}. "
            "Give one feeder at a time, or a shorter period: a few weeks are enough."
        )


def _sort(
    problem: Problem, steps: Steps, witnesses: Witnesses
) -> tuple[Sorting, Ints, bool, float]:
    """The sorting, each meter's three-phase transformer, and whether source and records conflict.

    The first answer shows the phases' sizes and the kinds of transformer, for cleaner signals.
    """
    meters, across = problem.meters, problem.meters.line_to_line
    candidates, networks, conflict = None, np.full(len(meters), UNKNOWN), False
    ceiling = 1 - _UNFORESEEN
    for first in (True, False):
        signals = steps.signals(candidates, networks)
        witnesses.update_references(signals)
        leaf_of = neighbourhoods(signals.rows, across, steps.sound)
        if first:
            steps.readmit(signals.rows, summing(leaf_of) @ signals.rows)
            conflict = _reconcile(meters, signals.rows, leaf_of, witnesses)
        sorting = sort_meters(
            meters, signals.rows, leaf_of, most_common(networks, leaf_of), witnesses
        )
        if first:
            posterior = sorting.in_feeders_names(sorting.log_odds)
            candidates, shares = posterior.round(4).argmax(axis=1), sorting.probabilities(posterior)
            if problem.transformers is not None:
                networks = three_phase_networks(problem.transformers, shares, steps.sound)
            if (networks == UNKNOWN).all():
                evidence = witnesses.by_power + witnesses.by_record
                networks = found_networks(sorting, signals.rows, evidence, shares.max(axis=1))
                if (networks != UNKNOWN).any() and not witnesses.by_power.any():
                    ceiling = _FOUND_BY_RECORDS
    return sorting, networks, conflict, ceiling


def _reconcile(meters: Meters, rows: Floats, leaf_of: Ints, witnesses: Witnesses) -> bool:
    """Take the winding order from the records; or drop them, and say so, if they conflict."""
    on_first = np.zeros(len(meters), dtype=int)
    leaves = Sums.of_meters(rows, meters.line_to_line, on_first, witnesses).summed(summing(leaf_of))
    contrasts = leaves.contrasts()
    scores = agreement(
        witnesses.of_source(contrasts, leaves.tallies, leaves.sizes),
        witnesses.of_records(contrasts.lopsided, leaves.tallies),
    ).round(4)
    if witnesses.delta_wye:
        witnesses.turn = int(scores[:3].argmax())
    conflict = bool(scores.max() > scores[witnesses.turn] + _CONFLICT)
    if conflict:
        witnesses.recorded = np.full(len(meters), UNKNOWN)
    return conflict


def _doubtful_groups(sorting: Sorting, doubts: Floats) -> list[tuple[Ints, float]]:
    """The sets whose names are in doubt, with that chance; the most meters at stake first."""
    groups = [
        (np.sort(sorting.members_of(n)), float(doubts[n]))
        for n in np.flatnonzero(doubts > _DOUBTFUL)
    ]
    return sorted(groups, key=lambda group: -group[1] * len(group[0]))


def _at_most(shares: Floats, found: Ints, most: Floats) -> Floats:
    """The ``shares`` moved towards a third each, until that of ``found`` is at most ``most``."""
    rows = np.arange(len(found))
    own = shares[rows, found]
    kept = np.minimum(1.0, (most - 1 / 3) / np.maximum(own - 1 / 3, 1e-12))[:, None]
    # Doubts about a set can lift another candidate above the one that fits its neighbours.
    shares = np.minimum(kept * shares + (1 - kept) / 3, own[:, None] + 1e-12) + 1e-12
    return shares / shares.sum(axis=1, keepdims=True)
