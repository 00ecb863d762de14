import numpy as np
import pytest
from scipy.optimize import nnls

from harness.estimators.joint.model.covariance import _non_negative


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_bounded_step_is_scipys(count):
    rng = np.random.default_rng(count)
    for _ in range(50):
        scale = 10 ** rng.uniform(-4, 4, count)
        design, target = (rng.normal(size=(6, count)) + 3) * scale, rng.normal(size=6)
        found = _non_negative(design.T @ design, design.T @ target)
        np.testing.assert_allclose(found * scale, nnls(design, target)[0] * scale, atol=1e-9)
