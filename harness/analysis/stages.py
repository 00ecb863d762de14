"""The stages between a survey and its findings, in their order."""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.alignment import align_clocks, align_mates, align_sampling, align_source
from harness.analysis.answers import Answers, checked, settle
from harness.analysis.checks.channels import with_distinct_channels
from harness.analysis.checks.crew import pinned, surprise_warning, with_findings_as_records
from harness.analysis.checks.late_changes import moved_by_power
from harness.analysis.checks.model_fit import most_drop_seen
from harness.analysis.checks.names import relabelled
from harness.analysis.checks.off_feeder import lack_phase, lack_swing
from harness.analysis.checks.own_fit import (
    better_elsewhere,
    comparable,
    phase_fits,
    traces,
    unsupported,
)
from harness.analysis.checks.sampling_bias import sampling_warning
from harness.analysis.checks.second_opinion import review, seconded
from harness.analysis.checks.source_fit import without_unrelated_source
from harness.analysis.connections import Solve, trace_connections
from harness.analysis.findings import Findings
from harness.analysis.naming import Naming, name_phases
from harness.analysis.places import Places, find_places
from harness.analysis.steps import voltage_steps
from harness.analysis.survey import Survey
from harness.errors import UnsuitableProblem
from harness.estimators.joint import Joint
from harness.estimators.voltage import Voltage
from harness.problem import UNKNOWN, Bools, Estimator, Floats, Ints
from harness.progress import stage
from harness.wording import counted
from harness.workers import free_cores, meanwhile

_UNSUPPORTED = 0.95
_SECOND_CORE_FROM = 800  # voltages; below this it costs more to start than it gains


@dataclass(frozen=True)
class _Aligned:
    survey: Survey  # with comparable readings
    places: Places
    clock_offset_minutes: Floats
    foreign: Bools  # as far as that shows without any phase
    manner: Ints  # equal for meters that are read alike
    notes: tuple[str, ...]


def analyse(survey: Survey, estimator: Estimator, name: str = "estimator") -> Findings:
    """Align the readings, estimate the phases, and check each answer against the data."""
    stage("Aligning the readings")
    aligned, verified = _align(replace(survey, verified=None)), survey.verified
    findings = _estimate_and_check(aligned, estimator, name)
    if verified is None or (verified == UNKNOWN).all():
        return findings
    unaided = findings.answers
    surprised = (verified != UNKNOWN) & (verified != unaided.candidates)
    if surprised.any() or not (unaided.confident | findings.off_feeder).all():
        aided = replace(aligned, survey=replace(aligned.survey, verified=verified))
        findings = _estimate_and_check(aided, estimator, name)
    answers, warnings = findings.answers, findings.warnings
    if warning := surprise_warning(answers, verified, survey.recorded):
        answers, warnings = answers.capped(True), (warning, *warnings)
    return replace(findings, answers=pinned(answers, verified), warnings=warnings, unaided=unaided)


def _align(survey: Survey) -> _Aligned:
    places, clocks = find_places(survey), align_clocks(survey.measured)
    foreign = lack_swing(*voltage_steps(clocks.measured), places.neighbourhood)
    foreign &= ~places.regulated_apart
    sampled = align_sampling(clocks.measured.columns(~foreign), places.zone[~foreign])
    ours, source_notes = align_source(
        sampled.measured, survey.source_base_v(), places.zone[~foreign]
    )
    ours, mates_notes = align_mates(ours, places.mates[~foreign])
    manner = np.full(len(survey), UNKNOWN)
    manner[~foreign] = 0 if sampled.manner is None else sampled.manner
    return _Aligned(
        replace(survey, measured=ours.among(~foreign, clocks.measured)),
        places,
        np.where(foreign, np.nan, clocks.clock_offset_minutes),
        foreign,
        manner,
        (*source_notes, *clocks.notes, *sampled.notes, *mates_notes),
    )


def _estimate_and_check(aligned: _Aligned, estimator: Estimator, name: str) -> Findings:
    survey, solve, kept = aligned.survey, _solver(estimator, name), ~aligned.foreign
    stage("Estimating the phases")
    checkable = bool(survey.layouts) and not isinstance(estimator, Voltage)
    cores = free_cores() if checkable and len(survey) >= _SECOND_CORE_FROM else 1
    with meanwhile(_second_opinion, (_without_model(survey), kept), cores) as early_opinion:
        fitting, answers, unrelated = _with_fitting_source(survey, solve, kept)
        naming = name_phases(fitting, answers, solve, kept)
        second = None
        if checkable and not np.isnan(answers.confidence).all():
            unchanged = naming.survey is survey
            second = (
                early_opinion()
                if unchanged
                else _second_opinion(_without_model(naming.survey), kept)
            )
    return _check(aligned, naming, second, unrelated, estimator, solve)


