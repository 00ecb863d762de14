"""The residual's covariance, and the fit of its weights."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.blas import daxpy

from harness.estimators.joint.model.likelihood import Likelihood, inverse
from harness.estimators.joint.model.terms import FIRST_WEIGHTS, Terms, least_noise, local_errors
from harness.estimators.joint.model.windows import Window
from harness.problem import SOURCE_CHANNELS, Floats, Ints

# A row's own noise level counts once it has about this many samples.
_NOISE_PRIOR_SAMPLES = 40
_WEIGHT_RANGE = 1e6
_MOST_LOCAL_ERRORS = 48
_OUTLIER_LEVEL = 2.0  # times the median of the rows' noise factors
_LEAST_FACTOR = 0.25  # by which one step may shrink a dense term


@dataclass(frozen=True)
class Weights:
    """One weight per term, and a factor on each observed row's own noise."""

    terms: Floats
    rows: Floats


class Covariance:
    """A weighted sum of terms, for one window."""

    def __init__(self, window: Window, terms: Terms) -> None:
        self.window, self._terms = window, terms
        dense, factors, noise = terms.dense, terms.factors, terms.noise
        self.names = [name for name, _ in (*dense, *factors, *noise)]
        self._dense = [matrix for _, matrix in dense]
        self._factors = np.hstack([columns for _, columns in factors])
        self._term_of_factor = np.repeat(np.arange(len(factors)), [f.shape[1] for _, f in factors])
        self._noise = np.array([variances for _, variances in noise])
        self._cuts = [len(dense), len(dense) + len(factors)]
        self._least_noise = least_noise(window)

    def with_local_errors(self, weights: Weights) -> tuple["Covariance", Weights]:
        """Add a term for each branch that needed far more noise than the rest."""
        levels = weights.rows[: self.window.branches]
        worst = np.argsort(-levels, kind="stable")[:_MOST_LOCAL_ERRORS]
        worst = worst[levels[worst] > _OUTLIER_LEVEL * np.median(levels)]
        factors = [*self._terms.factors, *local_errors(self.window, worst)]
        terms = np.insert(weights.terms, self._cuts[1], levels[worst] / _OUTLIER_LEVEL)
        return Covariance(self.window, replace(self._terms, factors=factors)), replace(
            weights, terms=terms
        )

    def first_weights(self, **factors: float) -> Weights:
        """The first guess, with some terms scaled by name."""
        terms = [FIRST_WEIGHTS[name] * factors.get(name, 1.0) for name in self.names]
        return Weights(np.array(terms), np.ones(len(self.window.observed)))

    def at_least_first(self, weights: Weights) -> Weights:
        """With every term that rows share raised to its first guess."""
        shared = np.arange(len(self.names)) < self._cuts[1]
        least = self.first_weights().terms * shared
        return replace(weights, terms=np.maximum(weights.terms, least))

    def lasting(self, weights: Weights) -> Weights:
        """Those that do not depend on the assignment's outliers, or on what was heard."""
        own = self.window.branches + (self.window.channels < SOURCE_CHANNELS).sum()
        return Weights(weights.terms[np.not_equal(self.names, "local_error")], weights.rows[:own])

    def resumed(self, lasting: Weights) -> Weights:
        rows = np.ones(len(self.window.observed))
        rows[: len(lasting.rows)] = lasting.rows
        return replace(lasting, rows=rows)

    def likelihood(self, weights: Weights) -> Likelihood:
        shared = self.own(weights)
        if self._terms.heard is not None:
            shared += self._terms.heard
        return Likelihood(self.window, shared, self.noise(weights))

    def own(self, weights: Weights) -> Floats:
        """(rows, rows): from the causes in this section."""
        return self._combine(weights, self._dense, self._factors)

    def noise(self, weights: Weights) -> Floats:
        """(n,): each observed row's own variance."""
        return weights.terms[self._cuts[1] :] @ self._noise * weights.rows + self._least_noise

    def fit(self, weights: Weights, assignment: Ints, iterations: int) -> Weights:
        """Climb the likelihood, mostly by the fixed-point rule w ← w·tr(Σ⁻¹RΣ⁻¹A) / tr(Σ⁻¹A)."""
        window = self.window
        rows, residuals = window.rows(assignment), window.residuals(assignment)
        dense = [matrix[rows].take(rows, axis=1) for matrix in self._dense]
        factors, first = self._factors[rows], self.first_weights().terms
        heard = 0.0 if self._terms.heard is None else self._terms.heard[rows].take(rows, axis=1)
        sample = residuals @ residuals.T
        for _ in range(iterations):
            covariance = self._combine(weights, dense, factors) + np.diag(self.noise(weights))
            precision = inverse(covariance + heard)
            seen = precision @ sample @ precision
            found, expected = (self._traces(m, dense, factors, weights) for m in (seen, precision))
            ratio = np.clip((found + 1e-300) / (expected + 1e-300), 0.1, 10.0)
            if dense:
                cut = len(dense)
                slope = (found - expected)[:cut]
                ratio[:cut] = _scoring_step(weights.terms[:cut], dense, precision, slope)
            terms = np.clip(weights.terms * ratio, first / _WEIGHT_RANGE, first * _WEIGHT_RANGE)
            # What the pooled noise terms leave unexplained, under an inverse-gamma prior.
            pooled = (ratio * weights.terms)[self._cuts[1] :] @ self._noise + 1e-300
            pooled /= weights.terms[self._cuts[1] :] @ self._noise + 1e-300
            evidence = window.samples * self.noise(weights)
            own = (evidence * seen.diagonal() * weights.rows / pooled + _NOISE_PRIOR_SAMPLES) / (
                evidence * precision.diagonal() + _NOISE_PRIOR_SAMPLES
            )
            weights = Weights(terms, np.clip(own, weights.rows / 10, weights.rows * 10))
        return weights

    def _combine(self, weights: Weights, dense: list[Floats], factors: Floats) -> Floats:
        of_dense, of_factors, _ = np.split(weights.terms, self._cuts)
        total = (factors * of_factors[self._term_of_factor]) @ factors.T
        for weight, matrix in zip(of_dense, dense, strict=True):
            daxpy(matrix.ravel(), total.ravel(), a=weight)  # in place: these can be huge
        return total

    def _traces(
        self, matrix: Floats, dense: list[Floats], factors: Floats, weights: Weights
    ) -> Floats:
        """tr(matrix · A) for every term A."""
        of_factors = np.bincount(self._term_of_factor, (factors * (matrix @ factors)).sum(axis=0))
        of_noise = self._noise @ (weights.rows * matrix.diagonal())
        return np.concatenate([[np.vdot(matrix, term) for term in dense], of_factors, of_noise])


