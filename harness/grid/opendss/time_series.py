"""OpenDSS power flow, step by step."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from harness.grid.opendss.circuit import Port
from harness.grid.opendss.engine import Engine, run_script
from harness.problem import Complexes, Ints

# OpenDSS's default, 1e-4 pu, is near the meters' noise.
_TOLERANCE_PU = 1e-7


class NotConverged(RuntimeError):
    """The power flow found no solution."""


def solve_steps(
    script: str,
    demand_kva: Mapping[str, Complexes],
    ports: Sequence[Port],
    events: Mapping[int, Sequence[str]] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[Complexes, Complexes]:
    """Volts at the ports, (T, ports), and the source's kVA per phase, (T, 3).

    ``demand_kva`` has a series for each load, by name. ``events`` are commands to run before
    a step.
    """
    engine = run_script(script)
    steps = len(next(iter(demand_kva.values())))
    for name, series in demand_kva.items():
        engine.Text.Command(f"New LoadShape.{name} npts={steps} interval=1 useactual=yes")
        engine.LoadShape.Name(name)
        engine.LoadShape.PMult(series.real.copy())
        engine.LoadShape.QMult(series.imag.copy())
        engine.Loads.Name(name)
        engine.Loads.Yearly(name)
    engine.Text.Command(
        f"Set mode=yearly stepsize=1h number=1 tolerance={_TOLERANCE_PU} maxiterations=100"
    )
    volts = np.empty((steps, len(ports)), dtype=complex)
    source_kva = np.empty((steps, 3), dtype=complex)
    for step in range(steps):
        commands = (events or {}).get(step, ())
        for command in commands:
            engine.Text.Command(command)
        engine.Solution.Solve()
        if not engine.Solution.Converged():
            raise NotConverged(f"The power flow did not converge in hour {step + 1}.")
        if step == 0 or commands:  # switching may renumber the nodes
            first, second = _node_indices(engine, ports)
        nodes = np.append(np.array(engine.Circuit.YNodeVArray(), dtype=float).view(complex), 0)
        volts[step] = nodes[first] - nodes[second]
        engine.Vsources.First()
        source_kva[step] = -np.array(engine.CktElement.Powers(), dtype=float).view(complex)[:3]
        if progress and ((step + 1) % 24 == 0 or step + 1 == steps):
            progress(step + 1, steps)
    return volts, source_kva


def _node_indices(engine: Engine, ports: Sequence[Port]) -> Ints:
    """(2, ports), with −1 for ground."""
    index = {name.lower(): k for k, name in enumerate(engine.Circuit.YNodeOrder())}
    return np.array([[index[f"{bus}.{n}"] if n else -1 for bus, n in port] for port in ports]).T
