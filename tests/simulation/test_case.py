from collections import Counter
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pandas as pd
import pytest

from harness.errors import InputError
from harness.grid.linear.layout import find_layout
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import run_script
from harness.grid.opendss.time_series import NotConverged, solve_steps
from harness.simulation.case import make_case
from harness.simulation.export import write_case
from harness.simulation.feeder import load_feeder
from harness.simulation.meters import read_meters
from harness.simulation.placement import draw_placement
from harness.simulation.power_flow import simulate
from harness.simulation.scenario import Scenario
from harness.simulation.utility_model import model_script

PAPER = {
    "ieee37": [5, 5, 6, 3, 2, 2, 2],
    "ieee123": [18, 17, 17, 9, 9, 10, 5],
    "ieee342": [30, 38, 31, 35, 31, 33, 10],
}


def arrays(value):
    if is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in fields(value))
    if isinstance(value, tuple):
        return [array for item in value for array in arrays(item)]
    return [value.astype(complex)] if isinstance(value, np.ndarray) else []


@pytest.mark.parametrize("name", PAPER)
def test_connections_come_in_the_papers_numbers_and_voltages_are_plausible(name):
    scenario = Scenario(feeder=name, days=2, seed=1000)
    flow = simulate(scenario)
    case = make_case(scenario, flow)
    meters = case.problem.meters
    counts = Counter(np.where(meters.three_phase, "ABC", meters.phase_names(case.truth)))
    assert [counts[c] for c in ("A", "B", "C", "AB", "BC", "CA", "ABC")] == PAPER[name]
    assert 0.9 < flow.voltage_range_pu[0] < flow.voltage_range_pu[1] < 1.08
    losses = flow.source_kva.real.sum(axis=1) / flow.power_kva.real.sum(axis=1) - 1
    assert 0 < losses.min() < losses.max() < 0.05


def test_one_seed_gives_the_same_files_twice_and_another_seed_others(tmp_path):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        scenario = Scenario(feeder="ieee123", days=2, seed=seed, penetration=0.5, model_error=0.3)
        write_case(scenario, simulate(scenario), tmp_path / folder)
    for name in ("network.dss", "readings.csv.gz", "source.csv", "truth.csv"):
        a, b, c = ((tmp_path / folder / name).read_bytes() for folder in "abc")
        assert a == b != c


def test_a_short_window_is_the_start_of_a_long_one():
    short = Scenario(days=2)
    alone, shared = (make_case(short, simulate(s)) for s in (short, replace(short, days=5)))
    for first, second in zip(arrays(alone.problem), arrays(shared.problem), strict=True):
        np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("name", PAPER)
def test_the_problem_is_the_same_whatever_the_model_records(name):
    scenario = Scenario(feeder=name, days=1, penetration=0.7)
    flow = simulate(scenario)
    scenarios = scenario, replace(scenario, known_records=1.0)
    assert model_script(scenarios[0]) != model_script(scenarios[1])
    scrambled, right = (arrays(make_case(s, flow).problem) for s in scenarios)
    for first, second in zip(scrambled, right, strict=True):
        np.testing.assert_allclose(first, second, rtol=1e-7, atol=1e-12)


def test_the_written_model_does_not_give_the_phases_away(tmp_path):
    scenario = Scenario(feeder="ieee342", days=1)
    write_case(scenario, simulate(scenario), tmp_path)
    layout = find_layout(read_circuit(run_script((tmp_path / "network.dss").read_text())))
    truth = pd.read_csv(tmp_path / "truth.csv").set_index("meter_id").phase
    agree = [
        "ABC"[branch.recorded] == truth[branch.loads[0].name.removeprefix("load.")][0]
        for branch in layout.branches
        if not branch.three_phase
    ]
    assert np.mean(agree) == pytest.approx(1 / 3, abs=0.1)


@pytest.mark.parametrize(("name", "step_v"), [("ieee37", 1.0), ("ieee342", 0.1)])
def test_meters_add_their_class_of_noise_and_then_round(name, step_v):
    scenario = Scenario(feeder=name, days=10, meter_class=0.2)
    flow, rating_kw = simulate(scenario), draw_placement(load_feeder(name), 0).rating_kw
    read = read_meters(scenario, flow, rating_kw, np.arange(len(rating_kw)))
    for reading, exact, nominal, step in (
        (read.voltage_v, flow.voltage_v, flow.nominal_v, step_v),
        (read.p_kw, flow.power_kva.real, rating_kw, 0.1),
        (read.q_kvar, flow.power_kva.imag, rating_kw, 0.1),
    ):
        expected = np.sqrt((0.002 * nominal / 3) ** 2 + step**2 / 12)
        assert ((reading - exact) / expected).std() == pytest.approx(1, abs=0.03)
        np.testing.assert_allclose(reading / step, np.round(reading / step), atol=1e-6)


def test_model_errors_have_the_stated_size_and_cut_off_no_bus():
    scenario = Scenario(feeder="ieee342", model_error=0.3, missing_branches=8)
    wrong = find_layout(read_circuit(run_script(model_script(scenario))))
    right = {element.name: element for element in load_feeder("ieee342").layout.trunk}
    assert len(right) - len(wrong.trunk) == 8
    assert not wrong.dead_loads
    ratios = np.array(
        [abs(e.admittance[0, 0] / right[e.name].admittance[0, 0]) for e in wrong.trunk]
    )
    assert ratios[np.abs(ratios - 1) > 1e-9].std() == pytest.approx(0.1, rel=0.12)
    with pytest.raises(InputError, match="missing_branches=500 is too many"):
        model_script(replace(scenario, missing_branches=500))


def test_each_period_of_a_switched_feeder_has_its_own_model():
    scenario = Scenario(feeder="ieee123", days=4, switch_day=2)
    flow, unswitched = simulate(scenario), simulate(replace(scenario, switch_day=None))
    np.testing.assert_array_equal(flow.voltage_v[:48], unswitched.voltage_v[:48])
    assert np.abs(flow.voltage_v[48:] - unswitched.voltage_v[48:]).max(axis=1).min() > 1
    before, after = make_case(scenario, flow).problem.network.models
    assert (before.steps, after.steps) == (slice(0, 48), slice(48, 96))
    (stale,) = make_case(replace(scenario, stale_model=True), flow).problem.network.models
    np.testing.assert_array_equal(stale.per_kw, before.per_kw)
    assert not np.allclose(before.per_kw[:-12], after.per_kw[:-12])


def test_a_step_that_does_not_converge_is_named():
    script = (
        "New Circuit.t bus1=a basekv=4.16\nNew Line.l bus1=a bus2=b length=20\n"
        "New Load.s bus1=b kv=4.16 vminpu=0 vlowpu=0"
    )
    with pytest.raises(NotConverged, match="hour 2"):
        solve_steps(script, {"s": np.array([10, 9000, 10]) + 1j}, [(("b", 1), ("b", 0))])
