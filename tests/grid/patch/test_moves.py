"""Moves to another transformer are judged by OpenDSS, against a model written with the truth."""

import pytest

from harness.grid.linear.transformers import service_transformers
from harness.grid.opendss.engine import run_script
from harness.grid.patch.corrections import make_patch
from tests.grid import small_feeders as small
from tests.grid.patch.test_corrections import solved_loads
from tests.grid.small_feeders import layout_of, load, recorded_phases, script

SERVICES = script(small.services, "A", "AB", "C")
SPARE = "New Transformer.spare phases=1 buses=[t2.{0} x.{0}] kvs=[7.2 0.24] kvas=[50 50]\n"


def patched(model, moves, answers=None, phases=None):
    layout = layout_of(model)
    by_branch = {
        b: answers[x.name]
        for b, branch in enumerate(layout.branches)
        for x in branch.loads
        if x.name in (answers or {})
    }
    patch = make_patch(run_script(model), layout, by_branch, moves, phases)
    return patch, model + patch.script


def assert_solves_like(model, true_model):
    expected = solved_loads(run_script(true_model))
    for name, volts in solved_loads(run_script(model)).items():
        assert volts == pytest.approx(expected[name], rel=1e-5, abs=0.01), name


def test_a_load_follows_its_new_transformer_to_that_ones_true_phase():
    model = SERVICES + load("stray", "xsplit1.1.2", kv=0.24, kw=9)
    patch, after = patched(model, {"load.stray": "C"}, {"load.plain": 1, "load.split1": 0})
    assert patch.moved == {"load.stray": "c"}
    true_model = script(small.services, "A", "AB", "B") + load("stray", "c.2", kv=0.24, kw=9)
    assert_solves_like(after, true_model)
    again = patched(after, {"load.stray": "c"}, {"load.plain": 1, "load.split1": 0})[0]
    assert "Edit" not in again.script


@pytest.mark.parametrize(("nodes", "kv"), [("2", 0.12), ("1.2", 0.24)])
def test_legs_stay_legs_and_a_monitor_follows(nodes, kv):
    def model(bus):
        return SERVICES + load("stray", f"{bus}.{nodes}", kv, 9) + "New Monitor.m load.stray\n"

    patch, after = patched(model("ssplit1"), {"load.stray": "across1"})
    assert_solves_like(after, model("xacross1"))
    assert "Edit Monitor.m" in patch.script


def test_a_transformer_without_other_loads_takes_the_phase_of_the_one_it_gets():
    model = SERVICES + SPARE.format(1) + load("stray", "c.3", kv=0.24, kw=9)
    _, after = patched(model, {"load.stray": "spare"}, {"load.plain": 2}, {"load.stray": 1})
    assert_solves_like(after, SERVICES + SPARE.format(2) + load("stray", "x.2", kv=0.24, kw=9))


def test_a_load_goes_to_a_street_network_on_its_own_phase_and_neutral():
    model = script(small.four_wire, "A", "A") + SPARE.format(1) + load("stray", "x.1", 0.24, 5)
    refused = patched(model, {"load.stray": "lv"})[0]
    assert "phase" in refused.unmoved["load.stray"]
    patch, after = patched(model, {"load.stray": "lv"}, phases={"load.stray": 2})
    assert "bus1=lv.3.4" in patch.script
    assert recorded_phases(layout_of(after))["load.stray"] == "C"
    assert service_transformers(layout_of(after)).of_load["load.stray"] == "lv"


@pytest.mark.parametrize(
    ("moves", "cause"),
    [
        ({"load.leg": "c"}, "does not have the load's voltage"),
        ({"load.leg": "absent"}, "no live service transformer absent"),
        ({"load.absent": "c"}, "no live load.absent"),
    ],
)
def test_a_move_that_cannot_be_made_is_explained(moves, cause):
    patch, _ = patched(SERVICES + load("leg", "ssplit1.1", kv=0.12, kw=3), moves)
    assert cause in patch.unmoved[next(iter(moves))]
    assert cause in patch.notes[0]
    assert not patch.moved
    assert "Edit" not in patch.script