def _check(
    aligned: _Aligned,
    naming: Naming,
    second: Answers | None,
    unrelated: str,
    estimator: Estimator,
    solve: Solve,
) -> Findings:
    survey, answers, places = naming.survey, naming.answers, aligned.places
    stage("Checking the answers")
    steps, seen = voltage_steps(survey.measured)
    regions = places.neighbourhood if answers.region_of is None else answers.region_of
    alike = 2 * regions + survey.line_to_line
    off_feeder, chance = lack_phase(steps, seen, answers, alike)
    off_feeder = aligned.foreign | (off_feeder & ~places.regulated_apart)
    answers, connections = trace_connections(survey, answers.dropping(off_feeder), solve)
    late = moved_by_power(survey, answers, connections)
    answers = answers.capped(late)
    connections = replace(connections, maybe_changed=connections.maybe_changed | late)
    excused = connections.suspect | (connections.changed_step != UNKNOWN)
    explained = connections.explained(survey.transformers)
    witnesses = np.where(excused, UNKNOWN, answers.candidates)
    fits = phase_fits(steps, witnesses, alike)
    answers = with_distinct_channels(answers, survey.same_meter, fits)
    misfit = better_elsewhere(fits, answers.candidates, seen.sum(axis=0)) & ~explained
    if isinstance(estimator, Voltage) and not survey.measured.has_power_on_both_sides:
        # Its answer then rests on neighbours and records, which can be wrong together.
        weak = unsupported(fits, answers.candidates, seen.sum(axis=0), places.mates)
        answers = answers.capped(weak, _UNSUPPORTED)
    second = second and second.dropping(answers.candidates == UNKNOWN)
    if isinstance(estimator, Joint):  # an outside estimator's confidence is its author's to raise
        answers = seconded(answers, second, ~excused & ~connections.maybe_changed)
    reviewed = review(answers, misfit, second, excused)
    bias = sampling_warning(answers.candidates, answers.unknown_of, aligned.manner)
    warnings = tuple(filter(None, [unrelated, naming.warning, reviewed.warning, bias]))
    answers = reviewed.answers.capped(reviewed.misfit | bool(unrelated or naming.warning or bias))
    answers = answers.capped(~explained & ~places.regulated_apart, 1 - chance)

    witnesses = np.where(excused, UNKNOWN, answers.candidates)
    evidence = traces(
        survey.measured, witnesses, comparable(regions, survey.line_to_line, witnesses)
    )
    guesses = np.nan_to_num(fits).argmax(axis=1)
    if survey.recorded is not None:
        guesses = np.where(survey.recorded == UNKNOWN, guesses, survey.recorded)
    answers, turn = answers.with_guesses(off_feeder, guesses), naming.open_relabelling
    notes = [naming.note, *answers.notes, *aligned.notes, _off_feeder_note(off_feeder)]
    return Findings(
        answers,
        connections,
        aligned.clock_offset_minutes,
        off_feeder,
        misfit=reviewed.misfit | (answers.strays & ~excused),
        traces=evidence,
        warnings=warnings,
        notes=(*filter(None, notes), *connections.notes),
        conflicting=relabelled(answers.candidates, survey.line_to_line, turn) if turn else None,
    )


def _with_fitting_source(survey: Survey, solve: Solve, kept: Bools) -> tuple[Survey, Answers, str]:
    """Estimate; and again, if some of the substation's readings prove not to be this feeder's."""
    answers = solve(survey, kept)
    measured, dropped = without_unrelated_source(
        survey.measured, answers.candidates, survey.line_to_line, survey.three_phase
    )
    if not dropped:
        return survey, answers, ""
    survey = replace(survey, measured=measured)
    warning = (
        f"The substation's {' and '.join(dropped)} per phase does not follow the phases that were "
        "found, so no answer is confident. If the file is not of this feeder and this period, run "
        "without it. If it is, the readings are too coarse to tell the phases apart."
    )
    return survey, solve(survey, kept), warning


def _off_feeder_note(off_feeder: Bools) -> str:
    which = counted(int(off_feeder.sum()), "voltage series fits", "voltage series fit")
    return f"{which} no phase of this feeder: see the flag off_feeder." if off_feeder.any() else ""


def _solver(estimator: Estimator, name: str) -> Solve:
    def solve(survey: Survey, kept: Bools) -> Answers:
        if survey.verified is not None:
            survey = with_findings_as_records(survey, survey.verified)
        part = survey.only(kept)
        problem = part.problem()
        estimate = checked(estimator.estimate(problem), len(part), name)
        answers = settle(estimate, problem, part.disputed)
        drop_seen = most_drop_seen(problem, answers.lateral_candidates)
        return replace(answers, drop_seen=drop_seen).among(kept)

    return solve


def _without_model(survey: Survey) -> Survey:
    return replace(survey, layouts=(), field_check=None, verified=None)


def _second_opinion(survey: Survey, kept: Bools) -> Answers | None:
    """The model-free answer, to check a confidence that may rest on the model."""
    try:
        return _solver(Voltage(), "voltage")(survey, kept)
    except UnsuitableProblem:
        return None
