"""Whether the answer sorts the meters by how they are read, which has nothing to do with phase."""

import numpy as np
from scipy.special import chdtrc

from harness.problem import UNKNOWN, Ints

_BY_CHANCE = 1e-4
_LEAST_ASSOCIATION = 0.35  # Cramér's V
# Each minute of polling then leaves a pattern for each zone and phase, too many to take out.
UNALIGNED = (
    "The meters are polled at different minutes, and behind the regulators their readings could "
    "not be brought into step. So no answer is confident. Readings at common times would help."
)


def sampling_warning(candidates: Ints, unknown_of: Ints, manner: Ints) -> str:
    """A sentence, if so. Meters with the same ``manner`` are read alike."""
    known = np.flatnonzero((candidates != UNKNOWN) & (manner != UNKNOWN))
    # One lateral may have been given one make of meter.
    once = known[np.unique(unknown_of[known], return_index=True)[1]]
    counts = np.zeros((manner.max() + 1, 3))
    np.add.at(counts, (manner[once], candidates[once]), 1)
    counts = counts[np.ix_(counts.any(axis=1), counts.any(axis=0))]
    if min(counts.shape) < 2:
        return ""
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    misfit = ((counts - expected) ** 2 / expected).sum()
    association = np.sqrt(misfit / counts.sum() / (min(counts.shape) - 1))
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    if association < _LEAST_ASSOCIATION or chdtrc(freedom, misfit) > _BY_CHANCE:
        return ""
    return (
        "The phases that were found go with when or how the meters are read, so no answer is "
        "confident. Readings taken at common times, or a shorter interval, would help."
    )
