"""Sort meters into three groups of each kind: a Gaussian mixture with one shared covariance.

The shared covariance learns the directions in which meters of one phase differ (their place on
the feeder), and so leaves the groups to be told apart by the rest.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from harness.estimators.common.series_changes import ring
from harness.problem import Bools, Floats

_ITERATIONS = 40
_BLIND_STARTS = 4
_STRAYS = 0.03  # share of meters expected in the wrong group
_RING_PRIOR_METERS = 2.0  # how strongly a group's mean is drawn to its place on the ring
_COVARIANCE_PRIOR_METERS = 3.0


@dataclass(frozen=True)
class Grouping:
    """A fitted mixture."""

    shares: Floats  # (N, 3) each meter's posterior
    log_likelihoods: Floats  # (N, 3) from its voltage alone, by a mixture fitted to the others
    fit: float  # log likelihood of all the voltages


def group(points: Floats, line_to_line: Bools, evidence: Floats) -> Grouping:
    """Group the meters, (N, K), under the names that ``evidence`` (N, 3 log odds) suggests.

    One start is the evidence, and one the voltages alone. The evidence chooses between them:
    the mixture's own likelihood would as soon split the feeder by region as by phase.
    """
    nothing = np.zeros_like(evidence)
    plane = points[:, :2]
    blind = max(
        (refine(plane, line_to_line, start, nothing) for start in _sectors(plane, line_to_line)),
        key=lambda grouping: grouping.fit,
    )
    best = naming_scores(blind.log_likelihoods, line_to_line, evidence).argmax()
    starts = [relabellings(blind.shares, line_to_line)[best]]
    if evidence.any():
        starts.append(softmax(evidence, axis=1))
    fits = [refine(points, line_to_line, start, evidence) for start in starts]
    return max(fits, key=lambda g: naming_scores(g.log_likelihoods, line_to_line, evidence)[0])


def naming_scores(log_likelihoods: Floats, line_to_line: Bools, evidence: Floats) -> Floats:
    """(6,): the log probability of the evidence under each of the groups' ``relabellings``."""
    shares = (1 - _STRAYS) * softmax(log_likelihoods, axis=1) + _STRAYS / 3
    support = softmax(evidence, axis=1)
    namings = relabellings(shares, line_to_line)
    return np.array([np.log((naming * support).sum(axis=1)).sum() for naming in namings]).round(6)


def refine(points: Floats, line_to_line: Bools, shares: Floats, evidence: Floats) -> Grouping:
    """Expectation-maximisation from ``shares``, with ``evidence`` (N, 3) as log prior odds."""
    count, width = points.shape
    if count < 2:
        return Grouping(softmax(evidence, axis=1), np.zeros_like(evidence), 0.0)
    places = ring(np.array([False, True])).ravel()
    basis = np.column_stack([places.real, places.imag])
    classes = np.arange(3) + 3 * line_to_line[:, None]
    own = np.arange(count)[:, None]
    scatter = points.T @ points
    prior = _COVARIANCE_PRIOR_METERS * (np.trace(scatter) / count / width + 1e-12) * np.eye(width)
    for _ in range(_ITERATIONS):
        weights = np.zeros((count, 6))
        weights[own, classes] = shares
        sizes, sums = weights.sum(axis=0), weights.T @ points
        on_ring = basis @ np.linalg.solve((basis.T * sizes) @ basis + np.eye(2), basis.T @ sums)
        support = sizes + _RING_PRIOR_METERS
        means = (sums + _RING_PRIOR_METERS * on_ring) / support[:, None]
        within = scatter - means.T @ sums - sums.T @ means + (means.T * sizes) @ means
        root = np.linalg.cholesky((within + prior) / (count + _COVARIANCE_PRIOR_METERS))
        whitening = np.linalg.inv(root).T
        x, centres = points @ whitening, means @ whitening
        squares = (x**2).sum(axis=1)[:, None] - 2 * x @ centres.T + (centres**2).sum(axis=1)
        # As if the meter had been left out of its group's mean.
        squares = (squares / (1 - weights / support) ** 2)[own, classes]
        log_likelihoods = -squares / 2
        previous, shares = shares, softmax(log_likelihoods + evidence, axis=1)
        if np.abs(shares - previous).max() < 1e-2:
            break
    fit = np.logaddexp.reduce(log_likelihoods, axis=1).sum() - count * np.log(np.diag(root)).sum()
    return Grouping(shares, log_likelihoods, round(fit, 6))


def _sectors(plane: Floats, line_to_line: Bools) -> list[Floats]:
    """Starts, (N, 3) each, that cut the plane into three sectors at one angle or another."""
    points = plane @ np.array([1, 1j])[: plane.shape[1]]
    bearings = ring(line_to_line).conj() * points[:, None]
    turns = np.exp(2j * np.pi / 3 * np.arange(_BLIND_STARTS) / _BLIND_STARTS)
    return [np.eye(3)[(bearings * turn).real.argmax(axis=1)] for turn in turns]


def relabellings(shares: Floats, line_to_line: Bools) -> list[Floats]:
    """The six ways to rename the phases. Swapping B and C also swaps AB and CA."""
    mirrored = np.where(line_to_line[:, None], shares[:, [2, 1, 0]], shares[:, [0, 2, 1]])
    return [np.roll(each, turn, axis=1) for each in (shares, mirrored) for turn in range(3)]
