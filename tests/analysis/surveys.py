"""Surveys of a simulated village or suburb, with any conditions."""

from functools import cache

from harness.simulation.case import make_survey
from harness.simulation.power_flow import simulate
from harness.simulation.scenario import Scenario

_flow = cache(simulate)


def village(*conditions, seed=1001, **settings):
    """A survey, and its truth."""
    usual = {"days": 7, "interval_minutes": 15, "known_records": 0.7, "model_error": 0.3}
    scenario = Scenario(
        feeder="village",
        customers=90,
        source_bus="head",
        seed=seed,
        meter_class=0.2,
        conditions=conditions or ["means"],
        **usual | settings,
    )
    return make_survey(scenario, _flow(scenario.physical()))


def suburb(*conditions, seed=1000):
    """Hourly, and with a bank of regulators."""
    scenario = Scenario(
        feeder="suburb",
        seed=seed,
        meter_class=0.5,
        conditions=conditions,
        days=14,
        known_records=0.67,
        model_error=0.3,
    )
    return make_survey(scenario, _flow(scenario.physical()))


def confident_and_wrong(findings, truth):
    wrong = (findings.answers.candidates != truth.candidates) | truth.foreign
    return int((findings.answers.confident & wrong).sum())
