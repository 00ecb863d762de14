"""target = Σ coefficient × row + noise, where each coefficient is near one of a few values.

Expectation propagation gives each coefficient an estimate from the target alone, with an error
that allows for all that is unknown of the others. The rows with most at stake are solved for
together, and the rest by approximate message passing (Donoho, Maleki and Montanari, 2009).
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import get_lapack_funcs

from harness.blockwise import by_rows, side_by_side
from harness.evidence.bands import TINY, dots, summing
from harness.evidence.logs import logsumexp, softmax
from harness.evidence.outlook import times_longer
from harness.problem import Floats, Ints

_MOST_FITTED = 300  # rows that are solved for together, at cubic cost
_NEAR = 7  # terms on either side that show the noise at some time: few, as a change is sudden
_IDLE = 0.05  # share of what is at stake: a round that moves the beliefs less is not worth its time
_DAMPING = 0.3  # share of the last round's belief that is kept, lest the rounds oscillate
_TAIL_DEGREES = 4.0  # of the noise's Student t: a switched capacitor must count for little
_FITTED_PER_TERM = (
    0.6  # with more rows than this for each term, too little is left to show the noise
)
# Of an estimate's variance. Never 1, as loads are neither Gaussian nor independent.
_INFLATIONS = np.array([1.4, 2.1, 3.6, 7, 17, 57])
LEAST_INFLATION = float(_INFLATIONS[0])
_LEAST_NOISE = 1e-3  # of the target's variance: no direction of it is trusted blindly
_ROUNDING = 1e-5  # of the rows' variance: less noise is lost in single precision, where rows cancel


class Regression:
    """Of n rows in c channels of K terms. With complex values, the rows may still be real."""

    def __init__(
        self,
        rows: np.ndarray,
        target: np.ndarray,
        bands: list[slice],
        values: np.ndarray,
        spreads: Floats,
        channels: np.ndarray | None = None,
    ) -> None:
        """``rows`` is (n, c, K), ``target`` (c, K), ``spreads`` each coefficient's scatter.

        Rows whose channels are all multiples of one are (n, 1, K), with (c, 1) ``channels``.
        """
        self._bands, self._values, self._spreads = bands, values, spreads
        self._type = np.result_type(rows, np.complex64) if np.iscomplexobj(values) else rows.dtype
        self._channels = (np.eye(len(target)) if channels is None else channels).astype(self._type)
        self.restart(rows, target)
        self._half_parts = 1.0 if np.iscomplexobj(values) else 0.5
        self.estimate, self.error = np.zeros(len(rows), values.dtype), np.full(len(rows), 1e6)
        self.log_likelihoods = self._log_likelihoods(self._misses(), self.error)
        self._beliefs: list[np.ndarray] = []
        self.left, self._surprise = self.target, np.zeros_like(self.target)
        self.inflation = 1.0
        self.log_likelihood = -np.inf  # of the target
        self.at_stake = np.inf  # share of the rows' variance that the coefficients leave open
        self._learn_noise(0.0)

    def restart(self, rows: np.ndarray, target: np.ndarray) -> None:
        """Go on with other series, from what is known of the coefficients and the noise."""
        self.rows, self.target = rows, target.astype(self._type)
        self._rounds = 0  # on these series
        squares = _squares(rows)
        self._squares = squares.reshape(len(rows), -1)
        self._sizes = np.einsum("naat->na", squares) @ (np.abs(self._channels) ** 2).sum(axis=0)

    def _misses(self) -> Floats:
        estimate = self.estimate[:, None]
        misses = (estimate.real - self._values.real) ** 2
        return np.asarray(misses + (estimate.imag - self._values.imag) ** 2)

    def _log_likelihoods(self, misses: Floats, errors: Floats) -> Floats:
        """(n, values)"""
        total = errors[:, None] + self._spreads**2
        return -self._half_parts * (misses / total + np.log(total))

    def whitened(self, series: np.ndarray) -> np.ndarray:
        """(…, c, K) in units of the noise."""
        return _mixed(self._whitening, series)

    def summed(self, coefficients: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """(…, c, K): the rows, or others like them, summed with (…, n) coefficients."""
        rows = self.rows if rows is None else rows
        if rows.dtype == self._type:
            return self._channels @ np.tensordot(coefficients.astype(self._type), rows, 1)
        parts = np.array([coefficients.real, coefficients.imag], dtype=rows.dtype)
        real, imaginary = np.tensordot(parts, rows, 1)
        return self._channels @ (real + 1j * imaginary)

    def _filters(self, whitened: np.ndarray) -> np.ndarray:
        """Like rows: a row's product with one of these is that of both in units of the noise."""
        return _mixed(self._of_rows.swapaxes(0, 1), whitened.conj())

    def _as_columns(self, whitened: np.ndarray) -> np.ndarray:
        """(c·K, m): the filters of (m, c, K) series, for ``_matched``."""
        return np.ascontiguousarray(self._filters(whitened).reshape(len(whitened), -1).T)

    def _matched(self, rows: np.ndarray, filters: np.ndarray) -> np.ndarray:
        """(n, m) products of some rows with the filters, which are far fewer."""
        return (rows.reshape(len(rows), -1) @ filters.view(rows.dtype)).view(self._type)

    def _precisions(self) -> Floats:
        """Of the noise, term by term. Times a row's ``_squares``, they sum to its whitened size."""
        return _squares(self._of_rows.conj()).sum(axis=0)

    def step(self, prior: Floats, unless_idle: bool = False) -> bool:
        """One round, with (n, values) log prior chances. False if it was left out as idle.

        A round is idle if it would start from much the same beliefs as the last.
        """
        moments = by_rows(self._moments, prior + self.log_likelihoods, self.estimate, self.error)
        if unless_idle and self._rounds > 1 and self._moved(*moments) < _IDLE:
            return False
        self._rounds += 1
        mean, variance, expected, doubt = self._update_beliefs(*moments)
        stakes = self._sizes * doubt
        self.at_stake = float(stakes.sum() / (self._sizes.sum() + TINY))
        fitted = np.argsort(-stakes, kind="stable")[
            : min(_MOST_FITTED, int(self.target.shape[1] * _FITTED_PER_TERM))
        ]
        others = ~np.isin(np.arange(len(mean)), fitted)
        mean, variance = np.where(others, expected, mean), np.where(others, 0.0, variance)
        target = self.target + self._echo(others * doubt / self.inflation)

        left = self.whitened(target - self.summed(mean))
        deviation = np.sqrt(variance[fitted])
        filters = self._as_columns(_mixed(self._of_rows, self.rows[fitted]))
        products = by_rows(lambda rows: self._matched(rows, filters), self.rows)
        gram = deviation[:, None] * products[fitted] * deviation
        # The ridge covers the rounding of single precision.
        root = np.linalg.cholesky(gram + np.diag(1 + 1e-5 * gram.diagonal().real))
        inverse = get_lapack_funcs("trtri", [root])(root, lower=True)[0]
        # Each row, and what is left of the target, along the fitted rows.
        turn = (inverse.conj() * deviation).astype(self._type)
        along = by_rows(lambda own: own @ turn.T, products)
        matched = self._matched(self.rows, self._as_columns(left[None]))[:, 0]
        left_along = inverse @ (deviation * matched[fitted])
        lengths = (self._squares @ self._precisions().ravel()).astype(float)
        explained = np.vecdot(along, along).real
        precision = np.maximum(lengths - explained, 1e-6 * lengths + TINY)
        pull = (matched - along @ left_along.astype(self._type)).conj().astype(mean.dtype)
        learnt = np.zeros(len(mean))
        learnt[fitted] = 1 - (np.abs(inverse) ** 2).sum(axis=0)
        precision[fitted] = np.maximum(learnt[fitted], TINY) / variance[fitted]
        pull[fitted] = (inverse.conj().T @ left_along).conj() / deviation
        self.estimate = mean + pull / precision
        self.error = np.maximum(1 / precision - variance, TINY)
        densities = self._inflate_errors(prior)

        fit = np.log(np.abs(np.linalg.det(self._whitening.transpose(2, 0, 1))) ** 2).sum()
        fit -= 2 * np.log(root.diagonal().real).sum()
        fit -= np.vdot(left, left).real - np.vdot(left_along, left_along).real
        fit += (np.abs(pull) ** 2 / precision - np.log(precision))[fitted].sum()
        self.log_likelihood = float(self._half_parts * fit + densities[fitted].sum())

        self.mean = (mean + variance * pull).astype(self._type)
        self.left = target - self.summed(self.mean)
        surprise = np.einsum("abt,at->bt", self._whitening.conj(), self.whitened(self.left))
        self._surprise = surprise + _DAMPING * (self._surprise - surprise)
        self._learn_noise(learnt.sum() / self.target.shape[1])
        return True

    def _inflate_errors(self, prior: Floats) -> Floats:
        """As far as the estimates' own scatter calls for. Gives the log density of each."""
        # By the usual shares of the values, since a wrong prior is not the estimates' fault.
        usual, misses = np.log(softmax(prior, axis=1).mean(axis=0) + TINY), self._misses()

        def trial(inflation: float) -> tuple[Floats, Floats]:
            logs = self._log_likelihoods(misses, inflation * self.error)
            return logs, logsumexp(usual + logs, axis=1)

        trials = side_by_side(trial, _INFLATIONS, misses.size)
        best = int(np.argmax([densities.sum() for _, densities in trials]))
        self.inflation, (self.log_likelihoods, densities) = float(_INFLATIONS[best]), trials[best]
        self.error *= self.inflation
        return densities

    @property
    def unexplained(self) -> float:
        """The variance that the fit leaves, over that of the rows."""
        return float(np.vdot(self.left, self.left).real / self._free / (self._sizes.sum() + TINY))

    def times_longer(self, unexplained: float) -> float:
        """By which the series would have to grow, for the coefficients to be told apart."""
        sizes = self._squares @ self._precisions().ravel() + TINY
        errors = min(self.inflation, _INFLATIONS[1]) * sizes.sum() / sizes / self.target.size
        return times_longer(errors, sizes / sizes.sum(), unexplained)

    def by_period(
        self, rows: np.ndarray, period: Ints, count: int, chosen: Ints, order: Ints
    ) -> tuple[np.ndarray, Floats]:
        """(n, count): how far each period's terms alone would move some estimates; and precisions.

        ``rows`` are theirs, with any terms that the fit leaves out; ``order`` sorts terms by time.
        """
        by_period, filters = summing(period, count=count).T, self._filters(self.whitened(self.left))
        weights = self._weights_in_time(order)
        filters, precisions = filters * weights, self._precisions() * weights

        def of_rows(rows: np.ndarray, chosen: Ints) -> tuple[np.ndarray, Floats]:
            pulls = (rows * filters).sum(axis=1).conj()
            lengths = np.einsum("nabt,abt->nt", _squares(rows), precisions)
            fitted = self.rows[chosen].any(axis=1)
            total = dots(lengths, fitted)[:, None] + TINY
            lengths = lengths @ by_period + TINY
            # The fit has taken the same share of the noise out of every period.
            offsets = pulls @ by_period / lengths - dots(pulls, fitted)[:, None] / total
            return offsets / self._free, lengths / total / self.error[chosen, None]

        return by_rows(of_rows, rows, chosen)

    def _weights_in_time(self, order: Ints) -> Floats:
        """(K,) factors that turn each term's own weight into that of the terms around it.

        Its own is small wherever a load that has moved is large, which would hide the move.
        """
        own, usual = self._surprises, np.empty_like(self._surprises)
        around = sliding_window_view(np.pad(own[order], _NEAR, "symmetric"), 2 * _NEAR + 1)
        usual[order] = around.mean(axis=1)
        weights = 1 / np.maximum(usual.clip(1), own / _TAIL_DEGREES)
        return (weights * (_TAIL_DEGREES + own) / (_TAIL_DEGREES + 1)).astype(np.float32)

    def _echo(self, variances: Floats) -> np.ndarray:
        """(c, K) the part of the noise that these rows' own estimates have taken up."""
        if not variances.any():
            return 0 * self.target
        count, channels = self.rows.shape[1], self._channels
        covariance = (variances.astype(np.float32) @ self._squares).reshape(count, count, -1)
        if np.iscomplexobj(self.rows):
            mirrored = covariance.swapaxes(0, 1)
            covariance = (covariance + mirrored + 1j * (covariance - mirrored)) / 2
        covariance = np.einsum("ia,abt,jb->ijt", channels, covariance, channels.conj())
        # It cannot be more than all of the noise, even in a term that a few loads rule.
        whitening = self._whitening
        shares = np.einsum("iat,abt,ibt->t", whitening, covariance, whitening.conj()).real
        shares /= len(self.target)
        return np.einsum("abt,bt->at", covariance, self._surprise) / np.maximum(shares, 1)

    def _moved(self, mean: np.ndarray, variance: Floats) -> float:
        """How far these moments are from the beliefs, as a share of what is at stake."""
        *_, expected, doubt = self._beliefs
        moves = np.abs(mean - expected) ** 2 + np.abs(variance - doubt)
        return float(self._sizes @ moves / (self._sizes @ doubt + TINY))

    def _update_beliefs(self, mean: np.ndarray, variance: Floats) -> list[np.ndarray]:
        """Of each coefficient: a Gaussian prior that gives it its true moments, and those."""
        error = self.error
        site_variance = 1 / np.maximum(1 / variance - 1 / error, 1 / (1 + 4 * variance))
        new = [mean + site_variance / error * (mean - self.estimate), site_variance, mean, variance]
        old = self._beliefs or new
        self._beliefs = [a + _DAMPING * (b - a) for a, b in zip(new, old, strict=True)]
        return self._beliefs

    def _moments(self, logs: Floats, estimate: np.ndarray, error: Floats) -> tuple[Any, Floats]:
        """The mean and the variance of some coefficients, from the log chances of their values."""
        chances = softmax(logs, axis=1)
        shrink = self._spreads**2 / (self._spreads**2 + error[:, None])
        kept, taken = chances * (1 - shrink), chances * shrink
        # Given a value v, the mean is (1 − shrink)·v + shrink·estimate.
        mean = _times(kept, self._values) + taken.sum(axis=1) * estimate
        square = (kept * (1 - shrink)) @ np.abs(self._values) ** 2
        square += 2 * (_times(kept * shrink, self._values) * estimate.conj()).real
        square += np.vecdot(taken, shrink) * np.abs(estimate) ** 2
        return mean, (square - np.abs(mean) ** 2).clip(0) + taken.sum(axis=1) * error

    def _learn_noise(self, share_fitted: float) -> None:
        """Its covariance in each band, and its size in each term, from what the fit leaves."""
        count, free = len(self.left), 1 - share_fitted
        self._free, self._surprises = free, np.zeros(self.left.shape[1])
        self._whitening = np.zeros((count, *self.left.shape), dtype=self.left.dtype)
        rounding = _ROUNDING * self._sizes.sum() / self.target.size + TINY
        for band in self._bands:
            left = self.left[:, band] / np.sqrt(free)
            least = _LEAST_NOISE * np.mean(np.abs(self.target[:, band]) ** 2) + rounding
            floor = least * np.eye(count)
            weights = np.ones(left.shape[1])
            for _ in range(2):
                covariance = (left * weights) @ left.conj().T / left.shape[1]
                root = np.linalg.inv(np.linalg.cholesky(covariance + floor))
                surprise = (np.abs(root @ left) ** 2).mean(axis=0)
                weights = (_TAIL_DEGREES + 1) / (_TAIL_DEGREES + surprise)
            self._whitening[..., band] = root[..., None] * np.sqrt(weights)
            self._surprises[band] = surprise
        self._of_rows = np.einsum("iat,ab->ibt", self._whitening, self._channels)


def _times(weights: Floats, values: np.ndarray) -> np.ndarray:
    """``weights @ values``, without a complex copy of the weights."""
    real = weights @ values.real
    return real + 1j * (weights @ values.imag) if np.iscomplexobj(values) else real


def _mixed(factors: np.ndarray, series: np.ndarray) -> np.ndarray:
    """(…, a, K) from (a, b, K) factors and (…, b, K) series."""
    total = factors[:, 0] * series[..., :1, :]
    for b in range(1, factors.shape[1]):
        total += factors[:, b] * series[..., b, None, :]
    return np.asarray(total)


def _squares(rows: np.ndarray) -> Floats:
    """(n, c, c, K): the products of each term's channels, with real and imaginary parts added.

    One part is symmetric and the other antisymmetric, so nothing is lost.
    """
    if not np.iscomplexobj(rows):
        return rows[:, :, None] * rows[:, None]
    real, imaginary = rows.real, rows.imag
    squares = (real + imaginary)[:, :, None] * real[:, None]
    squares += (imaginary - real)[:, :, None] * imaginary[:, None]
    return squares
