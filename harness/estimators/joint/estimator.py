"""The ``joint`` estimator, from Problem to Estimate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from harness.errors import UnsuitableProblem
from harness.estimators.common.requirements import require_network
from harness.estimators.joint.confidence import Belief, weigh
from harness.estimators.joint.model.windows import Stretch, find_stretches
from harness.estimators.joint.sections.parts import Part, make_parts
from harness.estimators.joint.sections.rounds import Solution, solve_feeder
from harness.estimators.joint.sections.solving import Settings, solve
from harness.meanwhile import meanwhile
from harness.problem import MOST_MESHED, UNKNOWN, Estimate, Network, Problem
from harness.progress import stage
from harness.workers import free_cores, start_workers

_MOST_BRANCHES = 100_000
_SHARED_OUT_FROM = 800  # branches; below this, more cores gain less than it costs to start them
_UNNAMED = (
    "The data cannot name the phases: meters with the same label belong together, but the labels "
    "may all be turned. Add the source's power per phase, or check one meter in the field."
)
_BY_REGION = (
    "In {} of the feeder's {} regions, each behind a three-phase transformer or regulator, the "
    "names of the phases are uncertain: compare labels only within a region. Power per phase at "
    "the substation and at the meters, a longer period, or a field check in each would resolve it."
)
_REGION_IN_DOUBT = 0.99  # a region is, when none of its branches is this probable


@dataclass(frozen=True)
class Joint:
    """Our method with a model: the most probable phases under one likelihood of all voltages and
    of the substation's power.

    Each switch is there for ablation.
    """

    source_power: bool = True
    source_voltage: bool = True
    metered_power: bool = True
    unmetered_terms: bool = True
    model_error_terms: bool = True
    region_moves: bool = True
    fit_weights: bool = True

    def estimate(self, problem: Problem) -> Estimate:
        network = require_network(problem, "joint", _MOST_BRANCHES, instead="voltage")
        sections = network.models[0].sections
        largest = max(len(section.branches) for section in sections)
        if largest > MOST_MESHED:
            raise UnsuitableProblem(
                f"joint takes at most {MOST_MESHED:,} unknowns in one meshed part, and this feeder "
                f"has {largest:,}. Use the voltage estimator."
            )
        used = np.repeat([self.source_voltage, self.source_power], 6)
        stretches = find_stretches(network, np.where(used, problem.source.channels, np.nan))
        if not stretches:
            raise UnsuitableProblem(
                "joint found too few time steps at which the meters have a voltage. "
                "Give a longer period."
            )
        # NumPy and SciPy each bring a BLAS, and on small matrices their threads only collide.
        threaded = largest >= _SHARED_OUT_FROM
        cores = free_cores() if not threaded and len(network.branches) >= _SHARED_OUT_FROM else 1
        with threadpool_limits(None if threaded else 1):
            parts = []
            with meanwhile(lambda: start_workers(solve, cores)) as started:
                for part in make_parts(problem, network, stretches, self.metered_power):
                    parts.append(part)
                    stage("Filling gaps", len(parts), len(sections))
                started()
            settings = Settings(
                self.unmetered_terms,
                self.model_error_terms,
                self.region_moves,
                self.fit_weights,
                problem.seed,
                _balanced(stretches, parts),
            )
            return _estimate(network, parts, solve_feeder(parts, settings, cores))


def _balanced(stretches: Sequence[Stretch], parts: Sequence[Part]) -> bool:
    """One phase's power would leave the other two to be told apart by the lines alone."""
    return any(
        len(set(stretch.channels[stretch.channels >= 6] % 3)) > 1
        and any(part.windows[k].power.any() for part in parts)
        for k, stretch in enumerate(stretches)
    )


def _estimate(network: Network, parts: Sequence[Part], solution: Solution) -> Estimate:
    branch_of, odds = network.branch_of_meter, list(solution.odds)
    assignment = np.empty(len(network.branches), dtype=int)
    better_fit, details = np.full(len(branch_of), UNKNOWN), {}
    by_size = sorted(zip(parts, solution.states, strict=True), key=lambda x: len(x[0].branches))
    for part, state in by_size:
        if state.verdict is not None and state.nats_per_cost is not None:
            assignment[part.branches] = state.assignment
            better_fit[part.meters] = state.verdict.better_fit
            odds.append((part.branches, state.verdict.odds))
            details = {"weights": state.verdict.weights, "nats_per_cost": state.nats_per_cost[0]}
    belief = weigh(assignment, odds)
    confidence, fits = belief.probability[branch_of], better_fit == UNKNOWN
    order = np.argsort(branch_of, kind="stable")
    meters_of = np.split(order, np.cumsum(np.bincount(branch_of))[:-1])
    groups = [
        (np.sort(np.concatenate([meters_of[branch] for branch in members])), doubt)
        for members, doubt in belief.doubtful_regions
    ]
    named = belief.naming > 0.5
    return Estimate(
        candidates=assignment[branch_of],
        confidence=np.where(fits, confidence, np.minimum(confidence, 1 / 3)),
        log_odds=np.where(fits[:, None], belief.log_odds[branch_of], 0.0),
        named=named,
        notes=(*([] if named else [_UNNAMED]), *_regions_note(network, belief)),
        details={"lookalike": better_fit, "groups": groups, "sections": len(parts), **details},
        doubtful_groups=groups,
        better_fit=better_fit,
        cautious=True,
    )


def _regions_note(network: Network, belief: Belief) -> list[str]:
    if network.region_of_branch is None:
        return []
    numbers, sizes = np.unique(network.region_of_branch, return_counts=True)
    sure = network.region_of_branch[belief.probability >= _REGION_IN_DOUBT]
    doubtful = int((~np.isin(numbers, sure) & (sizes > 1)).sum())
    return [_BY_REGION.format(doubtful, len(numbers))] if doubtful and len(numbers) > 1 else []
