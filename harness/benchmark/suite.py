"""Which stages run on which scenarios."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from harness.benchmark.stages import run_stage
from harness.simulation.scenario import FEEDERS, STANDARD_DAYS, Scenario

STAGES = (
    *("simulation", "sensitivities", "writing", "reading"),
    *("mmle", "mmle_ecos", "joint", "correlation", "clustering", "voltage"),
)
FULL = (
    *((feeder, STANDARD_DAYS) for feeder in (*FEEDERS, "random500", "random1000", "random2000")),
    *(("ieee342", days) for days in (9, 30, 270, 900)),
)
QUICK = (("ieee37", 9), ("ieee37", STANDARD_DAYS), ("ieee123", STANDARD_DAYS))


def measure(
    cases: Sequence[tuple[str, int]],
    stages: Sequence[str] = STAGES,
    report: Callable[[str], None] = lambda line: None,
) -> pd.DataFrame:
    """A row per case and stage. ``stages`` starts with those that the others build on."""
    rows = []
    for feeder, days in cases:
        scenario, found = Scenario(feeder=feeder, days=days, meter_class=0.2), {}
        with (
            TemporaryDirectory() as work,
            ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
        ):
            for stage in stages:
                # ECOS is slow, and its time hardly depends on the window.
                if stage != "mmle_ecos" or days == STANDARD_DAYS:
                    found[stage] = each = pool.submit(
                        run_stage, stage, scenario, Path(work)
                    ).result()
                    figures = f"{each.seconds:.3g} s, {each.peak_mb:.0f} MB"
                    report(f"{feeder}, {days} days, {stage}: {each.note or figures}")
        unknowns = found["sensitivities"].unknowns
        rows += [
            {"feeder": feeder, "days": days, "stage": stage} | asdict(each) | {"unknowns": unknowns}
            for stage, each in found.items()
        ]
    return pd.DataFrame(rows)
