"""An outside estimator, written against the first release. It reads all that a Problem offered."""

import numpy as np

from harness import Estimate, Problem, UnsuitableProblem


class Tally:
    """Gives each meter the phase whose power at the source follows its own."""

    max_field_checks = 1

    def __init__(self, lag: int = 1, blend=(1.0,)):
        self.lag = lag
        self.blend = list(blend)

    def estimate(self, problem: Problem) -> Estimate:
        inspect(problem)
        meters, source = problem.meters, problem.source
        if meters.p_kw is None or np.isnan(source.p_kw).all():
            raise UnsuitableProblem("tally needs power readings. Use the voltage estimator.")
        own, head = (
            np.nan_to_num(p[self.lag :] - p[: -self.lag]) for p in (meters.p_kw, source.p_kw)
        )
        match = sum(self.blend) * own.T @ (head - head.mean(axis=1, keepdims=True))
        match[meters.line_to_line] += np.roll(match[meters.line_to_line], -1, axis=1)
        candidates = match.argmax(axis=1)
        if problem.field_check is not None:
            candidates[0] = problem.field_check(0)
        return Estimate(
            candidates=candidates,
            confidence=np.where(meters.three_phase, 1 / 3, 0.9),
            named=True,
            notes=("Tallied.",),
            details={"match": match},
        )


def inspect(problem: Problem) -> None:
    """Every attribute has the shape that the release gave it."""
    meters, source, network = problem.meters, problem.source, problem.network
    steps, count = meters.voltage_pu.shape
    inspect_meters(meters, steps, count)
    assert source.voltage_pu.shape == (steps, 6)
    assert source.p_kw.shape == source.q_kvar.shape == (steps, 3)
    assert source.channels.shape == type(source).absent(steps).channels.shape == (steps, 12)
    assert problem.interval_minutes > 0
    np.random.default_rng(problem.seed)
    if problem.records is not None:
        assert problem.records.candidates.shape == (count,)
        assert 1 / 3 < problem.records.accuracy <= 1
    if network is None:
        return

    branches, unmetered = len(network.branches), len(network.unmetered_rating_kw)
    inspect_meters(network.branches, steps, branches)
    assert network.branch_of_meter.shape == (count,)
    assert network.branch_of_meter.max() < branches
    assert network.lifted_voltage_pu.shape == (steps, count)
    for values in (network.noise_share, network.lateral_variance, network.rating_kw):
        assert values.shape == (branches,)
    assert sum(len(range(steps)[model.steps]) for model in network.models) == steps
    rows = 3 * branches + 12
    for model in network.models:
        assert model.per_kw.shape == model.per_kvar.shape == (rows, 3 * branches)
        assert np.diagonal(model.per_kw).mean() < 0  # consumption lowers the voltage
        assert (
            model.unmetered_per_kw.shape == model.unmetered_per_kvar.shape == (rows, 3 * unmetered)
        )
        assert model.source_drift.shape == (rows,)
        assert model.source_unbalance.shape == (rows, 4)
        assert model.control_steps.shape[0] == rows
        assert model.reference.shape == (3 * branches,)


def inspect_meters(meters, steps, count):
    assert meters.voltage_pu.shape == (steps, count)
    assert (meters.p_kw is None) == (meters.q_kvar is None)
    assert meters.p_kw is None or meters.p_kw.shape == meters.q_kvar.shape == (steps, count)
    assert meters.line_to_line.shape == meters.three_phase.shape == (count,)
    assert len(meters) == len(meters.kinds) == count
    assert set(meters.kinds) <= {"single", "two", "three"}
    assert set(meters.phase_names(np.zeros(count, int))) <= {"A", "AB"}
