"""The posterior and the stated confidence, against sums that are written out."""

from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np
import pytest

from harness.evidence.combine import Doubt, combine, pool
from harness.evidence.grouping import POWER, VOLTS
from harness.evidence.model import Model
from harness.evidence.records import CREW, RECORDS
from harness.evidence.structure import Structure
from harness.problem import PHASES, UNKNOWN, Estimate
from harness.relabelling import RELABELLINGS
from tests.estimators.voltage.streets import streets

COUNT = 12
FIRST = np.array([0, -30, -30, -30, -30, -30.0])  # a witness that is sure of the names as they are


@cache
def template():
    problem, _ = streets(ways=2, homes=COUNT // 2)
    return Model(problem, Structure.recorded(problem), {}).evidence()


def evidence(nats, names=None, **changes):
    """Meter k is on axis k % 3, with these nats against the others."""
    axes, never = np.arange(COUNT) % 3, np.full((COUNT, 3), -np.inf)
    odds = -nats * (1 - np.eye(3)[axes])
    fields = {
        "axes": axes,
        "names": {VOLTS: np.zeros(6), POWER: np.zeros(6)} | (names or {CREW: FIRST}),
        "foreign": np.zeros(COUNT),
        "may_have_left": np.zeros(COUNT),
        "delta_wye": False,
        **dict.fromkeys(("log_odds", "group_log_odds", "unrecorded_log_odds"), odds),
        **dict.fromkeys(("change_log_odds", "later_change_log_odds"), never),
    }
    return replace(template(), **fields | changes)


def test_the_posterior_is_the_sum_over_all_axes_and_all_names():
    rng, across = np.random.default_rng(1000), np.arange(COUNT) >= 6
    crew, change = rng.normal(0, 2, 6), rng.normal(-3, 1, (COUNT, 3))
    change[np.arange(COUNT), np.arange(COUNT) % 3] = -np.inf
    given = evidence(
        rng.uniform(1, 4, (COUNT, 3)), {CREW: crew}, line_to_line=across, change_log_odds=change
    )
    expected = np.zeros((COUNT, 3))
    for meter, names, axis in np.ndindex(COUNT, 6, 3):
        letter = "ABC"[RELABELLINGS[names, axis]]
        # The axis of a pair is the phase that it lacks.
        fitting = (
            [letter not in x for x in PHASES[3:]]
            if across[meter]
            else [letter == x for x in PHASES[:3]]
        )
        odds = np.exp(given.log_odds[meter, axis]) + np.exp(change[meter, axis])
        expected[meter] += np.exp(crew[names]) * odds * np.array(fitting)
    expected /= expected.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(pool(given).chances, expected, atol=1e-9)


def test_the_greatest_doubt_counts_and_the_confidence_is_rounded_down():
    foreign = np.where(np.arange(COUNT) < 4, 0.3, 0)
    posterior = pool(evidence(6.0, foreign=foreign))
    doubts = [Doubt(np.arange(COUNT) < 8, 0.2), Doubt(np.arange(COUNT) < 6, 0.1)]
    expected = np.repeat([0.7, 0.8, 1], 4) / (1 + 2 * np.exp(-6))
    found = combine(posterior, doubts)
    np.testing.assert_array_equal(found.candidates, np.arange(COUNT) % 3)
    np.testing.assert_allclose(found.confidence, np.floor(1e4 * expected) / 1e4, atol=1e-12)


def test_a_middling_confidence_is_stated_lower_and_in_the_same_order():
    nats = np.linspace(1, 5, COUNT)
    stated = combine(pool(evidence(nats[:, None]))).confidence
    assert (stated < 1 / (1 + 2 * np.exp(-nats))).all() and (np.diff(stated) > 0).all()


def test_groups_can_be_certain_without_names():
    found = combine(pool(evidence(20.0, {CREW: np.zeros(6)})))
    np.testing.assert_allclose(found.confidence, 1 / 3, atol=1e-4)
    assert (found.group_confidence > 0.999).all()


def test_only_a_crew_gives_certainty_and_a_guess_has_its_own_chance():
    posterior = pool(evidence(np.where(np.arange(COUNT) < 6, 50.0, 1.0)[:, None]))
    verified = np.where(np.arange(COUNT) == 0, 2, UNKNOWN)
    found = combine(posterior, guesses=(np.arange(COUNT) + 1) % 3, verified=verified)
    assert found.candidates.tolist() == [2, 1, 2, 0, 1, 2, 1, 2, 0, 1, 2, 0]
    assert found.confidence[0] == 1 > found.confidence[1:].max()
    np.testing.assert_allclose(found.confidence[6:], 1 / (np.e + 2), atol=1e-4)


def test_records_of_unstated_accuracy_make_nothing_confident():
    given = evidence(20.0, {RECORDS: FIRST})
    assert combine(pool(given)).confidence.min() > 0.99
    unstated = combine(pool(given, records_count=False)).confidence
    np.testing.assert_allclose(unstated, 0.988, atol=1.1e-4)


@pytest.mark.parametrize("names", list(permutations(range(3))), ids=str)
@pytest.mark.parametrize("cautious", [False, True])
def test_only_a_cautious_estimator_is_corrected_whatever_its_names(names, cautious):
    truth = np.array(names)[np.arange(COUNT) % 3]
    theirs, sure = (truth + (np.arange(COUNT) == 0)) % 3, np.r_[0.6, np.full(COUNT - 1, 0.999)]
    crew = -30.0 * (np.array(names) != RELABELLINGS).any(axis=1)
    posterior = pool(evidence(12.0, {CREW: crew}), Estimate(theirs, sure, cautious=cautious))
    found = combine(posterior)
    np.testing.assert_array_equal(found.candidates, truth if cautious else theirs)
    assert (found.confidence[0] >= 0.99) == cautious != posterior.contradicted[0]
    assert (found.confidence[1:] >= 0.99).all()


def test_two_methods_that_agree_are_not_heard_as_independent():
    sure = 1 / (1 + 2 * np.exp(-3))
    estimate = Estimate(np.arange(COUNT) % 3, np.full(COUNT, sure), cautious=True)
    chances = pool(evidence(2.0), estimate).chances.max(axis=1)
    np.testing.assert_allclose(chances, 1 / (1 + 2 * np.exp(-(3 + 0.3 * 2))), atol=1e-6)


def test_the_latest_estimate_may_say_where_a_meter_went_but_not_that_a_steady_one_did():
    axes, first = np.arange(COUNT) % 3, np.arange(COUNT) == 0
    theirs = np.where(np.arange(COUNT) < 2, (axes + 1) % 3, axes)
    latest = Estimate(theirs, np.full(COUNT, 1 - 1e-9), cautious=True)
    answer = combine(pool(evidence(15.0, changed=first * 1.0), latest=latest))
    assert answer.candidates[0] == theirs[0] and answer.confidence[0] < 0.99
    assert answer.candidates[1] == axes[1] and answer.confidence[1] > 0.99
