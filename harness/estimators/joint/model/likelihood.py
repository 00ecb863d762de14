"""cost(x) = log det Σ(x) + tr(Σ(x)⁻¹ R(x)), afresh and by low-rank updates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.lapack import dpotrf, dpotri

from harness.estimators.joint.model.windows import Window
from harness.problem import Floats, Ints

_BATCH_ELEMENTS = 400_000


def inverse_and_logdet(matrix: Floats) -> tuple[Floats, float]:
    """Of a positive definite matrix."""
    factor, failed = dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The covariance is not positive definite.")
    lower = dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T, float(2 * np.log(factor.diagonal()).sum())


@dataclass(frozen=True)
class Likelihood:
    """One window under fixed weights. The cost is −2 log likelihood per sample."""

    window: Window
    shared: Floats  # (rows, rows) the covariance, all but the rows' own noise
    noise: Floats  # (n,)

    def covariance(self, assignment: Ints) -> Floats:
        rows = self.window.rows(assignment)
        return self.shared[rows].take(rows, axis=1) + np.diag(self.noise)

    def whitened(self, assignment: Ints) -> tuple[Floats, float]:
        """The residuals with Σ taken out, and log det Σ."""
        factor = cholesky(self.covariance(assignment), lower=True, check_finite=False)
        residuals = self.window.residuals(assignment)
        whitened = solve_triangular(factor, residuals, lower=True, check_finite=False)
        return whitened, float(2 * np.log(factor.diagonal()).sum())

    def cost(self, assignment: Ints) -> float:
        whitened, logdet = self.whitened(assignment)
        return logdet + float(np.vdot(whitened, whitened))

    def effective_samples(self, assignment: Ints) -> float:
        """How many ideal samples would leave as much misfit between R and Σ as is seen.

        Model error, heavy tails and memory in time all make this less than the true count, and
        model error keeps it from growing with the window.
        """
        whitened = self.whitened(assignment)[0]
        size = len(whitened)
        misfit = ((whitened @ whitened.T - np.eye(size)) ** 2).sum()
        return float(min(self.window.samples, size * (size + 1) / max(misfit, 1e-12)))


class Updates:
    """The change in cost when a set R of r branches moves, in O(r²(n + T)).

    The cost splits into that of the other rows, whose residuals change only through the power
    of R, and that of R's new rows given the others. Both need the precision without R, which is
    P − P_R P_RR⁻¹ P_Rᵀ for P = Σ⁻¹. Products with P are formed once, for all 2M alternatives.
    """

    def __init__(self, likelihood: Likelihood, assignment: Ints) -> None:
        self._likelihood, self._assignment = likelihood, assignment
        window = likelihood.window
        rows, count = window.rows(assignment), window.branches
        self._precision = inverse_and_logdet(likelihood.covariance(assignment))[0]
        residuals = window.residuals(assignment)
        self._weighted = self._precision @ residuals
        # Alternative 2m + k turns branch m by k + 1 candidates.
        branch = np.arange(count).repeat(2)
        self._rows = 3 * branch + (assignment[branch] + np.tile([1, 2], count)) % 3
        moved = window.response(rows, self._rows) - window.response(rows, rows[branch])
        # For each alternative: its covariance with the observed rows, and its P and Q's effect.
        self._columns = np.empty((2 * count, 3, len(rows)))
        self._columns[:, 0] = likelihood.shared[self._rows].take(rows, axis=1)
        self._columns[:, 1:] = moved.transpose(1, 2, 0)
        self._solved = (self._columns.reshape(-1, len(rows)) @ self._precision).reshape(
            self._columns.shape
        )
        self._innovations = (
            window.observed[branch]
            - window.predicted(self._rows, assignment)
            - self._columns[:, 0] @ self._weighted
        )

    @cached_property
    def _alignment(self) -> Floats:
        """(2M,): how far each alternative's moved power lines up with the weighted residuals."""
        window = self._likelihood.window
        products = window.flat_power @ self._weighted.T
        moved = self._columns[:, 1:].reshape(window.branches, 2, -1)
        return np.einsum("mkc,mc->mk", moved, products.reshape(window.branches, -1)).ravel()

    def changes(self, members: Ints, candidates: Ints) -> Floats:
        """For B moves of equal size, (B, r) each, in which every member gets a new candidate."""
        width = members.shape[1] * (3 * len(self._precision) + self._weighted.shape[1])
        size = max(1, _BATCH_ELEMENTS // width)
        return np.concatenate(
            [
                self._changes(members[start : start + size], candidates[start : start + size])
                for start in range(0, len(members), size)
            ]
        )

    def _changes(self, members: Ints, candidates: Ints) -> Floats:
        likelihood, window = self._likelihood, self._likelihood.window
        batch, r = members.shape
        alternatives = 2 * members + (candidates - self._assignment[members]) % 3 - 1
        new, old = 3 * members + candidates, 3 * members + self._assignment[members]

        def stacked(values: Floats) -> Floats:
            """(B, 3r, n): the r covariance columns, then the 2r columns of moved power."""
            powers = values[alternatives, 1:].reshape(batch, 2 * r, -1)
            return np.concatenate([values[alternatives, 0], powers], axis=1)

        def block(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
            return matrix[rows[:, :, None], columns[:, None, :]]

        own_precision = block(self._precision, members, members)
        given_others = np.linalg.inv(own_precision)
        solved = stacked(self._solved)
        on_members = np.take_along_axis(solved, members[:, None, :], axis=2)
        removal = on_members @ given_others
        products = stacked(self._columns) @ solved.mT - removal @ on_members.mT
        weighted = self._weighted[members]
        power = window.power[members].reshape(batch, 2 * r, -1)

        others = (
            -_trace(given_others, weighted @ weighted.mT)
            - 2 * self._alignment[alternatives].sum(axis=1)
            + 2 * _trace(removal[:, r:], power @ weighted.mT)
            + _trace(products[:, r:, r:], power @ power.mT)
        )
        matrices = (window.model.per_kw, window.model.per_kvar)
        moved = np.stack([block(m, new, new) - block(m, new, old) for m in matrices], axis=-1)
        innovations = (
            self._innovations[alternatives]
            + removal[:, :r] @ weighted
            + (products[:, :r, r:] - moved.reshape(batch, r, 2 * r)) @ power
        )
        variance = block(likelihood.shared, new, new) - products[:, :r, :r]
        variance += likelihood.noise[members][:, :, None] * np.eye(r)
        own = _trace(np.linalg.inv(variance), innovations @ innovations.mT)
        return np.linalg.slogdet(own_precision)[1] + np.linalg.slogdet(variance)[1] + others + own


def _trace(left: Floats, right: Floats) -> Floats:
    """tr(leftᵀ right) for each pair of a batch."""
    return np.einsum("bij,bij->b", left, right)
