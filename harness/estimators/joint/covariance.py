"""The residual's covariance over all candidate rows: fixed terms with fitted weights."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from harness.estimators.joint.windows import Window
from harness.problem import Floats, Ints, Network

_KVAR_PER_KW = 0.33
_SWING_PER_RATING = 0.15  # where no meter tells
_METER_NOISE_PU = 7e-4
_LEAST_NOISE_PU = 3e-5
_SOURCE_POWER_NOISE = 0.1  # of that power's own swing
_LEAST_SOURCE_POWER_NOISE = 0.003
# A row's own noise level counts once it has about this many samples.
_NOISE_PRIOR_SAMPLES = 40
_WEIGHT_RANGE = 1e6

# First guesses, in units that make them the same for every feeder.
FIRST_WEIGHTS = {
    "unmetered": 1.0,
    "unmetered_kvar": 0.1,
    "unmetered_swing": 0.1,
    "misplaced": 0.1,  # metered power that is not where the assignment puts it
    "impedance": 0.01,
    "impedance_swing": 0.01,
    "own_impedance": 0.01,
    "losses": 1e-3,
    "drift": 1e-3**2,
    "unbalance": 2e-4**2,
    "control": 0.3,
    "meter": 1.0,
    "lateral": 1.0,
    "source_meter": 1.0,
}


@dataclass(frozen=True)
class Weights:
    """One weight per term, and a factor on each observed row's own noise."""

    terms: Floats
    rows: Floats


def inverse_and_logdet(matrix: Floats) -> tuple[Floats, float]:
    """Of a positive definite matrix."""
    factor, failed = dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The covariance is not positive definite.")
    lower = dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T, float(2 * np.log(factor.diagonal()).sum())


class Covariance:
    """Terms come as dense matrices, as a few shared factors, or as each row's own noise."""

    def __init__(self, window: Window, network: Network, unmetered: bool, model_error: bool):
        self.window = window
        dense, factors, noise = _terms(window, network, unmetered, model_error)
        self.names = [name for name, _ in (*dense, *factors, *noise)]
        self._dense = [matrix for _, matrix in dense]
        self._factors = np.hstack([columns for _, columns in factors])
        self._term_of_factor = np.repeat(np.arange(len(factors)), [f.shape[1] for _, f in factors])
        self._noise = np.array([variances for _, variances in noise])
        self._cuts = [len(dense), len(dense) + len(factors)]
        self._least_noise = _by_row(window, _LEAST_NOISE_PU**2, _LEAST_SOURCE_POWER_NOISE**2)
        self._least_noise[: window.branches] = _LEAST_NOISE_PU**2

    def first_weights(self, **factors: float) -> Weights:
        """The first guess, with some terms scaled by name."""
        terms = [FIRST_WEIGHTS[name] * factors.get(name, 1.0) for name in self.names]
        return Weights(np.array(terms), np.ones(len(self.window.observed)))

    def shared(self, weights: Weights) -> Floats:
        """(3M + 12, 3M + 12): all but the rows' own noise."""
        return self._combine(weights, self._dense, self._factors)

    def noise(self, weights: Weights) -> Floats:
        """(n,): each observed row's own variance."""
        return weights.terms[self._cuts[1] :] @ self._noise * weights.rows + self._least_noise

    def fit(self, weights: Weights, assignment: Ints, iterations: int) -> Weights:
        """Climb the likelihood by the fixed-point rule w ← w · tr(Σ⁻¹RΣ⁻¹A) / tr(Σ⁻¹A)."""
        window = self.window
        rows, residuals = window.rows(assignment), window.residuals(assignment)
        dense = [matrix[rows].take(rows, axis=1) for matrix in self._dense]
        factors, first = self._factors[rows], self.first_weights().terms
        if residuals.shape[1] > len(residuals):
            residuals = np.linalg.qr(residuals.T, mode="r").T
        for _ in range(iterations):
            covariance = self._combine(weights, dense, factors) + np.diag(self.noise(weights))
            precision = inverse_and_logdet(covariance)[0]
            weighted = precision @ residuals
            seen = weighted @ weighted.T
            found, expected = (self._traces(m, dense, factors, weights) for m in (seen, precision))
            ratio = np.clip((found + 1e-300) / (expected + 1e-300), 0.1, 10.0)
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
            total += weight * matrix
        return total

    def _traces(
        self, matrix: Floats, dense: list[Floats], factors: Floats, weights: Weights
    ) -> Floats:
        """tr(matrix · A) for every term A."""
        of_factors = np.bincount(self._term_of_factor, (factors * (matrix @ factors)).sum(axis=0))
        of_noise = self._noise @ (weights.rows * matrix.diagonal())
        return np.concatenate([[np.vdot(matrix, term) for term in dense], of_factors, of_noise])


