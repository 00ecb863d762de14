"""The way from a survey to its findings. Each step hands one value on to the next."""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from harness.analysis.alignment import Aligned, align, align_mates
from harness.analysis.conclusions import conclude
from harness.analysis.crew import crew_records, with_found_transformers, with_other_feeders
from harness.analysis.findings import Findings
from harness.analysis.opinion import Opinion, ask
from harness.analysis.structure import structure_of
from harness.analysis.survey import ASSUMED_RECORDED_ACCURACY, Survey
from harness.analysis.transformers import Placed, place_meters
from harness.estimators.energy import Energy
from harness.estimators.voltage import Voltage, require_size
from harness.evidence.losses import with_losses
from harness.evidence.records import CREW, RECORDS
from harness.evidence.regions import best_model
from harness.evidence.structure import Structure
from harness.evidence.summary import Evidence
from harness.problem import UNKNOWN, Estimator, Problem, Records
from harness.progress import stage


def analyse(survey: Survey, estimator: Estimator, name: str = "estimator") -> Findings:
    """Align the readings, weigh the evidence, add the estimator's, and state each confidence."""
    own_evidence = type(estimator) in (Voltage, Energy)  # their answers would be set aside
    # With one thread the sums fall in one order, so the answer is the same on any machine.
    with threadpool_limits(1):
        stage("Aligning the readings")
        aligned = align(replace(survey, verified=None, visits=None))
        aligned = align_mates(aligned, _structure(aligned)[1].transformer)
        evidence, placed = _weigh(aligned, own_evidence)
    stage("Estimating the phases")
    opinion = Opinion() if own_evidence else ask(estimator, name, aligned.survey, evidence, placed)
    stage("Checking the answers")
    unaided = conclude(aligned, evidence, placed, opinion)
    if not survey.crew.visited.any():
        return unaided
    visited = replace(aligned.survey, verified=survey.verified, visits=survey.visits)
    aligned = replace(aligned, survey=visited)
    with threadpool_limits(1):
        evidence, placed = _weigh(aligned, own_evidence, crew_records(visited, unaided.answers))
    return conclude(aligned, evidence, placed, opinion, unaided)


def _structure(aligned: Aligned) -> tuple[Problem, Structure]:
    """The readings as the evidence takes them, without the model's sensitivities."""
    problem = replace(aligned.survey, layouts=()).problem()
    return problem, structure_of(aligned.survey, problem, aligned.zones)


def _weigh(aligned: Aligned, alone: bool, crew: Records | None = None) -> tuple[Evidence, Placed]:
    stage("Weighing the evidence")
    survey, records = aligned.survey, {}
    problem, structure = _structure(aligned)
    if alone:
        require_size(problem)
    if survey.recorded is not None:
        accuracy = survey.recorded_accuracy or ASSUMED_RECORDED_ACCURACY
        records[RECORDS] = Records(survey.recorded, accuracy)
    if crew is not None and (crew.candidates != UNKNOWN).any():
        records[CREW] = crew
    if survey.by_energy and survey.layouts:
        problem = replace(problem, meters=with_losses(survey.problem()))
    model = best_model(problem, structure, records)
    evidence = with_other_feeders(model.evidence(), survey)
    placed = place_meters(survey, model.structure, evidence, model.signals.rows)
    placed = with_found_transformers(placed, survey, model.structure)
    if placed.suspect.any():
        model.refine(placed.structure)
        evidence = with_other_feeders(model.evidence(), survey)
    return evidence, placed
