"""The whole pipeline on feeders of every kind, with readings from OpenDSS."""

import numpy as np
import pandas as pd
import pytest

from harness.grid.loading.user_model import load_user_model
from harness.identification import identify
from harness.identification.matching.model import read_model
from tests.grid import small_feeders as small
from tests.identification.field_data import FieldData, by_meter, has_note

ANCHORS = {f"{bus}_{n}": "ABC"[n - 1] for bus in ("t1", "t3") for n in (1, 2, 3)}
FEEDERS = {
    "nested laterals": (
        (small.nested, "C A C", "A A B", {}),
        {"deep1": "C", "deep2": "C", "first": "A", "second": "C"},
    ),
    "service transformers at 50 Hz": (
        (small.services, "A CA B", "C BC A", {"hertz": 50}),
        {"split1": "A", "split2": "A", "across1": "CA", "across2": "CA", "plain": "B"},
    ),
    "open delta": (
        (small.open_delta, "B BC", "A AB", {}),
        {"home": "B", "shop": "BC", "motor": "AB"},
    ),
    "four wires": (
        (small.four_wire, "C A", "A B", {}),
        {"near": "C", "far": "A", "street1": "A", "street2": "B", "street3": "C"},
    ),
    "switches and a ring": ((small.switches, "B C", "A A", {}), {"west": "B", "east": "C"}),
    "reverse flow": ((small.solar, "C", "B", {"exporters": ["roof"]}), {"roof": "C"}),
}


def with_corrections(master, out):
    both = out.parent / "corrected.dss"
    both.write_text(f'Redirect "{master}"\nRedirect "{out / "corrections.dss"}"\n')
    return both


def solves(master):
    engine = load_user_model(master).engine
    engine.Text.Command("set maxcontroliter=200 maxiterations=100")
    engine.Solution.Solve()
    return engine.Solution.Converged() and np.isfinite(engine.Circuit.AllBusVMag()).all()


@pytest.mark.parametrize("name", FEEDERS)
def test_phases_are_found_and_the_patch_leaves_nothing_to_change(tmp_path, name):
    (build, true, recorded, options), phases = FEEDERS[name]
    data = FieldData(tmp_path, build, true.split(), recorded.split(), **options)
    result = data.identify(data.without("off"))
    assert by_meter(result).phase.to_dict() == ANCHORS | phases
    assert "changed" in set(result.phases.status)
    result.write(tmp_path / "out")
    corrected = with_corrections(data.network, tmp_path / "out")
    assert solves(corrected)
    again = data.identify(data.without("off"), network=corrected)
    assert "changed" not in set(again.phases.status)
    assert "Edit" not in again.corrections


def test_a_network_behind_its_own_delta_wye_transformer_is_named_by_the_model_alone(tmp_path):
    data = FieldData(tmp_path, small.four_wire, ["C", "A"], ["A", "B"])
    behind = ["near", "far", "street1", "street2", "street3"]
    assert "uncertain" not in set(data.identify().phases.status)
    without = data.identify(network=None)
    assert set(by_meter(without).status[behind]) == {"uncertain"}
    assert has_note(without, "5 meters", "delta-wye")


def test_the_source_may_be_measured_down_the_line_and_in_part(tmp_path):
    data = FieldData(tmp_path, small.solar, ["C"], ["A"], source_bus="t1")
    for columns in (["va_v", "vb_v", "vc_v"], ["pb_kw", "pc_kw"]):
        result = data.identify(source=data.source[["timestamp", *columns]], source_bus="T1")
        assert by_meter(result).phase.to_dict() == ANCHORS | {"roof": "C"}


