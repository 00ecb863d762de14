"""A change of phase shifts a voltage's level at once, days before its shape could show it."""

import numpy as np

from harness.evidence.bands import Scales, regress_out, spreads, summing, unit
from harness.problem import Complexes, Floats, Ints

# Such a shift is about twice what other causes give, as measured on simulated rebalancing.
_JUMP_SIGMAS = 1.8
_MOST_USUAL_SIGMAS = 1.0  # where the median meter shifts by more, a shift counts for less
_TAIL_DEGREES = 14.0  # of both: a holiday next door shifts a level too


def step_shapes(scales: Scales, terms: Floats, edges: Ints) -> Floats:
    """(periods, K) of length 1: a step at each period's start, against the noise of ``terms``."""
    steps = (scales.steps >= edges[:-1, None]).astype(np.float32)
    return unit(scales.split(steps)[0] / _by_octave(terms, scales.octave))


def jump_nats(rows: Floats, contrasts: Complexes, shapes: Floats, octave: Ints) -> Floats:
    """(N, periods) log likelihood ratios, from what the phases around each leave of its row."""
    seen = rows != 0
    left = regress_out(rows, seen, contrasts.real, contrasts.imag)
    left /= _by_octave(left, octave)
    sigmas = left / spreads(left, seen) @ shapes.T
    read = seen @ (shapes**2).T
    sigmas /= np.sqrt(read + 1e-3)
    if (live := seen.any(axis=1)).any():
        sigmas /= np.maximum(np.median(np.abs(sigmas[live]), axis=0) / _MOST_USUAL_SIGMAS, 1)
    variance, degrees = 1 + _JUMP_SIGMAS**2 * read, _TAIL_DEGREES
    squares = sigmas.astype(float) ** 2
    return (
        (degrees + 1) * (np.log1p(squares / degrees) - np.log1p(squares / degrees / variance))
        - np.log(variance)
    ) / 2


def _by_octave(terms: Floats, octave: Ints) -> Floats:
    """(K,) the usual size of the terms of each one's octave."""
    by_octave = summing(octave)
    sizes, counts = (by_octave @ x.sum(axis=0) for x in (np.abs(terms), terms != 0))
    return np.where(counts > 0, sizes / counts.clip(1), np.inf).astype(np.float32)[octave]
