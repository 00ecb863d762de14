"""Which stages run on which scenarios."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from harness.benchmark import secondaries, tables
from harness.benchmark.commands import measure_commands
from harness.benchmark.fleets import FLEET_COLUMNS, FLEETS_FILE, measure_fleets
from harness.benchmark.stages import Measured, run_stage
from harness.benchmark.versions import Version, read_truth
from harness.simulation.scenario import FEEDERS, STANDARD_DAYS, Scenario

STAGES = (
    *("simulation", "sensitivities", "writing", "reading"),
    *("mmle", "mmle_ecos", "joint", "correlation", "clustering", "voltage"),
)
FULL = (
    *((feeder, STANDARD_DAYS) for feeder in (*FEEDERS, "random500", "random1000", "random2000")),
    *(("ieee342", days) for days in (9, 30, 270)),
)
QUICK = (("ieee37", 9), ("ieee37", STANDARD_DAYS), ("ieee123", STANDARD_DAYS))
TOWNS, QUICK_TOWNS, TOWN_DAYS = (1000, 3000, 10_000, 30_000), (400,), 14
COMPARED, QUICK_COMPARED = (*FEEDERS, "random2000"), ("ieee37",)
# These would take minutes to show what the smaller feeders and the towns do.
_LEFT_OUT = {"random1000": ("writing", "reading", "mmle"), "random2000": ("writing", "reading")}

Report = Callable[[str], None]


@dataclass(frozen=True)
class Plan:
    parts: Sequence[str]  # of "stages", "towns", "secondaries", "fleets" and "comparison"
    quick: bool = False
    other: Version | None = None
    cases: Sequence[Path] = ()
    resume: bool = False  # keep what these parts have stored, and measure the rest


def run(plan: Plan, out: Path, command: str, report: Report) -> Path:
    """Measure, and store the figures after each case. Those of the other parts are kept."""
    for case in plan.cases:
        read_truth(case)  # fails now, not after the work
    stages = tables.read_rows(out / tables.STAGES_FILE, tables.STAGE_COLUMNS)
    stored = {"stages": stages, "towns": stages[stages.feeder.astype(str).str.startswith("town")]}
    stored["stages"] = stages.drop(stored["towns"].index)
    stored["comparison"] = tables.read_rows(out / tables.COMPARISON_FILE, tables.COMPARISON_COLUMNS)
    stored["fleets"] = tables.read_rows(out / FLEETS_FILE, FLEET_COLUMNS)
    searched = secondaries.SECONDARY_COLUMNS
    stored["secondaries"] = tables.read_rows(out / secondaries.SECONDARIES_FILE, searched)
    rows: dict[str, list[Any]] = {
        part: frame.to_dict("records") if plan.resume or part not in plan.parts else []
        for part, frame in stored.items()
    }

    def written() -> Path:
        figures = pd.DataFrame(rows["stages"] + rows["towns"], columns=tables.STAGE_COLUMNS)
        comparison = pd.DataFrame(rows["comparison"], columns=tables.COMPARISON_COLUMNS)
        fleets = pd.DataFrame(rows["fleets"], columns=FLEET_COLUMNS)
        searches = pd.DataFrame(rows["secondaries"], columns=searched)
        return tables.write_tables(figures, out, command, comparison, fleets, searches)

    for part, key, work in _work(plan, report):
        if part in plan.parts and not any(key.items() <= row.items() for row in rows[part]):
            rows[part] += work().to_dict("records")
            written()
    return written()


def _work(
    plan: Plan, report: Report
) -> Iterator[tuple[str, dict[str, Any], Callable[[], pd.DataFrame]]]:
    """Each case's part, what tells its rows from the others, and how to measure it."""
    for feeder, days in QUICK if plan.quick else FULL:
        work = partial(measure, [(feeder, days)], STAGES, report)
        yield "stages", {"feeder": feeder, "days": days}, work
    for meters in QUICK_TOWNS if plan.quick else TOWNS:
        yield "towns", {"feeder": f"town{meters}"}, partial(_town, meters, report)
    for meters in secondaries.QUICK_SIZES if plan.quick else secondaries.SIZES:
        yield "secondaries", {"meters": meters}, partial(secondaries.measure_secondary, meters)
    yield "fleets", {}, partial(measure_fleets, 2 if plan.quick else 10, report)
    for case in plan.cases:
        work = partial(_case, case.absolute().name, case.absolute(), plan.other, report)
        yield "comparison", {"case": case.absolute().name, "stage": "identify"}, work
    if plan.other:
        for feeder in QUICK_COMPARED if plan.quick else FEEDERS:
            name = f"{feeder}, {STANDARD_DAYS} days"
            work = partial(_simulated_case, name, feeder, plan.other, report)
            yield "comparison", {"case": name, "stage": "identify"}, work
        for feeder in QUICK_COMPARED if plan.quick else COMPARED:
            work = partial(_joint_beside, feeder, plan.other, report)
            yield "comparison", {"case": feeder, "stage": "joint"}, work


