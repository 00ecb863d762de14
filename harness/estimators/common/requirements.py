"""What the estimators ask of a problem."""

from harness.errors import UnsuitableProblem
from harness.problem import Network, Problem

_LEAST_STEPS = 6


def require_steps(problem: Problem, estimator: str) -> None:
    """Refuse a window that is too short for any estimator."""
    steps = len(problem.meters.voltage_pu)
    if steps < _LEAST_STEPS:
        raise UnsuitableProblem(
            f"{estimator} needs at least {_LEAST_STEPS} time steps, and the readings have {steps}. "
            "Give a longer period."
        )


def require_network(problem: Problem, estimator: str, most_branches: int, instead: str) -> Network:
    """The problem's network, or a refusal that names the estimator to use."""
    if problem.network is None:
        raise UnsuitableProblem(
            f"{estimator} needs a model of the feeder. "
            "Give --network, or use the voltage estimator."
        )
    count = len(problem.network.branches)
    if count > most_branches:
        raise UnsuitableProblem(
            f"{estimator} takes at most {most_branches:,} unknowns, and this feeder has {count:,}. "
            f"Use the {instead} estimator."
        )
    require_steps(problem, estimator)
    return problem.network