Terms = list[tuple[str, Floats]]


def _terms(
    window: Window, network: Network, unmetered: bool, model_error: bool
) -> tuple[Terms, Terms, Terms]:
    model, count = window.model, window.branches
    is_voltage = np.arange(len(model.per_kw)) < 3 * count + 6
    # Each branch's P and Q as two independent parts: Q's share that follows P, and the rest.
    moments = np.einsum("mat,mbt->mab", window.power, window.power)
    swing_kw = np.sqrt(moments[:, 0, 0])
    following = moments[:, 0, 1] / np.maximum(swing_kw, 1e-12)
    swing_kvar = np.sqrt(np.maximum(moments[:, 1, 1] - following**2, 0))
    rated = (swing_kw > 0) & (network.rating_kw > 0)
    per_rating = _SWING_PER_RATING
    if rated.any():
        per_rating = float(np.median(swing_kw[rated] / network.rating_kw[rated]))

    dense: Terms = []
    factors: Terms = [
        ("drift", model.source_drift[:, None]),
        ("unbalance", model.source_unbalance[:, :2]),
        ("unbalance", model.source_unbalance[:, 2:]),
        *(("control", step[:, None]) for step in model.control_steps.T),
    ]
    noise: Terms = [
        ("meter", _on_branches(window, network.noise_share * _METER_NOISE_PU**2)),
        ("lateral", _on_branches(window, network.lateral_variance)),
        ("source_meter", _by_row(window, _METER_NOISE_PU**2, 0.0)),
        ("source_meter", _by_row(window, 0.0, _SOURCE_POWER_NOISE**2)),
    ]
    # A metered branch whose power is not used counts as unmetered.
    silent = np.repeat((swing_kw == 0) & (network.rating_kw > 0), 3)
    size = (
        per_rating
        * np.r_[network.unmetered_rating_kw.repeat(3), network.rating_kw.repeat(3)[silent]]
    )
    if unmetered and len(size):
        by_kvar = np.hstack([model.unmetered_per_kvar, model.per_kvar[:, silent]]) * size
        by_kw = np.hstack([model.unmetered_per_kw, model.per_kw[:, silent]]) * size
        by_kw += _KVAR_PER_KW * by_kvar
        dense += [("unmetered", _spread(by_kw)), ("unmetered_kvar", _spread(by_kvar))]
        factors.append(("unmetered_swing", by_kw.sum(axis=1, keepdims=True) / 3))
    if swing_kw.any():
        by_kw = model.per_kw * swing_kw.repeat(3) + model.per_kvar * following.repeat(3)
        all_loads = _spread(by_kw) + _spread(model.per_kvar * swing_kvar.repeat(3))
        dense.append(("misplaced", all_loads))
        if model_error:
            swing = by_kw.sum(axis=1, keepdims=True) / 3
            # Wrong impedances leave the balance of power nearly as it is.
            dense.append(("impedance", all_loads * np.outer(is_voltage, is_voltage)))
            factors.append(("impedance_swing", swing * is_voltage[:, None]))
            losses = np.zeros((len(swing), 2))
            losses[-6:-3, 0] = losses[-3:, 1] = swing[-6:-3].mean()
            factors.append(("losses", losses))
            own = all_loads.diagonal()[: 3 * count].reshape(count, 3).mean(axis=1)
            noise.append(("own_impedance", _on_branches(window, own)))
    return dense, factors, noise


def _spread(responses: Floats) -> Floats:
    """The covariance from independent loads, each equally likely on its three candidates."""
    return responses @ responses.T / 3


def _on_branches(window: Window, variances: Floats) -> Floats:
    return np.concatenate([variances, np.zeros(len(window.channels))])


def _by_row(window: Window, for_voltage: float, for_power: float) -> Floats:
    """Variances for the source's rows: in pu², and as a share of its power's variance."""
    is_power = window.channels >= 6
    variances = (window.observed[window.branches :] ** 2).sum(axis=1)
    swing = max(variances[is_power].mean(), 1e-6) if is_power.any() else 0.0
    return np.r_[np.zeros(window.branches), np.where(is_power, for_power * swing, for_voltage)]
