"""The linear model against OpenDSS itself, and against the paper's equations."""

import numpy as np
import pytest

from harness.errors import InputError
from harness.grid.linear.layout import find_layout
from harness.grid.linear.nodal import LEAKAGE_SIEMENS, Nodal
from harness.grid.linear.sensitivities import linearise, source_ports
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import run_script
from harness.simulation.feeder import load_feeder
from harness.simulation.scenario import FEEDERS

LINES = """
New Linecode.c nphases=3 units=km cmatrix=[0|0 0|0 0 0]
~ rmatrix=[0.46|0.16 0.47|0.15 0.16 0.46] xmatrix=[1.08|0.50 1.05|0.38 0.42 1.07]
New Line.a bus1=head bus2=mid linecode=c length=2 units=km
New Line.b bus1=mid bus2=end linecode=c length=1 units=km
"""
STEPPED_DOWN = f"""
New Circuit.t bus1=head basekv=12.47 mvasc3=300 mvasc1=310
{LINES}
New Transformer.reg buses=[end reg] kvs=[12.47 12.47] kvas=[5000 5000] xhl=0.1
New RegControl.reg transformer=reg winding=2
New Capacitor.cap bus1=mid kv=12.47 kvar=30
New CapControl.cap capacitor=cap element=line.a
New Transformer.dy buses=[reg low] conns=[delta wye] kvs=[12.47 0.48] kvas=[1000 1000] xhl=5
New Line.lv bus1=low bus2=far linecode=c length=0.02 units=km
Set controlmode=off tolerance=1e-11 maxiterations=200
"""
WIRINGS = {"single": ["1", "2", "3"], "two": ["1.2", "2.3", "3.1"], "three": ["1.2.3"] * 3}
TYPICAL_KVA = 90 + 30j


def load(name, bus, kind, candidate, kva):
    kv = 0.48 if bus == "far" else 12.47
    wiring = {"single": f"phases=1 kv={kv / 3**0.5}", "two": f"phases=1 conn=delta kv={kv}"}
    return (
        f"New Load.{name} bus1={bus}.{WIRINGS[kind][candidate]} {wiring.get(kind, f'kv={kv}')} "
        f"kw={kva.real} kvar={kva.imag} vminpu=0.5 vmaxpu=1.5\n"
    )


def layout_of(network, sites):
    loads = "".join(load(f"s{k}", *site, 0, 1 + 0j) for k, site in enumerate(sites))
    return find_layout(read_circuit(run_script(network + loads)))


SITES = [(bus, kind) for bus in ("mid", "far") for kind in WIRINGS]


def solved(layout, source_bus, extra=""):
    """Every row of the model, from OpenDSS, with each load spread over its candidates."""
    spread = [
        load(f"s{k}_{c}", *site, c, TYPICAL_KVA / 3)
        for k, site in enumerate(SITES)
        for c in range(3)
    ]
    engine = run_script(STEPPED_DOWN + "".join(spread) + extra + "\nSolve")
    assert engine.Solution.Converged()
    names = [name.lower() for name in engine.Circuit.YNodeOrder()]
    volts = dict(zip(names, np.array(engine.Circuit.YNodeVArray()).view(complex), strict=True))
    head, head_bases = source_ports(layout, source_bus)
    ports = [port for branch in layout.branches for port in branch.candidates] + head
    across = [volts["{}.{}".format(*a)] - volts.get("{}.{}".format(*b), 0) for a, b in ports]
    bases = np.r_[np.repeat([branch.base_v[0] for branch in layout.branches], 3), head_bases]
    feeding, terminal = {"head": ("vsource.source", 0), "reg": ("transformer.reg", 4)}[source_bus]
    engine.Circuit.SetActiveElement(feeding)
    kva = -np.array(engine.CktElement.Powers()).view(complex)[terminal : terminal + 3]
    return np.r_[np.abs(across) / bases, kva.real, kva.imag]


def assert_rows_match(predicted, measured, tolerance):
    for rows in (slice(0, -6), slice(-6, None)):  # voltages and powers differ in scale
        scale = np.abs(measured[rows]).max()
        np.testing.assert_allclose(predicted[rows], measured[rows], atol=tolerance * scale + 1e-9)


@pytest.fixture(scope="module", params=["head", "reg"])
def stepped_down(request):
    layout = layout_of(STEPPED_DOWN, SITES)
    typical = np.full(len(SITES), TYPICAL_KVA)
    model = linearise(layout, layout.branches, [], typical, slice(None), request.param)
    return layout, model, request.param


@pytest.mark.parametrize("site", range(len(SITES)), ids=["-".join(site) for site in SITES])
def test_all_seven_connections_match_finite_differences(stepped_down, site):
    layout, model, bus = stepped_down
    for candidate in range(3):
        for kva, matrix in ((1 + 0j, model.per_kw), (1j, model.per_kvar)):
            up, down = (
                solved(layout, bus, load("x", *SITES[site], candidate, s)) for s in (kva, -kva)
            )
            assert_rows_match(matrix[:, 3 * site + candidate], (up - down) / 2, 1e-4)


