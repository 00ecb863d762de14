from dataclasses import fields

import pytest

from harness.errors import InputError
from harness.simulation.scenario import FEEDERS, GENERATED, Loads, Scenario
from harness.studies.config.hydra_config import ConfigTree, defaults
from harness.studies.config.keys import KEYS, SCENARIO_KEYS
from harness.studies.config.study import load_study
from harness.studies.store.tables import scenario_columns

SIZES = {
    "accuracy": 3 * 2 * 3 * 10,
    "penetration": 2 * 10 * 50,
    "window": 3 * 2 * 6 * 10,
    "model_error": (2 * 4 + 3) * 10,
    "topology": 2 * 2 * 10,
    "residuals": 3 * 2 * 10,
    "calibration": (3 * 2 + 2 * 2 * 5 + 2 * 2 * 2 * 2) * 10,
    "ablation": (2 * (1 + 2 + 1) + 1) * 10,
    "noisy_source": 3 * 2 * 2 * 10,
}


def values(study, *names):
    return {tuple(getattr(scenario, name) for name in names) for scenario in study.scenarios}


def test_the_default_yaml_and_the_schema_are_in_step():
    assert load_study().scenarios == (Scenario(),)
    assert set(defaults()) == {key for key in KEYS if "." not in key} - {"title"}
    assert set(ConfigTree().choices("feeder")) == {*FEEDERS, *GENERATED}
    assert set(ConfigTree().block("loads", "measured")) == {field.name for field in fields(Loads)}


def test_every_field_of_a_scenario_has_a_key_and_a_column():
    names = {field.name for field in fields(Scenario)}
    assert names - set(SCENARIO_KEYS) == {"meter_class"}
    assert names <= set(scenario_columns(Scenario()))
    settings = "feeder=ieee123 meter=class02 loads=measured loads.path=a=b.csv days=9"
    settings += " loads.homes_per_load=2 switch_day=3 stale_model=true model_error=2e-1"
    assert load_study(None, settings.split()).scenarios == (
        Scenario(
            "ieee123", 0.2, Loads("a=b.csv", 2), 9, switch_day=3, stale_model=True, model_error=0.2
        ),
    )


def test_the_sizes_of_the_built_in_studies():
    assert {name: len(load_study(name).scenarios) for name in SIZES} == SIZES


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("dayz=3", "Did you mean 'days'"),
        ("colour=red", "The keys are"),
        ("days", "key=value"),
        *((f"days={bad}", "whole number") for bad in ["0", "1.5", "x", "", "true", "nan"]),
        *((f"days={bad}", "whole number") for bad in ["(", "{a:1}", "interval(1,2)", "null"]),
        ("days=${a}", "cannot fill in"),
        ("out=${oc.env:PHASEID_NOT_SET}", "PHASEID_NOT_SET"),
        ("interval_minutes=7", "5, 10, 15"),
        ("conditions=[clock]", "Did you mean 'clocks'"),
        ("conditions=[clocks:2]", "from 0 to 1"),
        ("conditions=[clocks],[foreign]", "-m"),
        ("size.clocks=0.1", "needs its condition"),
        ("customers=50", "village"),
        ("feeder=a.dss,b.dss", "-m"),
        ("feeder=a.dss switch_day=3", "feeder=ieee123"),
        ("estimator.mmle.tolerance=0.1,0.2", "-m"),
        ("days=[]", "no values"),
        ("days=1,2", "-m"),
        ("days=1 days=2", "twice"),
        *((f"seed={bad}", "whole number") for bad in ["-1", "inf", "range(1,5,0)"]),
        ("seed=range(99999999999)", "fewer values"),
        *((f"penetration={bad}", "at most 1") for bad in ["0", "30", "nan"]),
        ("model_error=30", "from 0 to 1"),
        ("feeder=ieee13", "ieee37, ieee123, ieee342"),
        ("meter=0.1", "class01"),
        ("loads=measured", "loads.path=FILE"),
        ("loads.path=homes.csv", "loads=measured"),
        ("missing_branches=8", "feeder=ieee342"),
        ("feeder=ieee342 missing_branches=900", "at most"),
        ("switch_day=3", "feeder=ieee123"),
        ("feeder=ieee123 switch_day=90", "below days"),
        ("stale_model=true", "switch_day"),
        ("estimators=[]", "at least one"),
        ("estimators=[mle]", "mmle_ecos"),
        ("estimators=[absent.yaml]", "absent.yaml"),
        ("estimator.voltage.x=1", "mmle, joint"),
        ("report=pie", "summary"),
        ("launcher=ray", "serial"),
        ("workers=0", "whole number"),
        ("workers=1,2", "cannot be swept"),
        ("out=", "a path"),
    ],
)
def test_bad_settings_are_refused_in_one_line(override, words):
    with pytest.raises(InputError, match=words) as refusal:
        load_study(None, override.split(), sweep=False)
    assert "\n" not in str(refusal.value)


def test_a_sweep_is_the_product_of_its_lists_without_repeats():
    study = load_study(None, ["days=1,2,2", "seed=range(3)"])
    assert [(s.days, s.seed) for s in study.scenarios] == [(d, s) for d in (1, 2) for s in range(3)]


