"""A user's program, written against the first release. Run it in a copy of its folder."""

from pathlib import Path

import pandas as pd
from tally import Tally

import harness
from harness.cli.main import main as phaseid  # the command, without a process of its own

assert isinstance(harness.__version__, str)
assert issubclass(harness.UnsuitableProblem, harness.InputError)
assert issubclass(harness.InputError, ValueError)
harness.check_estimator(Tally())

# Studies
runs = harness.run_study("study.yaml", progress=False)
assert list(runs.estimator) == ["tally", "loose_mmle"] * 3
assert set(runs.status) == {"ok"}
assert list(runs.field_checks) == [1, 0] * 3
assert set(runs.columns) >= set(pd.read_csv("runs.csv").columns)
for column in ("run_id", "n_meters"):
    assert list(runs[column]) == list(pd.read_csv("runs.csv", dtype={"run_id": str})[column])
for name in ("runs.csv", "calibration.csv", "meters.csv", "feeders.json", "manifest.json"):
    assert Path("study", name).is_file()

narrowed = ["feeder=ieee37", "meter=class01", "days=3,7", "+seed=range(1)", "cache=cache"]
narrowed += ["estimators=[tally.yaml]", "estimator.tally.lag=2", "estimator.tally.blend=[1,2]"]
narrowed += [
    "hydra/launcher=basic",
    "hydra.launcher.n_jobs=-1",
    "title=Two, short",
    "report=summary",
]
runs = harness.run_study(study="window", overrides=narrowed, out="short")
assert list(runs.days) == [3, 7]
assert runs.accuracy[1] > 0.7

check = ["check", "feeder=ieee37", "days=14", "estimators=[tally.yaml]", "workers=1", "cache=cache"]
assert phaseid([*check, "--baseline", "tally.json"]) == 0
assert phaseid([*check, "--baseline", "tally.json", "estimator.tally.blend=[-1]"]) == 1

# One's own feeder
assert phaseid(["simulate", "feeder=ieee37", "days=7", "out=case", "--overwrite"]) == 0
readings = pd.read_csv("case/readings.csv.gz", dtype={"meter_id": str})
truth = pd.read_csv("case/truth.csv", dtype=str, index_col="meter_id").phase
result = harness.identify(
    readings.rename(columns={"voltage_v": "Volts A"}),
    network="case/network.dss",
    source="case/source.csv",
    source_bus=None,
    meters=pd.DataFrame({"meter_id": truth.index, "load": truth.index}),
    estimator="joint",
    recorded_accuracy=0.4,
    columns={"voltage_v": "Volts A"},
    layout="long",
    date_order="ymd",
    decimal=".",
    encoding="utf-8",
    timezone="UTC",
    sheet=None,
    power_unit="kW",
    energy=None,
    stamp="instant",
    interval_minutes=60,
    start="2024-01-01",
    end="2024-02-01",
    source_date_order="ymd",
    source_timezone="UTC",
    source_sheet=None,
    meters_sheet=None,
)
assert isinstance(result, harness.Identification)
columns = ["meter_id", "kind", "phase", "confidence", "recorded_phase", "status", "reason"]
assert list(result.phases.columns[:7]) == columns
assert result.phases.set_index("meter_id").phase.to_dict() == truth.to_dict()
assert len(result.phases.query("status == 'changed'")) > 0
assert {"meter_id", "expected_phase", "settles", "meters", "doubt"} <= set(result.field_checks)
assert "load." in result.corrections.lower()
assert all(isinstance(note, str) for note in result.notes)
written = [path.name for path in result.write("answer")]
assert written[:3] == ["phases.csv", "corrections.dss", "report.html"]

own = harness.identify(readings, "case/network.dss", "case/source.csv", estimator=Tally())
assert set(own.phases.status) == {"uncertain"}
assert any("Tallied." in note for note in own.notes)
try:
    harness.identify(readings, estimator="tally.yaml")
except harness.UnsuitableProblem as refusal:
    assert "tally needs power" in str(refusal)
else:
    raise AssertionError("an estimator's refusal was lost")
