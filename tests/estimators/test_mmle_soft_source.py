"""MMLE's sensitivities are relative to the substation, as the paper derives them."""

from dataclasses import replace

import numpy as np
import pytest

from harness.assembly import assemble
from harness.estimators.mmle.model import differenced
from harness.grid.linear.layout import find_layout
from harness.grid.linear.sensitivities import source_ports
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import run_script
from harness.grid.opendss.time_series import solve_steps
from harness.measurements import Measurements
from tests.estimators.test_mmle import BOTH

KV = 12.47
LINE_OHMS = 2 * (
    np.array([[0.46, 0.16, 0.15], [0.16, 0.47, 0.16], [0.15, 0.16, 0.46]])
    + 1j * np.array([[1.08, 0.50, 0.38], [0.50, 1.05, 0.42], [0.38, 0.42, 1.07]])
)
LINES = [(0, 1), (1, 2), (1, 3)]
# Each load's node, and the phases that it is on. A three-phase meter reads the first.
LOADS = [(1, "2"), (2, "1"), (2, "2.3"), (3, "3"), (3, "3.1"), (3, "1.2.3"), (2, "3")]
TRUTH = [1, 0, 1, 2, 2, 0, 2]


def script():
    lines = [
        f"Clear\nNew Circuit.soft bus1=n0 basekv={KV} r1=0.6 x1=5 r0=0.6 x0=5",
        "New Linecode.c nphases=3 units=km cmatrix=[0|0 0|0 0 0]",
        "~ rmatrix=[0.46|0.16 0.47|0.15 0.16 0.46] xmatrix=[1.08|0.50 1.05|0.38 0.42 1.07]",
        *(f"New Line.l{b} bus1=n{a} bus2=n{b} linecode=c length=2" for a, b in LINES),
    ]
    for k, (node, on) in enumerate(LOADS):
        kind = {1: "phases=1 kv=7.2", 3: f"phases=1 conn=delta kv={KV}", 5: f"phases=3 kv={KV}"}
        lines.append(f"New Load.m{k} bus1=n{node}.{on} {kind[len(on)]} kw=100 vminpu=0.5")
    return "\n".join([*lines, f"Set voltagebases=[{KV}]", "Calcvoltagebases"])


def posed(scale_kw):
    """The problem, with readings from OpenDSS's own power flow."""
    rng = np.random.default_rng(0)
    kva = scale_kw * rng.gamma(2, 0.5, (60, len(LOADS))) * (1 + 0.5j * rng.random((60, len(LOADS))))
    layout = find_layout(read_circuit(run_script(script())))
    ports = [
        ((f"n{node}", int(on[0])), (f"n{node}", int(on[2]) if len(on) == 3 else 0))
        for node, on in LOADS
    ]
    demand = {f"m{k}": series for k, series in enumerate(kva.T)}
    volts = solve_steps(script(), demand, ports + source_ports(layout, None)[0], {})[0]
    at_loads, at_source = np.split(np.abs(volts), [len(LOADS)], axis=1)
    readings = Measurements(at_loads, kva.real, kva.imag, source_voltage_v=at_source)
    return assemble([(slice(0, 60), layout)], [f"load.{name}" for name in demand], readings)


def papers_sensitivities():
    """K̂ and L̂ in per unit per kVA, from the lines alone: the source is no part of them."""
    lines = np.zeros((4, 4))
    for a, b in LINES:
        lines[np.ix_([a, b], [a, b])] += [[1, -1], [-1, 1]]
    phi = np.diag(np.exp(-2j * np.pi / 3 * np.arange(3)))
    base_ohms = (1e3 * KV) ** 2 / 3 / 1e3
    # Without the substation's rows and columns, and ordered by node.
    y = np.kron(lines[1:, 1:], np.linalg.inv(phi) @ np.linalg.inv(LINE_OHMS / base_ohms) @ phi)
    a11, a22, a12, a21, inv = y.real, -y.real, -y.imag, -y.imag, np.linalg.inv
    k = inv(a11 - a12 @ inv(a22) @ a21)
    ell = k @ a12 @ inv(a22)
    k_angle = inv(a12 - a11 @ inv(a21) @ a22)
    ell_angle = k_angle @ a11 @ inv(a21)

    w1 = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    w2 = np.array([[1, -1, 0], [0, 1, -1], [-1, 0, 1]])
    one, none, root3 = np.eye(3), np.zeros((3, 3)), np.sqrt(3)
    blocks = {
        1: (one, none, one, none),
        3: (root3 / 2 * w1, w2 / 2, w1.T / 2, root3 / 6 * w2.T),
        5: (one, none, np.ones((3, 3)) / 3, none),
    }
    u1, u2 = (
        np.vstack([np.kron(one[n - 1], blocks[len(on)][i]) for n, on in LOADS]) for i in (0, 1)
    )
    u1_hat, u2_hat = (
        np.hstack([np.kron(one[n - 1, :, None], blocks[len(on)][i]) for n, on in LOADS])
        for i in (2, 3)
    )
    to_p, to_q = u1 @ k + u2 @ k_angle, u1 @ ell + u2 @ ell_angle
    return to_p @ u1_hat + to_q @ u2_hat, to_p @ u2_hat - to_q @ u1_hat


def test_the_sensitivities_are_the_papers_on_a_soft_source():
    problem = posed(scale_kw=0.01)  # the paper linearises without load
    (period,) = differenced(problem)
    rows = (3 * problem.network.branch_of_meter[:, None] + np.arange(3)).ravel()
    base = np.repeat(np.where(problem.meters.line_to_line, np.sqrt(3), 1), 3)[:, None]
    ours = period.relative(rows)[:, :, rows]
    for relative, paper in zip(ours.transpose(1, 0, 2), papers_sensitivities(), strict=True):
        np.testing.assert_allclose(-base * relative, paper, atol=1e-4 * np.abs(paper).max())
    absolute = period.model.per_kvar[np.ix_(rows, rows)]
    assert np.abs(absolute - ours[:, 1]).max() > np.abs(ours[:, 1]).max()


@pytest.mark.parametrize("estimator", BOTH)
@pytest.mark.parametrize("unread", [[], [3, 4, 5], range(6)], ids=["all", "no AB", "none"])
def test_the_sources_drop_counts_once_whether_it_is_read_or_not(estimator, unread):
    problem = posed(scale_kw=20)  # light, so that what is left is not the curvature
    voltage = problem.source.voltage_pu.copy()
    voltage[:, list(unread)] = np.nan
    problem = replace(problem, source=replace(problem.source, voltage_pu=voltage))
    assert estimator.estimate(problem).candidates.tolist() == TRUTH
    (period,) = differenced(problem)
    assignment = np.empty(len(LOADS), dtype=int)
    assignment[problem.network.branch_of_meter] = TRUTH
    assert period.residuals(assignment).std() < 0.03 * period.voltage.std()
