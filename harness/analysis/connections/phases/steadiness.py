"""Meters that changed phase together can make a profile of their own, which all of them fit."""

import numpy as np

from harness.analysis.connections.series import TINY
from harness.problem import Bools, Floats, Ints

_BLOCKS = 14
_CLIP = 2.5  # so that a regulator's steps do not set a block's correlation
# The range of a Brownian bridge exceeds this about once in 100,000.
_LEAST_RANGE = 2.8
_LEAST_SHIFT = 0.07  # of the correlation, as by 0.35 for a quarter of the window


def steady_profiles(shapes: Floats, weights: Floats, phases: Ints) -> Bools:
    """Which of (P, T) profiles remain, if the fewest go that leave no correlation changing.

    The last profile of a phase remains in any case.
    """
    blocks = np.array_split(shapes.clip(-_CLIP, _CLIP), _BLOCKS, axis=1)
    units = [x / (np.linalg.norm(x, axis=1, keepdims=True) + TINY) for x in blocks]
    correlations = np.array([unit @ unit.T for unit in units]).clip(-0.999, 0.999)
    even = np.arctanh(correlations)  # Fisher's, which has the same error at every value
    scatter = np.abs(np.diff(even, axis=0)).mean(axis=0) * np.sqrt(np.pi) / 2
    error = np.maximum(scatter, np.sqrt(_BLOCKS / shapes.shape[1])) * np.sqrt(_BLOCKS)
    shift = _drift(correlations) / _BLOCKS
    shift *= (shift > _LEAST_SHIFT) & (_drift(even) > _LEAST_RANGE * error)
    np.fill_diagonal(shift, 0)
    steady = np.ones(len(shapes), dtype=bool)
    while True:
        spare = np.bincount(phases, steady)[phases] > 1
        blame = shift @ (weights * steady) * steady
        worst = blame.argmax()
        if not blame[worst]:
            return steady
        steady[worst] = not spare[worst]
        shift[worst] = shift[:, worst] = 0


def _drift(blocks: Floats) -> Floats:
    return np.ptp(np.cumsum(blocks - blocks.mean(axis=0), axis=0), axis=0)
