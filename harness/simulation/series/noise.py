"""Noise with a memory."""

import numpy as np

from harness.problem import Floats


def autoregressive(rng: np.random.Generator, shape: tuple[int, int], memory: float) -> Floats:
    """Stationary AR(1) columns of unit variance."""
    series = rng.standard_normal(shape)
    series[1:] *= np.sqrt(1 - memory**2)
    for step in range(1, len(series)):
        series[step] += memory * series[step - 1]
    return series
