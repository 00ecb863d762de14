"""Drawing the loads' connections, and writing them as OpenDSS commands."""

from dataclasses import dataclass, replace

import numpy as np

from harness.grid.linear.layout import NODE_PAIRS
from harness.problem import PHASES, Bools, Floats, Ints
from harness.seeds import stream
from harness.simulation.feeder import Feeder

_THREE_PHASE = len(PHASES)


@dataclass(frozen=True)
class Placement:
    """The connection of every load, in the order of the feeder's branches."""

    names: tuple[str, ...]  # without the class
    buses: tuple[str, ...]
    branch: Ints  # index into the feeder's branches
    line_to_line: Bools
    three_phase: Bools
    candidates: Ints  # for a three-phase load, the phase that its meter reads
    nominal_v: Floats  # of what its meter reads
    rating_kw: Floats


def draw_placement(feeder: Feeder, seed: int) -> Placement:
    """Random connections, in the paper's numbers. The loads of a lateral share theirs."""
    rng, branches = stream(seed, feeder.name, "placement"), feeder.layout.branches
    quota = np.array([feeder.connections[name] for name in (*PHASES, "ABC")])
    free = np.array([branch.three_phase for branch in branches])
    sizes = np.array([len(branch.loads) for branch in branches])
    across = np.array([branch.line_to_line for branch in branches])
    left = np.array([-1])
    while (left < 0).any():
        connection = rng.integers(3, size=len(branches)) + 3 * across
        left = quota - np.bincount(connection[~free], sizes[~free], len(quota)).astype(int)
    connection[free] = rng.permutation(np.repeat(np.arange(len(quota)), left))
    three_phase = connection == _THREE_PHASE
    candidates = np.where(three_phase, rng.integers(3, size=len(branches)), connection % 3)

    branch = np.repeat(np.arange(len(branches)), sizes)
    loads = [load for each in branches for load in each.loads]
    line_to_line = (connection // 3 == 1)[branch]
    rated_across = np.array([load.delta or load.phases == 3 for load in loads])
    to_nominal = np.sqrt(3) ** (line_to_line.astype(int) - rated_across)
    return Placement(
        names=tuple(load.name.partition(".")[2] for load in loads),
        buses=tuple(load.bus for load in loads),
        branch=branch,
        line_to_line=line_to_line,
        three_phase=three_phase[branch],
        candidates=candidates[branch],
        nominal_v=np.array([load.kv for load in loads]) * 1e3 * to_nominal,
        rating_kw=np.array([load.rating_kw for load in loads]),
    )


def misrecord(placement: Placement, known: float, rng: np.random.Generator) -> Placement:
    """A record of the placement: a share of branches as they are, and the rest at random."""
    count = placement.branch.max() + 1
    guesses, kept = rng.integers(3, size=count), rng.random(count) < known
    at = placement.branch
    return replace(placement, candidates=np.where(kept[at], placement.candidates, guesses[at]))


def metered_nodes(placement: Placement, load: int) -> tuple[int, int]:
    """The two nodes across which a load's meter reads."""
    candidate = int(placement.candidates[load])
    return NODE_PAIRS[candidate] if placement.line_to_line[load] else (candidate + 1, 0)


def placement_commands(feeder: Feeder, placement: Placement) -> list[str]:
    """Commands that put the laterals on their phases and add the loads."""
    laterals, loads = {}, []
    for k, name in enumerate(placement.names):
        nodes = "".join(f".{node}" for node in metered_nodes(placement, k) if node)
        kv = placement.nominal_v[k] / 1e3
        wiring = f"{nodes} phases=1 conn={'delta' if placement.line_to_line[k] else 'wye'}"
        if placement.three_phase[k]:
            wiring, kv = " phases=3 conn=wye", kv * np.sqrt(3)
        # Outside vminpu to vmaxpu, OpenDSS turns a constant-power load into an impedance.
        loads.append(
            f"New Load.{name} bus1={placement.buses[k]}{wiring} kv={kv:.6g} "
            f"kw={placement.rating_kw[k]:.1f} pf=0.95 vminpu=0.6 vmaxpu=1.4"
        )
        for line in feeder.layout.branches[placement.branch[k]].elements:
            near, far = line.buses
            laterals[line.name] = f"Edit {line.name} bus1={near}{nodes} bus2={far}{nodes}"
    return [*laterals.values(), *loads]
