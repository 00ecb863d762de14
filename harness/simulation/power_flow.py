"""The noise-free physics of a scenario."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from harness.grid.linear.layout import candidate_ports
from harness.grid.linear.sensitivities import feeding_elements, source_buses, source_ports
from harness.grid.loading.script import Parameter
from harness.grid.opendss.circuit import Port
from harness.grid.opendss.time_series import solve_steps
from harness.problem import Complexes, Floats, Ints
from harness.simulation.feeder import Feeder, feeder_of, source_bus_of
from harness.simulation.field.rebalancing import rebalance
from harness.simulation.households import demand_kva, unbalanced_homes
from harness.simulation.placement import Placement, draw_placement, metered_ports, true_script
from harness.simulation.scenario import Scenario
from harness.simulation.series.solar import solar_output
from harness.simulation.series.upstream import upstream_pu

# Outside vminpu to vmaxpu, OpenDSS turns a constant-power load into an impedance.
_CONSTANT_POWER = "BatchEdit Load..* model=1 status=variable vminpu=0.6 vmaxpu=1.4"
_SOLAR_OVER_RATING, _LEAST_SOLAR_KW = 1.2, 3.5


@dataclass(frozen=True)
class PowerFlow:
    """What perfect meters on every load would read, step by step."""

    voltage_v: Floats  # (steps, loads)
    power_kva: Complexes  # (steps, loads)
    source_voltage_v: Floats  # (steps, 6) in the order of PHASES
    source_kva: Complexes  # (steps, 3)
    nominal_v: Floats  # (loads,)
    # Under conditions alone: (steps, three-phase loads, 3), on each candidate.
    three_voltages_v: Floats = field(default_factory=lambda: np.empty((0, 0, 3)))
    # (loads,) the first step on another phase, or UNKNOWN; and the candidate at the end.
    changed_step: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    last_candidates: Ints = field(default_factory=lambda: np.empty(0, dtype=int))

    @property
    def voltage_range_pu(self) -> tuple[float, float]:
        """The lowest and the highest voltage of any load, over its nominal."""
        per_unit = self.voltage_v / self.nominal_v
        return float(per_unit.min()), float(per_unit.max())


def simulate(scenario: Scenario, progress: Callable[[int, int], None] | None = None) -> PowerFlow:
    """Solve every step of the scenario in OpenDSS."""
    scenario.check()
    feeder = feeder_of(scenario)
    placement = draw_placement(feeder, scenario.seed)
    head_ports = source_ports(feeder.layout, source_bus_of(scenario))[0]
    heads = source_buses(feeder.layout, source_bus_of(scenario))
    three_ports = _three_ports(feeder, placement) if scenario.conditions else []
    ports = [*metered_ports(feeder, placement), *head_ports, *three_ports]
    power_kva, by_load, load_commands = _demand(scenario, feeder, placement)
    multipliers, source_commands = _sources(scenario, feeder)
    changes = rebalance(scenario, feeder, placement, ports)
    events = dict(changes.events)
    if scenario.switch_day is not None:
        step = 1440 * scenario.switch_day // scenario.step_minutes
        events[step] = [*events.get(step, ()), *feeder.switching]
    volts, source_kva = solve_steps(
        "\n".join([true_script(feeder, placement), *load_commands, *source_commands]),
        by_load,
        ports,
        events,
        progress,
        step_minutes=scenario.step_minutes,
        multipliers=multipliers,
        moved_ports=changes.ports,
        inflow=[(e.name, bus) for bus in heads for e in feeding_elements(feeder.layout, bus)],
    )
    loads = len(placement.names)
    at_loads, at_source, at_three = np.split(np.abs(volts), [loads, loads + 6], axis=1)
    return PowerFlow(
        at_loads,
        power_kva,
        at_source,
        source_kva,
        placement.nominal_v,
        three_voltages_v=at_three.reshape(len(volts), len(three_ports) // 3, 3),
        changed_step=changes.step,
        last_candidates=changes.candidates,
    )


def _three_ports(feeder: Feeder, placement: Placement) -> list[Port]:
    return [
        port
        for k in np.flatnonzero(placement.three_phase)
        for port in candidate_ports(
            placement.buses[k],
            placement.line_to_line[k],
            feeder.layout.branches[placement.branch[k]].neutral,
        )
    ]


def _demand(
    scenario: Scenario, feeder: Feeder, placement: Placement
) -> tuple[Complexes, dict[str, Complexes], list[str]]:
    """Each customer's net demand, that of each Load in OpenDSS, and the commands for those."""
    parts = np.where(unbalanced_homes(scenario, placement), 3, 1)
    customer, first = np.repeat(np.arange(len(parts)), parts), np.cumsum(parts) - parts
    drawn = demand_kva(scenario, (placement.rating_kw / parts)[customer])
    roofs = np.flatnonzero(scenario.struck("solar", len(parts)))
    if len(roofs):
        output = solar_output(
            len(drawn), len(roofs), scenario.step_minutes, scenario.stream("solar")
        )
        output *= np.maximum(_SOLAR_OVER_RATING * placement.rating_kw[roofs], _LEAST_SOLAR_KW)
        below = np.isin(customer, roofs)
        drawn[:, below] -= np.repeat(output / parts[roofs], parts[roofs], axis=1)

    names, commands = [placement.names[k] for k in customer], []
    for k in np.flatnonzero(parts == 3):
        commands.append(f"Disable {Parameter('', f'load.{placement.names[k]}')}")
        phases = feeder.layout.branches[placement.branch[k]].candidates
        for part, ((bus, node), (_, neutral)) in enumerate(phases, start=first[k]):
            names[part] = f"phaseid_part{part}"
            commands.append(
                f"New Load.{names[part]} {Parameter('bus1', f'{bus}.{node}.{neutral}')} phases=1 "
                f"kv={placement.nominal_v[k] / 1e3:.6g} kw={placement.rating_kw[k] / 3:.6g}"
            )
    if feeder.wired:
        commands.append(_CONSTANT_POWER)
    return np.add.reduceat(drawn, first, axis=1), dict(zip(names, drawn.T, strict=True)), commands


def _sources(scenario: Scenario, feeder: Feeder) -> tuple[dict[str, Floats], list[str]]:
    """The series of the model's own solar and of the grid upstream, and the commands for them."""
    circuit = feeder.layout.circuit
    plants = [load.name for load in circuit.loads if load.name.startswith("pvsystem.")]
    sun = solar_output(
        scenario.flow_steps, len(plants), scenario.step_minutes, scenario.stream("solar")
    )
    multipliers, commands = dict(zip(plants, sun.T, strict=True)), []
    if scenario.conditions:
        # In series with each phase of the Vsource goes one that adds the grid's movement.
        source, swing = circuit.sources[0], upstream_pu(scenario)
        commands.append(f"Edit {Parameter('', source.name)} bus2=phaseid_upstream.1.2.3")
        for phase, volts in enumerate(circuit.source_volts[0][:3], start=1):
            name = f"vsource.phaseid_upstream{phase}"
            multipliers[name] = swing[:, 0] + swing[:, phase]
            commands.append(
                f"New {name} phases=1 bus1=phaseid_upstream.{phase} basekv={abs(volts) / 1e3:.8g} "
                f"angle={np.angle(volts, deg=True):.8g} r1=0 x1=1e-5 r0=0 x0=1e-5"
            )
    return multipliers, commands
