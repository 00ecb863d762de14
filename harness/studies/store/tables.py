"""Jobs and their results as the tables of a result folder."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from harness.simulation.conditions import spell
from harness.simulation.scenario import Scenario
from harness.studies.store.cache import Result
from harness.studies.store.jobs import Job

RUN_COLUMNS = (
    *("run_id", "feeder", "meter_class", "loads", "days", "penetration", "model_error"),
    *("missing_branches", "switch_day", "stale_model", "seed", "placement", "estimator"),
    *("n_meters", "accuracy", "seconds", "status", "reason", "field_checks"),
    *("voltage_min_pu", "voltage_max_pu", "n_confident", "n_confident_wrong"),
    *("target_only_accuracy", "voting_accuracy"),
    *("loads_file", "homes_per_load", "noisy_source", "rating_error", "known_records"),
)
# These are written only by a study that uses them.
LATER_SETTINGS = (
    *("interval_minutes", "source_bus", "customers", "conditions", "days_since_change"),
    *("with_model", "analyse"),
)
FINDING_COLUMNS = (
    *("n_foreign", "n_foreign_found", "n_foreign_false", "n_foreign_confident"),
    *("n_clock", "n_clock_found", "n_clock_right", "n_clock_false"),
    *("n_swapped", "n_swapped_found", "n_swapped_right", "n_swapped_false"),
    *("n_paired", "n_paired_right", "n_misplaced"),
    *("n_moved", "n_moved_found", "n_moved_right", "n_moved_false"),
    *("n_orders", "n_orders_right", "n_misfit", "n_warnings"),
)
_COUNTS = ("switch_day", "n_meters", "field_checks", "n_confident", "n_confident_wrong")
_RESIDUAL_SCENARIO = ("feeder", "meter_class", "loads", "days", "seed")


def scenario_columns(scenario: Scenario) -> dict[str, Any]:
    path = scenario.loads.path
    return {field.name: getattr(scenario, field.name) for field in fields(scenario)} | {
        "loads": "measured" if path else "synthetic",
        "loads_file": path and Path(path).name,
        "homes_per_load": scenario.loads.homes_per_load,
        "conditions": spell(scenario.conditions),
    }


def make_tables(jobs: Sequence[Job], results: Sequence[Result]) -> dict[str, pd.DataFrame]:
    """``runs``, and those of ``calibration``, ``meters`` and ``residuals`` that have rows."""
    runs = []
    others: dict[str, list[dict[str, Any]]] = {}
    for job, result in zip(jobs, results, strict=True):
        run = {"run_id": job.run_id}
        scenario = scenario_columns(job.scenario)
        runs.append(run | scenario | {"estimator": job.estimator.name} | result["row"])
        for name in result.keys() - {"row"}:
            label = {key: scenario[key] for key in _RESIDUAL_SCENARIO if name == "residuals"}
            others.setdefault(name, []).extend(run | label | row for row in result[name])
    usual = scenario_columns(Scenario())
    settings = [name for name in LATER_SETTINGS if any(run[name] != usual[name] for run in runs)]
    scores = [name for name in FINDING_COLUMNS if any(name in run for run in runs)]
    table = pd.DataFrame(runs, columns=[*RUN_COLUMNS, *settings, *scores])
    whole = [name for name in (*_COUNTS, *scores, "customers") if name in table]
    table = table.astype(dict.fromkeys(whole, "Int64"))
    return {"runs": table} | {name: pd.DataFrame(rows) for name, rows in others.items()}
