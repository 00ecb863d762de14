"""The stages between a survey and its findings, in their order."""

from dataclasses import replace

import numpy as np

from harness.analysis.alignment import align_clocks, align_sampling, align_source
from harness.analysis.answers import Answers, checked, settle
from harness.analysis.checks.channels import with_distinct_channels
from harness.analysis.checks.crew import pinned, surprise_warning, with_findings_as_records
from harness.analysis.checks.names import relabelled
from harness.analysis.checks.off_feeder import find_off_feeder
from harness.analysis.checks.own_fit import better_elsewhere, comparable, phase_fits, traces
from harness.analysis.checks.second_opinion import review
from harness.analysis.connections import Solve, trace_connections
from harness.analysis.findings import Findings
from harness.analysis.naming import name_phases
from harness.analysis.steps import voltage_steps
from harness.analysis.survey import Survey
from harness.errors import UnsuitableProblem
from harness.estimators.voltage import Voltage
from harness.problem import UNKNOWN, Bools, Estimator, Floats
from harness.progress import stage
from harness.wording import counted


def analyse(survey: Survey, estimator: Estimator, name: str = "estimator") -> Findings:
    """Align the readings, estimate the phases, and check each answer against the data."""
    stage("Aligning the readings")
    survey, offsets, off_feeder, notes = _aligned(survey)

    def run(given: Survey) -> Findings:
        second = None if isinstance(estimator, Voltage) or not given.layouts else Voltage()
        found = _estimated_and_checked(given, _solver(estimator, name), second, off_feeder)
        return replace(found, clock_offset_minutes=offsets, notes=(*found.notes, *notes))

    verified = survey.verified
    unaided = run(replace(survey, verified=None))
    if verified is None or (verified == UNKNOWN).all():
        return unaided
    findings, first = unaided, unaided.answers
    if (
        not (first.confident | off_feeder).all()
        or (pinned(first, verified).candidates != first.candidates).any()
    ):
        findings = run(survey)
    answers, warnings = findings.answers, findings.warnings
    if warning := surprise_warning(answers, verified):
        answers, warnings = answers.capped(True), (warning, *warnings)
    return replace(findings, answers=pinned(answers, verified), warnings=warnings, unaided=first)


def _aligned(survey: Survey) -> tuple[Survey, Floats, Bools, list[str]]:
    """The survey with comparable readings, the clocks' offsets, the foreign meters; and notes."""
    clocks = align_clocks(survey.measured)
    off_feeder = find_off_feeder(*voltage_steps(clocks.measured), survey.neighbourhoods())
    off_feeder &= ~survey.behind_own_regulator()
    ours, sampling_notes = align_sampling(clocks.measured.columns(~off_feeder))
    ours, source_notes = align_source(ours, survey.source_base_v())
    notes = [*source_notes, *clocks.notes, *sampling_notes]
    if off_feeder.any():
        notes.append(
            f"{counted(int(off_feeder.sum()), 'voltage series fits', 'voltage series fit')} no "
            "phase of this feeder, and played no part: see the flag off_feeder."
        )
    measured = ours.among(~off_feeder, clocks.measured)
    offsets = np.where(off_feeder, np.nan, clocks.clock_offset_minutes)
    return replace(survey, measured=measured), offsets, off_feeder, notes


def _solver(estimator: Estimator, name: str) -> Solve:
    def solve(survey: Survey, kept: Bools) -> Answers:
        if survey.verified is not None:
            survey = with_findings_as_records(survey, survey.verified)
        part = survey.only(kept)
        problem = part.problem()
        estimate = checked(estimator.estimate(problem), len(part), name)
        return settle(estimate, problem, part.disputed).among(kept)

    return solve


def _estimated_and_checked(
    survey: Survey, solve: Solve, second: Estimator | None, off_feeder: Bools
) -> Findings:
    stage("Estimating the phases")
    naming = name_phases(survey, solve(survey, ~off_feeder), solve, ~off_feeder)
    survey = naming.survey
    stage("Looking for wrong transformers and changes of phase")
    answers, connections = trace_connections(survey, naming.answers, solve)

    stage("Checking the answers")
    excused = connections.suspect | (connections.changed_step != UNKNOWN)
    steps, seen = voltage_steps(survey.measured)
    regions = survey.neighbourhoods() if answers.region_of is None else answers.region_of
    witnesses = np.where(excused, UNKNOWN, answers.candidates)
    fits = phase_fits(steps, witnesses, 2 * regions + survey.line_to_line)
    answers = with_distinct_channels(answers, survey.same_meter, fits)
    misfit = better_elsewhere(fits, answers.candidates, seen.sum(axis=0)) & ~excused
    reviewed = review(answers, misfit, _second_opinion(survey, answers, second), excused)
    answers = reviewed.answers.capped(reviewed.misfit | bool(naming.warning))

    witnesses = np.where(excused, UNKNOWN, answers.candidates)
    shown = comparable(regions, survey.line_to_line, witnesses)
    evidence = traces(survey.measured, witnesses, shown)
    guess = np.nan_to_num(fits).argmax(axis=1)
    if survey.recorded is not None:
        guess = np.where(survey.recorded == UNKNOWN, guess, survey.recorded)
    answers = answers.with_guesses(off_feeder, guess)
    turn = naming.open_relabelling
    return Findings(
        answers,
        connections,
        clock_offset_minutes=np.full(len(survey), np.nan),
        off_feeder=off_feeder,
        misfit=reviewed.misfit | (answers.strays & ~excused),
        traces=evidence,
        warnings=tuple(filter(None, [naming.warning, reviewed.warning])),
        notes=tuple(filter(None, [naming.note, *answers.notes, *connections.notes])),
        conflicting=relabelled(answers.candidates, survey.line_to_line, turn) if turn else None,
    )


def _second_opinion(survey: Survey, answers: Answers, second: Estimator | None) -> Answers | None:
    if second is None or np.isnan(answers.confidence).all():
        return None
    try:
        without_model = replace(survey, layouts=(), field_check=None, verified=None)
        return _solver(second, "voltage")(without_model, answers.candidates != UNKNOWN)
    except UnsuitableProblem:
        return None
