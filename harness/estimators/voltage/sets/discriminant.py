"""Each meter against the six candidates' means, in the main directions of all signals.

One covariance, shared by the candidates, learns how meters of one phase differ from place to
place, and leaves the phases to be told apart by the rest. Unlike a correlation, this does not
assume where a line-to-line voltage lies between its two phases.
"""

import numpy as np

from harness.estimators.common.series_changes import principal_components, ring
from harness.estimators.voltage.links import normalised
from harness.problem import Bools, Floats

_MOST_COMPONENTS = 12
_METERS_PER_COMPONENT = 6
_RING_PRIOR_METERS = 2.0  # how strongly a candidate's mean is drawn to its place on the ring
_COVARIANCE_PRIOR_METERS = 3.0
_STEPS = 4
_CLEAR = 0.9
_TRUST = 0.5  # meters are not scattered about their means as Gaussians are
_MOST_LOG_ODDS = 8.0


def embed(rows: Floats) -> Floats:
    """(N, K): the rows along their main directions."""
    count = np.clip(min(rows.shape) // _METERS_PER_COMPONENT, 2, _MOST_COMPONENTS)
    return principal_components((rows - rows.mean(axis=0)).astype(float), int(count))


def discriminate(points: Floats, line_to_line: Bools, known: Floats) -> Floats:
    """(N, 3) log odds to add to those ``known``, from which the candidates' means start."""
    found = np.zeros_like(known)
    clear = normalised(known).max(axis=1) > np.log(_CLEAR)
    for _ in range(_STEPS):
        excess = _excess(points, line_to_line, np.exp(normalised(known + found)))
        # In a town of many networks the main directions hold only a few, and it is often wrong.
        wrong = (excess.argmin(axis=1) != known.argmax(axis=1))[clear].sum()
        most = min(_MOST_LOG_ODDS, np.log(2 * (clear.sum() + 5) / (wrong + 0.1)))
        found = -most * np.tanh(_TRUST * excess / most)
    return found


def _excess(points: Floats, line_to_line: Bools, shares: Floats) -> Floats:
    """(N, 3): by how much each candidate's log likelihood falls short of the best one's."""
    count, width = points.shape
    places = ring(np.array([False, True])).ravel()
    basis = np.column_stack([places.real, places.imag])
    own = np.arange(count)[:, None], np.arange(3) + 3 * line_to_line[:, None]
    weights = np.zeros((count, 6))
    weights[own] = shares
    sizes, sums, scatter = weights.sum(axis=0), weights.T @ points, points.T @ points
    on_ring = basis @ np.linalg.solve((basis.T * sizes) @ basis + np.eye(2), basis.T @ sums)
    support = sizes + _RING_PRIOR_METERS
    means = (sums + _RING_PRIOR_METERS * on_ring) / support[:, None]
    within = scatter - means.T @ sums - sums.T @ means + (means.T * sizes) @ means
    prior = _COVARIANCE_PRIOR_METERS * (np.trace(scatter) / count / width + 1e-12) * np.eye(width)
    root = np.linalg.cholesky((within + prior) / (count + _COVARIANCE_PRIOR_METERS))
    whitening = np.linalg.inv(root).T
    x, centres = points @ whitening, means @ whitening
    squares = (x**2).sum(axis=1)[:, None] - 2 * x @ centres.T + (centres**2).sum(axis=1)
    # As if the meter had been left out of its candidate's mean.
    squares = (squares / (1 - weights / support) ** 2)[own]
    least = squares.min(axis=1, keepdims=True)
    # Far from every mean, the nearest says little.
    return (squares - least) / 2 / np.maximum(least / width, 1)
