"""Growth, and the work that it spares the search."""

import numpy as np
import pytest

from harness.estimators.joint import Joint
from harness.estimators.joint.search import optima
from harness.estimators.joint.search.growth import Growth, blind_covariance, grow
from harness.estimators.joint.search.moves import RELABELLINGS, Move
from tests.estimators.joint.test_one_section import covariances
from tests.estimators.simulated import simulated

NAMINGS = RELABELLINGS[:, np.zeros(4, dtype=int)]
GROWN = Growth(
    assignment=np.array([0, 0, 1, 2]),
    order=np.array([1, 0, 2, 3]),
    behind=np.array([[0, 1, 2], [0, 30, 40], [50, 0, 3], [60, 70, 0]], dtype=float),
)


def least_cost(before, after):
    before, after = np.array(before), np.array(after)
    return GROWN.least_costs(before, NAMINGS, [Move.between(before, after)])[0]


@pytest.mark.parametrize(
    ("after", "cost"),
    [([1, 0, 1, 2], 30), ([0, 0, 0, 2], 50), ([0, 0, 1, 1], 70), ([1, 1, 2, 1], 60)],
)
def test_a_move_falls_behind_at_the_first_step_that_it_regroups(after, cost):
    assert least_cost([0, 0, 1, 2], after) == least_cost([2, 2, 1, 0], after) == cost


def test_nothing_is_known_of_a_relabelling_or_after_a_wrong_step():
    assert least_cost([0, 0, 1, 2], [0, 0, 2, 1]) == 0
    assert least_cost([1, 0, 1, 2], [0, 0, 1, 1]) == 0


def test_starts_that_grow_in_step_end_as_they_do_alone():
    (covariance,) = covariances(simulated(days=2, meter_class=0.5).problem)
    likelihoods = [covariance.likelihood(covariance.first_weights(meter=x)) for x in (0.1, 1, 30)]
    sample = blind_covariance(covariance.window)
    for likelihood, growth in zip(likelihoods, grow(likelihoods, sample), strict=True):
        (alone,) = grow([likelihood], sample)
        np.testing.assert_array_equal(growth.assignment, alone.assignment)
        np.testing.assert_allclose(growth.behind, alone.behind, atol=1e-6)


@pytest.mark.parametrize("days", [1, 14])
@pytest.mark.parametrize("meter_class", [0.1, 1.0])
def test_what_is_spared_changes_no_answer_and_no_confidence(monkeypatch, days, meter_class):
    problem = simulated(feeder="ieee123", days=days, meter_class=meter_class).problem
    quick = Joint().estimate(problem)
    monkeypatch.setattr(optima, "_HOPELESS_NATS", np.inf)
    monkeypatch.setattr(optima, "_UNRIVALLED_NATS", np.inf)
    thorough = Joint().estimate(problem)
    np.testing.assert_array_equal(quick.candidates, thorough.candidates)
    np.testing.assert_allclose(quick.confidence, thorough.confidence, atol=1e-6)
