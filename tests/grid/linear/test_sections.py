"""A model in sections against the same model made whole."""

import pickle
from copy import deepcopy
from dataclasses import fields, replace

import numpy as np
import pytest

from harness import problem as problem_module
from harness.errors import UnsuitableProblem
from harness.grid.linear import regions, sensitivities
from harness.grid.linear.layout import find_layout
from harness.grid.linear.regions import naming_regions
from harness.grid.linear.sensitivities import linearise, sectioned
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import run_script

HEAD = """
New Circuit.t bus1=head basekv=11 mvasc3=200 mvasc1=180
New Linecode.c nphases=3 units=km
~ rmatrix=[0.46|0.16 0.47|0.15 0.16 0.46] xmatrix=[1.08|0.50 1.05|0.38 0.42 1.07]
New Line.head bus1=head bus2=m0 linecode=c length=1 units=km
"""


def awkward_feeder(seed):
    """Regulators, capacitors, loops, a second source, and a bus with many loads and networks."""
    rng, lines = np.random.default_rng(seed), [HEAD]

    def line(first, second, km):
        lines.append(f"New Line.{first}{second} bus1={first} bus2={second} linecode=c length={km}")

    def load(bus, kv):
        wiring = rng.choice(
            [f".2 phases=1 kv={kv / 3**0.5}", f".1.2 phases=1 conn=delta kv={kv}", f" kv={kv}"]
        )
        lines.append(f"New Load.s{len(lines)} bus1={bus}{wiring} kw=5")

    for k in range(1, 20):
        before = f"m{rng.integers(max(0, k - 3), k)}"
        if k % 7:
            line(before, f"m{k}", 0.5)
        else:
            lines.append(f"New Transformer.r{k} buses=[{before} m{k}] kvs=[11 11] kvas=[5e3 5e3]")
            lines.append(f"New RegControl.r{k} transformer=r{k} winding=2")
        load(f"m{k}", 11)
    lines.append("New Capacitor.c bus1=m12 kv=11 kvar=60")
    lines.append("New CapControl.c capacitor=c element=line.head")
    lines.append("New Vsource.other bus1=other basekv=11 mvasc3=20 mvasc1=18")
    line("other", "m2", 9)
    for network, at in enumerate([5, 19, 19, 19, 19, 19, 19, *rng.integers(20, size=3)]):
        lines.append(
            f"New Transformer.t{network} buses=[m{at} n{network}x0] conns=[delta wye] "
            "kvs=[11 0.4] kvas=[300 300] xhl=4"
        )
        for k in range(1, 10 if network < 7 else 3):
            line(f"n{network}x{rng.integers(max(0, k - 2), k)}", f"n{network}x{k}", 0.02)
            load(f"n{network}x{k}", 0.4)
    line("n0x1", "n0x9", 0.05)
    for _ in range(30):
        load("m9", 11)
    return find_layout(read_circuit(run_script("\n".join(lines))))


def model_of(layout):
    branches = layout.branches
    metered = [branch for k, branch in enumerate(branches) if k % 5]
    typical = np.full(len(branches), 3 + 1j)
    return linearise(layout, metered, branches[::5], typical, slice(0, 9), "m0")


@pytest.fixture
def small_sections(monkeypatch):
    def apply():
        for name, size in {"_LARGEST_WHOLE": 0, "_SMALLEST": 4, "_LARGEST": 12}.items():
            monkeypatch.setattr(regions, name, size)
        monkeypatch.setattr(regions, "_CUT_SIZE", 3)

    return apply


def assert_same_rows(found, expected):
    for rows in (slice(0, -6), slice(-6, None)):  # voltages and powers differ in scale
        scale = np.abs(expected[rows]).max()
        np.testing.assert_allclose(found[rows], expected[rows], atol=1e-6 * scale)


@pytest.mark.parametrize("seed", range(3))
def test_sections_give_the_arrays_of_the_whole(seed, small_sections):
    layout = awkward_feeder(seed)
    whole = model_of(layout)
    small_sections()
    model = pickle.loads(pickle.dumps(deepcopy(model_of(layout))))
    assert len(whole.sections) == 1
    assert len(model.sections) > 10
    assert max(len(section.branches) for section in model.sections) <= 16

    rng, count = np.random.default_rng(seed), len(whole.reference) // 3
    candidates, (p_kw, q_kvar) = rng.integers(3, size=count), rng.random((2, 9, count))
    at = 3 * np.arange(count) + candidates
    expected = whole.per_kw[:, at] @ p_kw.T + whole.per_kvar[:, at] @ q_kvar.T
    assert_same_rows(model.predict(candidates, p_kw, q_kvar).T, expected)
    np.testing.assert_allclose(model.own_response()[1], whole.per_kvar.diagonal(), rtol=1e-5)
    assert "per_kw" not in vars(model)

    for name in (each.name for each in fields(model)[1:-2]):
        assert_same_rows(getattr(model, name), getattr(whole, name))
    np.testing.assert_array_equal(model.reference, whole.reference)
    order = [np.argsort(np.abs(each.control_steps[:-6]).sum(axis=0)) for each in (model, whole)]
    assert_same_rows(model.control_steps[:, order[0]], whole.control_steps[:, order[1]])
    assert replace(model, per_kw=-model.per_kw).sections[0].model.per_kw[0, 0] > 0


def test_a_loop_stays_in_one_section_and_a_transformer_starts_one(small_sections):
    small_sections()
    layout = awkward_feeder(0)
    plan = sectioned([layout], layout.branches, [], "m0")
    assert plan.of_bus["n0x1"] == plan.of_bus["n0x9"]
    assert plan.of_bus["other"] == plan.of_bus["m0"] == 0
    assert all(plan.anchors[plan.of_bus[f"n{k}x0"]] == "m19" for k in range(1, 7))


def test_naming_regions_end_at_transformers():
    layout = awkward_feeder(0)
    numbers = naming_regions(layout, layout.branches)
    networks = [b.tap.partition("x")[0] if "x" in b.tap else "" for b in layout.branches]
    for network in set(networks) - {""}:
        own = np.equal(networks, network)
        assert len(set(numbers[own])) == 1
        assert numbers[own][0] not in numbers[~own]


def test_what_is_too_large_is_refused_with_an_estimator_that_fits(small_sections, monkeypatch):
    layout = awkward_feeder(0)
    with monkeypatch.context() as patch:
        patch.setattr(sensitivities, "MOST_MESHED", 50)
        with pytest.raises(UnsuitableProblem, match=r"meshed part.*voltage estimator"):
            _ = deepcopy(model_of(layout)).sections
    small_sections()
    monkeypatch.setattr(problem_module, "MOST_DENSE", 50)
    model = model_of(layout)
    with pytest.raises(UnsuitableProblem, match=r"at most 50 branches.*joint estimator"):
        _ = model.per_kvar
    assert model.source_drift.shape == (len(model.reference) + 12,)
