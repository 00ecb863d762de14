"""The k-means baseline.

W. Wang, N. Yu, B. Foggo, J. Davis and J. Li, "Phase Identification in Electric Power Distribution
Systems by Clustering of Smart Meter Data", IEEE International Conference on Machine Learning and
Applications, 2016.
"""

from dataclasses import dataclass

from harness.estimators.common.clustered import (
    USUAL_CLUSTERS,
    check_clusters,
    estimate_by_clusters,
    k_means,
)
from harness.estimators.common.profiles import check_series
from harness.estimators.common.requirements import require_steps
from harness.estimators.common.series_changes import principal_components
from harness.problem import Estimate, Floats, Ints, Problem

_COMPONENTS_PER_CLUSTER = 3  # k centres span fewer than k directions; the rest is a margin


@dataclass(frozen=True)
class Kmeans:
    """Clusters the meters' voltage series by k-means on their principal components, after Wang,
    Yu, Foggo, Davis and Li (2016). Recorded phases or the substation's readings name the clusters.
    """

    series: str = "steps"  # from one reading to the next; or "levels"
    clusters: int = USUAL_CLUSTERS

    def __post_init__(self) -> None:
        check_series(self.series, "kmeans")
        check_clusters(self.clusters, "kmeans")

    def estimate(self, problem: Problem) -> Estimate:
        def cluster(rows: Floats) -> Ints:
            points = principal_components(rows, _COMPONENTS_PER_CLUSTER * self.clusters)
            return k_means(points, self.clusters, problem.seed)

        require_steps(problem, "kmeans")
        return estimate_by_clusters(problem, self.series, cluster)
