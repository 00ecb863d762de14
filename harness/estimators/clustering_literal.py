"""The voltage-clustering method as Wang and Yu's paper describes it, with nothing of ours.

W. Wang and N. Yu, "Maximum Marginal Likelihood Estimation of Phase Connections in Power
Distribution Systems", which takes it from Wang and Yu (2017). ``projection=pca`` is the version of
W. Wang, N. Yu, B. Foggo, J. Davis and J. Li, "Phase Identification in Electric Power Distribution
Systems by Clustering of Smart Meter Data", IEEE International Conference on Machine Learning and
Applications, 2016.
"""

from dataclasses import dataclass

import numpy as np
from sklearn.cluster import KMeans
from sklearn.manifold import TSNE
from sklearn.metrics import pairwise_distances_argmin

from harness.errors import InputError
from harness.estimators.common.density import LEAST_FOR_TSNE, central, density_clusters
from harness.estimators.common.requirements import require_field_checks
from harness.estimators.common.series_changes import (
    laterals,
    levels,
    principal_components,
    unit_columns,
)
from harness.problem import UNKNOWN, Estimate, Floats, Ints, Problem

_DIMENSIONS = 2
_PERPLEXITY = 30.0  # scikit-learn's default
_ITERATIONS = 500  # half its default, for speed


@dataclass(frozen=True)
class ClusteringLiteral:
    """Projects the voltage profiles onto a plane, clusters them with the meters of a lateral kept
    together, and names each cluster by a field check. The method of Wang and Yu (2017) as their
    later paper describes it, with none of our improvements.
    """

    max_field_checks: int = 6  # one for each connection
    projection: str = "tsne"  # with DBSCAN, as in 2017; or "pca" with k-means, as in 2016

    def __post_init__(self) -> None:
        if not isinstance(self.max_field_checks, int) or self.max_field_checks < 2:
            raise InputError("clustering_literal needs a whole number max_field_checks >= 2.")
        if self.projection not in ("tsne", "pca"):
            raise InputError("clustering_literal needs projection=tsne or projection=pca.")

    def estimate(self, problem: Problem) -> Estimate:
        field_check = require_field_checks(problem, "clustering_literal")
        branch, summing = laterals(problem)
        # Must-link: the meters of a lateral are one point.
        profiles = unit_columns(levels(problem.meters.voltage_pu))
        rows = summing @ profiles.T / np.maximum(summing @ profiles.any(axis=0), 1)[:, None]
        found, live = np.full(len(rows), UNKNOWN), np.flatnonzero(rows.any(axis=1))
        if not len(live):
            return Estimate(found[branch])

        across, seed = (summing @ problem.meters.line_to_line > 0)[live], problem.seed % 2**32
        points = self._project(rows[live], seed)
        for kind in np.unique(across):
            members, own = live[across == kind], points[across == kind]
            labels = self._cluster(own, self.max_field_checks // 2, seed)
            for label in np.unique(labels[labels != UNKNOWN]):
                checked = members[labels == label][central(own[labels == label])]
                found[members[labels == label]] = field_check(int(np.argmax(branch == checked)))
            inside = labels != UNKNOWN
            found[members] = found[members[inside]][pairwise_distances_argmin(own, own[inside])]
        return Estimate(found[branch])

    def _project(self, rows: Floats, seed: int) -> Floats:
        components = principal_components(rows - rows.mean(axis=0), _DIMENSIONS)
        if self.projection == "pca" or len(rows) < LEAST_FOR_TSNE or not components.any():
            return components
        perplexity = min(_PERPLEXITY, (len(rows) - 1) / 3)  # t-SNE looks at three times as many
        tsne = TSNE(_DIMENSIONS, perplexity=perplexity, max_iter=_ITERATIONS, random_state=seed)
        return tsne.fit_transform(rows)

    def _cluster(self, points: Floats, most: int, seed: int) -> Ints:
        if self.projection == "tsne":
            return density_clusters(points, most)
        count = min(most, len(np.unique(points, axis=0)))
        return KMeans(count, n_init=10, random_state=seed).fit_predict(points)
