"""Made-up result folders, in the format that studies write."""

import itertools
import json

import numpy as np
import pandas as pd

from harness.report.studies.columns import RUNS

PHASES = ["A", "B", "C", "AB", "BC", "CA"]
BIN_EDGES = [0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999, 1]
USUAL = {
    "feeder": "ieee37",
    "meter_class": 0.1,
    "loads": "synthetic",
    "days": 90,
    "penetration": 1.0,
    "model_error": 0.0,
    "missing_branches": 0,
    "stale_model": False,
    "seed": 0,
    "placement": 0,
    "estimator": "mmle",
    "n_meters": 20,
    "accuracy": 1.0,
    "seconds": 0.5,
    "status": "ok",
    "field_checks": 0,
    "voltage_min_pu": 0.96,
    "voltage_max_pu": 1.04,
}
# Six buses in a row, with a meter on each.
FEEDER = {
    "connections": dict.fromkeys(PHASES, 1),
    "coordinates": {f"00{bus}": [bus, bus % 2] for bus in range(6)},
    "edges": [[f"00{bus}", f"00{bus + 1}"] for bus in range(5)],
}


def grid(**values):
    """A run for each combination of the lists given."""
    return [dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())]


def write_folder(folder, runs, report=("summary",), manifest=None, **tables):
    """Write runs, each given by how it differs from USUAL, and other tables by file stem."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [{"run_id": f"r{index}", **USUAL, **run} for index, run in enumerate(runs)]
    columns = RUNS | {name: None for row in rows for name in row}
    pd.DataFrame(rows, columns=list(columns)).to_csv(folder / "runs.csv", index=False)
    for stem, records in tables.items():
        pd.DataFrame(records).to_csv(folder / f"{stem}.csv", index=False)
    content = {
        "format_version": 1,
        "study": "made_up",
        "title": "A made-up study",
        "config": {"days": 90},
        "seeds": sorted({row["seed"] for row in rows}),
        "versions": {"numpy": "2.0"},
        "command": "phaseid run made_up",
        "report": list(report),
        "machine": {"cores": 2},
    }
    (folder / "manifest.json").write_text(json.dumps(content | (manifest or {})))
    (folder / "feeders.json").write_text(json.dumps({row["feeder"]: FEEDER for row in rows}))
    return folder


def meter_rows(run_id, wrong=()):
    return [
        {
            "run_id": run_id,
            "meter_id": f"m{bus}",
            "bus": f"00{bus}",
            "kind": "single" if len(phase) == 1 else "two",
            "true_phase": phase,
            "phase": "" if bus in wrong else phase,
            "confidence": "",
        }
        for bus, phase in enumerate(PHASES)
    ]


def calibration_rows(run_id, confidence, correct):
    confidence, correct = np.array(confidence), np.array(correct)
    bins = np.digitize(confidence, BIN_EDGES[1:-1])
    return [
        {
            "run_id": run_id,
            "bin_low": BIN_EDGES[index],
            "bin_high": BIN_EDGES[index + 1],
            "n": (bins == index).sum(),
            "n_correct": correct[bins == index].sum(),
            "confidence_sum": confidence[bins == index].sum(),
        }
        for index in np.unique(bins)
    ]


def residual_rows(p_values, lag1=-0.3, **settings):
    usual = {key: USUAL[key] for key in ("feeder", "meter_class", "loads", "days", "seed")}
    lags = {"lag1": lag1, "lag2": 0.01, "lag3": 0, "lag4": 0, "lag5": 0}
    return [
        {**usual, **settings, "branch": branch, "ks_pvalue": p_value, **lags}
        for branch, p_value in enumerate(p_values)
    ]
