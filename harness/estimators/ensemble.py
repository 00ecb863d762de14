"""The co-association ensemble of spectral clusterings.

L. Blakely and M. J. Reno, "Phase Identification Using Co-Association Matrix Ensemble Clustering",
IET Smart Grid 3(4), 490-499, 2020. Each affinity matrix here is a product F·Fᵀ, so its eigenvectors
come from F, and nothing of size meters × meters is made.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack
from sklearn.utils.extmath import randomized_svd

from harness.errors import InputError
from harness.estimators.common.clustered import (
    USUAL_CLUSTERS,
    check_clusters,
    estimate_by_clusters,
    k_means,
)
from harness.estimators.common.requirements import require_steps
from harness.estimators.common.series_changes import unit_columns
from harness.problem import Estimate, Floats, Ints, Problem

_CLUSTERS_IN_A_WINDOW = (6, 12, 15, 30)  # as in sdsmc; each window is clustered once for each


@dataclass(frozen=True)
class Ensemble:
    """Clusters the voltage steps of each window of time spectrally, and then clusters the meters
    by how often they fell together. The co-association ensemble of Blakely and Reno (2020), as in
    Sandia's sdsmc. Recorded phases or the substation's readings name the clusters.
    """

    window: int = 96  # steps
    clusters: int = USUAL_CLUSTERS

    def __post_init__(self) -> None:
        if not isinstance(self.window, int) or self.window < 2:
            raise InputError("ensemble needs a whole number window >= 2.")
        check_clusters(self.clusters, "ensemble")

    def estimate(self, problem: Problem) -> Estimate:
        require_steps(problem, "ensemble")
        return estimate_by_clusters(problem, "steps", lambda x: self._cluster(x, problem.seed))

    def _cluster(self, rows: Floats, seed: int) -> Ints:
        windows = np.array_split(rows, max(1, rows.shape[1] // self.window), axis=1)
        # Its product with its transpose counts how often two meters fell together.
        memberships = hstack([each for x in windows for each in _memberships(x, seed)], "csr")
        points = _spectral_map(memberships, self.clusters, seed)
        return k_means(unit_columns(points.T).T, self.clusters, seed)


def _memberships(window: Floats, seed: int) -> list[csr_array]:
    """(n, k) for each k, with a 1 at a meter's cluster. One without readings here is in none."""
    present = np.flatnonzero(window.any(axis=1))
    if not len(present):
        return []
    # The affinity of two meters is one plus their correlation, and so never negative.
    factor = np.column_stack([np.ones(len(present)), unit_columns(window[present].T).T])
    points, found = _spectral_map(factor, max(_CLUSTERS_IN_A_WINDOW), seed), []
    for count in _CLUSTERS_IN_A_WINDOW:
        labels = k_means(unit_columns(points[:, :count].T).T, count, seed, starts=1)
        found.append(csr_array((np.ones(len(present)), (present, labels)), (len(window), count)))
    return found


def _spectral_map(factor: Floats | csr_array, count: int, seed: int) -> Floats:
    """(n, at most count): the leading eigenvectors of the normalised affinity factor · factorᵀ.

    Each is weighted by the root of its eigenvalue, or those that hold only noise count in full.
    """
    degrees = factor @ factor.sum(axis=0)
    normalised = factor * (1 / np.sqrt(degrees))[:, None]
    vectors, roots, _ = randomized_svd(normalised, count, random_state=seed % 2**32)
    return vectors * roots
