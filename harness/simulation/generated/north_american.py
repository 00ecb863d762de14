"""A 12.47 kV suburb: single-phase laterals, service transformers, secondaries and regulators."""

import numpy as np

from harness.simulation.generated.drawing import Drawing

_HOME_KW, _SHOP_KW = 4.0, 25.0
_CUSTOMERS_PER_POLE = 8  # of the trunk
_SHOP_SHARE = 0.1  # of the trunk's poles
_HOMES_PER_TRANSFORMER = (1, 2, 3, 3, 4, 4, 5, 6, 7)
_TRANSFORMERS_PER_LATERAL = (1, 1, 1, 2, 3, 5)
_SIZES_KVA = (15, 25, 37.5, 50, 75, 100, 167)
_TRUNK_METRES = 7000
# Beyond so many customers the trunk is shorter and the source stiffer, to keep voltages legal.
_FULL_LOAD_CUSTOMERS = 1000

# The trunk is configuration 1 of the IEEE 123-bus feeder, and the laterals configuration 9.
_CODES = """\
New LineCode.trunk nphases=3 units=mi
~ rmatrix=[0.4576 | 0.156 0.4666 | 0.1535 0.158 0.4615]
~ xmatrix=[1.078 | 0.5017 1.0482 | 0.3849 0.4236 1.0651]
New LineCode.lateral nphases=1 units=mi rmatrix=[1.3292] xmatrix=[1.3475]
New LineCode.triplex nphases=2 units=km rmatrix=[0.85 | 0.3 0.85] xmatrix=[0.3 | 0.21 0.3]
~ cmatrix=[0 | 0 0]
Set VoltageBases=[12.47 0.48 0.208]"""


def suburb(customers: int, rng: np.random.Generator) -> str:
    """The script of a feeder whose source is at the bus ``head``."""
    scale = min(1.0, _FULL_LOAD_CUSTOMERS / customers)
    impedance = f"r1={0.1 * scale:.4g} x1={scale:.4g} r0={0.1 * scale:.4g} x0={0.9 * scale:.4g}"
    plan = Drawing(rng, places={"head": 0j})
    plan.commands += [f"New Circuit.suburb bus1=head basekv=12.47 pu=1.03 {impedance}", _CODES]
    expected_poles = max(customers // _CUSTOMERS_PER_POLE, 4)
    span = scale * _TRUNK_METRES / expected_poles
    main, heading, spur, spur_heading = "head", 0.0, "head", 0.0
    pole = 0
    while plan.customers < customers:
        pole += 1
        metres, name = span * rng.uniform(0.5, 1.5), f"p{pole}"
        if pole > 2 and rng.random() < 0.3:
            if spur == main:
                spur_heading = heading + rng.choice([-1.3, 1.3])
            bus = spur = plan.line(spur, name, "trunk", metres, spur_heading)
        else:
            heading = 0.7 * heading + rng.normal(0, 0.4)
            bus = main = spur = plan.line(main, name, "trunk", metres, heading)
        if pole == 1 + expected_poles // 3:
            main = spur = _regulators(plan, main, customers)
        if pole == 1 + expected_poles // 2:
            _capacitor(plan, bus, customers)
        if rng.random() < _SHOP_SHARE:
            _shop(plan, bus)
        else:
            side = (heading if bus == main else spur_heading) + rng.choice([-1.57, 1.57])
            _lateral(plan, bus, side, customers)
    return plan.script()


def _regulators(plan: Drawing, bus: str, customers: int) -> str:
    """A bank of three, each with its own control. Returns the bus behind it."""
    plan.places["regulated"] = plan.places[bus]
    kva = 1000 + 2 * customers
    for node in (1, 2, 3):
        plan.commands += [
            f"New Transformer.regulator{node} phases=1 buses=[{bus}.{node} regulated.{node}] "
            f"kvs=[7.2 7.2] kvas=[{kva} {kva}] xhl=0.01 %loadloss=0.001",
            f"New RegControl.regulator{node} transformer=regulator{node} winding=2 vreg=123 "
            "band=2 ptratio=60",
        ]
    return "regulated"


def _capacitor(plan: Drawing, bus: str, customers: int) -> None:
    """It is on while the feeder draws much current."""
    peak_a = customers * _HOME_KW / 3 / 7.2
    plan.commands += [
        f"New Capacitor.bank bus1={bus} kv=12.47 kvar={0.6 * customers:.0f}",
        f"New CapControl.bank element=line.p1 capacitor=bank type=current ctratio=1 "
        f"onsetting={0.6 * peak_a:.1f} offsetting={0.35 * peak_a:.1f}",
    ]


def _shop(plan: Drawing, bus: str) -> None:
    name = f"t{plan.customers + 1}"
    plan.places[name] = plan.places[bus] + 15j
    plan.commands.append(
        f"New Transformer.{name} phases=3 buses=[{bus} {name}] kvs=[12.47 0.48] kvas=[75 75] "
        "xhl=2.5 %loadloss=1.2"
    )
    plan.customer(f"bus1={name} phases=3 kv=0.48", _SHOP_KW)


def _lateral(plan: Drawing, tap: str, heading: float, customers: int) -> None:
    rng, bus = plan.rng, tap
    node, count = int(rng.integers(1, 4)), rng.choice(_TRANSFORMERS_PER_LATERAL)
    for _ in range(count):
        homes = min(rng.choice(_HOMES_PER_TRANSFORMER), customers - plan.customers)
        if not homes:
            return
        if count > 1:
            heading += rng.normal(0, 0.25)
            end = f"l{plan.customers + 1}"
            bus = plan.line(bus, end, "lateral", rng.uniform(60, 140), heading, f".{node}")
        _service(plan, bus, node, homes)


def _service(plan: Drawing, bus: str, node: int, homes: int) -> None:
    """A centre-tapped transformer, and a triplex drop to each of its homes."""
    name = f"t{plan.customers + 1}"
    kva = next(size for size in _SIZES_KVA if size >= 2 * _HOME_KW * homes)
    plan.places[name] = plan.places[bus]
    plan.commands.append(
        f"New Transformer.{name} phases=1 windings=3 buses=[{bus}.{node} {name}.1.0 {name}.0.2] "
        f"kvs=[7.2 0.12 0.12] kvas=[{kva} {kva} {kva}] %rs=[0.6 1.2 1.2] xhl=2 xht=2 xlt=1.4"
    )
    for _ in range(homes):
        metres, heading = plan.rng.uniform(12, 50), plan.rng.uniform(0, 2 * np.pi)
        house = plan.line(name, f"h{plan.customers + 1}", "triplex", metres, heading, ".1.2")
        plan.customer(f"bus1={house}.1.2 phases=1 kv=0.24", _HOME_KW)
