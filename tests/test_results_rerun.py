"""The committed results are those of this code: a sample of their runs is made again.

After a change that is meant to move them, remake them with ``make results``.
"""

import re
from pathlib import Path

import pandas as pd
import pytest

from harness import run_study

RESULTS = Path(__file__).parents[1] / "results"

# A study, the keys that narrow it, and its estimators to run; none stands for all.
# Runs that are not all right or all confident show a change best.
SAMPLE = [
    ("worlds", "seed=45", ""),
    ("worlds", "seed=135", "joint,voltage"),
    ("worlds", "seed=61 with_model=false", "voltage,plain,kmeans"),
    ("energy", "seed=0 customers=50 days=2", ""),
    ("accuracy", "seed=0 feeder=ieee37 meter=class02 days=30", ""),
    ("window", "seed=0 feeder=ieee37,ieee123 meter=class02 days=1", ""),
    ("readings", "seed=0 feeder=ieee37 meter=class01 days=30", ""),
    ("residuals", "seed=0 feeder=ieee37 meter=class02", ""),
    ("noisy_source", "seed=0 feeder=ieee123 meter=class01 noisy_source=true", ""),
    ("model_error", "seed=0 feeder=ieee123 model_error=0.9", ""),
    ("penetration", "seed=0 feeder=ieee123 penetration=0.3 placement=0", ""),
    ("topology", "seed=0 meter=class02 stale_model=true", ""),
    ("source_bus", "seed=0 penetration=0.1 source_bus=p6+p10", ""),
    ("ablation", "seed=0 feeder=ieee123 days=1 penetration=0.3", ""),
    ("calibration", "seed=0 feeder=ieee37 days=1", ""),
    ("field", "seed=0 feeder=village with_model=true conditions=[foreign]", ""),
    ("changes", "seed=0 days=3 with_model=true", "voltage"),
    ("transformers", "seed=0 days=1 with_model=true", "joint"),
]

SCORE = re.compile(r"(.*_)?(accuracy|brier|n_.*|field_checks)|voltage_m.._pu|status")


def tolerance(column, row):
    """Processors round differently, so a meter on the fence may tip. Brier's score hardly moves."""
    if column.endswith("accuracy"):
        return {"abs": 1.001 / row.n_meters}
    if column.endswith("n_confident"):
        return {"abs": 1}
    if column.endswith("brier"):
        return {"rel": 0.01, "abs": 1e-5}
    if column.endswith("_pu"):
        return {"abs": 1.001e-4}  # the last digit that is stored
    return {"abs": 0}


def differences(committed, rerun):
    """A line for each score of a run that has moved, appeared or gone."""
    scores = list(filter(SCORE.fullmatch, committed.columns))
    for run_id, now in rerun.reindex(columns=scores).iterrows():
        then = committed.loc[run_id]
        for column in scores:
            if now[column] != pytest.approx(then[column], nan_ok=True, **tolerance(column, then)):
                yield f"{run_id} ({then.estimator}): {column} was {then[column]}, is {now[column]}"


def read_runs(folder):
    return pd.read_csv(folder / "runs.csv", index_col="run_id", low_memory=False)


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """Studies of one feeder and seed share a simulation."""
    return tmp_path_factory.mktemp("cache")


@pytest.mark.parametrize(("study", "keys", "estimators"), SAMPLE)
def test_a_rerun_gives_the_committed_rows(study, keys, estimators, cache, tmp_path):
    chosen = [f"estimators=[{estimators}]"] if estimators else []
    run_study(study, [*keys.split(), *chosen, "launcher=serial", f"cache={cache}"], out=tmp_path)
    committed, rerun = read_runs(RESULTS / study), read_runs(tmp_path)
    assert rerun.index.isin(committed.index).all(), "the committed study has other settings"
    assert (rerun.status == "ok").any()
    moved = "\n".join(differences(committed, rerun))
    assert not moved, f"results/{study} is not from this code:\n{moved}"
