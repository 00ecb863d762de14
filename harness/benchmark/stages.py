"""One stage on one scenario. Each runs in a process of its own, so that its memory is its own."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from harness.errors import UnsuitableProblem
from harness.simulation.scenario import Scenario

ECOS_SUBPROBLEMS = 20
_ECOS_IN_FULL_UP_TO = 100  # unknowns
# A quick stage is repeated and its best time kept, which also leaves out its imports.
_REPEATS, _REPEAT_FOR_SECONDS = 5, 1.0


@dataclass(frozen=True)
class Measured:
    seconds: float = float("nan")
    peak_mb: float = float("nan")  # of the whole process, with Python and the stage's input
    unknowns: int | None = None
    accuracy: float | None = None
    note: str = ""
    confident: float | None = None  # share of the meters
    confident_wrong: int | None = None


def run_stage(stage: str, scenario: Scenario, work: Path) -> Measured:
    """Stages hand their results on through files in ``work``."""
    prepare = {
        "simulation": _simulation,
        "sensitivities": _sensitivities,
        "writing": _writing,
        "files": _files,
        "problems": _problems,
        "reading": _reading,
    }
    with threadpool_limits(1):
        try:
            facts = prepare[stage](scenario, work) if stage in prepare else _estimator(stage, work)
        except UnsuitableProblem as refusal:
            return Measured(note=f"refused: {refusal}")
    return Measured(peak_mb=_peak_mb(), **facts)


def _peak_mb() -> float:
    # On Linux, getrusage would count the peak of the parent process too.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource  # not on Windows

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # macOS counts bytes


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _REPEAT_FOR_SECONDS:
        result = None  # so that two results are never held at once
        start = perf_counter()
        result = work()
        times.append(perf_counter() - start)
    return min(times), result


def _save(value: object, path: Path) -> None:
    with path.open("wb") as file:
        pickle.dump(value, file, protocol=5)


def _load(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


def _simulation(scenario: Scenario, work: Path) -> dict[str, Any]:
    from harness.simulation.power_flow import simulate

    seconds, flow = timed(lambda: simulate(scenario))
    _save(flow, work / "flow")
    return {"seconds": seconds}


def _sensitivities(scenario: Scenario, work: Path) -> dict[str, Any]:
    from harness.simulation.case import make_case

    flow = _load(work / "flow")
    seconds, case = timed(lambda: make_case(scenario, flow))
    _save(case, work / "case")
    return {"seconds": seconds, "unknowns": len(case.problem.network.branches)}


def _writing(scenario: Scenario, work: Path) -> dict[str, Any]:
    from harness.simulation.export import write_case

    flow = _load(work / "flow")
    return {"seconds": timed(lambda: write_case(scenario, flow, work))[0]}


def _files(scenario: Scenario, work: Path) -> dict[str, Any]:
    """Untimed: the input of a whole command."""
    from harness.simulation.export import write_case
    from harness.simulation.power_flow import simulate

    write_case(scenario, simulate(scenario), work)
    return {}


def _problems(scenario: Scenario, work: Path) -> dict[str, Any]:
    """Untimed: a problem as it is, and with its arrays made, as every version can open it."""
    from harness.simulation.case import make_case
    from harness.simulation.power_flow import simulate

    case = make_case(scenario, simulate(scenario))
    problem, network = case.problem, case.problem.network
    assert network is not None
    _save((problem, case.truth), work / "problem")
    dense = replace(network, models=tuple(replace(model) for model in network.models))
    _save((replace(problem, network=dense), case.truth), work / "dense-problem")
    return {"unknowns": len(network.branches)}


def _reading(_: Scenario, work: Path) -> dict[str, Any]:
    import pyarrow

    from harness.readings import ReadOptions, read_readings

    pyarrow.set_cpu_count(1)
    return {"seconds": timed(lambda: read_readings(work / "readings.csv.gz", ReadOptions()))[0]}


def _estimator(name: str, work: Path) -> dict[str, Any]:
    from harness.estimators.contract.registry import make_estimator
    from harness.estimators.mmle import MmleEcos

    case, estimator = _load(work / "case"), make_estimator(name)
    problem = case.problem
    if hasattr(estimator, "max_field_checks"):
        problem = replace(problem, field_check=lambda meter: int(case.truth[meter]))
    unknowns = len(problem.network.branches)
    if name == "mmle_ecos" and find_spec("ecos"):  # without it, the estimator refuses
        import cvxpy  # noqa: F401  (here, to keep its import out of the time)

        if _ECOS_IN_FULL_UP_TO < unknowns <= MmleEcos.most_unknowns:
            return _extrapolated_ecos(problem, 3 * unknowns)
    seconds, estimate = timed(lambda: estimator.estimate(problem))
    return {"seconds": seconds, "accuracy": float(np.mean(estimate.candidates == case.truth))}


def _extrapolated_ecos(problem: Any, subproblems: int) -> dict[str, Any]:
    from harness.estimators.mmle.model import differenced
    from harness.estimators.mmle.reference import EcosSolver

    setting_up, solver = timed(lambda: EcosSolver(differenced(problem)))
    rows = np.linspace(0, subproblems - 1, ECOS_SUBPROBLEMS).astype(int)
    solving = timed(lambda: solver.solve(rows))[0]
    return {
        "seconds": setting_up + solving * subproblems / len(rows),
        "note": f"extrapolated from {len(rows)} of {subproblems} sub-problems",
    }
