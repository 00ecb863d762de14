"""The estimator's answer, from the readings that the evidence finds sound."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.analysis.answers import of_laterals
from harness.analysis.structure import laterals_of
from harness.analysis.survey import Survey
from harness.analysis.transformers import Placed
from harness.errors import UnsuitableProblem
from harness.estimators.contract.answer import checked
from harness.evidence.bands import numbered, summing
from harness.evidence.summary import Evidence
from harness.measurements import Measurements
from harness.problem import UNKNOWN, Bools, Estimate, Estimator

_FIRM = 0.9  # the confidence with which a meter may differ from its lateral


@dataclass(frozen=True)
class Opinion:
    """Estimates with one entry per column of the survey. None where they would add nothing."""

    whole: Estimate | None = None  # from the whole window
    latest: Estimate | None = None  # from the readings after a crew has moved many meters
    notes: tuple[str, ...] = ()


def ask(
    estimator: Estimator, name: str, survey: Survey, evidence: Evidence, placed: Placed
) -> Opinion:
    """An estimator takes each meter to be where it is recorded, and on one phase throughout.

    Those that are not would mislead it, so their loads count as unmetered.
    """

    def estimate(measured: Measurements, kept: Bools) -> Estimate:
        kept = kept | (not kept.any())
        part = replace(survey, measured=measured).only(kept)
        found = checked(estimator.estimate(part.problem()), len(part), name)
        return _among(_by_lateral(found, part), kept)

    measured, in_place = (
        _sound(survey.measured, evidence),
        (evidence.foreign < 0.5) & ~placed.suspect,
    )
    try:
        whole = estimate(measured, in_place & (evidence.changed_step == UNKNOWN))
    except UnsuitableProblem:
        if not survey.by_energy:
            raise
        note = f"Most meters have no voltage, and {name} cannot take that: it was not used."
        return Opinion(notes=(note,))
    # With few voltages a cautious estimator goes by the power, which the evidence has weighed.
    if whole.from_evidence or (whole.cautious and survey.by_energy):
        return Opinion()
    if whole.cautious and evidence.settled_from:
        earlier = np.arange(len(measured.voltage_v))[:, None] < evidence.settled_from
        with suppress(UnsuitableProblem):
            return Opinion(whole, estimate(measured.without(earlier), in_place))
    return Opinion(whole)


def _sound(measured: Measurements, evidence: Evidence) -> Measurements:
    unused: dict[str, Any] = {}
    for key in ("p_kw", "q_kvar"):
        if (power := getattr(measured, key)) is not None:
            unused[key] = np.where(evidence.wrong_power > 0.5, np.nan, power)
    if "voltage" in evidence.unrelated:
        unused["source_voltage_v"] = None
    if "power" in evidence.unrelated:
        unused |= dict.fromkeys(("source_p_kw", "source_q_kvar", "source_current_a"))
    return replace(measured, **unused)


def _by_lateral(estimate: Estimate, survey: Survey) -> Estimate:
    """An estimator that takes meters one by one may split a lateral. Only a firm dissent stands."""
    lateral, own = numbered(laterals_of(survey)), np.asarray(estimate.candidates)
    sure = np.ones(len(own)) if estimate.confidence is None else np.nan_to_num(estimate.confidence)
    fitting = np.full(len(own), UNKNOWN) if estimate.better_fit is None else estimate.better_fit
    winner = of_laterals(own, sure * (fitting == UNKNOWN), lateral)
    candidates = np.where(fitting != UNKNOWN, fitting, np.where(sure >= _FIRM, own, winner))
    if estimate.confidence is None:
        return replace(estimate, candidates=candidates)
    by_lateral = summing(lateral, own == winner)
    pooled = (by_lateral @ sure / (by_lateral.sum(axis=1) + 1e-9))[lateral]
    confidence = np.where(fitting != UNKNOWN, 0, np.where(candidates == own, sure, pooled))
    return replace(estimate, candidates=candidates, confidence=confidence)


def _among(estimate: Estimate, kept: Bools) -> Estimate:
    def spread(values: Any, absent: float) -> Any:
        if values is None:
            return None
        result = np.full((len(kept), *np.shape(values)[1:]), absent)
        result[kept] = values
        return result

    columns = np.flatnonzero(kept)
    return replace(
        estimate,
        candidates=spread(estimate.candidates, UNKNOWN),
        confidence=spread(estimate.confidence, 0.0),
        log_odds=spread(estimate.log_odds, 0.0),
        doubtful_groups=[(columns[own], doubt) for own, doubt in estimate.doubtful_groups],
    )
