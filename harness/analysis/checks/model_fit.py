"""Whether the voltages move as the model says that the metered power moves them."""

import numpy as np

from harness.analysis.steps import dot, seen_steps, shared_swing, steps_of, without
from harness.gaps import interpolate_gaps
from harness.problem import Ints, Problem

_MOST_STEPS = 700
_LEAST_STEPS = 20
_SIGMAS = 3.0


def most_drop_seen(problem: Problem, candidates: Ints) -> float:
    """An upper bound on the part of the predicted drops that the voltages show; NaN if untested.

    It is near 1 for a right model, however many loads have no meter. Regulators, and means of
    power beside instants of voltage, lower it by up to about two thirds.
    """
    network = problem.network
    if network is None or network.branches.p_kw is None or network.branches.q_kvar is None:
        return np.nan
    model, branches = network.models[0], network.branches
    rows = np.arange(len(branches.voltage_pu))[model.steps][:_MOST_STEPS]
    if len(rows) < _LEAST_STEPS or len(branches) < 3:
        return np.nan
    assignment = np.zeros(len(branches), dtype=int)
    assignment[network.branch_of_meter] = candidates.clip(0)
    power = (interpolate_gaps(x[rows]) for x in (network.branches.p_kw, network.branches.q_kvar))
    predicted = model.predict(assignment, *power)[:, 3 * np.arange(len(branches)) + assignment]
    seen = seen_steps(branches.voltage_pu[rows])
    observed, expected = steps_of(branches.voltage_pu[rows]), steps_of(predicted) * seen
    observed, expected = (without(x, shared_swing(observed, seen)) for x in (observed, expected))
    size = float(dot(expected, expected).sum())
    if size == 0:
        return np.nan
    slope = float(dot(observed, expected).sum()) / size
    # Meters share their errors, so only the time steps count as independent.
    scatter = ((observed - slope * expected) * expected).sum(axis=1)
    return slope + _SIGMAS * float(np.linalg.norm(scatter)) / size
