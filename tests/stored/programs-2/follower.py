"""An outside estimator, written against release 0.2. It reads what that release added."""

import numpy as np

from harness import Estimate, Problem, UnsuitableProblem


class Follower:
    """Gives each meter the phase whose power at the substation follows its own."""

    def __init__(self, lag: int = 1, sharpness: float = 1.0):
        self.lag = lag
        self.sharpness = sharpness

    def estimate(self, problem: Problem) -> Estimate:
        inspect(problem)
        meters, source = problem.meters, problem.source
        if meters.p_kw is None or np.isnan(source.p_kw).all():
            raise UnsuitableProblem("follower needs power readings. Use the voltage estimator.")
        own, head = (
            np.nan_to_num(p[self.lag :] - p[: -self.lag]) for p in (meters.p_kw, source.p_kw)
        )
        match = own.T @ (head - head.mean(axis=1, keepdims=True))
        match[meters.line_to_line] += np.roll(match[meters.line_to_line], -1, axis=1)
        log_odds = self.sharpness * match / (match.std(axis=1, keepdims=True) + 1e-9)
        odds = np.exp(log_odds)
        confidence = odds.max(axis=1) / odds.sum(axis=1)
        return Estimate(match.argmax(axis=1), confidence, True, ("Followed.",), {}, log_odds)


def inspect(problem: Problem) -> None:
    """Each attribute has the shape that the release gave it."""
    steps, count = problem.meters.voltage_pu.shape
    for numbers in (problem.meters.same_meter, problem.transformers):
        assert numbers is None or numbers.shape == (count,)
    if problem.records is not None:
        assert problem.records.candidates.shape == (count,)
        assert np.all(problem.records.accuracy <= 1)
    assert problem.source.voltage_pu.shape == (steps, 6)
    if (network := problem.network) is None:
        return
    branches = network.branches.voltage_pu.shape[1]
    assert network.branch_of_meter.shape == (count,)
    assert network.region_of_branch is None or network.region_of_branch.shape == (branches,)
    for model in network.models:
        assert model.per_kw.shape == model.per_kvar.shape == (3 * branches + 12, 3 * branches)
        power = np.ones((2, branches))
        response = model.predict(np.zeros(branches, int), power, 0 * power)
        assert np.allclose(response, model.per_kw[:, ::3].sum(axis=1))
        assert np.allclose(model.own_response()[0], model.per_kw.diagonal())
        assert sum(len(section.branches) for section in model.sections) == branches
