"""Run an estimator through the stages of ``identify``, and score all that they find."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from harness.analysis.answers import CONFIDENT
from harness.analysis.findings import Findings
from harness.analysis.stages import analyse
from harness.analysis.survey import Survey
from harness.errors import UnsuitableProblem
from harness.problem import UNKNOWN, Bools, Estimate, Estimator, Ints, Meters, Problem
from harness.simulation.truth import Truth, first_columns
from harness.studies.scoring.scores import AnswerKey, FieldChecks, count_meters, score_answers
from harness.studies.scoring.stopwatch import Stopwatch

DATED_WITHIN_HOURS = 6


class _Budgeted:
    """The stages may estimate several times. Each time has the budget, and all checks count."""

    def __init__(self, estimator: Estimator, truth: Ints, budget: int) -> None:
        self._estimator = estimator
        self._checks = FieldChecks(truth, budget)
        self.checked: set[int] = set()

    def estimate(self, problem: Problem) -> Estimate:
        self._checks.checked.clear()
        return self._estimator.estimate(problem)

    def check(self, column: int) -> int:
        candidate = self._checks(column)
        self.checked |= self._checks.checked
        return candidate


def evaluate_findings(
    estimator: Estimator, survey: Survey, truth: Truth, *, keep_meters: bool = False
) -> dict[str, Any]:
    """As ``scores.evaluate``, with the counts of ``count_findings`` in the row."""
    key = AnswerKey(truth.candidates, truth.meter_ids, truth.buses)
    budget = getattr(estimator, "max_field_checks", None)
    budgeted = _Budgeted(estimator, truth.candidates, budget or 0)
    # A copy, so that nothing an estimator does to its data reaches the next one.
    given = replace(deepcopy(replace(survey, layouts=())), layouts=survey.layouts)
    name = type(estimator).__name__
    if budget is not None:
        estimator, given = budgeted, replace(given, field_check=budgeted.check)
    try:
        with Stopwatch() as watch:
            findings = analyse(given, estimator, name)
    except UnsuitableProblem as refusal:
        return {"row": {"n_meters": count_meters(key), "status": "skipped", "reason": str(refusal)}}

    answers = findings.answers
    confidence = None if np.isnan(answers.confidence).all() else np.nan_to_num(answers.confidence)
    meters = Meters(survey.measured.voltage_v, None, None, survey.line_to_line, survey.three_phase)
    result = score_answers(key, meters, answers.candidates, confidence, keep_meters)
    result["row"] |= {"seconds": round(watch.seconds, 6), "field_checks": len(budgeted.checked)}
    result["row"] |= count_findings(findings, survey, truth)
    return result


def count_findings(findings: Findings, survey: Survey, truth: Truth) -> dict[str, int]:
    """For each fault: the meters that have it, that are flagged, set right, and flagged falsely."""
    first = first_columns(truth.meter_ids)

    def meters(columns: Bools) -> int:
        return int(np.logical_or.reduceat(columns, first).sum())

    flags, connections, here = findings.flags, findings.connections, ~truth.foreign
    true_bank, found_bank = map(truth.bank_of, (truth.transformers, connections.transformers))
    swapped = truth.swapped(survey.transformers)
    steps_off = np.abs(connections.changed_step - truth.changed_step)
    faults = {
        "foreign": (truth.foreign, flags["off_feeder"], None),
        "clock": (
            truth.clock_minutes != 0,
            flags["clock"] & here,
            findings.clock_offset_minutes == truth.clock_minutes,
        ),
        "swapped": (swapped, flags["transformer"] & here, found_bank == true_bank),
        "moved": (
            truth.changed_step != UNKNOWN,
            flags["moved"] & here,
            steps_off * survey.measured.interval_minutes <= 60 * DATED_WITHIN_HOURS,
        ),
    }
    counts = {}
    for name, (has, flagged, right) in faults.items():
        counts[f"n_{name}"] = meters(has)
        counts[f"n_{name}_found"] = meters(has & flagged)
        counts[f"n_{name}_false"] = meters(~has & flagged)
        if right is not None:
            counts[f"n_{name}_right"] = meters(has & flagged & right)

    # A companion is a meter that is rightly recorded on the same transformer.
    paired = swapped & np.isin(true_bank, true_bank[here & ~swapped])
    elsewhere = (found_bank != true_bank) & (found_bank != truth.bank_of(survey.transformers))
    widths = np.diff(first, append=len(here))
    several = here & (widths.repeat(widths) > 1)
    wrong = findings.answers.candidates != truth.candidates
    return counts | {
        "n_foreign_confident": meters(truth.foreign & (findings.answers.confidence >= CONFIDENT)),
        "n_paired": meters(paired),
        "n_paired_right": meters(paired & (found_bank == true_bank)),
        "n_misplaced": meters(elsewhere & here),
        "n_orders": meters(several),
        "n_orders_right": meters(several) - meters(several & wrong),
        "n_misfit": meters(flags["misfit"]),
        "n_warnings": len(findings.warnings),
    }
