"""The committed results: they meet our targets, and the docs quote them truly."""

import json
import re

import pandas as pd
import pytest

from harness.studies.config.study import load_study, study_names
from tests.figures.field import real_readings
from tests.figures.rewrite import FIGURE, PAGES, stored_figures, with_figures
from tests.figures.stored import ESTIMATORS, ROOT, confident_counts, on_clean_readings, runs


def assert_quoted(figures):
    quoted = set()
    for page in PAGES:
        text = page.read_text("utf-8")
        assert text == with_figures(text, figures), "Run: python -m tests.figures.rewrite"
        quoted |= {name for name, _ in FIGURE.findall(text)}
    assert set(figures) <= quoted
    return quoted


def test_the_docs_quote_the_results():
    figures = stored_figures()
    unchecked = assert_quoted(figures) - set(figures)
    assert {name.partition(".")[0] for name in unchecked} == {"real"}


def test_the_docs_quote_the_real_readings(shared):
    assert_quoted(dict(real_readings(shared / "real/keele")))


def test_no_figure_starts_a_line_of_text():
    """Markdown would take that line for HTML, and break the paragraph."""
    for page in PAGES:
        assert not re.findall(r"^(?: *|- )<!--[\w./]+-->.+", page.read_text("utf-8"), re.MULTILINE)


def test_what_the_page_of_results_says_in_words_holds():
    clean = on_clean_readings()
    errors = clean.query("estimator == 'joint' and n_confident_wrong > 0")
    assert ((errors.feeder == "ieee342") & (errors.missing_branches > 0)).all()
    assert not clean.query("estimator == 'voltage' and feeder == 'ieee342'").n_confident.any()

    ablated = runs("ablation").groupby("estimator").accuracy.mean()
    assert ablated.idxmin() in ("joint_no_source_power", "joint_no_source")

    means = runs("penetration").pivot_table("accuracy", ["feeder", "penetration"], "estimator")
    ahead = means.mmle > means[["correlation_literal", "clustering_literal"]].max(axis=1)
    assert ahead["ieee342"].all() and not ahead["ieee123"].any()


@pytest.mark.parametrize("name", study_names())
def test_a_studys_own_config_is_that_study(name):
    stored, study = load_study(ROOT / "results" / name / "rerun.yaml"), load_study(name)
    assert set(stored.scenarios) == set(study.scenarios)
    assert [(e.name, e.settings) for e in stored.estimators] == [
        (e.name, e.settings) for e in study.estimators
    ]


@pytest.mark.parametrize("name", study_names())
def test_every_study_has_run_in_full(name):
    study = load_study(name)
    assert (runs(name).status != "failed").sum() == len(study.scenarios) * len(study.estimators)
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


def test_joint_trails_only_voltage_and_only_where_the_model_lacks_lines():
    point = ["study", "feeder", "meter_class", "days", "penetration", "model_error"]
    point += ["missing_branches", "stale_model", "noisy_source"]
    compared = on_clean_readings().query(f"estimator in {ESTIMATORS}")
    by_seed = compared.pivot_table("accuracy", [*point, "seed"], "estimator")
    lead = by_seed.sub(by_seed.joint, axis=0).groupby(point)
    beyond_chance = lead.mean() - 2 * lead.sem()
    # Lines that the model lacks cannot mislead a method that has no model.
    lacking = beyond_chance.index.get_level_values("missing_branches") > 0
    assert lead.mean().voltage[lacking].max() < 0.01
    beyond_chance.loc[lacking, "voltage"] = 0
    assert beyond_chance.max().max() <= 1e-12


def test_voltage_trails_plain_correlation_only_where_the_docs_say():
    # With turned labels both follow the substation, and what is right is so by mistake.
    field = runs("field").query("~conditions.str.contains('turned')")
    accuracy = field.pivot_table("identify_accuracy", ["conditions", "with_model"], "estimator")
    behind = set(accuracy.index[accuracy.voltage < accuracy.plain])
    assert behind == {("no_power:1", False), ("source_volts:1", False), ("source_volts:1", True)}


def test_joint_is_as_accurate_as_the_last_release_in_the_benchmark():
    rows = pd.read_csv(ROOT / "results/benchmark/comparison.csv").query("stage == 'joint'")
    accuracy = rows.pivot_table("accuracy", "case", "side")
    assert (accuracy.this > accuracy.other - 0.001).all()  # a meter of 2,000 may tip


def test_the_results_stay_small():
    files = (file for file in ROOT.glob("results/**/*") if ".cache" not in file.parts)
    assert sum(file.stat().st_size for file in files if file.is_file()) < 15e6


def test_confident_answers_are_right():
    for where in ("days > 0", "days == 1", "penetration == 0.1", "days == 90 and penetration == 1"):
        _, sure, wrong = confident_counts("joint", where)
        assert wrong <= 0.01 * sure, where
    answers, sure, _ = confident_counts("joint", "days == 90 and penetration == 1")
    assert sure >= 0.99 * answers
