"""The losses that lie between a lateral's meters and the substation's power."""

from dataclasses import replace

from harness.evidence.bands import TINY, summing
from harness.gaps import interpolate_gaps
from harness.problem import Meters, Problem


def with_losses(problem: Problem) -> Meters:
    """The meters, each with its share of its lateral's losses as the model has them."""
    meters, network = problem.meters, problem.network
    if network is None or meters.p_kw is None or meters.q_kvar is None:
        return meters
    own = network.branch_of_meter
    by_branch = summing(own).T
    powers = [interpolate_gaps(x) for x in (meters.p_kw, meters.q_kvar)]
    squares = powers[0] ** 2 + powers[1] ** 2
    shares = squares / (squares @ by_branch + TINY)[:, own]
    p_kw, q_kvar = (
        read + shares * (at_tap - power @ by_branch)[:, own]
        for read, power, at_tap in zip(
            (meters.p_kw, meters.q_kvar),
            powers,
            (network.branches.p_kw, network.branches.q_kvar),
            strict=True,
        )
    )
    return replace(meters, p_kw=p_kw, q_kvar=q_kvar)
