"""The quick forms of the evidence's sums give what the plain ones do."""

import numpy as np
import pytest
from scipy import special

from harness.evidence import logs
from harness.evidence.regression import Regression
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
    np.testing.assert_allclose(*(fit.log_likelihoods() for fit in fits), rtol=1e-6)
