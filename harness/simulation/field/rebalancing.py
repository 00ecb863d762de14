"""Crews that move whole laterals to another phase, late in the window."""

from dataclasses import dataclass

import numpy as np

from harness.grid.linear.layout import find_layout
from harness.grid.opendss.circuit import Port, read_circuit
from harness.grid.opendss.engine import run_script
from harness.grid.patch.corrections import make_patch
from harness.problem import UNKNOWN, Ints
from harness.simulation.feeder import Feeder
from harness.simulation.placement import Placement, across_load, true_script
from harness.simulation.scenario import Scenario

_VISITS = 3
_HOURS_BETWEEN_VISITS = 2.0


@dataclass(frozen=True)
class Rebalancing:
    step: Ints  # (loads,) the first step of the power flow on the new phase; UNKNOWN if none
    candidates: Ints  # (loads,) at the end of the window
    events: dict[int, list[str]]  # by step: the commands
    ports: dict[int, list[Port]]  # by step: all that is read from then on


def rebalance(
    scenario: Scenario, feeder: Feeder, placement: Placement, ports: list[Port]
) -> Rebalancing:
    """``ports`` starts with those of the loads."""
    plan = Rebalancing(np.full(len(placement.names), UNKNOWN), placement.candidates.copy(), {}, {})
    if not scenario.size("rebalanced"):
        return plan
    rng, script = scenario.stream("rebalanced"), true_script(feeder, placement)
    engine = run_script(script)
    layout = feeder.layout if feeder.wired else find_layout(read_circuit(engine))
    position = {f"load.{name}": k for k, name in enumerate(placement.names)}
    members = {
        b: [position[load.name] for load in branch.loads if load.name in position]
        for b, branch in enumerate(layout.branches)
        if branch.movable and not branch.three_phase and branch.tap not in layout.two_phase_buses
    }
    chosen = _choose(members, max(scenario.size("rebalanced") * len(position), 1), rng)
    for visit, step in enumerate(_visits(scenario)):
        moves = {
            b: (layout.branches[b].recorded + int(rng.integers(1, 3))) % 3
            for b in chosen[visit::_VISITS]
        }
        patch = make_patch(engine, layout, moves)
        plan.events.setdefault(step, []).extend(patch.script.splitlines())
        for b in moves.keys() - patch.refused.keys():
            plan.step[members[b]], plan.candidates[members[b]] = step, moves[b]

    commands = [command for event in plan.events.values() for command in event]
    after = {x.name: x for x in read_circuit(run_script("\n".join([script, *commands]))).loads}
    for step in plan.events:
        ports = plan.ports[step] = list(ports)
        for k in np.flatnonzero(plan.step == step):
            ports[k] = across_load(after[f"load.{placement.names[k]}"])
    return plan


def _choose(members: dict[int, list[int]], wanted: float, rng: np.random.Generator) -> list[int]:
    """Laterals at random, while they bring the number of loads nearer to the wanted."""
    chosen = []
    for b in map(int, rng.permutation(list(members))):
        if 0 < len(members[b]) < 2 * wanted:
            chosen.append(b)
            wanted -= len(members[b])
    return chosen


def _visits(scenario: Scenario) -> list[int]:
    """Steps around the stated time, all within the window."""
    hours = 24 * (scenario.days - scenario.days_since_change)
    apart = min(_HOURS_BETWEEN_VISITS, hours / 4, 24 * scenario.days_since_change / 4)
    times = hours + apart * (np.arange(_VISITS) - _VISITS // 2)
    steps = (times * 60 / scenario.step_minutes).astype(int)
    return steps.clip(1, scenario.flow_steps - 1).tolist()