def measure(
    cases: Sequence[tuple[str, int]],
    stages: Sequence[str] = STAGES,
    report: Report = lambda line: None,
) -> pd.DataFrame:
    """A row per case and stage. ``stages`` starts with those that the others build on."""
    rows = []
    for feeder, days in cases:
        # ECOS is slow, and its time hardly depends on the window.
        left_out = _LEFT_OUT.get(feeder, ()) if days == STANDARD_DAYS else ("mmle_ecos",)
        scenario, found = Scenario(feeder=feeder, days=days, meter_class=0.2), {}
        with TemporaryDirectory() as work:
            for stage in (stage for stage in stages if stage not in left_out):
                found[stage] = _apart(stage, scenario, Path(work))
                report(_line(f"{feeder}, {days} days, {stage}", found[stage]))
        unknowns = found["sensitivities"].unknowns
        rows += [
            {"feeder": feeder, "days": days, "stage": stage} | asdict(each) | {"unknowns": unknowns}
            for stage, each in found.items()
        ]
    return pd.DataFrame(rows)


def _town(meters: int, report: Report) -> pd.DataFrame:
    scenario = Scenario(
        feeder="town",
        customers=meters,
        days=TOWN_DAYS,
        meter_class=0.2,
        noisy_source=True,
        model_error=0.3,
        known_records=0.7,
    )
    with TemporaryDirectory() as work:
        _apart("files", scenario, Path(work))
        measured = Version.this().identify(Path(work))
    report(_line(f"a town of {meters:,} meters, identify", measured))
    key = {"feeder": f"town{meters}", "days": TOWN_DAYS, "stage": "identify"}
    return pd.DataFrame([key | asdict(measured)])


def _case(name: str, case: Path, other: Version | None, report: Report) -> pd.DataFrame:
    return _pair(name, "identify", measure_commands(case, other), report)


def _simulated_case(name: str, feeder: str, other: Version, report: Report) -> pd.DataFrame:
    with TemporaryDirectory() as work:
        _apart("files", Scenario(feeder=feeder, meter_class=0.2), Path(work))
        return _case(name, Path(work), other, report)


def _joint_beside(feeder: str, other: Version, report: Report) -> pd.DataFrame:
    scenario = Scenario(feeder=feeder, meter_class=0.2)
    with TemporaryDirectory() as work:
        unknowns = _apart("problems", scenario, Path(work)).unknowns
        problem = Path(work, "problem")
        found = {"this": Version.this().joint(problem), "other": other.joint(problem)}
        if found["other"].note:  # a version from before models had sections
            found["other"] = other.joint(Path(work, "dense-problem"))
    return _pair(feeder, "joint", found, report).assign(unknowns=unknowns)


def _pair(case: str, stage: str, found: dict[str, Measured], report: Report) -> pd.DataFrame:
    for side, each in found.items():
        report(_line(f"{case}, {stage}, {side}", each))
    key = {"case": case, "stage": stage}
    return pd.DataFrame([key | {"side": side} | asdict(each) for side, each in found.items()])


def _apart(stage: str, scenario: Scenario, work: Path) -> Measured:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(run_stage, stage, scenario, work).result()


def _line(what: str, each: Measured) -> str:
    figures = "" if pd.isna(each.seconds) else f"{each.seconds:.3g} s, {each.peak_mb:.0f} MB"
    return f"{what}: {'; '.join(filter(None, [figures, each.note]))}"
