"""The model-free estimator: group the voltages, and name the groups from the source or records."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from harness.errors import UnsuitableProblem
from harness.estimators.common.phase_groups import (
    Grouping,
    group,
    naming_scores,
    refine,
    relabellings,
)
from harness.estimators.common.power_match import WINDING_NOTE, PowerMatch, measured
from harness.estimators.common.requirements import require_steps
from harness.estimators.common.series_changes import (
    changes,
    principal_components,
    signatures,
    voltage_changes,
    without,
)
from harness.estimators.common.source_names import lacks_zero_sequence, name_groups
from harness.problem import UNKNOWN, Bools, Estimate, Floats, Ints, Problem, Records

_MOST_READINGS = 50_000_000
_MOST_COMPONENTS = 12
_METERS_PER_COMPONENT = 6
_CAUTION = 3.0  # log odds are divided by this for a confidence: neighbours' errors are shared
_GUESSED_NAMES = 0.5
_UNCONFIRMED_NAMES = 0.8
_ONE_WITNESS = 0.98
_CONFIRMING = 0.9
_UNNAMED_NOTE = (
    "Neither the source nor recorded phases name the groups: meters with the same phase belong "
    "together, but the phase itself is a guess. Check one meter of each group in the field."
)
_UNCONFIRMED_NOTE = (
    "The groups are named by how their voltages follow the source. A regulator or a delta-wye "
    "transformer in between can mislead this: check one meter in the field."
)


@dataclass(frozen=True)
class Voltage:
    """Needs the meters' voltages only, and never looks at a model of the feeder."""

    def estimate(self, problem: Problem) -> Estimate:
        _require_size(problem)
        across, steps = problem.meters.line_to_line, voltage_changes(problem.meters)
        recorded = _record_evidence(problem.records, len(across))
        match = _power_match(problem)
        found, confidence, sure_of_names = _sort(problem, steps, recorded, match)
        delta_wye = match is not None and match.delta_wye

        named, notes = True, []
        if sure_of_names > _GUESSED_NAMES:
            confidence *= sure_of_names
        else:
            if match is None:
                delta_wye = lacks_zero_sequence(problem.source) and not across.all()
            found, named = name_groups(found, steps, across, problem.source, delta_wye)
            confidence *= _UNCONFIRMED_NAMES if named else 1 / 3
            notes.append(_UNCONFIRMED_NOTE if named else _UNNAMED_NOTE)
        if named and delta_wye:
            agreed = _sure_of_turn(recorded, found)
            confidence *= max(agreed, _GUESSED_NAMES)
            if agreed < _CONFIRMING:
                notes.append(WINDING_NOTE)
        return Estimate(found, confidence, named, tuple(notes))


def _sort(
    problem: Problem, steps: Floats, recorded: Floats, match: PowerMatch | None
) -> tuple[Ints, Floats, float]:
    """Each meter's candidate, its probability if the names are right, and that of the names."""
    live = steps.any(axis=0)
    rows, across = _signatures(problem, steps)[live], problem.meters.line_to_line[live]
    powered, by_voltage, turn = np.zeros_like(recorded), np.zeros_like(recorded), 0
    if match is not None:
        powered = match.log_likelihoods(np.full_like(recorded, 1 / 3))
        turn = _turn_towards(recorded, powered) if match.delta_wye else 0
        powered = np.roll(powered, turn, axis=1)
    evidence, points = recorded + powered, _embed(rows)
    grouping = group(points, across, evidence[live])
    by_voltage[live] = grouping.log_likelihoods
    # Judged on the first evidence, which owes nothing to the groups.
    scores = naming_scores(by_voltage[live], across, evidence[live])
    if match is not None:
        shares = np.roll(softmax(by_voltage + evidence, axis=1), -turn, axis=1)
        powered = np.roll(match.log_likelihoods(shares), turn, axis=1)
        evidence = recorded + powered
        grouping = refine(points, across, grouping.shares, evidence[live])
        by_voltage[live] = grouping.log_likelihoods

    found = (by_voltage + evidence).argmax(axis=1)
    confidence = _share(evidence, found)
    confidence[live] = _stability(rows, across, evidence[live], grouping)
    confirmed = np.minimum(_share(powered, found), _share(by_voltage, found)) > _CONFIRMING
    confidence = np.minimum(confidence, np.where(confirmed, 1.0, _ONE_WITNESS))
    silent = ~live & (np.ptp(evidence, axis=1) < 1e-9)
    found[silent], confidence[silent] = UNKNOWN, 0.0
    return found, confidence, float(softmax(scores / _CAUTION)[0])


def _require_size(problem: Problem) -> None:
    require_steps(problem, "voltage")
    if (readings := problem.meters.voltage_pu.size) > _MOST_READINGS:
        raise UnsuitableProblem(
            f"voltage takes at most {_MOST_READINGS:,} readings, and there are {readings:,}. "
            "Give one feeder at a time, or a shorter period: a few weeks are enough."
        )


def _record_evidence(records: Records | None, count: int) -> Floats:
    """(N, 3) log odds."""
    if records is None:
        return np.zeros((count, 3))
    accuracy = np.clip(records.accuracy, 1 / 3, 0.999)
    return (records.candidates[:, None] == np.arange(3)) * np.log(2 * accuracy / (1 - accuracy))


def _power_match(problem: Problem) -> PowerMatch | None:
    meters, source = problem.meters, problem.source
    if meters.p_kw is None or meters.q_kvar is None:
        return None
    if not measured(np.hstack([source.p_kw, source.q_kvar])).any():
        return None
    p_kw, q_kvar = changes(meters.p_kw), changes(meters.q_kvar)
    return PowerMatch(p_kw, q_kvar, meters.line_to_line, meters.three_phase, source)


def _signatures(problem: Problem, steps: Floats) -> Floats:
    """Without the drop that each meter's own power causes in its service, where that is known."""
    p_kw = problem.meters.p_kw
    return signatures(steps if p_kw is None else without(steps, changes(p_kw)))


def _embed(rows: Floats) -> Floats:
    count = np.clip(min(rows.shape) // _METERS_PER_COMPONENT, 2, _MOST_COMPONENTS)
    return principal_components(rows, int(count))


def _share(log_odds: Floats, found: Ints) -> Floats:
    """(N,): the cautious probability of each meter's candidate."""
    return softmax(log_odds / _CAUTION, axis=1)[np.arange(len(found)), found]


def _stability(rows: Floats, across: Bools, evidence: Floats, whole: Grouping) -> Floats:
    """The probability of each answer, averaged over the whole window and its two halves."""
    found = (whole.log_likelihoods + evidence).argmax(axis=1)
    views = [whole.log_likelihoods]
    for half in np.array_split(rows, 2, axis=1):
        grouping = group(_embed(half), across, evidence)
        namings = relabellings(grouping.log_likelihoods, across)
        views.append(max(namings, key=lambda naming: _share(naming, found).sum()))
    return np.mean([_share(view + evidence, found) for view in views], axis=0)


def _turn_towards(recorded: Floats, powered: Floats) -> int:
    """The winding order, as a turn of the names, under which power agrees best with the records."""
    shares = softmax(powered, axis=1)
    return int(np.argmax([(np.roll(shares, turn, axis=1) * recorded).sum() for turn in range(3)]))


def _sure_of_turn(recorded: Floats, found: Ints) -> float:
    """By the records alone, the probability that the names are not all turned."""
    meters = np.arange(len(found))
    scores = np.array([recorded[meters, (found + turn) % 3].sum() for turn in range(3)])
    return float(softmax(scores / _CAUTION)[0])