def test_a_stated_value_narrows_a_study():
    assert values(load_study("penetration", ["feeder=ieee123"]), "feeder", "missing_branches") == {
        ("ieee123", 0)
    }
    narrowed = load_study("model_error", ["missing_branches=8"])
    assert values(narrowed, "feeder", "model_error") == {("ieee342", 0.0)}
    assert len(load_study("accuracy", ["days=30", "seed=3"]).scenarios) == 6


def test_a_new_value_changes_a_study():
    study = load_study("accuracy", ["days=7,30", "loads=measured", "loads.path=homes.csv"])
    assert len(study.scenarios) == 120
    assert values(study, "days", "loads") == {(7, Loads("homes.csv")), (30, Loads("homes.csv"))}
    without = load_study("penetration", ["missing_branches=0"])
    assert values(without, "feeder", "missing_branches") == {("ieee123", 0), ("ieee342", 0)}


def test_scenarios_that_an_override_makes_impossible_are_left_out_with_a_note():
    study = load_study("penetration", ["feeder=ieee37"])
    assert len(study.scenarios) == 500
    assert "missing_branches=8" in study.notes[0]
    with pytest.raises(InputError, match="switch_day"):
        load_study("topology", ["feeder=ieee37"])


def test_an_override_picks_and_sets_a_studys_own_estimators():
    overrides = ["estimators=[joint_no_source]", "estimator.joint_no_source.fit_weights=false"]
    [spec] = load_study("ablation", overrides).estimators
    assert spec.target == "harness.estimators.joint.Joint"
    assert spec.settings == dict.fromkeys(["source_power", "source_voltage", "fit_weights"], False)


def test_paths_in_a_study_start_at_its_file(tmp_path):
    (tmp_path / "mine.yaml").write_text("_target_: mmle\n")
    file = tmp_path / "trial.yml"
    file.write_text("estimators: [mine.yaml]\nloads: measured\nloads.path: homes.csv\nout: here\n")
    study = load_study(file)
    assert (study.name, study.estimators[0].name, study.out) == ("trial", "mine", tmp_path / "here")
    assert study.scenarios[0].loads.path == str(tmp_path / "homes.csv")
    assert load_study(file, ["loads=synthetic"]).scenarios == (Scenario(),)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no settings"),
        ("- days", "no settings"),
        ("days: 1\ndays: 2", "line 2: found duplicate key days"),
        ("days: [1\nseed: 2", "line 2"),
        ("day: 1", "unknown key 'day'"),
        ("cases: {days: 1}", "as a list"),
        ("cases: [{days: 1}, {days: -1}]", "case 2: days=-1"),
        ("cases: [{estimators: [mmle]}]", "whole study"),
        ("estimators: [{x: {a: 1}}]", "_target_"),
        ("estimators: [3]", "list of names"),
        ("days: !!python/object/apply:os.getcwd []", "line 1"),
    ],
)
def test_a_bad_file_is_named_with_the_place(tmp_path, text, words):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"bad\.yaml.*{words}"):
        load_study(tmp_path / "bad.yaml")


def test_the_command_remakes_the_study_wherever_it_ran():
    study = load_study("window", ["days=1,3", "cache=/far", "hydra/launcher=basic", "out=a b"])
    assert study.command == "phaseid run window -m days=1,3 'out=a b'"
    assert study.execution.launcher == "serial"


def test_conditions_are_one_list_and_their_sizes_are_swept(tmp_path):
    study = load_study(None, ["conditions=[],[foreign:0.1,clocks]", "size.clocks=0.1,0.2"])
    assert [dict(scenario.conditions) for scenario in study.scenarios] == [
        {},
        {"clocks": 0.1, "foreign": 0.1},
        {"clocks": 0.2, "foreign": 0.1},
    ]
    file = tmp_path / "s.yaml"
    file.write_text("cases: [{days: 7}, {conditions: [[clocks], [foreign: 0.1, no_q]]}]")
    assert len(load_study(file).scenarios) == 3
    [picked] = load_study(file, ["conditions=[no_q,foreign:0.1]"]).scenarios
    assert picked == Scenario(conditions=["no_q", "foreign:0.1"])


def test_a_model_and_a_bus_are_taken_as_written(tmp_path):
    [scenario] = load_study(None, [r"feeder=C:\my (2)\Łódź.DSS", "source_bus=007"]).scenarios
    assert (scenario.feeder, scenario.source_bus) == (r"C:\my (2)\Łódź.DSS", "007")
    (tmp_path / "s.yaml").write_text("feeder: [ieee37, m/Master.dss]\nsource_bus: 650")
    assert values(load_study(tmp_path / "s.yaml"), "feeder", "source_bus") == {
        ("ieee37", "650"),
        (str(tmp_path / "m/Master.dss"), "650"),
    }


@pytest.mark.parametrize(
    ("line", "overrides"),
    [
        ("", ["estimator.mmle.tolerance=1e-2,1e-4"]),
        ("estimator.mmle.tolerance: [1e-2, 1e-4]", []),
        ("estimator: {mmle: {tolerance: 'choice(1e-2,1e-4)'}}", []),
    ],
)
def test_a_swept_setting_makes_an_estimator_of_each_value(tmp_path, line, overrides):
    (tmp_path / "s.yaml").write_text(f"estimators: [mmle, joint]\n{line}")
    loose, tight, joint = load_study(tmp_path / "s.yaml", overrides).estimators
    assert (loose.name, joint.name) == ("mmle[tolerance=0.01]", "joint")
    assert (loose.build().tolerance, tight.build().tolerance) == (1e-2, 1e-4)
