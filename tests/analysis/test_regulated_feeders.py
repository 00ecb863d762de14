"""Meters that are read in different ways, where regulators give each zone a swing of its own."""

from dataclasses import replace

import numpy as np
import pytest

from harness.analysis.alignment import align
from harness.analysis.alignment.mates import without_mates_differences
from harness.analysis.alignment.removal import without_patterns
from harness.analysis.alignment.zones import behind_regulators
from harness.analysis.structure import regulated_zones
from harness.measurements import Measurements
from tests.analysis.surveys import confident_and_wrong, suburb, village
from tests.analysis.test_checks import run
from tests.estimators.shortfalls import shortfall

MIXED = ("means:0.33", "no_power", "swing")


def test_the_readings_show_the_zone_that_the_model_has():
    survey, _ = suburb(*MIXED)
    assert (behind_regulators(survey.measured) == (regulated_zones(survey) > 0)).all()
    assert not behind_regulators(village("swing", "foreign:0.2")[0].measured).any()


@pytest.mark.parametrize(
    "with_model",
    [
        pytest.param(True, marks=shortfall("1 confidently wrong, after a false transformer flag")),
        pytest.param(False, marks=shortfall("92.9% right, 1 confidently wrong")),
    ],
)
def test_means_among_instants_behind_regulators(with_model):
    survey, truth = suburb(*MIXED)
    findings = run(survey, with_model)
    assert (findings.answers.candidates == truth.candidates).mean() > 0.93
    assert findings.answers.confident.mean() > 0.45
    assert confident_and_wrong(findings, truth) == 0


@pytest.mark.parametrize("with_model", [True, False])
def test_polling_that_cannot_be_undone_gives_no_confident_wrong_answer(with_model):
    survey, truth = suburb("polled", "no_power", "swing")
    assert confident_and_wrong(run(survey, with_model), truth) == 0


def test_wrong_records_do_not_make_the_phases_pass_for_ways_of_reading():
    survey, truth = suburb("swapped:0.15", "no_power", "swing")
    findings = run(survey, with_model=False)
    assert (findings.answers.candidates == truth.candidates).mean() > 0.95
    assert confident_and_wrong(findings, truth) == 0


def test_what_a_few_foreign_meters_share_is_not_taken_for_a_way_of_reading():
    rng, mates = np.random.default_rng(1000), np.arange(400) // 4
    own, other = rng.normal(0, 1, (2, 400, 1)).cumsum(axis=1)
    for share, expected in ((0.03, 0), (0.4, 1)):
        volts = (
            230 + own + 0.3 * other * (rng.random(400) < share) + rng.normal(0, 0.05, (400, 400))
        )
        assert without_mates_differences(Measurements(volts), mates)[1] == expected


def test_taking_out_a_pattern_keeps_a_linear_model_true():
    rng = np.random.default_rng(1000)
    p_kw, shape, response = rng.random((200, 4)), rng.normal(size=(200, 1)), rng.random((4, 4))
    volts = 230 - p_kw @ response + shape * [5, 5, 0, 0]
    cleaned = without_patterns(Measurements(volts, p_kw), shape)
    np.testing.assert_allclose(cleaned.voltage_v, 230 - cleaned.p_kw @ response, atol=0.02)


def test_a_substations_means_are_matched_with_the_meters_instants():
    survey, _ = village("means:0", "swing", interval_minutes=60)

    def mismatch(measured):
        swings = [
            np.nanmean(x, axis=1) for x in (measured.voltage_v, measured.source_voltage_v[:, :3])
        ]
        return np.nanstd(np.diff(np.subtract(*swings)))

    assert mismatch(align(survey).survey.measured) < 0.2 * mismatch(survey.measured)


def test_a_wrong_substation_clock_is_found_among_means_and_instants():
    survey, _ = suburb("means:0.33", "swing", "dead_band", "source_clock")
    assert "60 minutes ahead" in align(replace(survey, layouts=())).notes[0]
