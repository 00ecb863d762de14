"""The voltage-clustering baseline, after the idea of Wang and Yu (2017).

We did not have that paper. It is described, and compared with, in
W. Wang and N. Yu, "Maximum Marginal Likelihood Estimation of Phase Connections in Power
Distribution Systems".
"""

from dataclasses import dataclass

import numpy as np
from sklearn.manifold import TSNE

from harness.errors import InputError
from harness.estimators.common.density import LEAST_FOR_TSNE, central, density_clusters
from harness.estimators.common.requirements import require_field_checks
from harness.estimators.common.series_changes import (
    follow_neighbours,
    laterals,
    principal_components,
    signatures,
    unit_columns,
    voltage_changes,
)
from harness.problem import UNKNOWN, Estimate, Floats, Problem

_COMPONENTS = 8
_BRANCHES_PER_CHECK = 3
_EXACT_TSNE_UP_TO = 250


@dataclass(frozen=True)
class Clustering:
    """Clusters the steps of the voltages by density in a t-SNE map, and names each cluster by a
    field check. Our strengthened version of the method of Wang and Yu (2017).
    """

    max_field_checks: int = 12  # two for each of the six voltages that a meter can read

    def __post_init__(self) -> None:
        if not isinstance(self.max_field_checks, int) or self.max_field_checks < 1:
            raise InputError("clustering needs a whole number max_field_checks >= 1.")

    def estimate(self, problem: Problem) -> Estimate:
        field_check = require_field_checks(problem, "clustering")
        branch, summing = laterals(problem)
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
            labels = density_clusters(points[members], checks)
            for label in np.unique(labels[labels != UNKNOWN]):
                cluster = members[labels == label]
                checked = live[cluster[central(components[cluster])]]
                found[live[cluster]] = field_check(int(np.argmax(branch == checked)))
                cluster_of[live[cluster]] = cluster_of.max() + 1
        found = follow_neighbours(rows, found, across)
        return Estimate(found[branch], details={"clusters": cluster_of[branch]})


def _divide(budget: int, line_to_line: int, total: int) -> tuple[int, int]:
    """The checks for phase-to-neutral and for line-to-line points, by their number."""
    second = round(budget * line_to_line / total)
    return budget - second, second


def _tsne(components: Floats, seed: int) -> Floats:
    count = len(components)
    if count < LEAST_FOR_TSNE or not components.std(axis=0)[0]:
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
