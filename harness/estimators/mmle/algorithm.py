"""Algorithm 1 of the paper: solve, round, then take the better of target-only and voting."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import ClassVar, Protocol

import numpy as np

from harness.errors import InputError, UnsuitableProblem
from harness.estimators.common.requirements import require_network
from harness.estimators.mmle.batch import BatchSolver, Relaxed
from harness.estimators.mmle.model import Period, differenced
from harness.estimators.mmle.reference import EcosSolver
from harness.problem import Bools, Estimate, Ints, Network, Problem


class _Solver(Protocol):
    chunk_rows: int

    def solve(self, rows: Ints) -> Relaxed: ...


@dataclass(frozen=True)
class Mmle:
    """Wang and Yu's maximum marginal likelihood: it fits each meter's voltage to all meters' power
    through the feeder's linear model, and lets the fits vote.

    All sub-problems are solved in a batch.

    W. Wang and N. Yu, "Maximum Marginal Likelihood Estimation of Phase Connections in Power
    Distribution Systems", Algorithm 1.
    """

    most_unknowns: ClassVar[int] = 1500
    tolerance: float = 1e-6  # relative optimality gap at which a sub-problem stops
    max_iterations: int = 150  # reached only when the window is too short to fix the optimum

    def __post_init__(self) -> None:
        if not self.tolerance > 0 or self.max_iterations < 1:
            raise InputError("mmle needs tolerance > 0 and max_iterations >= 1.")

    def estimate(self, problem: Problem) -> Estimate:
        network = require_network(problem, "mmle", self.most_unknowns, instead="joint")
        return _identify(
            problem, network, lambda data: BatchSolver(data, self.tolerance, self.max_iterations)
        )


@dataclass(frozen=True)
class MmleEcos:
    """MMLE with each sub-problem solved by ECOS."""

    most_unknowns: ClassVar[int] = 300

    def estimate(self, problem: Problem) -> Estimate:
        unknowns = len(problem.network.branches) if problem.network else 0
        instead = "mmle" if unknowns <= Mmle.most_unknowns else "joint"
        network = require_network(problem, "mmle_ecos", self.most_unknowns, instead)
        if find_spec("ecos") is None:
            raise UnsuitableProblem(
                "mmle_ecos needs the ECOS solver, which is not installed. Use mmle, which gives "
                "the same answers, or run pip install ecos, which may need a C compiler."
            )
        return _identify(problem, network, EcosSolver)


def vote(solutions: Ints, three_phase: Bools) -> Ints:
    """Each load's most frequent candidate in the M solutions. A tie goes to its own solution."""
    own = np.diagonal(solutions)
    votes = np.stack([(solutions == c).sum(axis=0) + 0.5 * (own == c) for c in range(3)])
    return np.where(three_phase, own, votes.argmax(axis=0))


def _identify(
    problem: Problem, network: Network, make_solver: Callable[[Sequence[Period]], _Solver]
) -> Estimate:
    periods, loads = differenced(problem), len(network.branches)
    solver = make_solver(periods)
    rounded = np.empty((3 * loads, loads), dtype=np.int8)
    errors, gaps = np.empty(3 * loads), np.empty(3 * loads)
    for rows in np.array_split(np.arange(3 * loads), -(-3 * loads // solver.chunk_rows)):
        relaxed = solver.solve(rows)
        rounded[rows], gaps[rows] = relaxed.weights.argmax(axis=2), relaxed.gaps
        rounded[rows, rows // 3] = rows % 3
        errors[rows] = sum(period.squared_errors(rows, rounded[rows]) for period in periods)

    target_only = errors.reshape(loads, 3).argmin(axis=1)
    solutions = rounded[3 * np.arange(loads) + target_only]
    answers = {"target_only": target_only, "voting": vote(solutions, network.branches.three_phase)}
    # The paper has every voltage on the phase-to-neutral base, so a line-to-line one is √3 pu.
    weights = np.where(network.branches.line_to_line, 3.0, 1.0)
    totals = {
        name: sum(float((period.residuals(answer) ** 2 @ weights).sum()) for period in periods)
        for name, answer in answers.items()
    }
    chosen = min(totals, key=totals.__getitem__)
    by_meter = {name: answer[network.branch_of_meter] for name, answer in answers.items()}
    details = {**by_meter, "chosen": chosen, "gap": float(gaps.max())}
    return Estimate(candidates=by_meter[chosen], details=details, partial_answers=by_meter)