def test_a_meter_behind_a_wrongly_recorded_transformer_is_flagged(tmp_path):
    def street(phase):
        homes = "".join(small.split_phase(f"h{k}", f"a1.{phase}") for k in range(5))
        return small.line("a1", "t3", "a1", phase) + homes

    moved = "Edit Transformer.h2 wdg=1 bus=t3.3\n"
    result = FieldData(tmp_path, street, ["B"], ["A"], edits=moved).identify()
    table = by_meter(result)
    assert table.loc["h2", ["phase", "status"]].tolist() == ["C", "uncertain"]
    assert "transformer.h2" in table.reason["h2"]
    assert set(table.phase[["h0", "h1", "h3", "h4"]]) == {"B"}
    assert result.field_checks.meter_id[0] == "h2"


def test_less_data_is_used_and_owned_up_to(services):
    full = by_meter(services.identify()).phase
    without_q = services.identify(services.readings.drop(columns="q_kvar"))
    assert has_note(without_q, "power factor of 0.95")
    assert by_meter(without_q).phase.equals(full)
    voltages = services.identify(services.readings.drop(columns=["p_kw", "q_kvar"]))
    assert has_note(voltages, "no power", "voltages")
    assert by_meter(voltages).phase[list(ANCHORS)].to_dict() == ANCHORS


def test_a_meter_may_report_on_another_base(services):
    half = services.meter("split1")
    half = half.assign(voltage_v=half.voltage_v / 2)
    result = services.identify(pd.concat([services.without("split1"), half]))
    assert by_meter(result).phase["split1"] == "B"
    assert has_note(result, "1 meter ('split1')", "another base")


@pytest.mark.parametrize(
    "master",
    [
        "13Bus/IEEE13Nodeckt.dss",
        "37Bus/ieee37.dss",
        "123Bus/IEEE123Master.dss",
        "8500-Node/Master.dss",
        "8500-Node/Master-unbal.dss",
        "ckt5/Master_ckt5.dss",
        "LVTestCase/Master.dss",
        "LVTestCaseNorthAmerican/Master.dss",
    ],
)
def test_every_load_of_a_public_model_is_classified(shared, master):
    model = read_model(shared / "opendss-models" / master)
    classified = [load.name for branch in model.layout.branches for load in branch.loads]
    assert sorted(classified) == sorted(f"load.{name}" for name in model.engine.Loads.AllNames())


def scored(result, case):
    truth = pd.read_csv(case / "truth.csv", dtype=str, index_col="meter_id")
    table = by_meter(result)
    assert table.kind.equals(truth.kind[table.index])
    return table.assign(right=table.phase == truth.phase[table.index])


@pytest.mark.parametrize(
    ("name", "least"), [("european-lv", 1), ("ieee123", 0.98), ("ckt5", 0.995), ("ieee8500", 0.99)]
)
def test_independent_cases(shared, tmp_path, name, least):
    case = shared / "cases" / name
    result = identify(case / "readings.csv.gz", case / "network.dss", case / "source.csv")
    table = scored(result, case)
    assert table.right.mean() >= least
    assert table.right[table.confidence >= 0.99].mean() >= 0.99
    result.write(tmp_path / "out")
    corrected = with_corrections(case / "network.dss", tmp_path / "out")
    assert solves(corrected)
    again = identify(case / "readings.csv.gz", corrected, case / "source.csv")
    assert "changed" not in set(again.phases.status)


def test_a_real_feeder_with_few_meters_or_without_its_model(shared):
    case = shared / "cases" / "ckt5"
    readings = pd.read_csv(case / "readings.csv.gz")
    ids = readings.meter_id.unique()
    few = np.random.default_rng(0).choice(ids, round(0.3 * len(ids)), replace=False)
    result = identify(
        readings[readings.meter_id.isin(few)], case / "network.dss", case / "source.csv"
    )
    assert scored(result, case).right.mean() >= 0.98

    recorded = small.recorded_phases(read_model(case / "network.dss").layout)
    meters = pd.DataFrame({"meter_id": ids, "recorded_phase": [recorded[f"load.{x}"] for x in ids]})
    result = identify(readings[["timestamp", "meter_id", "voltage_v"]], meters=meters)
    assert scored(result, case).right.mean() >= 0.95
    assert has_note(result, "80%", "--recorded-accuracy")
