"""A user's program, written against release 0.2. Run it in a copy of its folder."""

import contextlib
import io
import json
from pathlib import Path

import pandas as pd
import yaml
from follower import Follower

import harness
from harness.cli.main import main  # the command, without a process of its own


def phaseid(words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(words.split()) == 0, words
    return printed.getvalue()


def table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def starts_with(frame, columns):
    assert list(frame.columns[: len(columns)]) == list(columns)


harness.check_estimator(Follower())

# Studies. That release wrote kept/ and follower.json.
serial = ["launcher=serial", "cache=cache"]
runs = harness.run_study("study.yaml", serial, out="study", progress=False)
assert list(runs.estimator) == ["follower[lag=1]", "follower[lag=2]"] * 3
assert set(runs.status) == {"ok"}
for name in ("runs.csv", "calibration.csv", "meters.csv"):
    starts_with(table(f"study/{name}"), table(f"kept/{name}").columns)
for column in ("run_id", "meter_class", "days", "conditions", "n_meters", "n_clock"):
    assert list(table("study/runs.csv")[column]) == list(table("kept/runs.csv")[column]), column
now, then = (json.loads(Path(x, "manifest.json").read_bytes()) for x in ("study", "kept"))
assert set(now) >= set(then)
assert now["title"] == "village, 2 days"

own = ["meter=class03", "estimators=[loose]", "days=2", "hydra.sweep.dir=own", *serial]
runs = harness.run_study(overrides=own, config_dir="mine")
assert (runs.meter_class[0], runs.estimator[0], runs.status[0]) == (0.3, "loose", "ok")
assert {"target_only_accuracy", "voting_accuracy"} <= set(table("own/runs.csv"))

conditions = "means polled rounding no_q no_power clocks summer_time outages foreign swing solar"
conditions += " three_voltages dead_band source_clock source_turned source_volts:0.5 swapped"
conditions += " source_amps:0.5 no_secondaries rebalanced"
shown = phaseid(f"run --cfg job conditions=[{','.join(conditions.split())}] workers=2")
assert len(yaml.safe_load(shown)["conditions"]) == 20
for words in (
    "run --config-name field --cfg job --resolve feeder=suburb launcher.partition=short",
    "run -m -c job -cd mine meter=class03,class1 feeder=town estimator.mmle.tolerance=0.1,0.01",
    "run -cn topology -c job stale_model=true hydra.run.dir=outputs/${now:%Y}",
    "simulate --config-dir mine --cfg job meter.accuracy_class=0.4 loads.homes_per_load=3",
):
    assert yaml.safe_load(phaseid(words))["out"]

check = "check feeder=ieee37 days=14 seed=0 estimators=[follower.yaml] --baseline follower.json"
phaseid(f"{check} launcher=serial cache=cache")

# One's own feeder
phaseid("simulate feeder=village customers=20 source_bus=head days=4 conditions=[means] out=case")
truth = table("case/truth.csv").set_index("meter_id").phase
inputs = "case/readings.csv.gz --network case/network.dss --source case/source.csv"
inputs += " --source-bus head --meters case/meters.csv"
reading = "--layout long --date-order ymd --decimal . --encoding utf-8 --timezone UTC"
reading += " --power-unit kW --interval-minutes 60 --start 2024-01-01 --end 2024-02-01"
reading += " --source-date-order ymd --source-timezone UTC --column voltage_v=voltage_v"
phaseid(f"identify {inputs} {reading} --estimator joint --trust source --crs EPSG:3857 --out a")
columns = "meter_id kind phase confidence recorded_phase status reason flags clock_offset_minutes"
columns += " transformer recorded_transformer changed_at phase_before phase_order runner_up margin"
columns += " bus lateral x y"
phases = table("a/phases.csv")
starts_with(phases, columns.split())
assert phases.set_index("meter_id").phase.to_dict() == truth.to_dict()
assert set(phases.status) <= {"confirmed", "changed", "new", "uncertain", "excluded"}
points = json.loads(Path("a/meters.geojson").read_bytes())["features"]
assert set(points[0]["properties"]) >= set(columns.split())
assert "load." in Path("a/corrections.dss").read_text("utf-8").lower()

sheet = table("a/field_checks.csv")
visit = ["meter_id", "expected_phase", "settles", "meters", "doubt", "purpose", "proves"]
place = ["recorded_phase", "transformer", "bus", "lateral", "x", "y", "found_phase"]
starts_with(sheet, visit + place)
sheet.assign(found_phase=sheet.meter_id.map(truth)).to_csv("a/field_checks.csv", index=False)
phaseid(f"identify {inputs} --verified a/field_checks.csv --recorded-accuracy 0.4 --out a")
assert set(table("a/field_checks.csv").found_phase) <= set(truth)
assert set(sheet.meter_id).isdisjoint(table("a/field_checks_2.csv").meter_id)

result = harness.identify(
    pd.read_csv("case/readings.csv.gz", dtype={"meter_id": str}),
    source=pd.read_csv("case/source.csv"),
    meters=table("case/meters.csv"),
    estimator=Follower(),
    verified=pd.DataFrame({"meter_id": truth.index[:2], "found_phase": list(truth[:2])}),
    trust="records",
    crs=None,
    verified_sheet=None,
)
assert result.corrections is None
assert any("Followed." in note for note in result.notes)
assert result.phases.margin.notna().any()
assert list(result.field_checks) == visit
assert {"phases.csv", "field_checks.csv", "report.html"} <= {p.name for p in result.write("b")}

# A fleet
Path("feeders.csv").write_text(
    "name,readings,network,source,source_bus,meters,estimator\n"
    "Mill Lane,case/readings.csv.gz,case/network.dss,case/source.csv,head,case/meters.csv,\n"
    "Lost,nowhere.csv,,,,,follower.yaml\n"
)
summary = harness.run_fleet("feeders.csv", "f", ["launcher=serial"], progress=False, crs="none")
counts = "meters to_correct to_check confirmed changed new uncertain excluded transformer moved"
counts += " clock off_feeder misfit"
assert set(summary) >= {"rank", "name", "folder", "status", "reason", "warning", *counts.split()}
assert list(summary.status) == ["ok", "failed"]
assert summary.meters[0] == len(table(Path("f", summary.folder[0], "phases.csv"))) == len(truth)
assert {"meters", "cpu_seconds"} <= set(table("f/timings.csv"))
assert Path("f/failures.log").is_file()
assert Path("f/report.html").is_file()
assert main(["fleet", "feeders.csv", "--out", "f", "--crs", "none", "launcher=serial"]) == 1
