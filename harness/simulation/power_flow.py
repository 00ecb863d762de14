"""The noise-free physics of a scenario."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harness.grid.linear.sensitivities import source_ports
from harness.grid.opendss.time_series import solve_steps
from harness.problem import Complexes, Floats
from harness.simulation.feeder import load_feeder
from harness.simulation.households import demand_kva
from harness.simulation.placement import draw_placement, metered_nodes, placement_commands
from harness.simulation.scenario import Scenario


@dataclass(frozen=True)
class PowerFlow:
    """What perfect meters on every load would read, hour by hour."""

    voltage_v: Floats  # (hours, loads)
    power_kva: Complexes  # (hours, loads)
    source_voltage_v: Floats  # (hours, 6) in the order of PHASES
    source_kva: Complexes  # (hours, 3)
    nominal_v: Floats  # (loads,)

    @property
    def voltage_range_pu(self) -> tuple[float, float]:
        """The lowest and the highest voltage of any load, over its nominal."""
        per_unit = self.voltage_v / self.nominal_v
        return float(per_unit.min()), float(per_unit.max())


def simulate(scenario: Scenario, progress: Callable[[int, int], None] | None = None) -> PowerFlow:
    """Solve every hour of the scenario in OpenDSS."""
    feeder = load_feeder(scenario.feeder)
    placement = draw_placement(feeder, scenario.seed)
    power_kva = demand_kva(scenario, placement.rating_kw)
    ports = [
        ((bus, first), (bus, second))
        for k, bus in enumerate(placement.buses)
        for first, second in [metered_nodes(placement, k)]
    ]
    volts, source_kva = solve_steps(
        script="\n".join([feeder.network_script, *placement_commands(feeder, placement)]),
        demand_kva=dict(zip(placement.names, power_kva.T, strict=True)),
        ports=ports + source_ports(feeder.layout, None)[0],
        events={} if scenario.switch_day is None else {24 * scenario.switch_day: feeder.switching},
        progress=progress,
    )
    at_loads, at_source = np.split(np.abs(volts), [len(ports)], axis=1)
    return PowerFlow(at_loads, power_kva, at_source, source_kva, placement.nominal_v)