def _scoring_step(weights: Floats, terms: list[Floats], precision: Floats, slope: Floats) -> Floats:
    """Factors from Fisher scoring: the dense terms are too alike for the fixed-point rule."""
    products = np.array([precision @ term for term in terms])
    traces = products.reshape(len(terms), -1) @ products.mT.reshape(len(terms), -1).T
    information = traces * np.outer(weights, weights)
    information += np.diag(1e-6 * information.diagonal() + 1e-12)
    pull = weights * slope + information.sum(axis=1) * (1 - _LEAST_FACTOR)
    return np.minimum(_LEAST_FACTOR + _non_negative(information, pull), 10.0)


def _non_negative(matrix: Floats, pull: Floats) -> Floats:
    """The x ≥ 0 with the least xᵀ matrix x / 2 − xᵀ pull, by trying each choice of zeros.

    There are at most four unknowns, and scipy.optimize is slow to import.
    """
    count, scale = len(pull), matrix.diagonal() ** -0.5
    free = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    matrices = np.where(
        free[:, :, None] & free[:, None], matrix * np.outer(scale, scale), np.eye(count)
    )
    options = np.linalg.solve(matrices, (free * pull * scale)[..., None])[..., 0] * scale
    options = options[(options >= 0).all(axis=1)]
    return np.asarray(options[(options @ pull).argmax()])
