"""Regulators and switched capacitors, known by what their steps do to the voltages."""

import numpy as np

from harness.problem import Floats, Ints, LinearModel

_SAME_BANK = 0.2  # relative distance between two controls' reach


def banks(model: LinearModel) -> list[Floats]:
    """The columns of ``control_steps``, grouped where they act on the same branches.

    The phases of a bank share a weight. With one each, the weights would turn along with a
    wrongly named zone, and hold it there.
    """
    reach = _reach(model)
    leaders: dict[int, list[int]] = {}
    for control, own in enumerate(reach.T):
        limit = _SAME_BANK * np.linalg.norm(own)
        alike = (k for k in leaders if np.linalg.norm(own - reach[:, k]) <= limit)
        leaders.setdefault(next(alike, control), []).append(control)
    return [model.control_steps[:, members] for members in leaders.values()]


def zones(model: LinearModel) -> list[Ints]:
    """The branches behind each control, with and without those behind the next.

    Unknown tap steps weaken the link across a regulator, so such a zone is easily turned.
    """
    reach = _reach(model)
    behind = np.unique(reach > 0.5 * reach.max(axis=0), axis=1)
    zone = np.unique(behind, axis=0, return_inverse=True)[1].ravel()
    return [*map(np.flatnonzero, behind.T), *(np.flatnonzero(zone == z) for z in np.unique(zone))]


def _reach(model: LinearModel) -> Floats:
    """(M, C): the largest step that each control makes at each branch."""
    count = model.per_kw.shape[1] // 3
    steps = np.abs(model.control_steps[: 3 * count])
    return steps.reshape(count, 3, steps.shape[1]).max(axis=1)
