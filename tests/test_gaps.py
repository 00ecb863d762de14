import numpy as np
import pytest

from harness.gaps import interpolate_gaps


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("steps", [1, 2, 30])
def test_each_column_is_bridged_as_by_itself(order, steps):
    rng = np.random.default_rng(0)
    series = np.asarray(rng.normal(size=(steps, 200)), order=order)
    series[rng.random(series.shape) < np.linspace(0, 1, 200)] = np.nan
    given, times = series.copy(), np.arange(steps)
    for own, filled in zip(series.T, interpolate_gaps(series).T, strict=True):
        read = ~np.isnan(own)
        expected = np.interp(times, times[read], own[read]) if read.any() else 0.0
        np.testing.assert_allclose(filled, expected, atol=1e-14)
    np.testing.assert_array_equal(series, given)


def test_without_any_reading_all_is_zero():
    assert not interpolate_gaps(np.full((4, 3), np.nan)).any()
