"""The committed results: they meet our targets, and the docs quote them truly."""

import json
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from harness.report.common.formatting import duration, percent
from harness.studies.config.study import load_study, study_names

ROOT = Path(__file__).resolve().parents[1]
FEEDERS = {"ieee37": "37-bus", "ieee123": "123-bus", "ieee342": "342-bus"}
ESTIMATORS = ["joint", "mmle", "correlation", "clustering", "voltage"]
PAPER = {
    ("ieee37", 0.1): "100, 100, 100",
    ("ieee37", 0.2): "92, 100, 100",
    ("ieee123", 0.1): "96.47, 100, 100",
    ("ieee123", 0.2): "63.53, 96.47, 100",
    ("ieee342", 0.1): "96.63, 100, 100",
    ("ieee342", 0.2): "72.60, 99.52, 100",
}


@cache
def all_runs():
    files = sorted(ROOT.glob("results/*/runs.csv"))
    return pd.concat(pd.read_csv(file).assign(study=file.parent.name) for file in files)


def runs(study=None, **values):
    chosen = all_runs()
    for column, value in ({"study": study} if study else {}).items() | values.items():
        chosen = chosen[chosen[column] == value]
    assert len(chosen)
    return chosen


def mean(study, **values):
    return percent(runs(study, **values).accuracy.mean())


