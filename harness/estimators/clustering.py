"""The voltage-clustering baseline, after the idea of Wang and Yu (2017)."""

from dataclasses import dataclass

import numpy as np
from sklearn.cluster import DBSCAN
from sklearn.manifold import TSNE
from sklearn.neighbors import NearestNeighbors

from harness.errors import InputError, UnsuitableProblem
from harness.estimators.common.requirements import require_steps
from harness.estimators.common.series_changes import (
    follow_neighbours,
    laterals,
    principal_components,
    signatures,
    unit_columns,
    voltage_changes,
)
from harness.problem import UNKNOWN, Estimate, Floats, Ints, Problem

_MOST_BRANCHES = 5000
_COMPONENTS = 8
_BRANCHES_PER_CHECK = 3
_LEAST_FOR_TSNE = 12
_EXACT_TSNE_UP_TO = 250
_LEAST_COVERED = 0.6


@dataclass(frozen=True)
class Clustering:
    """Cluster the voltages by density in a t-SNE map, and check one meter of each cluster."""

    max_field_checks: int = 12  # two for each of the six voltages that a meter can read

    def __post_init__(self) -> None:
        if not isinstance(self.max_field_checks, int) or self.max_field_checks < 1:
            raise InputError("clustering needs a whole number max_field_checks >= 1.")

    def estimate(self, problem: Problem) -> Estimate:
        require_steps(problem, "clustering")
        if problem.field_check is None:
            raise UnsuitableProblem(
                "clustering names its clusters by field checks, which only a study can answer. "
                "Use the voltage estimator."
            )
        branch, summing = laterals(problem)
        if summing.shape[0] > _MOST_BRANCHES:
            raise UnsuitableProblem(
                f"clustering takes at most {_MOST_BRANCHES:,} unknowns, and this feeder has "
                f"{summing.shape[0]:,}. Use the voltage estimator."
            )
        # Must-link: the meters of a lateral are one point.
        steps = (summing @ unit_columns(voltage_changes(problem.meters)).T).T
        rows = signatures(steps)
        across = summing @ problem.meters.line_to_line > 0
        found, cluster_of = np.full((2, len(rows)), UNKNOWN)
        live = np.flatnonzero(steps.any(axis=0))
        if not len(live):
            return Estimate(found[branch], details={"clusters": cluster_of[branch]})

        # t-SNE magnifies the last digit, so the data, not the file, fixes the order of the points.
        live = live[np.argsort(rows[live] @ np.cos(np.arange(rows.shape[1])))]
        components = principal_components(rows[live], _COMPONENTS)
        points = _tsne(components, problem.seed)
        budget = min(self.max_field_checks, max(1, len(live) // _BRANCHES_PER_CHECK))
        for kind, checks in enumerate(_divide(budget, int(across[live].sum()), len(live))):
            members = np.flatnonzero(across[live] == kind)
            labels = _density_clusters(points[members], checks)
            for label in np.unique(labels[labels != UNKNOWN]):
                cluster = members[labels == label]
                offsets = components[cluster] - components[cluster].mean(axis=0)
                central = live[cluster[(offsets**2).sum(axis=1).round(9).argmin()]]
                found[live[cluster]] = problem.field_check(int(np.argmax(branch == central)))
                cluster_of[live[cluster]] = cluster_of.max() + 1
        found = follow_neighbours(rows, found, across)
        return Estimate(found[branch], details={"clusters": cluster_of[branch]})


def _divide(budget: int, line_to_line: int, total: int) -> tuple[int, int]:
    """The checks for phase-to-neutral and for line-to-line points, by their number."""
    second = round(budget * line_to_line / total)
    return budget - second, second


def _tsne(components: Floats, seed: int) -> Floats:
    count = len(components)
    if count < _LEAST_FOR_TSNE or not components.std(axis=0)[0]:
        return components
    exact = count <= _EXACT_TSNE_UP_TO
    return TSNE(
        perplexity=float(np.clip(count / 12, 3, 30)),
        early_exaggeration=2.0,
        max_iter=250 if exact else 500,
        learning_rate=count / 4,
        init=(components[:, :2] / components[:, 0].std()).astype(np.float32),
        method="exact" if exact else "barnes_hut",
        random_state=seed % 2**32,
    ).fit_transform(components.astype(np.float32))


def _density_clusters(points: Floats, most: int) -> Ints:
    """DBSCAN at the radius that gives the most clusters within ``most``. Outliers are UNKNOWN."""
    if most == 0 or len(points) < 2:
        return np.full(len(points), 0 if most else UNKNOWN)
    least_size = int(np.clip(len(points) // (4 * most), 2, 10))
    reach = NearestNeighbors(n_neighbors=least_size).fit(points).kneighbors(points)[0][:, -1]
    smallest = np.quantile(reach, _LEAST_COVERED) + 1e-9
    best = np.zeros(len(points), dtype=int)
    for radius in np.geomspace(smallest, smallest + np.ptp(points, axis=0).max() / 3, 12):
        labels = DBSCAN(radius, min_samples=least_size).fit_predict(points)
        if best.max() <= labels.max() < most:
            best = labels
        elif labels.max() < best.max():
            break
    return best
