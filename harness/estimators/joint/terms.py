"""What can make voltages stray from the linear model, as covariances over all candidates."""

from dataclasses import dataclass

import numpy as np

from harness.estimators.joint.controls import banks
from harness.estimators.joint.windows import Window
from harness.problem import Floats, Ints, Network

_KVAR_PER_KW = 0.33
_SWING_PER_RATING = 0.15  # where no meter tells
_METER_NOISE_PU = 7e-4
_LEAST_NOISE_PU = 3e-5
_SOURCE_POWER_NOISE = 0.1  # of that power's own swing
_LEAST_SOURCE_POWER_NOISE = 0.003

# First guesses, in units that make them the same for every feeder.
FIRST_WEIGHTS = {
    "unmetered": 1.0,
    "unmetered_kvar": 0.1,
    "unmetered_swing": 0.1,
    "misplaced": 0.1,  # metered power that is not where the assignment puts it
    "impedance": 0.01,
    "impedance_swing": 0.01,
    "own_impedance": 0.01,
    "local_error": 1.0,
    "losses": 1e-3,
    "drift": 1e-3**2,
    "unbalance": 2e-4**2,
    "control": 0.3,
    "meter": 1.0,
    "lateral": 1.0,
    "source_meter": 1.0,
}

Named = list[tuple[str, Floats]]


@dataclass(frozen=True)
class Terms:
    """The named parts of the covariance. Rows are those of the LinearModel."""

    dense: Named  # (3M + 12, 3M + 12) each
    factors: Named  # (3M + 12, a few) each, standing for F Fᵀ
    noise: Named  # (n,) each: the observed rows' own variances


def build_terms(window: Window, network: Network, unmetered: bool, model_error: bool) -> Terms:
    """Each term is scaled so that its weight in FIRST_WEIGHTS is a fair guess."""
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

    dense: Named = []
    factors: Named = [
        ("drift", model.source_drift[:, None]),
        ("unbalance", model.source_unbalance[:, :2]),
        ("unbalance", model.source_unbalance[:, 2:]),
        *(("control", bank) for bank in banks(model)),
    ]
    noise: Named = [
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
            # Wrong impedances act like loads shifted about, with no change in the source's power.
            explained = np.linalg.pinv(all_loads[-6:, -6:], rtol=1e-6, hermitian=True)
            shifted = all_loads - all_loads[:, -6:] @ explained @ all_loads[-6:]
            dense.append(("impedance", shifted))
            factors.append(("impedance_swing", swing * is_voltage[:, None]))
            losses = np.zeros((len(swing), 2))
            losses[-6:-3, 0] = losses[-3:, 1] = swing[-6:-3].mean()
            factors.append(("losses", losses))
            own = all_loads.diagonal()[: 3 * count].reshape(count, 3).mean(axis=1)
            noise.append(("own_impedance", _on_branches(window, own)))
    return Terms(dense, factors, noise)


def local_errors(window: Window, branches: Ints) -> Named:
    """For each of these branches, a current of unknown phase at its tap.

    That is how the model's voltages err around a line that it lacks or has badly wrong.
    """
    terms = []
    for branch in branches:
        everywhere, own = np.arange(len(window.model.per_kw)), 3 * branch + np.arange(3)
        response = window.response(everywhere, own).reshape(len(everywhere), 6)
        response[-6:] = 0
        spread = np.linalg.norm(response[own]) / np.sqrt(3) + 1e-300
        terms.append(("local_error", response * _METER_NOISE_PU / spread))
    return terms


def least_noise(window: Window) -> Floats:
    """(n,): a floor under each row's variance, as an exact reading would make Σ singular."""
    on_source = _by_row(window, _LEAST_NOISE_PU**2, _LEAST_SOURCE_POWER_NOISE**2)
    return on_source + _on_branches(window, np.full(window.branches, _LEAST_NOISE_PU**2))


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
