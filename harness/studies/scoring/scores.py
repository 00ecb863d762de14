"""Run an estimator on a case and score its answer. The truth is used here alone."""

import operator
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from harness.errors import UnsuitableProblem
from harness.problem import UNKNOWN, Bools, Estimate, Estimator, Floats, Ints, Meters
from harness.simulation.case import Case
from harness.simulation.truth import first_columns
from harness.studies.scoring.stopwatch import Stopwatch

CONFIDENT = 0.99
BIN_EDGES = (0.0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999, 1.0)
PARTIAL_ANSWERS = ("target_only", "voting")  # MMLE's, in Estimate.details


class AnswerKey(NamedTuple):
    """One entry per column of the readings."""

    truth: Ints  # UNKNOWN for a meter on another feeder
    meter_ids: list[str]
    buses: list[str]


class FieldChecks:
    """Tells the true candidate of up to ``budget`` different meters."""

    def __init__(self, truth: Ints, budget: int) -> None:
        self._truth = truth
        self._budget = budget
        self.checked: set[int] = set()

    def __call__(self, meter: int) -> int:
        meter = operator.index(meter)
        if not 0 <= meter < len(self._truth):
            raise IndexError(f"a field check of meter {meter}, among {len(self._truth)} meters")
        if meter not in self.checked and len(self.checked) >= self._budget:
            raise RuntimeError(f"more field checks than max_field_checks = {self._budget}")
        self.checked.add(meter)
        return int(self._truth[meter])


def evaluate(estimator: Estimator, case: Case, *, keep_meters: bool = False) -> dict[str, Any]:
    """The scores ("row"), the bins of confidence and, if asked, each meter's answer."""
    key = AnswerKey(case.truth, case.meter_ids, case.buses)
    budget = getattr(estimator, "max_field_checks", None)
    checks = FieldChecks(case.truth, budget or 0)
    # A copy, so that nothing an estimator does to its data reaches the next one.
    problem = replace(deepcopy(case.problem), field_check=None if budget is None else checks)
    row: dict[str, Any] = {"n_meters": count_meters(key)}
    try:
        with Stopwatch() as watch:
            estimate = estimator.estimate(problem)
    except UnsuitableProblem as refusal:
        return {"row": row | {"status": "skipped", "reason": str(refusal)}}

    candidates, confidence = _checked_answer(estimate, len(case.truth))
    result = score_answers(key, case.problem.meters, candidates, confidence, keep_meters)
    result["row"] |= {"seconds": round(watch.seconds, 6), "field_checks": len(checks.checked)}
    for name in PARTIAL_ANSWERS:
        if np.shape(estimate.details.get(name, ())) == candidates.shape:
            right = _right(key, np.asarray(estimate.details[name]))
            result["row"][f"{name}_accuracy"] = float(right.sum() / row["n_meters"])
    return result


def count_meters(key: AnswerKey) -> int:
    """Those that are on the feeder."""
    return int((key.truth != UNKNOWN)[first_columns(key.meter_ids)].sum())


def score_answers(
    key: AnswerKey, meters: Meters, candidates: Ints, confidence: Floats | None, keep_meters: bool
) -> dict[str, Any]:
    """A meter is right if all its voltages are. One on another feeder is never right.

    Such a meter is left out of the accuracy, but a confident answer for it counts as wrong.
    """
    first, right = first_columns(key.meter_ids), _right(key, candidates)
    count, foreign = count_meters(key), key.truth[first] == UNKNOWN
    row = {"n_meters": count, "status": "ok", "accuracy": float(right.sum() / count)}
    result: dict[str, Any] = {"row": row}
    if foreign.any():
        row["n_foreign"] = int(foreign.sum())
    if confidence is not None:
        # What a meter claims: its least confidence, or if it is wrong its boldest wrong one.
        wrong = (candidates != key.truth) | (key.truth == UNKNOWN)
        boldest = np.maximum.reduceat(confidence * wrong, first)
        claimed = np.where(right, np.minimum.reduceat(confidence, first), boldest)
        confident = claimed >= CONFIDENT
        row["n_confident"] = int(confident.sum())
        row["n_confident_wrong"] = int((confident & ~right).sum())
        result["calibration"] = confidence_bins(claimed, right)
    if keep_meters:
        result["meters"] = _meter_rows(key, meters, candidates, confidence)
    return result


def _right(key: AnswerKey, candidates: Ints) -> Bools:
    right = (candidates == key.truth) & (key.truth != UNKNOWN)
    return np.logical_and.reduceat(right, first_columns(key.meter_ids))


def confidence_bins(confidence: Floats, correct: Bools) -> list[dict[str, float]]:
    """Each bin holds its lower edge; the last holds 1 too."""
    bins = np.digitize(confidence, BIN_EDGES[1:-1])
    return [
        {
            "bin_low": BIN_EDGES[index],
            "bin_high": BIN_EDGES[index + 1],
            "n": int(np.sum(bins == index)),
            "n_correct": int(correct[bins == index].sum()),
            "confidence_sum": round(float(confidence[bins == index].sum()), 6),
        }
        for index in np.unique(bins)
    ]


def _checked_answer(estimate: Estimate, meters: int) -> tuple[Ints, Floats | None]:
    if not isinstance(estimate, Estimate):
        raise TypeError(f"estimate() must return an Estimate, not {type(estimate).__name__}")
    candidates = np.asarray(estimate.candidates)
    if candidates.shape != (meters,) or not np.isin(candidates, (UNKNOWN, 0, 1, 2)).all():
        raise ValueError(f"candidates must hold 0, 1, 2 or -1 for each of the {meters} meters")
    if estimate.confidence is None:
        return candidates.astype(int), None
    confidence = np.asarray(estimate.confidence, dtype=float)
    # The margin is for sums of probabilities that round to just above 1.
    if confidence.shape != (meters,) or not ((confidence >= 0) & (confidence < 1 + 1e-6)).all():
        raise ValueError(f"confidence must be from 0 to 1 for each of the {meters} meters")
    return candidates.astype(int), confidence.clip(max=1)


def _meter_rows(
    key: AnswerKey, meters: Meters, candidates: Ints, confidence: Floats | None
) -> list[dict[str, Any]]:
    columns: dict[str, list[Any]] = {
        "meter_id": key.meter_ids,
        "bus": key.buses,
        "kind": meters.kinds,
        "true_phase": meters.phase_names(key.truth),
        "phase": meters.phase_names(candidates),
        "confidence": [None] * len(meters) if confidence is None else confidence.round(6).tolist(),
    }
    rows = first_columns(key.meter_ids)
    return [{name: values[k] for name, values in columns.items()} for k in rows]
