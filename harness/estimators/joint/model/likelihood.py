"""cost(x) = log det Σ(x) + tr(Σ(x)⁻¹ R(x)), afresh and by low-rank updates."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from harness.estimators.joint.model.products import Products, blocks
from harness.estimators.joint.model.windows import Window
from harness.problem import Floats, Ints

_BATCH_ELEMENTS = 400_000


def whitener(covariance: Floats) -> tuple[Floats, float]:
    """W such that WᵀW = Σ⁻¹, and log det Σ. A product with it is quicker than a solve."""
    factor, failed = dpotrf(covariance, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The covariance is not positive definite.")
    logdet = float(2 * np.log(factor.diagonal()).sum())
    return dtrtri(factor, lower=True, overwrite_c=True)[0], logdet


def inverse(covariance: Floats) -> Floats:
    root = whitener(covariance)[0]
    return root.T @ root


@dataclass(frozen=True)
class Likelihood:
    """One window under fixed weights. The cost is −2 log likelihood per sample."""

    window: Window
    shared: Floats  # (rows, rows) the covariance, all but the rows' own noise
    noise: Floats  # (n,)
    _costs: dict[bytes, float] = field(default_factory=dict, init=False)

    def covariance(self, assignment: Ints) -> Floats:
        rows = self.window.rows(assignment)
        return self.shared[rows].take(rows, axis=1) + np.diag(self.noise)

    def cost(self, assignment: Ints) -> float:
        if (key := assignment.tobytes()) not in self._costs:
            self._whitened(assignment)
        return self._costs[key]

    def _whitened(self, assignment: Ints) -> Floats:
        """The residuals with Σ taken out."""
        root, logdet = whitener(self.covariance(assignment))
        whitened = root @ self.window.residuals(assignment)
        self._costs[assignment.tobytes()] = logdet + float(np.vdot(whitened, whitened))
        return whitened

    def effective_samples(self, assignment: Ints) -> float:
        """How many ideal samples would leave as much misfit between R and Σ as is seen.

        Model error, heavy tails and memory in time all make this less than the true count, and
        model error keeps it from growing with the window.
        """
        whitened = self._whitened(assignment)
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
        self._precision = inverse(likelihood.covariance(assignment))
        residuals = window.residuals(assignment)
        weighted = self._precision @ residuals
        # Alternative 2m + k turns branch m by k + 1 candidates.
        branch = np.arange(count).repeat(2)
        turned = 3 * branch + (assignment[branch] + np.tile([1, 2], count)) % 3
        # For each alternative: its covariance with the observed rows, and its P and Q's effect.
        columns = np.empty((3, 2 * count, len(rows)))
        columns[0] = likelihood.shared[turned].take(rows, axis=1)
        self._matrices = window.model.per_kw, window.model.per_kvar
        for moved, matrix in zip(columns[1:], self._matrices, strict=True):
            by_column = matrix[rows].T
            moved[:] = by_column[turned] - by_column[rows[branch]]
        flat = columns.reshape(6 * count, len(rows))
        self._solved = flat @ self._precision
        self._columns = Products(flat, self._solved)

        innovations = window.observed[branch] - window.predicted(turned, assignment)
        innovations -= columns[0] @ weighted
        series = np.vstack([innovations, weighted[:count], window.flat_power])
        self._series, self._width = Products(series, series), series.shape[1] + len(rows)
        # How far each alternative's moved power lines up with the weighted residuals.
        lined_up = (window.flat_power @ weighted.T).reshape(count, 2, len(rows))
        moved = columns[1:].reshape(2, count, 2, len(rows))
        self._alignment = np.einsum("qmkn,mqn->mk", moved, lined_up).ravel()

    def changes(self, members: Ints, candidates: Ints) -> Floats:
        """For B moves of equal size, (B, r) each, in which every member gets a new candidate."""
        size = max(1, _BATCH_ELEMENTS // (members.shape[1] * self._width))
        return np.concatenate(
            [
                self._changes(members[start : start + size], candidates[start : start + size])
                for start in range(0, len(members), size)
            ]
        )

    def _changes(self, members: Ints, candidates: Ints) -> Floats:
        likelihood, count = self._likelihood, len(self._assignment)
        r, identity = members.shape[1], np.eye(members.shape[1])
        alternatives = 2 * members + (candidates - self._assignment[members]) % 3 - 1
        new, old = 3 * members + candidates, 3 * members + self._assignment[members]

        own_precision = blocks(self._precision, members, members)
        given_others = np.linalg.inv(own_precision)
        # The r covariance columns, then the r of moved P, and the r of moved Q.
        columns = np.concatenate([alternatives + 2 * count * k for k in range(3)], axis=1)
        on_members = blocks(self._solved, columns, members)
        removal = on_members @ given_others
        products = self._columns.among(columns) - removal @ on_members.mT
        # The r innovations, weighted residuals, P and Q.
        power = 3 * count + 2 * members
        rows = np.concatenate([alternatives, 2 * count + members, power, power + 1], axis=1)
        moments = self._series.among(rows)
        weighted, powers = slice(r, 2 * r), slice(2 * r, None)

        others = (
            -_trace(given_others, moments[:, weighted, weighted])
            - 2 * self._alignment[alternatives].sum(axis=1)
            + 2 * _trace(removal[:, r:], moments[:, powers, weighted])
            + _trace(products[:, r:, r:], moments[:, powers, powers])
        )
        # The members' residuals given the other rows, as a mixture of those series.
        mixture = np.empty((len(members), r, 4 * r))
        mixture[..., :r], mixture[..., weighted] = identity, removal[:, :r]
        moved = [blocks(each, new, new) - blocks(each, new, old) for each in self._matrices]
        mixture[..., powers] = products[:, :r, r:] - np.concatenate(moved, axis=2)
        variance = blocks(likelihood.shared, new, new) - products[:, :r, :r]
        variance += likelihood.noise[members][:, :, None] * identity
        own = _trace(np.linalg.inv(variance), mixture @ moments @ mixture.mT)
        return np.linalg.slogdet(own_precision)[1] + np.linalg.slogdet(variance)[1] + others + own


def _trace(left: Floats, right: Floats) -> Floats:
    """tr(leftᵀ right) for each pair of a batch."""
    return np.einsum("bij,bij->b", left, right)
