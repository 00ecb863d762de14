"""Meters with several loads, several voltages, or another connection than the model's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from harness.grid.opendss.engine import run_script
from harness.grid.patch.corrections import make_patch
from harness.identification import identify
from harness.identification.matching import match
from harness.readings import MeterRecord, Readings
from tests.grid import small_feeders as small
from tests.grid.small_feeders import layout_of, line, load, recorded_phases, script


class Case:
    """A street with these loads, and meters that read these volts: one level or one per channel."""

    def __init__(self, loads, volts, records=None, more="", own_power=False):
        self.model = script(lambda: small.street(*loads.items())) + more
        levels = {meter: np.atleast_1d(level) for meter, level in volts.items()}
        ids = tuple(meter for meter in levels for _ in levels[meter])
        channels = [k + 1 if len(x) > 1 else 0 for x in levels.values() for k in range(len(x))]
        voltage_v = np.tile(np.concatenate(list(levels.values())), (8, 1)).astype(float)
        times = pd.date_range("2024", periods=8, freq="h")
        readings = Readings(ids, times, 60.0, voltage_v, np.ones_like(voltage_v), None, {}, None)
        readings = replace(
            readings, channels=np.array(channels), power_per_phase=np.full(len(ids), own_power)
        )
        self.matched = match(readings, None, records or {}, layout_of(self.model), None)
        self.first = self.matched.matches[0]

    def patch(self, *candidates):
        settled = self.matched.settled(np.array(candidates), np.ones(len(candidates), dtype=bool))
        return make_patch(run_script(self.model), self.matched.layout, settled)

    def phases_after(self, *candidates):
        found = recorded_phases(layout_of(self.model + self.patch(*candidates).script))
        return "".join(found[name] for name in sorted(found) if name.startswith("load.h"))

    def has_note(self, words):
        return any(words in note for note in self.matched.notes)


@pytest.mark.parametrize(
    ("nodes", "volts", "kind", "recorded", "after"),
    [
        ("11", 120, "single", "A", "BB"),
        ("31", 208, "two", "CA", "BC"),
        ("123", 120, "three", "", "ABC"),
    ],
)
def test_the_kind_follows_from_all_loads_and_all_move(nodes, volts, kind, recorded, after):
    names = ["hx", "hy", "hz"][: len(nodes)]
    record = MeterRecord(load=names[0], more_loads=tuple(names[1:]))
    case = Case(dict(zip(names, nodes, strict=True)), {"m": volts}, {"m": record})
    assert (case.first.kind, case.first.recorded_phase) == (kind, recorded)
    assert case.first.load.rating_kw == 8 * len(nodes)
    assert case.phases_after(1) == after


def test_two_legs_on_a_service_line_move_with_it():
    more = line("drop", "street", "house", "1.2").replace("0.4", "0.01")
    more += load("h1_1", "house.1", 0.12, 2) + load("h1_2", "house.2", 0.12, 2)
    case = Case({}, {"h1": 208}, more=more)
    assert case.first.recorded_phase == "AB"
    assert case.phases_after(2) == "CA"


@pytest.mark.parametrize("suffixes", ["_1 _2", "m1 m2", "_m1 _m2", "-a -b", "a b", "_l1 _l2"])
def test_ids_match_but_for_a_suffix(suffixes):
    case = Case({f"h7{suffix}": "1" for suffix in suffixes.split()}, {"H7": 120})
    assert case.phases_after(2) == "CC"
    assert case.has_note("but for a suffix")


@pytest.mark.parametrize(
    ("loads", "meters", "more", "cause"),
    [
        ({"h71": "1", "h72": "1"}, [], "", "no enabled load"),
        ({"h7_1": "1", "h7_2": "1"}, ["h7_2"], "", "another meter"),
        ({"h7_1": "1"}, [], load("h7_2", "lv.1", kv=0.12), "different buses"),
    ],
)
def test_an_ambiguous_suffix_matches_nothing(loads, meters, more, cause):
    case = Case(loads, dict.fromkeys(["h7", "anchor1", *meters], 120), more=more)
    assert cause in next(x for x in case.matched.matches if x.meter_id == "h7").exclusion


def test_one_mapped_half_of_a_pair_brings_the_other_but_no_neighbour():
    loads = {"h4_m1": "1", "h4_m2": "1", "h5_1": "1", "h5_2": "1"}
    records = {"a": MeterRecord(load="h4_m1"), "b": MeterRecord(load="h5_1")}
    assert Case(loads, {"a": 120, "b": 120}, records).phases_after(1, 2) == "BBCA"


@pytest.mark.parametrize(("nodes", "volts", "kind"), [("1", 207, "two"), ("1.2", 121, "single")])
def test_root_three_is_another_connection_and_the_load_stays(nodes, volts, kind):
    records = {"h1": MeterRecord(kind="single")} if kind == "single" else None
    case = Case({"h1": nodes}, {"h1": volts}, records)
    assert (case.first.kind, case.first.recorded_phase, case.first.conflict) == (kind, "", "")
    assert not case.has_note("another base")
    for candidate in range(3):
        assert "Edit" not in case.patch(candidate).script
        assert f"reads {volts} V" in case.patch(candidate).refused[case.first.branch]


def test_120_volts_on_a_208_volt_load_is_disputed_unless_the_export_is_scaled():
    assert "reads 120 V" in Case({"h1": "1.2"}, {"h1": 120}).first.conflict
    scaled = Case({"h1": "1.2"}, {"h1": 120, "t1_1": 121})
    assert (scaled.first.kind, scaled.first.conflict) == ("two", "")


def test_one_meter_on_another_base_does_not_explain_root_three_away():
    assert Case({"h1": "1"}, {"h1": 208, "t1_1": 208, "t1_2": 7200}).first.kind == "two"


def test_twice_the_voltage_is_another_base():
    case = Case({"h1": "1"}, {"h1": 240})
    assert case.first.kind == "single"
    assert case.has_note("another base")


@pytest.mark.parametrize("own_power", [False, True])
@pytest.mark.parametrize(
    ("loads", "more"),
    [
        ({"h1_1": "1", "h1_2": "2", "h1_3": "3"}, ""),
        ({"h1": "2"}, ""),
        ({}, "New Load.h1 bus1=street kv=0.208 conn=delta\n"),
        ({}, line("drop", "street", "house", "3") + load("h1", "house.3", kv=0.12)),
    ],
)
def test_three_voltages_are_three_branches_of_one_meter(loads, more, own_power):
    case = Case(loads, {"h1": [120] * 3, "t1_1": 7200}, more=more, own_power=own_power)
    columns = case.matched.used[:3]
    assert [(x.channel, x.kind, x.line_to_line) for x in columns] == [
        (channel, "three", False) for channel in (1, 2, 3)
    ]
    problem = case.matched.survey.problem()
    assert problem.meters.same_meter.tolist() == [0, 0, 0, 1]
    assert len(set(problem.network.branch_of_meter)) == 4
    assert problem.meters.three_phase[:3].tolist() == [not own_power] * 3
    assert problem.meters.voltage_pu[0] == pytest.approx(1, abs=0.01)
    assert "Edit" not in case.patch(2, 0, 1, 0).script


def test_a_voltage_per_leg_names_the_pair():
    case = Case({"h1_1": "1", "h1_2": "2"}, {"h1": [120, 120]})
    assert case.first.kind == "two"
    assert case.matched.survey.same_meter.tolist() == [0, 0]
    assert case.phases_after(2, 1) == "BC"


@pytest.mark.parametrize("more", [small.split_phase("h1", "t1.2"), load("h1", "t1.2")])
def test_the_legs_of_a_split_phase_service_share_their_phase(more):
    case = Case({}, {"h1": [120, 120]}, more=more)
    assert case.matched.survey.same_meter is None
    assert case.matched.survey.problem().network.branch_of_meter.tolist() == [0, 0]
    assert (case.first.kind, case.first.recorded_phase) == ("single", "B")


def test_transformers_come_from_the_model_or_else_the_meter_map():
    records = {"h1": MeterRecord(transformer="other"), "t1_1": MeterRecord(transformer="T9")}
    case = Case({"h1": "1"}, {"h1": 120, "t1_1": 7200}, records)
    assert case.matched.survey.transformers == ("lv", "T9")
    assert case.has_note("another service transformer")


def shared_model(shared, name, meters=None):
    folder = shared / "inputs" / "models" / name
    files = [folder / file for file in ("readings.csv.gz", "network.dss", "source.csv")]
    result = identify(*files, meters=meters and folder / meters)
    return result, pd.read_csv(folder / "truth.csv")


@pytest.mark.parametrize(
    ("name", "meters", "edited"),
    [
        ("m1m2-pair", "meters.csv", ["Load.h4m1", "Load.h4m2"]),
        ("two-legs-208", "meters-one-leg.csv", []),
        ("two-cables-one-bus", None, []),
    ],
)
def test_shared_models(shared, name, meters, edited):
    result, truth = shared_model(shared, name, meters)
    assert result.phases[["kind", "phase"]].equals(truth[["kind", "phase"]])
    assert set(result.phases.status) <= {"confirmed", "changed"}
    commands = [x.split() for x in result.corrections.splitlines() if x.startswith("Edit")]
    assert [words[1] for words in commands] == edited
