"""Faults of field data, from the files to the columns of phases.csv."""

import pandas as pd
import pytest

import harness
from harness.cli.main import main

SCENARIO = ["feeder=village", "customers=60", "source_bus=head", "days=5", "interval_minutes=30"]
SCENARIO += ["seed=1002", "known_records=0.8"]


def simulated(folder, conditions):
    assert main(["simulate", *SCENARIO, f"conditions=[{conditions}]", f"out={folder}"]) == 0
    return pd.read_csv(folder / "truth.csv", dtype=str, keep_default_na=False).set_index("meter_id")


def identify(folder, **options):
    files = {"network": folder / "network.dss", "source": folder / "source.csv"} | options
    return harness.identify(folder / "readings.csv.gz", source_bus="head", **files)


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faulty")
    return folder, simulated(folder, "clocks,three_voltages,source_turned")


def test_turned_labels_patch_nothing_until_a_crew_has_looked(faulty, tmp_path):
    folder, truth = faulty
    first = identify(folder)
    assert "conflict" in first.notes[0]
    assert set(first.phases.status) == {"uncertain"}
    assert "Edit" not in first.corrections

    first.write(tmp_path)
    sheet = pd.read_csv(tmp_path / "field_checks.csv", dtype=str)
    sheet.loc[0, "found_phase"] = truth.phase[sheet.meter_id[0]]
    sheet.to_csv(tmp_path / "field_checks.csv", index=False)
    second = identify(folder, verified=tmp_path / "field_checks.csv")
    found = second.phases.set_index("meter_id").loc[truth.index]
    assert (found.phase == truth.phase).all()
    assert "uncertain" not in set(found.status)
    assert "Of 1 verified meter we had 0 right" in second.notes[0]
    assert "Edit" in second.corrections


def test_the_new_columns(faulty):
    folder, truth = faulty
    table = identify(folder, trust="records").phases
    assert list(table.columns[:7]) == [
        *("meter_id", "kind", "phase", "confidence", "recorded_phase", "status", "reason")
    ]
    found = table.set_index("meter_id").loc[truth.index]
    assert (truth.phase_order != "").any()
    assert found.phase_order.tolist() == truth.phase_order.tolist()
    late = truth.fault.str.contains("clock")
    assert late.any()
    assert found["flags"].tolist() == late.map({True: "clock", False: ""}).tolist()
    assert found.clock_offset_minutes.notna().tolist() == late.tolist()
    assert (found.runner_up != found.phase).all()
    assert (found.margin > 4.6).all()
    assert found[["x", "y"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"trust": "me"}, "--trust"),
        ({"verified": pd.DataFrame({"meter_id": ["nobody"], "phase": ["A"]})}, "same ids"),
    ],
)
def test_bad_decisions_are_refused(faulty, options, words):
    with pytest.raises(harness.InputError, match=words):
        identify(faulty[0], **options)


def test_a_crews_phase_of_the_wrong_kind_is_refused(faulty):
    folder, truth = faulty
    single = truth.index[truth.kind == "single"][0]
    with pytest.raises(harness.InputError, match=f"{single}.*AB"):
        identify(folder, verified=pd.DataFrame({"meter_id": [single], "phase": ["AB"]}))


def test_a_slower_substation_still_names_the_phases_without_a_model(tmp_path):
    truth = simulated(tmp_path, "means:0")
    hourly = pd.read_csv(tmp_path / "source.csv")[::2]
    result = harness.identify(tmp_path / "readings.csv.gz", source=hourly)
    found = result.phases.set_index("meter_id").loc[truth.index]
    assert (found.phase == truth.phase).mean() > 0.95
    assert (found.status == "new").mean() > 0.5


CASES = {
    "village-bad-meters": (0.995, 0.97),
    "village-source-late": (0.99, 0.95),
    "village-source-amps": (0.99, 0.95),
    "village-mixed": (0.99, 0.5),
    "village-polled": (0.97, 0),
    "village-source-turned": (0, 0),
    "ckt5-all-at-once": (0.99, 0.85),
}


@pytest.mark.parametrize("name", CASES)
def test_cases_from_an_independent_simulator(name, shared):
    folder = shared / "field-cases" / name
    truth = pd.read_csv(folder / "truth.csv", dtype=str, keep_default_na=False).set_index(
        "meter_id"
    )
    result = harness.identify(
        folder / "readings.parquet",
        folder / "network.dss",
        folder / "source.csv",
        source_bus=(folder / "source-bus.txt").read_text().strip(),
    )
    found = result.phases.set_index("meter_id").loc[truth.index]
    right, confident, ours = found.phase == truth.phase, found.confidence >= 0.99, truth.phase != ""
    assert right[ours].mean() >= CASES[name][0]
    assert confident[ours].mean() >= CASES[name][1]
    assert (confident & ~right).sum() <= 0.002 * confident.sum()
    for fault, flag in (("clock", "clock"), ("foreign", "off_feeder")):
        flagged = found["flags"].str.contains(flag)
        assert flagged[truth.fault == fault].sum() >= 0.95 * (truth.fault == fault).sum()
        assert flagged[truth.fault == ""].mean() <= 0.005
