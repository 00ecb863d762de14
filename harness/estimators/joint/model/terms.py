"""What can make voltages stray from the linear model, as covariances over all candidates."""

from dataclasses import dataclass

import numpy as np

from harness.estimators.joint.model.controls import banks
from harness.estimators.joint.model.windows import Window
from harness.problem import SOURCE_CHANNELS, Floats, Ints

_KVAR_PER_KW = 0.33
_SWING_PER_RATING = 0.15  # where no meter tells
_PEAK_PER_SWING = 3.0
_LEAST_UNREAD = 0.05  # share of a branch's power, for the missing part to count as unmetered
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
class Sizes:
    """A section's share of the Network's arrays of these names."""

    noise_share: Floats
    lateral_variance: Floats
    rating_kw: Floats
    unmetered_rating_kw: Floats


@dataclass(frozen=True)
class Terms:
    """The named parts of the covariance. Rows are those of the LinearModel."""

    dense: Named  # (rows, rows) each
    factors: Named  # (rows, a few) each, standing for F Fᵀ
    noise: Named  # (n,) each: the observed rows' own variances
    heard: Floats | None = None  # (rows, rows) what the neighbours leave unknown; it has no weight


def build_terms(window: Window, sizes: Sizes, unmetered: bool, model_error: bool) -> Terms:
    """Each term is scaled so that its weight in FIRST_WEIGHTS is a fair guess."""
    model, count = window.model, window.branches
    drawn, is_local = window.drawn, np.ones((len(model.per_kw), 1))
    is_local[window.upstream] = 0
    has_source, loss_kw = 3 * count + 6 in drawn, 0.0
    # Each branch's P and Q as two independent parts: Q's share that follows P, and the rest.
    moments = np.einsum("mat,mbt->mab", window.power, window.power)
    swing_kw = np.sqrt(moments[:, 0, 0])
    following = moments[:, 0, 1] / np.maximum(swing_kw, 1e-12)
    swing_kvar = np.sqrt(np.maximum(moments[:, 1, 1] - following**2, 0))
    rated = (swing_kw > 0) & (sizes.rating_kw > 0)
    per_rating = _SWING_PER_RATING
    if rated.any():
        per_rating = float(np.median(swing_kw[rated] / sizes.rating_kw[rated]))

    dense: Named = []
    factors: Named = [
        ("drift", model.source_drift[:, None]),
        ("unbalance", model.source_unbalance[:, :2]),
        ("unbalance", model.source_unbalance[:, 2:]),
        *(("control", bank) for bank in banks(model)),
    ]
    noise: Named = [
        ("meter", _on_branches(window, sizes.noise_share * _METER_NOISE_PU**2)),
        ("lateral", _on_branches(window, sizes.lateral_variance)),
        ("source_meter", _by_row(window, _METER_NOISE_PU**2, 0.0)),
        ("source_meter", _by_row(window, 0.0, _SOURCE_POWER_NOISE**2)),
    ]
    # A metered branch counts as unmetered for as long as its power is not known.
    unread = np.where(swing_kw == 0, 1.0, window.unread * (window.unread > _LEAST_UNREAD))
    unread_kw = np.repeat(sizes.rating_kw * np.sqrt(unread), 3)
    silent = unread_kw > 0
    size = per_rating * np.r_[sizes.unmetered_rating_kw.repeat(3), unread_kw[silent]]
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
            # Wrong impedances act like loads shifted about, with no change in what is drawn.
            explained = np.linalg.pinv(all_loads[np.ix_(drawn, drawn)], rtol=1e-6, hermitian=True)
            shifted = all_loads - all_loads[:, drawn] @ explained @ all_loads[drawn]
            dense.append(("impedance", shifted))
            factors.append(("impedance_swing", swing * is_local))
            loss_kw = float(swing[drawn[:3]].sum()) / 3
            own = all_loads.diagonal()[: 3 * count].reshape(count, 3).mean(axis=1)
            noise.append(("own_impedance", _on_branches(window, own)))
    if window.per_signal.size:  # most of the feeder's load is in other sections
        loss_kw = _PEAK_PER_SWING * np.sqrt(_power_variance(window))
    if has_source and loss_kw:
        losses = np.zeros((len(model.per_kw), 2))
        losses[drawn[:3], 0] = losses[drawn[3:], 1] = loss_kw
        factors.append(("losses", losses))
    return Terms(dense, factors, noise)


def local_errors(window: Window, branches: Ints) -> Named:
    """For each of these branches, a current of unknown phase at its tap.

    That is how the model's voltages err around a line that it lacks or has badly wrong.
    """
    terms = []
    for branch in branches:
        everywhere, own = np.arange(len(window.model.per_kw)), 3 * branch + np.arange(3)
        response = window.response(everywhere, own).reshape(len(everywhere), 6)
        response[window.upstream] = 0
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
    kinds = [window.channels < 6, window.channels < SOURCE_CHANNELS]
    variances = np.select(kinds, [for_voltage, for_power * _power_variance(window)])
    return np.r_[np.zeros(window.branches), variances]


def _power_variance(window: Window) -> float:
    is_power = (window.channels >= 6) & (window.channels < SOURCE_CHANNELS)
    variances = (window.observed[window.branches :][is_power] ** 2).sum(axis=1)
    return float(max(variances.mean(), 1e-6)) if is_power.any() else 0.0
