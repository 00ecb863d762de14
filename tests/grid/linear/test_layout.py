import pickle

import numpy as np
import pytest

from harness.assembly import assemble
from harness.errors import InputError
from harness.grid.linear.parts import impedance
from harness.grid.linear.transformers import service_transformers
from harness.grid.opendss.engine import run_script
from harness.measurements import Measurements
from tests.grid import small_feeders as small
from tests.grid.small_feeders import layout_of, line, load, recorded_phases, script

BASE = script(lambda: "")


def branch_of(layout, name):
    return next(b for b in layout.branches if any(x.name == f"load.{name}" for x in b.loads))


def solved_volts(model, name):
    engine = run_script(model + "Set tolerance=1e-10 maxiterations=99 controlmode=off\nSolve")
    engine.Circuit.SetActiveElement(f"load.{name}")
    first, second = np.array(engine.CktElement.Voltages()).view(complex)[:2]
    return abs(first - second)


def test_each_load_has_its_nearest_transformer_and_regulators_do_not_count():
    layout = layout_of(script(small.nested, *"AAB") + small.street(("home", "1")))
    found = service_transformers(layout)
    on_street = {f"load.{name}": "lv" for name in ("anchor1", "anchor2", "anchor3", "home")}
    assert found.of_load == {"load.first": "first", **on_street}
    assert found.by_name["lv"].branch is None
    assert layout.branches[found.by_name["first"].branch] is branch_of(layout, "first")


def test_a_substation_transformer_and_the_order_of_windings_play_no_part():
    model = (
        BASE + "New Transformer.sub buses=[t3 mv] kvs=[12.47 4.16] kvas=[900 900]\n"
        "New Transformer.turned phases=1 buses=[lv.1 mv.2] kvs=[0.24 2.4] kvas=[50 50]\n"
        + load("works", "mv.1", kv=2.4)
        + load("home", "lv.1", kv=0.24, kw=5)
    )
    found = service_transformers(layout_of(model))
    assert found.of_load == {"load.home": "turned"}
    assert found.by_name["turned"].secondary_bus == "lv"


def test_a_distribution_transformer_with_a_tap_changer_is_no_regulator():
    model = BASE + small.street() + "New RegControl.lv transformer=lv winding=2 ptratio=1\n"
    assert service_transformers(layout_of(model)).of_load["load.anchor1"] == "lv"


def test_a_transformers_impedance_is_its_nameplates():
    model = BASE + (
        "New Transformer.a phases=1 buses=[t1.1 a.1] kvs=[7.2 0.24] kvas=[50 50] xhl=2\n"
        "New Transformer.b buses=[t1 b] conns=[d y] kvs=[12.47 0.4] kvas=[400 400] xhl=4\n"
        "BatchEdit Transformer..* %loadloss=1\n"
    )
    found = service_transformers(layout_of(model)).by_name
    assert found["a"].impedance == pytest.approx((0.01 + 0.02j) / 50, rel=1e-3)
    assert found["b"].impedance == pytest.approx((0.01 + 0.04j) / 400, rel=1e-3)


def test_cables_from_two_poles_that_share_a_cabinet_hang_from_their_own_poles():
    model = BASE + line("a", "t1", "box", "1") + line("b", "t3", "box", "2")
    model += line("on", "box", "far", "1.2") + load("one", "far.1") + load("two", "far.2")
    layout = layout_of(model)
    assert [(branch_of(layout, x).tap, branch_of(layout, x).recorded) for x in ("one", "two")] == [
        ("t1", 0),
        ("t3", 1),
    ]


@pytest.mark.parametrize("phases", ["1", "123"])
def test_regulators_with_a_series_winding_are_neutral_at_tap_zero(phases):
    model = BASE + "".join(small.series_regulator(f"r{n}", f"t3.{n}", f"out.{n}") for n in phases)
    layout = layout_of(model + load("beyond", "out.1"))
    branch = branch_of(layout, "beyond")
    assert branch.base_v[0] == pytest.approx(7200, rel=1e-3)
    assert branch.regulated[0] == (phases == "1")
    if phases == "123":
        readings = Measurements(np.full((9, 1), 7200.0))
        steps = assemble([(slice(0, 9), layout)], ["load.beyond"], readings).network.models[0]
        assert np.abs(steps.control_steps[:3]).max(axis=0) == pytest.approx(0.00625, rel=0.05)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (
            "New Vsource.own bus1=alone.1 phases=1 basekv=7.2\n" + load("x", "alone.1"),
            "no three-phase bus",
        ),
        (
            "New Transformer.g buses=[t2 g] conns=[d d] kvs=[12.47 0.48]\n"
            "New Reactor.corner bus1=g.2 phases=1 r=0.01 x=0\n" + load("x", "g.1", kv=0.48),
            "each of nodes 1, 2 and 3",
        ),
        ("New Fault.link bus1=t2.1 bus2=far.1 phases=1\n" + load("x", "far.1"), "fault.link"),
    ],
)
def test_a_part_that_cannot_be_linearised_is_left_out_with_its_reason(more, cause):
    layout = layout_of(BASE + more)
    assert cause in layout.left_out["load.x"]
    assert len(recorded_phases(layout)) == 6


