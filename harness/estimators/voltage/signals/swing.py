"""The swing that all phases share, as each way of sampling the voltage sees it."""

import numpy as np

from harness.problem import Bools, Floats, Ints

LEAST_STEPS_FOR_LAGS = 60
_LEAST_CLASS = 5
_LEAST_LAGGED_SHARE = 0.15  # of the difference between two classes, that the swing's lags explain
_REWEIGHINGS = 2
_QUIET = 0.25  # share of the meters that get full weight
_LEAST_EXCESS = 0.4  # of one phase's share in the mean, over a third
_LEAST_SIGMAS = 5.0
_LEAST_GAIN = 0.05  # share of the remaining variance that a split must take out


def mean_of(steps: Floats, seen: Bools, weights: Floats | Bools) -> Floats:
    """(T,): the weighted mean of the rows that were read at each step."""
    weights = weights.astype(steps.dtype)
    return (weights @ steps) / np.maximum(weights @ seen, 1e-6)


def with_lags(series: Floats) -> Floats:
    """(3, T): the series, then one step later and one step earlier."""
    return np.stack([series, np.r_[series[:1] * 0, series[:-1]], np.r_[series[1:], series[:1] * 0]])


def fit_rows(rows: Floats, seen: Bools, shared: Floats) -> tuple[Floats, Floats]:
    """Regress each row, where it was read, on the (k, T) ``shared``: coefficients and the rest."""
    shared = shared.astype(float)
    scale = np.maximum(np.linalg.norm(shared, axis=1), 1e-12)
    unit = (shared / scale[:, None]).astype(rows.dtype)
    count = len(unit)
    products = (unit[:, None] * unit).reshape(count**2, -1)
    gram = (seen @ products.T).reshape(-1, count, count) + 1e-5 * np.eye(count)
    coefficients = np.linalg.solve(gram, (rows @ unit.T)[..., None])[..., 0]
    return coefficients / scale, (rows - coefficients.astype(rows.dtype) @ unit) * seen


def quiet_weights(steps: Floats, seen: Bools, sound: Bools) -> Floats:
    """(N,) at most 1, and large for the meters that have little but the swing.

    A plain mean holds a share of each street's own drop. Taking it out would give that to all
    other meters, and make them look like one phase.
    """
    weights = sound.astype(float)
    for _ in range(_REWEIGHINGS if sound.any() else 0):
        rest = fit_rows(steps, seen, mean_of(steps, seen, weights)[None])[1]
        variance = (rest**2).sum(axis=1) / np.maximum(seen.sum(axis=1), 1) + 1e-30
        weights = sound * np.minimum(np.quantile(variance[sound], _QUIET) / variance, 1.0)
    return weights


def swing_of(steps: Floats, seen: Bools, weights: Floats, source: Floats) -> Floats:
    """(T,): the rows' mean, less what the source's (6, T) voltage changes show to be of one phase.

    Where most of the meters are on one phase, the mean would take that phase's signal with it.
    """
    swing = mean_of(steps, seen, weights)
    kind = max(np.split(source, 2), key=lambda voltages: voltages.any(axis=1).sum())
    if not kind.any(axis=1).all() or not weights.any():
        return swing
    read = np.count_nonzero(kind, axis=0)[None] > 0
    rows = np.vstack([swing * read, kind[:2] - kind[2]])
    rest = fit_rows(rows, np.broadcast_to(read, rows.shape), kind.mean(axis=0)[None])[1]
    shares, left = (x[0] for x in fit_rows(rest[:1], read, rest[1:]))
    phased = rest[0] - left
    clear = read.sum() * (phased @ phased) > _LEAST_SIGMAS**2 * (left @ left)
    lopsided = max(*shares, -shares.sum()) > _LEAST_EXCESS
    return (swing - phased).astype(swing.dtype) if clear and lopsided else swing


def sampling_classes(steps: Floats, seen: Bools, sound: Bools) -> Ints:
    """(N,): equal numbers for meters that sample alike, such as means, or instants at one minute.

    Such meters resemble each other more than those of one phase do. They are told by how they
    lead or lag the swing, which has nothing to do with their phase.
    """
    classes = np.zeros(len(steps), dtype=int)
    if steps.shape[1] < LEAST_STEPS_FOR_LAGS:
        return classes
    lagged = with_lags(mean_of(steps, seen, sound))
    coefficients = fit_rows(steps, seen, lagged)[0]
    timing = coefficients[:, 1:] / np.maximum(np.abs(coefficients).sum(axis=1), 1e-9)[:, None]
    waiting = [np.arange(len(steps))]
    while waiting:
        members = waiting.pop()
        late = _split(steps[members], seen[members], sound[members], timing[members])
        if late is not None:
            classes[members[late]] = classes.max() + 1
            waiting += [members[late], members[~late]]
    return classes


def _split(steps: Floats, seen: Bools, sound: Bools, timing: Floats) -> Bools | None:
    """One side of the best cut by timing; None unless the two sides do sample differently."""
    count = int(sound.sum())
    if count < 2 * _LEAST_CLASS:
        return None
    centred = timing - timing[sound].mean(axis=0)
    position = centred @ np.linalg.eigh(centred[sound].T @ centred[sound])[1][:, -1]
    ordered, sizes = np.sort(position[sound]), np.arange(_LEAST_CLASS, count - _LEAST_CLASS + 1)
    cut = sizes[(ordered.cumsum()[sizes - 1] ** 2 / (sizes * (count - sizes))).argmax()]
    late = position > (ordered[cut - 1] + ordered[cut]) / 2

    lagged = with_lags(mean_of(steps, seen, sound))
    rest = fit_rows(steps, seen, lagged[:1])[1]
    apart = mean_of(rest, seen, sound & late) - mean_of(rest, seen, sound & ~late)
    left = fit_rows(apart[None], np.ones((1, len(apart)), dtype=bool), lagged)[1]
    energy = float(apart @ apart)
    timed = energy - (left**2).sum() > energy * max(
        _LEAST_LAGGED_SHARE, _LEAST_SIGMAS**2 / len(apart)
    )
    matters = energy * cut * (count - cut) / count > _LEAST_GAIN * (rest[sound] ** 2).sum()
    return late if timed and matters else None