def row(*cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def accuracy_rows():
    for (feeder, meter), published in PAPER.items():
        ours = (
            ", ".join(
                mean(study, feeder=feeder, meter_class=meter, days=days, estimator="mmle")
                for days in (30, 60, 90)
            )
            for study in ("accuracy", "accuracy-measured")
        )
        yield row(FEEDERS[feeder], meter, published, *ours)


def noisy_source_rows():
    for feeder, name in FEEDERS.items():
        cells = (
            ", ".join(
                mean("noisy_source", feeder=feeder, meter_class=m, estimator=e, noisy_source=noisy)
                for m in (0.1, 0.2)
            )
            for e, noisy in (("mmle", False), ("mmle", True), ("joint", True))
        )
        yield row(name, *cells)


def voltage_rows():
    for feeder, name in FEEDERS.items():
        own = (runs(study, feeder=feeder) for study in ("accuracy", "accuracy-measured"))
        yield row(
            name, *(f"{r.voltage_min_pu.min():.3f} to {r.voltage_max_pu.max():.3f}" for r in own)
        )


def headline_rows(suffix=""):
    cases = {
        "90 days, all metered, class 0.2": ("accuracy", {"days": 90, "meter_class": 0.2}),
        "3 days, class 0.2": ("window", {"days": 3, "meter_class": 0.2}),
        "1 day, class 0.2": ("window", {"days": 1, "meter_class": 0.2}),
        "30% metered, wrong model": ("penetration", {"penetration": 0.3}),
        "10% metered, wrong model": ("penetration", {"penetration": 0.1}),
    }
    for label, (study, values) in cases.items():
        yield row(
            label,
            *(mean(study + suffix, feeder="ieee342", estimator=e, **values) for e in ESTIMATORS),
        )


def confidence_pools():
    # A run that several studies share counts once.
    joint = runs(estimator="joint").drop_duplicates("run_id")
    pools = {
        "All studies": joint,
        "1 day": joint[joint.days == 1],
        "10% metered": joint[joint.penetration == 0.1],
        "90 days, all metered": joint[(joint.days == 90) & (joint.penetration == 1)],
    }
    columns = ["n_meters", "n_confident", "n_confident_wrong"]
    return {name: pool[columns].sum().astype(int).tolist() for name, pool in pools.items()}


def confidence_rows():
    for name, (answers, sure, wrong) in confidence_pools().items():
        yield row(
            name,
            f"{answers:,}",
            f"{percent(sure / answers)}%",
            f"{wrong} ({percent(wrong / sure, 2)}%)",
        )


def ablation_rows():
    for name, own in runs("ablation").groupby("estimator", sort=False):
        sure = percent(own.n_confident.sum() / own.n_meters.sum())
        yield row(
            f"`{name}`", percent(own.accuracy.mean(), 2), sure, int(own.n_confident_wrong.sum())
        )


def benchmark():
    return pd.read_csv(ROOT / "results/benchmark/benchmark.csv").set_index(
        ["feeder", "days", "stage"]
    )


def speed_up(slow, fast):
    return f"{slow / fast // 10 * 10:,.0f}"


def time_rows():
    for (feeder, name), published in zip(FEEDERS.items(), (1.3, 6.5, 256), strict=True):
        seconds = benchmark().sort_index().loc[feeder, 90].seconds
        times = (duration(seconds[stage]) for stage in ("mmle_ecos", "mmle", "joint"))
        yield row(name, published, *times, speed_up(seconds["mmle_ecos"], seconds["mmle"]))


def readme_figures():
    yield from headline_rows()
    _, sure, wrong = confidence_pools()["All studies"]
    yield f"{percent(wrong / sure, 2)}% of {sure:,}"
    seconds = benchmark().seconds
    yield f"{duration(seconds['ieee342', 90, 'mmle'])} s"
    yield speed_up(seconds["ieee342", 90, "mmle_ecos"], seconds["ieee342", 90, "mmle"]) + " times"
    yield f"{duration(seconds['random2000', 90, 'joint'])} s"


def measured_headline_rows():
    return headline_rows("-measured")


QUOTED = [
    ("README.md", readme_figures),
    *(
        ("docs/results.md", figures)
        for figures in (
            *(accuracy_rows, noisy_source_rows, voltage_rows, time_rows),
            *(measured_headline_rows, confidence_rows, ablation_rows),
        )
    ),
]


@pytest.mark.parametrize(("page", "figures"), QUOTED, ids=[f.__name__ for _, f in QUOTED])
def test_the_docs_quote_the_results(page, figures):
    text = (ROOT / page).read_text("utf-8")
    assert [figure for figure in figures() if figure not in text] == []


@pytest.mark.parametrize("name", study_names())
def test_every_study_has_run_in_full(name):
    study = load_study(name)
    assert (runs(name).status == "ok").sum() == len(study.scenarios) * len(study.estimators)
    manifest = json.loads((ROOT / "results" / name / "manifest.json").read_text("utf-8"))
    assert manifest["command"] == f"phaseid run {name} out=results/{name}"


@pytest.mark.parametrize("suffix", ["", "-measured"])
def test_the_accuracy_targets_are_met(suffix):
    def least(study, **values):
        chosen = runs(study + suffix, **values)
        return (
            chosen.groupby(["feeder", "meter_class", "days", "penetration"]).accuracy.mean().min()
        )

    assert least("accuracy", estimator="mmle", days=90) >= 0.97
    assert least("accuracy", estimator="joint") >= 0.999
    assert least("window", estimator="joint", days=3) >= 0.995
    assert least("window", estimator="joint", days=1) >= 0.95
    assert least("penetration", estimator="joint", feeder="ieee123") >= 0.99
    assert least("penetration", estimator="joint", feeder="ieee342") >= 0.97


def test_joint_is_nowhere_worse_than_another_beyond_sampling_error():
    point = ["study", "feeder", "meter_class", "days", "penetration", "model_error"]
    point += ["missing_branches", "stale_model", "noisy_source"]
    compared = all_runs()[all_runs().estimator.isin(ESTIMATORS)]
    by_seed = compared.pivot_table("accuracy", [*point, "seed"], "estimator")
    lead = by_seed.sub(by_seed.joint, axis=0).groupby(point)
    assert (lead.mean() - 2 * lead.sem()).max().max() <= 1e-12


def test_confident_answers_are_right():
    pools = confidence_pools()
    assert all(wrong <= 0.01 * sure for _, sure, wrong in pools.values())
    answers, sure, _ = pools["90 days, all metered"]
    assert sure >= 0.99 * answers
