import numpy as np
import pandas as pd
import pytest

from harness.errors import InputError
from tests.grid import small_feeders as small
from tests.identification.field_data import STEPS, FieldData, Told, by_meter, has_note


def meter_map(**columns):
    return pd.DataFrame(columns)


def test_ids_match_loads_in_any_letter_case_and_keep_their_spelling(services):
    readings = services.readings.assign(meter_id=services.readings.meter_id.str.upper())
    table = by_meter(services.identify(readings))
    assert table.loc["SPLIT1", ["phase", "recorded_phase"]].tolist() == ["B", "A"]


def test_the_meter_map_gives_loads_and_a_meter_without_one_is_excluded(services):
    renamed = services.readings.replace({"meter_id": {"split1": "007", "plain": "x", "t1_1": "y"}})
    meters = meter_map(meter_id=["007", "X", "gone"], load=["Load.SPLIT1", "nowhere", "t1_1"])
    result = services.identify(renamed, meters=meters)
    table = by_meter(result)
    assert table.phase["007"] == "B"
    assert table.status[["x", "y"]].tolist() == ["excluded"] * 2
    assert "'nowhere'" in table.reason["x"]
    assert "--meters" in table.reason["y"]
    assert ((table.phase == "") == (table.status == "excluded")).all()
    assert has_note(result, "'gone'", "no readings")
    assert has_note(result, "2 loads ('load.plain', 'load.t1_1')", "unmetered")


def test_no_match_at_all_shows_both_kinds_of_name(services):
    readings = services.readings.assign(meter_id="m" + services.readings.meter_id)
    with pytest.raises(InputError, match=r"'macross1'.*'t1_1'.*--meters"):
        services.identify(readings)
    with pytest.raises(InputError, match=r"--meters has no meter.*'other'.*'across1'"):
        services.identify(meters=meter_map(meter_id=["other"], load=["plain"]))


def test_a_meter_that_the_readers_exclude_keeps_its_row(services):
    stuck = services.meter("across1", voltage_v=240.0, p_kw=1.0)
    row = by_meter(services.identify(pd.concat([services.without("across1"), stuck])))
    row = row.loc["across1"]
    assert row[["kind", "phase", "recorded_phase", "status"]].tolist() == [
        *("two", "", "AB", "excluded")
    ]
    assert row.reason


def test_a_meter_on_a_dead_load_is_excluded(tmp_path):
    data = FieldData(tmp_path, small.switches, ["A", "B"], ["A", "B"])
    result = data.identify(pd.concat([data.without("off"), data.meter("west", meter_id="off")]))
    assert by_meter(result).status["off"] == "excluded"
    assert "no voltage reaches load.off" in by_meter(result).reason["off"]
    with pytest.raises(InputError, match="no voltage reaches"):
        data.identify(data.meter("west", meter_id="off"))


def branch_power(told, meter):
    network = told.problem.network
    return network.branches.p_kw[:, network.branch_of_meter[meter]]


@pytest.mark.parametrize("load", ["t1_2", "plain"])
def test_meters_on_one_load_add_up_and_share_an_answer(services, load):
    whole = services.meter(load)
    halves = [
        whole.assign(meter_id=name, p_kw=whole.p_kw / 2, q_kvar=whole.q_kvar / 2) for name in "01"
    ]
    readings = pd.concat([services.without(load), *halves])
    meters = meter_map(meter_id=["0", "1"], load=load)
    result = services.identify(readings, meters=meters)
    assert set(by_meter(result).phase[["0", "1"]]) == {by_meter(services.identify()).phase[load]}
    assert has_note(result, "several meters", load)
    services.identify(readings, meters=meters, estimator=(told := Told([0] * 12)))
    assert branch_power(told, 0) == pytest.approx(whole.p_kw.to_numpy(), rel=0.02)


def test_ids_that_differ_in_case_and_take_turns_are_one_customer(services):
    whole = services.meter("t1_2")
    spelt = whole.assign(meter_id=np.where(np.arange(STEPS) < 100, "T1_2", "t1_2"))
    readings = pd.concat([services.without("t1_2"), spelt])
    assert by_meter(services.identify(readings)).phase[["T1_2", "t1_2"]].tolist() == ["B", "B"]
    services.identify(readings, estimator=(told := Told([0] * 12)))
    assert branch_power(told, 0) == pytest.approx(whole.p_kw.to_numpy())


def test_ids_that_differ_in_case_and_report_together_need_the_meter_map(services):
    readings = services.readings.replace({"meter_id": {"t1_1": "T1_2"}})
    table = by_meter(services.identify(readings))
    assert table.status[["T1_2", "t1_2"]].tolist() == ["excluded"] * 2
    assert "--meters" in table.reason["T1_2"]
    meters = meter_map(meter_id=["T1_2", "t1_2"], load=["t1_1", "t1_2"])
    table = by_meter(services.identify(readings, meters=meters))
    assert table.phase[["T1_2", "t1_2"]].tolist() == ["A", "B"]


@pytest.mark.parametrize("record", [{"kind": "three"}, {"kind": "two"}, {"recorded_phase": "BC"}])
def test_a_kind_that_contradicts_the_model_is_never_confident(services, record):
    table = by_meter(services.identify(meters=meter_map(meter_id=["plain"], **record)))
    assert table.loc["plain", ["kind", "phase", "status"]].tolist() == ["single", "C", "uncertain"]
    assert table.confidence["plain"] < 0.99
    assert "kind" in table.reason["plain"]


@pytest.mark.parametrize(
    ("scale", "record", "doubted"),
    [
        (3**0.5, {}, True),
        (3**0.5, {"kind": "three"}, True),
        (3**0.5, {"kind": "single"}, False),
        (2, {}, False),
    ],
)
def test_without_a_model_a_phase_to_phase_level_is_never_confident_of_one_phase(
    rebalanced, scale, record, doubted
):
    meter, readings = rebalanced.on["A"][0], rebalanced.readings.copy()
    readings.loc[readings.meter_id == meter, "voltage_v"] *= scale
    meters = meter_map(meter_id=[meter], **record) if record else None
    table = by_meter(rebalanced.identify(readings, meters=meters))
    assert (table.status[meter] == "uncertain") == doubted
    as_across = table.reason.str.contains("as from phase to phase")
    assert list(table.index[as_across]) == [meter] * doubted


def test_single_phase_meters_may_share_a_three_phase_load(services, tmp_path):
    lumped = tmp_path / "lumped.dss"
    lumped.write_text(
        services.network.read_text()
        + "".join(f"Disable Load.t3_{n}\n" for n in "123")
        + "New Load.block bus1=t3 kv=12.47 kw=450\n"
    )
    ids = ["t3_1", "t3_2", "t3_3"]
    meters = meter_map(meter_id=ids, load="block", kind="single")
    result = services.identify(network=lumped, meters=meters)
    table = by_meter(result).loc[ids]
    assert table.phase.tolist() == ["A", "B", "C"]
    assert set(table.status) == {"new"}
    assert "block" not in result.corrections


def test_recorded_phases_of_the_meter_map_come_before_the_models(services):
    meters = meter_map(meter_id=["split1", "plain"], recorded_phase=["B", "A"])
    result = services.identify(meters=meters)
    table = by_meter(result)
    assert table.status[["split1", "plain"]].tolist() == ["confirmed", "changed"]
    assert table.reason["split1"] == "corrections.dss moves it from A to B"
    assert "the model has it there already" in table.reason["plain"]
    assert has_note(result, "another phase than the model")
