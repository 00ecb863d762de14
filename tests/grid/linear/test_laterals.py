"""The reduction of Appendix A against OpenDSS."""

import numpy as np
import pytest

from harness.grid.linear.laterals import reduce_branch
from harness.grid.linear.layout import find_layout
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import run_script
from harness.grid.opendss.time_series import solve_steps

STEPS = 30


def lateral(nodes, loads):
    """A chain of loads on a stiff source, whose power is then that at the tap."""
    two = "." in nodes
    impedance = (
        "phases=2 rmatrix=[.5|.15 .46] xmatrix=[1.1|.4 1] cmatrix=[0|0 0]"
        if two
        else "phases=1 r1=1.3 r0=1.3 c1=0 c0=0"
    )
    script = "New Circuit.t bus1=b0 basekv=4.16 r1=0 x1=1e-6 r0=0 x0=1e-6\n"
    for k in range(1, loads + 1):
        script += f"New Line.l{k} bus1=b{k - 1}.{nodes} bus2=b{k}.{nodes} {impedance} length=0.5\n"
        wiring = "conn=delta kv=4.16" if two else "kv=2.4"
        script += f"New Load.s{k} bus1=b{k}.{nodes} phases=1 {wiring} vminpu=0.5\n"
    return script


def reduced_and_exact(nodes, loads, spoil=lambda voltage: None):
    script = lateral(nodes, loads)
    (branch,) = find_layout(read_circuit(run_script(script))).branches
    rng = np.random.default_rng(0)
    kva = rng.uniform(20, 100, (STEPS, loads)) * (1 + 1j * rng.uniform(0, 0.5, (STEPS, loads)))
    first, second = [*map(int, nodes.split(".")), 0][:2]
    ports = [((f"b{k}", first), (f"b{k}", second)) for k in range(loads + 1)]
    volts, source_kva = solve_steps(script, {f"s{k + 1}": kva[:, k] for k in range(loads)}, ports)
    voltage_pu = np.abs(volts[:, 1:]) / branch.base_v
    spoil(voltage_pu)
    reduced = reduce_branch(branch, np.arange(loads), voltage_pu, kva, np.zeros(loads))
    tap_pu = np.abs(volts[:, 0]) / (4160 if second else 4160 / np.sqrt(3))
    assert np.nanmax(tap_pu - voltage_pu[:, -1]) > 0.003  # there is a drop to recover
    return reduced, tap_pu, source_kva.sum(axis=1)


@pytest.mark.parametrize("nodes", ["1", "3", "1.2", "3.1"])
@pytest.mark.parametrize(("loads", "tolerance"), [(1, 1e-6), (3, 3e-4)])
def test_the_taps_voltage_and_power_are_recovered(nodes, loads, tolerance):
    reduced, tap_pu, tap_kva = reduced_and_exact(nodes, loads)
    np.testing.assert_allclose(reduced.voltage_pu, tap_pu, atol=tolerance)
    np.testing.assert_allclose(reduced.power_kva, tap_kva, rtol=10 * tolerance)


def test_a_gap_in_one_meter_makes_no_jump():
    def spoil(voltage):
        voltage[:, 0] += 0.002
        voltage[5:9, 0] = np.nan

    assert np.ptp(reduced_and_exact("1.2", 2, spoil)[0].voltage_pu) < 1e-4


def test_a_meter_that_strays_does_not_drag_its_lateral():
    def spoil(voltage):
        voltage[:, 0] += 0.02 * (-1) ** np.arange(STEPS)

    assert np.ptp(reduced_and_exact("1.2", 5, spoil)[0].voltage_pu) < 0.04 / 5 / 2
