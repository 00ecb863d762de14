from dataclasses import replace

import numpy as np
import pytest

from harness.assembly import assemble
from harness.estimators.joint import Joint
from harness.estimators.mmle import Mmle
from harness.grid.linear.layout import find_layout
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import run_script
from harness.simulation.feeder import load_feeder
from harness.simulation.meters import read_meters
from harness.simulation.placement import draw_placement
from harness.simulation.power_flow import simulate
from harness.simulation.scenario import Scenario
from harness.simulation.utility_model import model_script

# Hard enough that both estimators have close calls, which any dependence would tip.
SCENARIO = Scenario(feeder="ieee123", days=1, meter_class=0.2, seed=1000, model_error=0.3)


def posed(order, scenario=SCENARIO, change=lambda readings: readings):
    placement = draw_placement(load_feeder("ieee123"), scenario.seed)
    readings = read_meters(scenario, simulate(scenario), placement.rating_kw, order)
    layout = find_layout(read_circuit(run_script(model_script(scenario))))
    names = [f"load.{placement.names[k]}" for k in order]
    return assemble([(slice(0, 24), layout)], names, change(readings))


@pytest.mark.parametrize("estimator", [Mmle(), Joint()], ids=["mmle", "joint"])
def test_neither_the_meters_order_nor_the_recorded_phases_matter(estimator):
    order = np.random.default_rng(0).permutation(85)
    plain = estimator.estimate(posed(np.arange(85)))
    reordered = estimator.estimate(posed(order))
    rerecorded = estimator.estimate(posed(np.arange(85), replace(SCENARIO, known_records=1.0)))
    np.testing.assert_array_equal(reordered.candidates, plain.candidates[order])
    np.testing.assert_array_equal(rerecorded.candidates, plain.candidates)
    if plain.confidence is not None:
        np.testing.assert_allclose(reordered.confidence, plain.confidence[order], atol=1e-6)
        np.testing.assert_allclose(rerecorded.confidence, plain.confidence, atol=1e-6)


def test_a_meter_on_another_base_is_brought_to_per_unit():
    factors = np.resize([1, 0.05, 1, 1 / 2400, 1], 85)
    plain = posed(np.arange(85))
    mixed = posed(np.arange(85), change=lambda r: replace(r, voltage_v=r.voltage_v * factors))
    np.testing.assert_allclose(mixed.meters.voltage_pu, plain.meters.voltage_pu, rtol=0.02)


def test_loads_without_a_meter_or_without_power_are_unmetered():
    def silence(readings):
        readings.p_kw[:, 0] = np.nan
        return readings

    full, part = (posed(np.arange(count), change=silence).network for count in (85, 40))
    assert len(full.unmetered_rating_kw) == 1
    totals = [n.rating_kw.sum() + n.unmetered_rating_kw.sum() for n in (full, part)]
    assert totals[0] == pytest.approx(totals[1])
    assert part.models[0].unmetered_per_kw.shape[1] == 3 * len(part.unmetered_rating_kw) > 60
