"""A first assignment, grown one branch at a time, the most certain first."""

import numpy as np

from harness.estimators.joint.model.likelihood import Likelihood
from harness.estimators.joint.model.windows import Window
from harness.problem import Floats, Ints


def blind_covariance(window: Window) -> Floats:
    """The sample covariance of every candidate row's residual, with all power spread evenly.

    Rows are the 3M candidates, then the observed channels.
    """
    count = window.branches
    rows = np.r_[np.arange(3 * count), 3 * count + window.channels]
    own = np.arange(3 * count)
    residuals = np.vstack([window.observed[:count].repeat(3, axis=0), window.observed[count:]])
    for part, matrix in enumerate((window.model.per_kw, window.model.per_kvar)):
        spread = matrix.reshape(len(matrix), count, 3).mean(axis=2)[rows]
        spread[own, own // 3] = matrix[own, own]  # a branch's own power is where its voltage is
        residuals -= spread @ window.power[:, part]
    if len(window.signals):
        residuals -= window.per_signal[rows] @ window.signals
    return residuals @ residuals.T


def grow(likelihood: Likelihood, sample: Floats) -> Ints:
    """Condition on the channels, then keep fixing the branch whose best candidate leads the most.

    This is a Cholesky factorisation that chooses its pivots, with the residuals carried along
    through ``sample``, their covariance.
    """
    window = likelihood.window
    count, known = window.branches, len(window.channels)
    rows = np.r_[np.arange(3 * count), 3 * count + window.channels]
    noise = np.r_[likelihood.noise[:count].repeat(3), likelihood.noise[count:]]
    # Of each row, given the pivots so far: as the model expects it, and as it is seen.
    expected = likelihood.shared.diagonal()[rows] + noise
    seen = sample.diagonal().copy()
    factor, products = np.zeros((2, count + known, len(rows)))
    innovations = np.zeros((count + known, count + known))  # their sample covariance
    assignment = np.full(count, -1)
    for step in range(count + known):
        pivot = 3 * count + step
        if step >= known:
            variance = np.maximum(expected, noise)[: 3 * count]
            costs = (np.log(variance) + seen[: 3 * count] / variance).reshape(count, 3)
            ordered = np.sort(costs, axis=1)
            branch = np.where(assignment < 0, ordered[:, 1] - ordered[:, 0], -1).argmax()
            assignment[branch] = costs[branch].argmin()
            pivot = int(3 * branch + assignment[branch])
        past, root = factor[:step, pivot], np.sqrt(max(expected[pivot], noise[pivot]))
        with_past = (products[:step, pivot] - innovations[:step, :step] @ past) / root
        power = seen[pivot] / root**2
        explained, shifted = np.array([past, with_past]) @ factor[:step]
        factor[step] = (likelihood.shared[rows[pivot], rows] - explained) / root
        products[step] = (sample[pivot] - past @ products[:step]) / root
        innovations[step, :step] = innovations[:step, step] = with_past
        innovations[step, step] = power
        seen += factor[step] * (factor[step] * power - 2 * (products[step] - shifted))
        expected -= factor[step] ** 2
    return assignment
