"""The quick forms of the evidence's sums give what the plain ones do."""

import numpy as np
import pytest
from scipy import special

from harness.evidence import logs
from harness.evidence.regression import Regression
from harness.evidence.repeats import _has_run
from harness.relabelling import PLACES


@pytest.mark.parametrize("axis", [None, 0, 1, 2, -1, (0, 2)])
def test_logarithms_sum_as_in_scipy(axis):
    values = np.random.default_rng(0).normal(size=(5, 40, 3)) * 500
    values[0], values[1, :, 0] = -np.inf, -np.inf
    np.testing.assert_allclose(logs.logsumexp(values, axis), special.logsumexp(values, axis))
    np.testing.assert_allclose(logs.softmax(values[2:], axis), special.softmax(values[2:], axis))
    np.testing.assert_allclose(logs.logaddexp(values, 3.0), np.logaddexp(values, 3.0))


@pytest.mark.parametrize("form", ["real", "one channel"])
def test_a_regression_is_the_same_with_its_rows_written_out(form):
    rng = np.random.default_rng(0)
    rows, channels = rng.normal(size=(90, 2, 60)), None
    whole = rows + 0j
    if form == "one channel":
        rows, channels = rows[:, :1] + 1j * rows[:, 1:], np.array([[1], [1j]])
        whole = channels @ rows
    target = np.tensordot(rng.choice(PLACES, 90), whole, 1) + rng.normal(size=(2, 60))
    rest = target, [slice(0, 60)], PLACES, np.full(3, 0.1)
    fits = Regression(rows, *rest, channels), Regression(whole, *rest)
    for fit in fits * 4:
        fit.step(np.zeros((90, 3)))
    np.testing.assert_allclose(*(fit.log_likelihoods for fit in fits), rtol=1e-6)


def test_a_column_is_passed_over_only_if_it_has_no_run_that_is_long_enough():
    rng = np.random.default_rng(0)
    running, lengths = rng.random((50, 400)) < rng.random(400), rng.uniform(1, 30, 400)
    longest = np.array([max(map(len, x.tobytes().split(b"\0"))) for x in running.T])
    found = _has_run(running, lengths)
    assert found[longest >= lengths].all()
    assert not found[2 * longest < lengths].any()


@pytest.mark.parametrize("values", [np.array([-1.0, 0, 1]), PLACES], ids=["real", "complex"])
def test_the_moments_of_a_coefficient_are_those_of_its_mixture(values):
    rng, spreads = np.random.default_rng(0), np.array([0.1, 0.3, 0.01])
    fit = Regression(np.ones((1, 1, 9)), np.ones((1, 9)), [slice(0, 9)], values, spreads)
    chances, error = rng.dirichlet(np.ones(3), 20), rng.random((20, 1))
    estimate = rng.normal(size=(20, 3)) @ values
    variances = 1 / (1 / error + 1 / spreads**2)
    means = variances * (estimate[:, None] / error + values / spreads**2)
    mean = (chances * means).sum(axis=1)
    variance = (chances * (variances + np.abs(means - mean[:, None]) ** 2)).sum(axis=1)
    found = fit._moments(np.log(chances), estimate, error[:, 0])
    np.testing.assert_allclose(found, (mean, variance))
