"""400 V networks in which each home hangs on a three-phase street cable."""

import numpy as np

from harness.simulation.generated.drawing import Drawing

_HOME_KW, _THREE_PHASE_HOME_KW = 1.2, 2.0
_THREE_PHASE_SHARE = {"village": 0.2, "town": 0.05}
_HOMES_PER_WAY = 36
_HOMES_PER_NETWORK = (60, 140)
_NETWORKS_PER_ARM = 12
# Beyond so many customers a town's 22 kV cables are laid in parallel.
_FULL_LOAD_CUSTOMERS = 4000

# Ohms per km, with the neutral folded in. The cables are symmetric, so no phase has a mark.
_CODES = """\
New LineCode.street nphases=3 units=km r1=0.206 x1=0.075 r0=0.824 x0=0.3 c1=0 c0=0
New LineCode.service3 nphases=3 units=km r1=0.868 x1=0.08 r0=3.47 x0=0.32 c1=0 c0=0
New LineCode.service1 nphases=1 units=km rmatrix=[1.74] xmatrix=[0.16] cmatrix=[0]"""


def village(customers: int, rng: np.random.Generator) -> str:
    """One network behind a delta-wye transformer, whose 400 V busbar is ``head``."""
    scale = min(1.0, 300 / customers)
    plan = _start("village", rng, "mv", 11, scale * (1.2 + 2.4j))
    _network(plan, "mv", "head", 11, customers, _THREE_PHASE_SHARE["village"], services=True)
    return plan.script()


def town(customers: int, rng: np.random.Generator) -> str:
    """Many networks on a 22 kV feeder that starts at ``head``. Homes sit on the street cables."""
    scale = min(1.0, _FULL_LOAD_CUSTOMERS / customers)
    plan = _start("town", rng, "head", 22, scale * (0.2 + 2j))
    r, x = 0.206 * scale, 0.115 * scale
    plan.commands.append(
        f"New LineCode.medium nphases=3 units=km r1={r:.4g} x1={x:.4g} r0={4 * r:.4g} "
        f"x0={3 * x:.4g} c1=0 c0=0"
    )
    main = bus = "head"
    network = 0
    while (left := customers - plan.customers) > 0:
        arm, along = divmod(network, _NETWORKS_PER_ARM)
        network += 1
        if along == 0:  # arms leave the main cable to the north and to the south in turn
            bus = main = plan.line(main, f"m{network}", "medium", rng.uniform(400, 500), 0.0)
        else:
            heading = (-1) ** arm * np.pi / 2 + rng.normal(0, 0.2)
            bus = plan.line(bus, f"m{network}", "medium", rng.uniform(450, 650), heading)
        homes = int(rng.integers(*_HOMES_PER_NETWORK))
        homes = left if left - homes < _HOMES_PER_NETWORK[0] // 2 else homes
        _network(plan, bus, f"t{network}", 22, homes, _THREE_PHASE_SHARE["town"], services=False)
    return plan.script()


def _start(name: str, rng: np.random.Generator, bus: str, kv: float, ohms: complex) -> Drawing:
    impedance = f"r1={ohms.real:.4g} x1={ohms.imag:.4g} r0={ohms.real:.4g} x0={ohms.imag:.4g}"
    commands = [
        "Set DefaultBaseFrequency=50",
        f"New Circuit.{name} bus1={bus} basekv={kv} pu=1.03 frequency=50 {impedance}",
        _CODES,
        f"Set VoltageBases=[{kv} 0.4]",
    ]
    return Drawing(rng, commands, {bus: 0j})


def _network(
    plan: Drawing, bus: str, busbar: str, kv: float, homes: int, three: float, *, services: bool
) -> None:
    """A transformer and its ways, which are the street cables that leave its busbar."""
    rng, kva = plan.rng, 50 * np.ceil(2 * _HOME_KW * homes / 50)
    plan.places[busbar] = plan.places[bus]
    plan.commands.append(
        f"New Transformer.{busbar} phases=3 buses=[{bus} {busbar}] conns=[delta wye] "
        f"kvs=[{kv} 0.4] kvas=[{kva:g} {kva:g}] xhl=4 %loadloss=1.1"
    )
    ways, turn = max(round(homes / _HOMES_PER_WAY), 2), rng.uniform(0, 2 * np.pi)
    for way, members in enumerate(np.array_split(np.arange(homes), ways)):
        ends = [(busbar, turn + 2 * np.pi * way / ways)]
        last = plan.customers + len(members)
        while plan.customers < last:
            end = rng.integers(len(ends))
            start, heading = ends[end]
            heading += rng.normal(0, 0.15)
            joint = plan.line(
                start, f"j{plan.customers + 1}", "street", rng.uniform(15, 40), heading
            )
            ends[end] = joint, heading
            if rng.random() < 0.12:  # a side street
                ends.append((joint, heading + rng.choice([-1.4, 1.4])))
            for _ in range(min(int(rng.integers(1, 5)), last - plan.customers)):
                _home(plan, joint, heading, rng.random() < three, services)


def _home(plan: Drawing, bus: str, heading: float, three_phase: bool, service: bool) -> None:
    nodes = "" if three_phase else f".{plan.rng.integers(1, 4)}"
    if service:
        code, metres = "service3" if three_phase else "service1", plan.rng.uniform(8, 25)
        heading += plan.rng.choice([-1, 1]) * plan.rng.uniform(1, 2.1)
        bus = plan.line(bus, f"h{plan.customers + 1}", code, metres, heading, nodes)
    if three_phase:
        plan.customer(f"bus1={bus} phases=3 kv=0.4", _THREE_PHASE_HOME_KW)
    else:
        plan.customer(f"bus1={bus}{nodes} phases=1 kv=0.23", _HOME_KW)