def test_drift_and_control_steps_match_finite_differences(stepped_down):
    layout, model, bus = stepped_down

    def difference(up, down):
        return solved(layout, bus, up) - solved(layout, bus, down)

    drift = difference("Edit Vsource.source pu=1.001", "Edit Vsource.source pu=0.999") / 0.002
    tap = difference(*(f"Edit Transformer.reg wdg=2 tap={tap}" for tap in (1.003125, 0.996875)))
    capacitor = difference("", "Disable Capacitor.cap")
    assert_rows_match(model.source_drift, drift, 1e-3)
    assert_rows_match(model.control_steps[:, 0], tap, 1e-2)
    assert_rows_match(model.control_steps[:, 1], capacitor, 1e-2)


def test_a_wye_voltage_behind_a_delta_wye_bank_follows_a_line_to_line_one(stepped_down):
    reference = stepped_down[1].reference.reshape(-1, 3).tolist()
    assert reference[:2] == [[0, 1, 2], [3, 4, 5]]
    assert reference[3] == [5, 3, 4]  # lagging by 30°: A follows CA


def test_an_unknown_source_bus_is_refused(stepped_down):
    with pytest.raises(InputError, match="'nowhere' is not a live three-phase bus"):
        source_ports(stepped_down[0], "nowhere")


def paper_a_check(admittance, angles):
    """Ǎ of equations (1) to (3), from Y without the substation's rows and columns."""
    turned = np.diag(np.exp(-1j * angles)) @ admittance @ np.diag(np.exp(1j * angles))
    return turned.real, -turned.imag, -turned.imag, -turned.real


def test_on_a_flat_network_they_are_the_papers_k_hat_and_l_hat():
    sites = [(bus, kind) for bus in ("mid", "end") for kind in WIRINGS]
    stiff = "New Circuit.t bus1=head basekv=12.47 r1=0 x1=1e-8 r0=0 x0=1e-8"
    layout = layout_of(stiff + LINES, sites)
    model = linearise(layout, layout.branches, [], np.zeros(len(sites)), slice(None))

    # Per unit on 1 kVA a phase, ordered by node.
    r = np.array([[0.46, 0.16, 0.15], [0.16, 0.47, 0.16], [0.15, 0.16, 0.46]])
    x = np.array([[1.08, 0.50, 0.38], [0.50, 1.05, 0.42], [0.38, 0.42, 1.07]])
    per_km = np.linalg.inv(r + 1j * x) * (12470**2 / 3) / 1e3
    admittance = np.kron([[1 / 2 + 1, -1], [-1, 1]], per_km)
    a11, a12, a21, a22 = paper_a_check(admittance, np.tile(np.radians([0, -120, 120]), 2))
    inv = np.linalg.inv
    k = inv(a11 - a12 @ inv(a22) @ a21)
    el = k @ a12 @ inv(a22)
    k_angle = inv(a12 - a11 @ inv(a21) @ a22)
    el_angle = k_angle @ a11 @ inv(a21)
    w1 = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    w2 = np.array([[1, -1, 0], [0, 1, -1], [-1, 0, 1]])
    eye, zero, root3 = np.eye(3), np.zeros((3, 3)), np.sqrt(3)
    table = {
        "single": (eye, zero, eye, zero),
        "two": (root3 / 2 * w1, w2 / 2, w1.T / 2, root3 / 6 * w2.T),
        "three": (eye, zero, np.ones((3, 3)) / 3, zero),
    }
    u1, u2, u1_hat, u2_hat = (
        np.block(
            [
                [
                    (table[kind][i] if i < 2 else table[kind][i].T) * (bus == at)
                    for at in ("mid", "end")
                ]
                for bus, kind in sites
            ]
        )
        for i in range(4)
    )
    by_p, by_q = u1 @ k + u2 @ k_angle, u1 @ el + u2 @ el_angle
    k_hat = by_p @ u1_hat.T + by_q @ u2_hat.T
    l_hat = by_p @ u2_hat.T - by_q @ u1_hat.T

    # The paper counts injection as positive, and line-to-line voltages on the phase base.
    base = np.repeat([root3 if kind == "two" else 1 for _, kind in sites], 3)[:, None]
    np.testing.assert_allclose(-model.per_kw[:-12] * base, k_hat, rtol=1e-5, atol=1e-11)
    np.testing.assert_allclose(-model.per_kvar[:-12] * base, l_hat, rtol=1e-5, atol=1e-11)


@pytest.mark.parametrize("name", FEEDERS)
def test_a_check_has_full_rank(name):
    layout = load_feeder(name).layout

    nodal = Nodal(layout.trunk, held=[(layout.circuit.source_bus, node) for node in (1, 2, 3)])
    # Without the leakage that Nodal adds, which would make any matrix regular.
    admittance = nodal.admittance.toarray() - LEAKAGE_SIEMENS * np.eye(len(nodal.index))
    scale = 1 / np.sqrt(np.abs(admittance.diagonal()))
    angles = np.angle([layout.volts[node] for node in nodal.index])
    a11, a12, a21, a22 = paper_a_check(admittance * np.outer(scale, scale), angles)
    assert np.linalg.matrix_rank(np.block([[a11, a12], [a21, a22]])) == 2 * len(angles)
