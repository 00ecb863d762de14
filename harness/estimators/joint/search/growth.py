"""A first assignment, grown one branch at a time, the most certain first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.estimators.joint.model.likelihood import Likelihood
from harness.estimators.joint.model.windows import Window
from harness.estimators.joint.search.moves import Move, renamed
from harness.problem import Floats, Ints


@dataclass(frozen=True)
class Growth:
    """An assignment, and what any other grouping of the branches can be expected to cost at least.

    The cost is a sum over the steps of growth. Another grouping falls behind at the first step at
    which it is no mere relabelling, and if that step was right, the later ones only add to that.
    """

    assignment: Ints
    order: Ints  # the branches, as they were fixed
    behind: Floats  # (M, 3) in that order: each candidate's cost less the best, given the earlier

    def least_costs(self, assignment: Ints, relabellings: Ints, moves: Sequence[Move]) -> Floats:
        """For each move from an assignment; 0 where nothing is known."""
        namings = np.vstack([self.assignment, renamed(relabellings, self.assignment)])
        namings = namings[:, self.order]
        # From the first step that the assignment takes to be wrong, the others say nothing.
        agreeing = np.logical_and.accumulate(namings == assignment[self.order], axis=1)
        trusted = self.behind * agreeing.T.any(axis=1, keepdims=True)
        reached = np.tile(assignment.astype(np.int8), (len(moves), 1))
        for row, move in zip(reached, moves, strict=True):
            row[move.members] = move.candidates
        differs = reached[:, None, self.order] != namings.astype(np.int8)
        firsts = differs.argmax(axis=2)
        naming, step = firsts.argmax(axis=1), firsts.max(axis=1)
        branch = self.order[step]
        found = reached[np.arange(len(moves)), branch]
        as_grown = (relabellings[naming - 1, branch] == found[:, None]).argmax(axis=1)
        costs = trusted[step, np.where(naming > 0, as_grown, found)]
        return np.where(differs.any(axis=2).all(axis=1), costs, 0.0)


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


def grow(likelihoods: Sequence[Likelihood], sample: Floats) -> list[Growth]:
    """Condition on the channels, then keep fixing the branch whose best candidate leads the most.

    This is a Cholesky factorisation that chooses its pivots, with the residuals carried along
    through ``sample``, their covariance. The likelihoods, all of one window, go in step.
    """
    window, each = likelihoods[0].window, np.arange(len(likelihoods))
    count, known = window.branches, len(window.channels)
    rows = np.r_[np.arange(3 * count), 3 * count + window.channels]
    noise = np.array([np.r_[x.noise[:count].repeat(3), x.noise[count:]] for x in likelihoods])
    # Of each row, given the pivots so far: as the model expects it, and as it is seen.
    expected = np.array([x.shared.diagonal()[rows] for x in likelihoods]) + noise
    seen = np.tile(sample.diagonal(), (len(each), 1))
    factor, products = np.zeros((2, len(each), count + known, len(rows)))
    innovations = np.zeros((len(each), count + known, count + known))  # their sample covariance
    pivots = np.empty((count + known, len(each)), dtype=int)
    pivots[:known] = 3 * count + np.arange(known)[:, None]
    chosen, fixed = np.empty((len(each), count, 3)), np.zeros((len(each), count))
    for step, pivot in enumerate(pivots):
        variance = np.maximum(expected, noise)
        if step >= known:
            own = variance[:, : 3 * count]
            costs = (np.log(own) + seen[:, : 3 * count] / own).reshape(-1, count, 3)
            first, second, third = costs.transpose(2, 0, 1)
            low, high = np.minimum(first, second), np.maximum(first, second)
            branch = (np.abs(np.minimum(high, third) - low) + fixed).argmax(axis=1)
            chosen[:, step - known], fixed[each, branch] = costs[each, branch], -np.inf
            pivot[:] = 3 * branch + chosen[:, step - known].argmin(axis=1)
        past, root = factor[each, None, :step, pivot], np.sqrt(variance[each, pivot, None])
        with_past = products[each, :step, pivot] - (past @ innovations[:, :step, :step])[:, 0]
        with_past /= root
        power = seen[each, pivot, None] / root**2
        explained = np.concatenate([past, with_past[:, None]], axis=1) @ factor[:, :step]
        shared = np.array([x.shared[k] for x, k in zip(likelihoods, rows[pivot], strict=True)])
        column = factor[:, step] = (shared.take(rows, axis=1) - explained[:, 0]) / root
        product = products[:, step] = (sample[pivot] - (past @ products[:, :step])[:, 0]) / root
        innovations[:, step, :step] = innovations[:, :step, step] = with_past
        innovations[:, step, step] = power[:, 0]
        seen += column * (column * power - 2 * (product - explained[:, 1]))
        expected -= column**2
    return [
        Growth(np.sort(own) % 3, own // 3, costs - costs.min(axis=1, keepdims=True))
        for own, costs in zip(pivots[known:].T, chosen, strict=True)
    ]
