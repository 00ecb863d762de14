"""A score is the estimator's own, and an estimator is treated by what it declares."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import harness
from harness.analysis import stages
from harness.studies.config.study import load_study, study_names
from harness.studies.runner import execute_study

VILLAGE = ["feeder=village", "customers=60", "source_bus=head", "days=3", "conditions=[clocks]"]
WRAPPER = """\
import harness

class Wrapper:
    def __init__(self, inner):
        self.inner = harness.make_estimator(inner)

    def estimate(self, problem):
        return self.inner.estimate(problem)
"""


@pytest.fixture(scope="module")
def wrappers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wrappers")
    (folder / "wrapping.py").write_text(WRAPPER)
    for name in ("joint", "voltage"):
        (folder / f"my_{name}.yaml").write_text(f"_target_: wrapping.Wrapper\ninner: {name}\n")
    yield folder
    sys.modules.pop("wrapping", None)
    if str(folder) in sys.path:
        sys.path.remove(str(folder))


def assert_alike(out, first, second):
    """In every score, and in each meter's phase and confidence."""
    runs, meters = (pd.read_csv(out / f"{name}.csv") for name in ("runs", "meters"))
    meters = meters.merge(runs[["run_id", "estimator"]])
    for table in (runs, meters):
        scores = table.filter(regex="^(?!run_id|estimator|.*seconds)")
        a, b = (scores[table.estimator == name].reset_index(drop=True) for name in (first, second))
        assert len(a)
        pd.testing.assert_frame_equal(a, b)


def small(scenario):
    days = 2 if scenario.switch_day is None else 4
    return replace(
        scenario,
        days=days,
        days_since_change=1,
        switch_day=scenario.switch_day and 2,
        customers=None if scenario.papers_feeder else 60,
    )


# Without voltages joint has no answer.
@pytest.mark.parametrize("name", [name for name in study_names() if name != "energy"])
def test_in_every_study_dice_score_a_third_and_a_wrapper_scores_as_joint(name, wrappers, tmp_path):
    estimators = f"estimators=[guess,joint,{wrappers / 'my_joint.yaml'}]"
    # Made small, several studies have the same scenario, and the cache runs it once.
    folders = [f"out={tmp_path}", f"cache={wrappers / 'cache'}"]
    study = load_study(name, [estimators, "keep_meters=all", "launcher=serial", *folders])
    usable = [
        k
        for k, scenario in enumerate(study.scenarios)
        if scenario.with_model and scenario.penetration == 1 and not scenario.size("no_voltage")
    ]
    at = min(usable, key=lambda k: study.scenarios[k].feeder in ("ieee37", "ieee342"))
    study = replace(study, scenarios=(small(study.scenarios[at]),), points=(study.points[at],))
    guess, joint, _ = execute_study(study, progress=False).itertuples()
    assert abs(guess.accuracy - 1 / 3) < 3 * np.sqrt(2 / 9 / guess.n_meters)
    assert joint.status == "ok"
    assert_alike(tmp_path, "joint", "my_joint")


def test_what_identify_makes_of_dice_has_columns_of_its_own(tmp_path):
    keys = [*VILLAGE, "estimators=[guess]", "launcher=serial"]
    run = harness.run_study(overrides=keys, out=tmp_path).iloc[0]
    assert run.accuracy == run.identify_accuracy < 0.5
    assert run.n_confident_wrong > 10
    assert run.identify_n_confident_wrong == 0


@pytest.mark.parametrize("inner", ["joint", "voltage"])
def test_a_wrapper_gets_the_same_checks_where_they_matter(inner, wrappers, tmp_path):
    keys = ["feeder=suburb", "customers=80", "source_bus=head", "days=4", "meter=class05"]
    keys += ["conditions=[no_power]", f"estimators=[{inner},{wrappers / f'my_{inner}.yaml'}]"]
    run = harness.run_study(overrides=[*keys, "launcher=serial"], out=tmp_path).iloc[0]
    assert run.identify_brier != run.brier
    assert_alike(tmp_path, inner, f"my_{inner}")


def test_an_estimators_own_score_survives_a_crash_of_identify(monkeypatch, tmp_path):
    monkeypatch.setattr(stages, "align", lambda _: 1 / 0)
    keys = [*VILLAGE, "estimators=[plain,guess]", "unanalysed=[guess]", "launcher=serial"]
    plain, guess = harness.run_study(overrides=keys, out=tmp_path).itertuples()
    assert (plain.status, guess.status) == ("failed", "ok")
    assert plain.reason.startswith("in identify: ZeroDivisionError")
    assert plain.accuracy > 0.8


@pytest.mark.parametrize("details", [{"groups": [0, 1, 2]}, {"lookalike": "no"}, {"voting": [0]}])
def test_details_are_the_authors_own(details, tmp_path):
    class Mine:
        def estimate(self, problem):
            return harness.Estimate(np.zeros(len(problem.meters), int), details=details)

    harness.check_estimator(Mine())
    harness.simulate(["feeder=ieee37", "days=2"]).write(tmp_path)
    found = harness.identify(tmp_path / "readings.csv.gz", estimator=Mine())
    assert set(found.phases.phase) <= {"A", "AB"}


@pytest.mark.parametrize(
    "declared",
    [
        {"doubtful_groups": [0, 1, 2]},
        {"doubtful_groups": [([10**6], 0.5)]},
        {"doubtful_groups": [([0], 2)]},
        {"better_fit": np.zeros(1, int)},
        {"log_odds": np.zeros((2, 2))},
        {"partial_answers": {"voting": [0]}},
    ],
)
def test_a_malformed_declaration_is_named(declared):
    class Mine:
        def estimate(self, problem):
            return harness.Estimate(np.zeros(len(problem.meters), int), **declared)

    with pytest.raises(AssertionError, match=f"{next(iter(declared))} must"):
        harness.check_estimator(Mine())


def test_an_estimator_is_not_told_how_good_the_records_are():
    keys = ["feeder=village", "customers=20", "days=1", "with_model=false"]
    cases = [harness.simulate([*keys, f"known_records={share}"]) for share in (0.1, 1)]
    assert [case.problem.records.accuracy for case in cases] == [0.8, 0.8]
