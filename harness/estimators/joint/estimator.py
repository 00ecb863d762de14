"""The ``joint`` estimator, from Problem to Estimate."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from harness.errors import UnsuitableProblem
from harness.estimators.common.requirements import require_network
from harness.estimators.joint.confidence import weigh
from harness.estimators.joint.covariance import Covariance
from harness.estimators.joint.search import Search
from harness.estimators.joint.strays import find_strays
from harness.estimators.joint.terms import build_terms
from harness.estimators.joint.windows import Window, make_windows
from harness.problem import UNKNOWN, Estimate, Floats, Network, Problem, Records

_MOST_BRANCHES = 3000
_THREADED_FROM = 800
# ρ of the filter y(t) − ρ·y(t−1). Near 1, it also hides the habits that homes have in common.
_MEMORY = 0.8
_UNNAMED = (
    "The data cannot name the phases: meters with the same label belong together, but the labels "
    "may all be turned. Add the source's power per phase, or check one meter in the field."
)


@dataclass(frozen=True)
class Joint:
    """The most probable phases under a joint likelihood. Each switch is there for ablation."""

    source_power: bool = True
    source_voltage: bool = True
    metered_power: bool = True
    unmetered_terms: bool = True
    model_error_terms: bool = True
    region_moves: bool = True
    fit_weights: bool = True

    def estimate(self, problem: Problem) -> Estimate:
        network = require_network(problem, "joint", _MOST_BRANCHES, instead="voltage")
        # NumPy and SciPy each bring a BLAS, and on small matrices their threads only collide.
        with threadpool_limits(1 if len(network.branches) < _THREADED_FROM else None):
            return self._estimate(problem, network)

    def _estimate(self, problem: Problem, network: Network) -> Estimate:
        used = np.repeat([self.source_voltage, self.source_power], 6)
        source = np.where(used, problem.source.channels, np.nan)
        windows = make_windows(network, source, self.metered_power, _MEMORY)
        if not windows:
            raise UnsuitableProblem(
                "joint found too few time steps at which the meters have a voltage. "
                "Give a longer period."
            )
        branches, branch_of = network.branches, network.branch_of_meter
        optima, covariances = Search(
            covariances=[self._covariance(window.compressed(), network) for window in windows],
            line_to_line=branches.line_to_line,
            prior=_prior(network, problem.records),
            region_moves=self.region_moves,
            fit_weights=self.fit_weights,
            local_errors=self.model_error_terms,
            seed=problem.seed,
        ).run()
        steps = np.any([window.steps for window in windows], axis=0)
        coverage = 1 - np.isnan(branches.voltage_pu[steps]).mean(axis=0)
        balanced = any((w.channels >= 6).any() and w.power.any() for w in windows)
        belief = weigh(optima, branches.line_to_line, coverage, balanced)

        best, longest = optima[0], covariances[0]
        fitted = replace(longest.likelihood(best.weights[0]), window=windows[0])
        better_fit = find_strays(fitted, network, best.assignment)
        confidence = belief.probability[branch_of]
        named = belief.naming > 0.5
        return Estimate(
            candidates=best.assignment[branch_of],
            confidence=np.where(better_fit == UNKNOWN, confidence, np.minimum(confidence, 1 / 3)),
            log_odds=np.where(better_fit[:, None] == UNKNOWN, belief.log_odds[branch_of], 0.0),
            named=named,
            notes=() if named else (_UNNAMED,),
            details={
                "lookalike": better_fit,
                "groups": [
                    (np.flatnonzero(np.isin(branch_of, members)), doubt)
                    for members, doubt in belief.doubtful_regions
                ],
                "weights": list(zip(longest.names, best.weights[0].terms.tolist(), strict=True)),
                "nats_per_cost": best.nats_per_cost[0],
            },
        )

    def _covariance(self, window: Window, network: Network) -> Covariance:
        terms = build_terms(window, network, self.unmetered_terms, self.model_error_terms)
        return Covariance(window, terms)


def _prior(network: Network, records: Records | None) -> Floats:
    """(M, 3) in nats. A lateral's meters repeat one record, so together they count once."""
    votes = np.zeros((len(network.branches), 3))
    if records is None:
        return votes
    known = records.candidates != UNKNOWN
    np.add.at(votes, (network.branch_of_meter[known], records.candidates[known]), 1.0)
    accuracy = np.clip(records.accuracy, 1e-6, 1 - 1e-6)
    shares = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1)
    return -shares * np.log(2 * accuracy / (1 - accuracy))
