"""All relaxed sub-problems at once, by ADMM on the Hessian that they share.

In sub-problem s, load k acts only through its sensitivities to p and q, which range over the
triangle spanned by its three candidates. In those coordinates every sub-problem has the Hessian
G. So one matrix product steps them all, and the window's length drops out once G is formed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from harness.estimators.mmle.model import Period
from harness.estimators.mmle.triangles import Triangles
from harness.problem import Floats, Ints

_PENALTY = 1.0  # ADMM's ρ, for a Hessian of unit diagonal
_RELAXATION = 1.7
_CHECK_EVERY = 6
_CHUNK_TRIANGLES = 12_000  # keeps the working arrays in the processor's cache
_CHUNK_LEAST_ROWS = 48  # keeps the matrix products efficient
# Without noise the optimum is zero, so the gap is measured against a share of the signal.
_OBJECTIVE_FLOOR = 1e-4


@dataclass(frozen=True)
class Relaxed:
    """Solutions of some sub-problems, with the binary constraint replaced by its convex hull."""

    weights: Floats  # (rows, M, 3) the paper's x
    squared_errors: Floats  # (rows,) T·f at those weights
    gaps: Floats  # (rows,) bound on the relative distance from the optimum


class BatchSolver:
    """Solves sub-problems until a duality gap certifies ``tolerance``."""

    def __init__(self, periods: Sequence[Period], tolerance: float, max_iterations: int) -> None:
        self._periods, self._tolerance, self._max_iterations = periods, tolerance, max_iterations
        whitened = [_whiten(period) for period in periods]
        self._colour = [colour for colour, _, _ in whitened]
        self._gram = block_diag(*(gram for _, gram, _ in whitened))
        self._cross = np.hstack([cross for _, _, cross in whitened])
        self._norms = np.sum([period.moments[1] for period in periods], axis=0)
        curvatures, basis = np.linalg.eigh(self._gram)
        self._least_curvature = max(curvatures[0], 1e-9)
        self._step = (basis / (curvatures + _PENALTY)) @ basis.T
        self.chunk_rows = max(_CHUNK_LEAST_ROWS, _CHUNK_TRIANGLES * 3 // len(self._norms))

    def solve(self, rows: Ints) -> Relaxed:
        corners = [
            np.einsum("cdm,sdmj->scmj", colour, period.sensitivities(rows))
            for colour, period in zip(self._colour, self._periods, strict=True)
        ]
        triangles = Triangles.through(np.concatenate(corners, axis=1))
        cross, norms = self._cross[rows].reshape(triangles.origin.shape), self._norms[rows]
        count, loads = triangles.g11.shape
        result = Relaxed(np.empty((count, loads, 3)), np.empty(count), np.empty(count))
        active: Ints = np.arange(count)
        # The Douglas-Rachford form of ADMM: the state is the feasible point plus the scaled dual.
        pull = _RELAXATION * _times(cross, self._step)
        step = _RELAXATION * _PENALTY * self._step
        state = triangles.origin + (triangles.first + triangles.second) / 3
        for iteration in range(1, self._max_iterations + 1):
            alpha, beta = triangles.nearest(state)
            point = triangles.point(alpha, beta)
            state += pull + _times(2 * point - state, step) - _RELAXATION * point
            last = iteration == self._max_iterations
            if iteration % _CHECK_EVERY and not last:
                continue
            errors, gaps = self._certify(triangles, point, cross, norms)
            done = (gaps <= self._tolerance) | last
            if done.any():
                alpha, beta = alpha[done], beta[done]
                result.weights[active[done]] = np.stack([1 - alpha - beta, alpha, beta], axis=-1)
                result.squared_errors[active[done]] = errors[done]
                result.gaps[active[done]] = gaps[done]
                if done.all():
                    break
                triangles = triangles.subset(~done)
                active, norms = active[~done], norms[~done]
                state, pull, cross = state[~done], pull[~done], cross[~done]
        return result

    def _certify(
        self, triangles: Triangles, point: Floats, cross: Floats, norms: Floats
    ) -> tuple[Floats, Floats]:
        """The objective, and its relative distance from the minimum of a quadratic below it."""
        slope = _times(point, self._gram) - cross
        errors = norms + (point * (slope - cross)).sum(axis=(1, 2))
        curvature = self._least_curvature
        move = triangles.point(*triangles.nearest(point - slope / curvature)) - point
        gaps = -(move * (2 * slope + curvature * move)).sum(axis=(1, 2))
        return errors, gaps / np.maximum(errors, _OBJECTIVE_FLOOR * norms + 1e-300)


def _times(points: Floats, matrix: Floats) -> Floats:
    return (points.reshape(len(points), -1) @ matrix).reshape(points.shape)


def _whiten(period: Period) -> tuple[Floats, Floats, Floats]:
    """Coordinates in which each load's p̃ and q̃ are orthonormal, which conditions G well.

    Returns the (2, 2, M) map of the sensitivities into them, and G and the targets' products.
    """
    loads = len(period.gram) // 2
    gram = period.gram.reshape(2, loads, 2, loads)
    variances, axes = np.linalg.eigh(np.einsum("amcm->mac", gram))
    # A load without power, or with a fixed power factor, lacks a direction.
    present = variances > 1e-10 * variances[:, -1:]
    spread = np.sqrt(np.where(present, variances, 1.0))
    colour = np.einsum("mdc,mc->cdm", axes, spread * present)
    whiten = np.einsum("mdc,mc->cdm", axes, present / spread)
    gram = np.einsum("ambk,cbk->amck", np.einsum("adm,dmbk->ambk", whiten, gram), whiten)
    cross = np.einsum("cdm,sdm->scm", whiten, period.moments[0].reshape(-1, 2, loads))
    unit_where_absent = np.diag(1.0 - present.T.ravel())
    return colour, gram.reshape(2 * loads, -1) + unit_where_absent, cross.reshape(len(cross), -1)
