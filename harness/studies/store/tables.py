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
    table = pd.DataFrame(runs, columns=RUN_COLUMNS).astype(dict.fromkeys(_COUNTS, "Int64"))
    return {"runs": table} | {name: pd.DataFrame(rows) for name, rows in others.items()}
