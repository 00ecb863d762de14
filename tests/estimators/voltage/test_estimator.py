"""The model-free estimator on low-voltage networks."""

from dataclasses import replace

import numpy as np
import pytest

from harness.estimators.plain import Plain
from harness.estimators.voltage import Voltage
from harness.problem import UNKNOWN, Meters, Problem, Records, Source
from tests.estimators.shortfalls import shortfall
from tests.estimators.simulated import accuracy, simulated
from tests.estimators.voltage.streets import streets

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
REAL = {"three_voltages": 0.8, "means": 0.4, "swing": 0.008, "gaps": 0.05, "minutes": 15}


def untold(problem):
    return replace(problem, meters=replace(problem.meters, same_meter=None), transformers=None)


def with_voltage(problem, voltage):
    return replace(problem, meters=replace(problem.meters, voltage_pu=voltage))


def confident_errors(estimate, truth):
    return int(((estimate.confidence >= 0.99) & (estimate.candidates != truth)).sum())


@pytest.mark.parametrize("witness", [{"source": True}, {"records": 0.8}], ids=str)
def test_voltages_alone_give_confident_answers(witness):
    problem, truth = streets(homes=25, **witness)
    estimate = Voltage().estimate(untold(problem))
    np.testing.assert_array_equal(estimate.candidates, truth)
    assert (estimate.confidence >= 0.99).mean() > 0.8
    np.testing.assert_array_equal(estimate.log_odds.argmax(axis=1), truth)
    chances = np.exp(estimate.log_odds.max(axis=1))
    assert (estimate.confidence <= chances).all()
    sure = chances >= 0.99
    np.testing.assert_allclose(chances[sure], estimate.confidence[sure], atol=3e-4)  # rounded down


@pytest.mark.parametrize(
    "told", [pytest.param(False, marks=shortfall("unaligned, the groups are mixed")), True]
)
def test_the_voltages_of_one_meter_get_three_phases_amid_means_and_instants(told):
    problem, truth = streets(ways=4, steps=672, **REAL)
    estimate = Voltage().estimate(problem if told else untold(problem))
    assert len(set(zip(estimate.candidates, truth, strict=True))) == 3
    assert len(set(estimate.candidates)) == 3
    assert not estimate.named
    assert estimate.confidence.max() < 0.34
    members, doubt = estimate.details["groups"][0]
    assert (len(members), doubt) == (len(truth), pytest.approx(5 / 6))


def test_one_meters_voltages_differ_even_in_noise():
    problem, _ = streets(three_voltages=1.0, noise=0.05, steps=48)
    found = Voltage().estimate(problem).candidates.reshape(-1, 3)
    assert (np.sort(found, axis=1) == np.arange(3)).all()


HARD = {
    "two days": {"source": True, "steps": 48},
    "few meters": {"source": True, "ways": 2, "homes": 6, "steps": 168},
    "noise": {"source": True, "noise": 0.004},
    "three networks": {"source": True, "transformers": 3, "homes": 8},
    "noise and records": {"records": 0.7, "noise": 0.004, "steps": 96},
    "own swings": {"records": 0.8, "transformers": 3, "own_swing": 0.004, "homes": 8},
}
BEHIND = {
    "two days": "by 6 points",
    "few meters": "by 4 points",
}


@pytest.mark.parametrize(
    "case", [pytest.param(k, marks=shortfall(BEHIND[k])) if k in BEHIND else k for k in HARD]
)
def test_it_beats_plain_correlation(case):
    lead = 0.0
    for seed in (1010, 1011):
        problem, truth = streets(seed, **HARD[case])
        ours, plain = (each.estimate(untold(problem)) for each in (Voltage(), Plain()))
        lead += (ours.candidates == truth).mean() - (plain.candidates == truth).mean()
    assert lead >= 0


@pytest.mark.parametrize(
    "case", ["few meters", pytest.param("three networks", marks=shortfall("one is mirrored"))]
)
def test_small_streets_give_no_confident_wrong_answer(case):
    problem, truth = streets(1015, **HARD[case])
    assert confident_errors(Voltage().estimate(untold(problem)), truth) == 0


def test_it_knows_when_it_is_right():
    confidence, right = [], []
    for case in HARD.values():
        for seed in (1010, 1011):
            problem, truth = streets(seed, **case)
            estimate = Voltage().estimate(untold(problem))
            confidence += list(estimate.confidence)
            right += list(estimate.candidates == truth)
    confidence, right = np.array(confidence), np.array(right)
    assert right[confidence >= 0.99].all()
    for low, high in ((0, 0.7), (0.7, 0.9), (0.9, 0.99)):
        # Errors come by the street, so a few hundred meters measure this only roughly.
        within = (confidence >= low) & (confidence < high)
        assert -0.12 < right[within].mean() - confidence[within].mean() < 0.25


