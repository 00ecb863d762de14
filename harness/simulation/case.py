"""A scenario as the estimators get it, with the truth kept apart."""

from dataclasses import dataclass, replace
from functools import lru_cache

from harness.assembly import assemble
from harness.grid.linear.layout import Layout, find_layout
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import run_script
from harness.problem import Ints, Problem
from harness.seeds import stream
from harness.simulation.feeder import load_feeder
from harness.simulation.meters import metered_loads, read_meters
from harness.simulation.placement import draw_placement
from harness.simulation.power_flow import PowerFlow
from harness.simulation.scenario import Scenario
from harness.simulation.utility_model import model_script


@dataclass(frozen=True)
class Case:
    """A problem and its answer, one entry per meter."""

    problem: Problem
    truth: Ints
    meter_ids: list[str]
    buses: list[str]


def make_case(scenario: Scenario, flow: PowerFlow) -> Case:
    """Meter the flow, and join the readings with the utility's model, as for real data."""
    placement = draw_placement(load_feeder(scenario.feeder), scenario.seed)
    loads = metered_loads(scenario, len(placement.names))
    meter_ids = [placement.names[k] for k in loads]
    problem = assemble(
        _layouts(scenario),
        [f"load.{name}" for name in meter_ids],
        read_meters(scenario, flow, placement.rating_kw, loads),
    )
    # Not the scenario's own seed, from which the placement could be drawn again.
    seed = int(stream(scenario.seed, "estimator", scenario.placement).integers(2**31))
    return Case(
        problem=replace(problem, seed=seed),
        truth=placement.candidates[loads],
        meter_ids=meter_ids,
        buses=[placement.buses[k] for k in loads],
    )


def _layouts(scenario: Scenario) -> list[tuple[slice, Layout]]:
    script, hours = model_script(scenario), 24 * scenario.days
    switch = hours if scenario.switch_day is None else 24 * scenario.switch_day
    if scenario.stale_model or switch >= hours:
        return [(slice(0, hours), _layout(script))]
    switched = script + "\n".join(load_feeder(scenario.feeder).switching)
    periods = [(slice(0, switch), script), (slice(switch, hours), switched)]
    return [(steps, _layout(text)) for steps, text in periods if steps.stop > steps.start]


@lru_cache(maxsize=8)
def _layout(script: str) -> Layout:
    return find_layout(read_circuit(run_script(script)))
