"""Results at a prompt and in a notebook."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import harness
from harness.problem import Source

MARKUP = "<img src=x>"


@pytest.fixture(scope="module")
def case():
    return harness.simulate(["feeder=ieee37", "days=7"])


@pytest.fixture(scope="module")
def folder(case, tmp_path_factory):
    return case.write(tmp_path_factory.mktemp("case"))[0].parent


@pytest.fixture(scope="module")
def result(folder):
    names = ("readings.csv.gz", "network.dss", "source.csv")
    return harness.identify(*(folder / name for name in names))


def test_a_simulation_is_described_without_building_its_problem():
    case = harness.simulate(
        ["feeder=village", "customers=20", "days=1", "conditions=[three_voltages]"]
    )
    assert repr(case) == (
        "<Simulation of village: 20 meters of class 0.1, 1 day at 60 minutes, seed 0; "
        "with three_voltages>"
    )
    assert "problem" not in vars(case)
    assert f"{len(case.truth)} meter channels" in repr(case.problem)


def test_a_problem_names_what_it_has(case):
    size = "<Problem: 25 meters, 168 steps of 60 minutes; with voltages, power"
    assert repr(case.problem) == f"{size}, substation voltages, substation power, a model>"
    assert repr(replace(case.problem, network=None, source=Source.absent(168))) == f"{size}>"


def test_an_estimate_counts_its_answers():
    assert repr(harness.Estimate([0, 1])) == "<Estimate: 2 answers, no confidence given>"
    estimate = harness.Estimate(np.array([0, 1, -1]), np.array([0.99, 0.5, 0]), False, ("A note.",))
    assert repr(estimate) == (
        "<Estimate: 2 answers, 1 abstention, 1 confident, groups not named, 1 note>"
    )


def test_an_estimate_that_breaks_the_contract_shows_what_it_holds():
    assert repr(harness.Estimate(["A"])) == "Estimate(candidates=['A'], confidence=None)"


def test_an_identification_counts_its_statuses_and_flags(result):
    phases = result.phases.head(3).assign(
        status=["uncertain", "changed", "changed"],
        flags=["clock moved", "clock", ""],
        since_previous=["same", "changed", "same"],
    )
    shown = replace(result, phases=phases, field_checks=result.field_checks.head(1), notes=())
    assert repr(shown) == (
        "<Identification of 3 meters: 2 changed, 1 uncertain; 1 field check, 0 notes>"
    )
    html = shown._repr_html_()
    assert "changed</th><td>2</td>" in html
    assert "2 clock, 1 moved" in html
    assert "1 changed, 2 same" in html
    assert "previous" not in result._repr_html_()


def test_every_note_is_shown_and_escaped(result):
    html = replace(result, notes=(f"1 meter ('{MARKUP}')",) * 10)._repr_html_()
    assert MARKUP not in html
    assert html.count("&lt;img src=x&gt;") == 10
    assert "2 more notes" in html


def test_a_study_shows_what_varies_and_stays_a_plain_dataframe(tmp_path):
    keys = ["days=1,2", "estimators=[guess]", "launcher=serial"]
    runs = harness.run_study(overrides=keys, out=tmp_path)
    assert type(runs) is pd.DataFrame
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(runs)), runs)

    runs["mine"] = MARKUP
    html = runs._repr_html_()
    assert "2 runs, of which none failed" in html
    assert all(f"<th>{name}</th>" in html for name in ("days", "estimator", "accuracy", "mine"))
    assert not any(f"<th>{name}</th>" in html for name in ("run_id", "seed", "reason"))
    assert MARKUP not in html
    assert "<th>seed</th>" in runs[["seed"]]._repr_html_()


def test_a_fleet_shows_why_a_feeder_failed(tmp_path):
    (tmp_path / "feeders.csv").write_text(f"name,readings\n{MARKUP},absent.csv\n")
    summary = harness.run_fleet(tmp_path / "feeders.csv", tmp_path / "out", ["launcher=serial"])
    assert type(summary) is pd.DataFrame
    html = summary._repr_html_()
    assert "1 feeder, of which 1 failed" in html
    assert "<th>reason</th>" in html
    assert "<th>clock</th>" not in html
    assert MARKUP not in html


def test_an_estimator_does_not_pay_for_the_display():
    code = "import sys, harness; repr(harness.Estimate([0])); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
