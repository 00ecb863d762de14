"""The checks that every estimator passes. Run them on yours with ``check_estimator(Mine())``."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from harness.errors import UnsuitableProblem
from harness.estimators.contract.answer import breach_in
from harness.estimators.contract.toy import Toy, toy_feeder
from harness.problem import UNKNOWN, Estimator, Floats, Meters, Problem, Records, Source


def check_estimator(estimator: Estimator) -> None:
    """Check that an estimator keeps the contract, on small made-up problems. It takes seconds.

    The estimator must answer an ordinary problem, with and without gaps, and the same way twice.
    It may refuse the unusual ones (very small, or without a network, source or power), but only by
    raising ``UnsuitableProblem``. It must not modify a problem, or exceed its
    ``max_field_checks``. Accuracy is not judged.

    Args:
        estimator: an instance with the method ``estimate(problem)``.

    Returns:
        None, if every check passes.

    Raises:
        AssertionError: at the first breach. Its message names the problem that was given and what
            went wrong; an exception from the estimator is its cause.

    Example:
        >>> class AllOnA:
        ...     def estimate(self, problem):
        ...         return harness.Estimate(np.zeros(len(problem.meters), dtype=int))
        >>> harness.check_estimator(AllOnA())
    """
    toy = toy_feeder(branches=12, steps=96)
    for label, problem in (("an ordinary problem", toy.problem), ("gaps", _with_gaps(toy.problem))):
        trial = _Trial(estimator, label, replace(toy, problem=problem))
        first = trial.run(may_refuse=False)
        if not _equal(first, trial.run(may_refuse=False)):
            raise trial.breach("two runs differ. Draw all random numbers from problem.seed")
    for label, unusual in _unusual(toy):
        _Trial(estimator, label, unusual).run(may_refuse=True)


class _Trial:
    """One estimator on one problem."""

    def __init__(self, estimator: Estimator, label: str, toy: Toy) -> None:
        self._estimator, self._label, self._toy = estimator, label, toy

    def breach(self, what: str) -> AssertionError:
        return AssertionError(f"{type(self._estimator).__name__}, given {self._label}: {what}.")

    def run(self, may_refuse: bool) -> tuple[Any, ...] | None:
        """What must repeat from run to run; None for a refusal."""
        budget, asked = getattr(self._estimator, "max_field_checks", None), []

        def field_check(meter: int) -> int:
            asked.append(meter)
            return int(self._toy.truth[meter])

        original = replace(self._toy.problem, field_check=None if budget is None else field_check)
        given = deepcopy(original)
        try:
            estimate = self._estimator.estimate(given)
        except UnsuitableProblem as refusal:
            if not may_refuse:
                raise self.breach(f"it refused ({refusal}), but must answer") from refusal
            return None
        except Exception as error:
            hint = " Refuse by raising UnsuitableProblem." if may_refuse else ""
            if budget is None:
                hint += " Field checks need a max_field_checks attribute."
            raise self.breach(f"it raised {error!r}.{hint}".rstrip(".")) from error
        if not _equal(original, given):
            raise self.breach("it modified the problem. Work on a copy")
        if budget is not None and len(asked) > budget:
            raise self.breach(f"it made {len(asked)} field checks, and declares at most {budget}")
        if fault := _fault(estimate, len(given.meters)):
            raise self.breach(fault)
        return estimate.candidates.copy(), deepcopy(estimate.confidence), estimate.named, asked


def _fault(estimate: Any, meters: int) -> str | None:
    """Stricter than a run, which takes lists, and candidates such as 1.0."""
    if fault := breach_in(estimate, meters):
        return fault
    candidates, confidence = estimate.candidates, estimate.confidence
    if not isinstance(candidates, np.ndarray) or candidates.dtype.kind not in "iu":
        return "candidates must be an array of the integers 0, 1, 2 or UNKNOWN"
    if confidence is not None and not isinstance(confidence, np.ndarray):
        return "confidence must be None or an array"
    notes = estimate.notes
    if not isinstance(notes, tuple | list) or not all(isinstance(note, str) for note in notes):
        return "notes must be a tuple of sentences"
    return None


def _equal(first: Any, second: Any) -> bool:
    if is_dataclass(first):
        return all(_equal(getattr(first, f.name), getattr(second, f.name)) for f in fields(first))
    if isinstance(first, tuple):
        return all(map(_equal, first, second))
    if isinstance(first, np.ndarray):
        return isinstance(second, np.ndarray) and np.array_equal(first, second, equal_nan=True)
    return not isinstance(second, np.ndarray) and bool(first == second)


def _with_gaps(problem: Problem) -> Problem:
    """Scattered gaps everywhere, and a step at which nothing was read."""
    network, source, rng = problem.network, problem.source, np.random.default_rng(0)
    assert network is not None
    lost = rng.random(network.branches.voltage_pu.shape) < 0.02
    lost[0, 0] = lost[-1, 1] = lost[20:30, 2] = lost[50] = True

    def holed(series: Floats | None, where: Any) -> Any:
        assert series is not None
        return np.where(where, np.nan, series)

    def holed_meters(meters: Meters, where: Any) -> Meters:
        series = ("voltage_pu", "p_kw", "q_kvar")
        return replace(meters, **{name: holed(getattr(meters, name), where) for name in series})

    by_meter = lost[:, network.branch_of_meter]
    return replace(
        problem,
        meters=holed_meters(problem.meters, by_meter),
        source=Source(*(holed(getattr(source, f.name), lost[:, :1]) for f in fields(source))),
        network=replace(
            network,
            branches=holed_meters(network.branches, lost),
            lifted_voltage_pu=holed(network.lifted_voltage_pu, by_meter),
        ),
    )


def _unusual(toy: Toy) -> Iterator[tuple[str, Toy]]:
    problem, network = toy.problem, toy.problem.network
    assert network is not None
    yield "3 meters and 24 steps", toy_feeder(branches=2, steps=24)
    yield "2 steps", toy_feeder(branches=2, steps=2)
    unpowered = replace(
        problem,
        meters=replace(problem.meters, p_kw=None, q_kvar=None),
        network=replace(network, branches=replace(network.branches, p_kw=None, q_kvar=None)),
    )
    no_source = Source.absent(len(problem.source.p_kw))
    records = Records(np.resize([0, 1, 2, UNKNOWN], len(problem.meters)), accuracy=0.5)
    variants = {
        "no network": replace(problem, network=None),
        "no source readings": replace(problem, source=no_source),
        "no power readings": unpowered,
        "voltages alone": replace(unpowered, network=None, source=no_source),
        "recorded phases": replace(problem, records=records),
    }
    for label, variant in variants.items():
        yield label, replace(toy, problem=variant)