def tangled_model(rng):
    """Lines, transformers and loads between any nodes of a few buses."""
    buses, model = ["t1", "t2", "t3"], BASE

    def terminal(bus, count):
        nodes = rng.permutation([1, 2, 3, 4, 0] if rng.random() < 0.2 else [1, 2, 3])[:count]
        return ".".join(map(str, [bus, *nodes]))

    for k in range(rng.integers(3, 9)):
        one, phases = rng.choice(buses), rng.integers(1, 4)
        other = rng.choice(buses) if rng.random() < 0.2 else f"b{k}"
        buses.append(other)
        if rng.random() < 0.7:
            ends = f"bus1={terminal(one, phases)} bus2={terminal(other, phases)}"
            model += f"New Line.k{k} {ends} phases={phases} c1=0 c0=0\n"
        else:
            conns = " ".join(rng.choice(["wye", "delta"], 2))
            ends = " ".join(terminal(bus, rng.integers(phases, 4)) for bus in (one, other))
            model += f"New Transformer.k{k} phases={phases} buses=[{ends}] conns=[{conns}]\n"
    for k in range(8):
        phases, conn = rng.choice([1, 1, 2, 3]), rng.choice(["wye", "delta"])
        bus = terminal(rng.choice(buses), rng.integers(phases, 4))
        model += f"New Load.k{k} bus1={bus} phases={phases} conn={conn} kw=5\n"
    if rng.random() < 0.2:
        model += f"New Vsource.more bus1={rng.choice([*buses, 'apart'])} basekv=12.47\n"
    return model


def test_a_tangled_model_gives_a_finite_problem_or_a_clear_refusal():
    refused = 0
    for seed in range(1000, 1100):
        model = tangled_model(np.random.default_rng(seed))
        try:
            layout = layout_of(model)
            names = [x.name for branch in layout.branches for x in branch.loads]
            volts = np.tile(np.concatenate([branch.base_v for branch in layout.branches]), (4, 1))
            readings = Measurements(volts, np.ones_like(volts))
            network = assemble([(slice(0, 4), layout)], names, readings).network
        except InputError:
            refused += 1
            continue
        assert len(names) + len(layout.dead_loads) == 14, model
        assert np.isfinite(network.lifted_voltage_pu).all(), model
        assert np.isfinite(network.models[0].per_kw).all(), model
    assert refused < 15


def long_lateral(count):
    spans = (
        line(f"s{k}", f"s{k // 2}" if k > 1 else "t3", f"s{k}", "2") for k in range(1, count + 1)
    )
    homes = (load(f"s{k}", f"s{k}.2", kw=0) for k in range(1, count + 1))
    return BASE + "BatchEdit Load..* kw=0\n" + "".join([*spans, *homes])


@pytest.mark.parametrize("count", [20, 200, 450])
def test_a_laterals_impedance_gives_the_drop_that_opendss_finds(count):
    model = long_lateral(count)
    branch = branch_of(layout_of(model), "s1")
    assert isinstance(branch.impedance, np.ndarray) == (count <= impedance.MOST_DENSE_LOADS)
    names = [x.name for x in branch.loads]
    unloaded, loaded = (
        solved_volts(text, "s7") / solved_volts(text, "t3_2")
        for text in (model, f"{model}Load.s{count}.kw=10 kvar=4\n")
    )
    drop = unloaded - loaded
    at = names.index("load.s7"), names.index(f"load.s{count}")
    assert (branch.impedance[at] * (10 - 4j)).real == pytest.approx(drop, rel=0.01)


def test_a_large_laterals_impedance_acts_as_its_array_does():
    sparse = pickle.loads(pickle.dumps(branch_of(layout_of(long_lateral(450)), "s1").impedance))
    dense, rng = np.asarray(sparse), np.random.default_rng(1000)
    most, few, currents = rng.permutation(450)[:420], [5, 3], rng.normal(size=(70, 420))
    for use in (
        lambda z: currents @ z[np.ix_(most, most)].T,
        lambda z: z[most] @ np.ones(450),
        lambda z: z[np.ix_(few, few)],
        lambda z: z[few] * 2,
        lambda z: z[7],
        lambda z: [z[7, 300], z.T[7, 300]],
        lambda z: z.diagonal(),
    ):
        np.testing.assert_allclose(use(sparse), use(dense), rtol=1e-7)