def test_foreign_meters_get_no_confidence_and_neither_they_nor_wrong_clocks_spoil_others():
    problem, truth = streets(homes=20, source=True, records=0.8)
    voltage = problem.meters.voltage_pu.copy()
    voltage[:, :3] = streets(1001)[0].meters.voltage_pu[:, :3]
    voltage[:, 30:33] = np.roll(voltage[:, 30:33], 1, axis=0)
    estimate = Voltage().estimate(with_voltage(untold(problem), voltage))
    odd = np.arange(60) < 3
    np.testing.assert_array_equal(estimate.details["misfit"], odd)
    assert estimate.confidence[odd].max() <= 0.5 + 1e-9
    np.testing.assert_array_equal(estimate.candidates[~odd], truth[~odd])


def test_a_source_that_conflicts_with_the_records_leaves_nothing_confident():
    problem, truth = streets(homes=20, source=True, records=0.9)
    problem.source.voltage_pu[:, :3] = problem.source.voltage_pu[:, [2, 0, 1]]
    estimate = Voltage().estimate(problem)
    np.testing.assert_array_equal(estimate.candidates, (truth + 1) % 3)
    assert estimate.confidence.max() <= 0.5 + 1e-9
    assert "disagree" in estimate.notes[0]


def test_records_that_are_noise_name_nothing_confidently():
    problem, _ = streets(homes=40, records=1 / 3)
    assert Voltage().estimate(problem).confidence.max() < 0.9


def test_two_visits_name_a_network():
    problem, truth = streets(1001, homes=20)
    unnamed = Voltage().estimate(problem).candidates
    assert len(set(zip(unnamed, truth, strict=True))) == 3  # visits cannot correct the groups
    visited = np.full(len(truth), UNKNOWN)
    for phase, enough in ((0, False), (1, True)):
        visited[np.flatnonzero(truth == phase)[-1]] = phase
        estimate = Voltage().estimate(replace(problem, records=Records(visited, 1 - 1e-12)))
        assert confident_errors(estimate, truth) == 0
        assert ((estimate.confidence >= 0.99).mean() > 0.5) == enough


def test_each_network_of_a_town_needs_a_name_of_its_own():
    problem, truth = streets(transformers=4, homes=20, records=0.85)
    last = problem.transformers == 3
    records = Records(np.where(last, UNKNOWN, problem.records.candidates), 0.8)
    estimate = Voltage().estimate(replace(problem, records=records))
    assert (estimate.candidates == truth)[~last].mean() > 0.96
    assert confident_errors(estimate, truth) == 0
    assert np.median(estimate.confidence[~last]) > 0.98
    assert estimate.confidence[last].max() < 0.99
    in_doubt = [members for members, _ in estimate.details["groups"] if len(members) > 30]
    assert any(last[members].mean() > 0.9 for members in in_doubt)


@pytest.mark.parametrize(
    "seed", [pytest.param(1000, marks=shortfall("88% right, and 5 confident errors")), 1002]
)
def test_recorded_transformers_separate_networks_with_swings_of_their_own(seed):
    problem, truth = streets(seed, transformers=8, ways=2, own_swing=0.004, records=0.9)
    problem.transformers[[5, 50, 100]] = [3, 4, 0]
    estimate = Voltage().estimate(problem)
    assert (estimate.candidates == truth).mean() > 0.95
    assert confident_errors(estimate, truth) == 0


def test_networks_with_swings_of_their_own_are_found_without_records_of_them():
    problem, truth = streets(1011, **HARD["own swings"])
    estimate = Voltage().estimate(untold(problem))
    assert (estimate.candidates == truth).mean() > 0.95
    assert confident_errors(estimate, truth) == 0


def test_a_single_phase_transformer_lends_its_phase_but_does_not_force_it():
    rng, transformers = np.random.default_rng(0), np.arange(240) // 4
    truth = transformers % 3
    truth[1] = 2  # recorded on the wrong transformer
    phases = 1 + 0.004 * rng.normal(size=(300, 1)) + 0.001 * rng.normal(size=(300, 3))
    noisy = np.arange(240) % 4 == 0
    voltage = phases[:, truth] + np.where(noisy, 0.012, 0.001) * rng.normal(size=(300, 240))
    source = replace(Source.absent(300), voltage_pu=np.hstack([phases, np.nan * phases]))
    problem = Problem(Meters(voltage, None, None, *np.zeros((2, 240), bool)), source)
    alone = Voltage().estimate(problem).candidates == truth
    helped = Voltage().estimate(replace(problem, transformers=transformers)).candidates == truth
    assert alone[noisy].mean() < 0.9 < helped[noisy].mean()
    assert helped[~noisy].all()


def test_a_feeder_on_one_phase_is_not_split_in_three():
    problem, truth = streets(homes=30, source=True)
    chosen = truth == 1
    meters = Meters(
        problem.meters.voltage_pu[:, chosen], None, None, *np.zeros((2, chosen.sum()), bool)
    )
    estimate = Voltage().estimate(Problem(meters, problem.source))
    assert (estimate.candidates == 1).all()
    assert estimate.named


@pytest.mark.parametrize("seed", [1000, 1003])
def test_a_delta_wye_substation_shows_with_more_loads_than_readings(seed):
    case = simulated(feeder="ieee342", source_bus="head", days=1, meter_class=0.1, seed=seed)
    estimate = Voltage().estimate(case.problem)
    assert accuracy(estimate, case) > 0.75
    assert not confident_errors(estimate, case.truth)
