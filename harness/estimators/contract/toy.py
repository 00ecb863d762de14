"""A small feeder with a known answer, for trying an estimator without OpenDSS.

One three-phase line from a stiff source, with a load at each pole. The readings follow the
linear model exactly, apart from the meters' noise.
"""

from dataclasses import dataclass

import numpy as np

from harness.problem import (
    Bools,
    Complexes,
    Floats,
    Ints,
    LinearModel,
    Meters,
    Network,
    Problem,
    Source,
)

_VOLTS = np.exp(-2j * np.pi / 3 * np.arange(3))
_PORTS = np.vstack([np.eye(3), np.eye(3) - np.roll(np.eye(3), 1, axis=1)])  # in the order of PHASES
_ACROSS = _PORTS @ _VOLTS
# Of the whole line, in per unit per kVA: an overhead line with unequal spacing.
_LINE = 1e-4 * (
    np.array([[0.46, 0.16, 0.15], [0.16, 0.47, 0.16], [0.15, 0.16, 0.46]])
    + 1j * np.array([[1.08, 0.50, 0.38], [0.50, 1.05, 0.42], [0.38, 0.42, 1.07]])
)
_FEEDER_KW = 600.0
_NOISE_PU = 1e-4


@dataclass(frozen=True)
class Toy:
    """A problem, and the true candidate of each meter."""

    problem: Problem
    truth: Ints


def toy_feeder(
    branches: int = 24, steps: int = 240, seed: int = 0, single_phase_only: bool = False
) -> Toy:
    """Every fourth branch is two-phase and every eleventh three-phase, unless all are single.

    The first branch is a lateral with two meters, and one more load has no meter.
    """
    rng, loads = np.random.default_rng(seed), branches + 1
    number = np.arange(1, loads + 1)
    mixed = (number <= branches) & (not single_phase_only)
    across, three_phase = mixed & (number % 4 == 0), mixed & (number % 11 == 0)
    truth = np.empty(loads, dtype=int)
    for kind in (across, ~across):
        truth[kind] = rng.permutation(np.resize(rng.permutation(3), kind.sum()))

    rating_kw = _FEEDER_KW / loads * rng.uniform(0.6, 1.4, loads)
    daily = 1 + 0.3 * np.sin(2 * np.pi * np.arange(steps) / 24)[:, None]
    p_kw = rating_kw * daily * rng.gamma(6, 1 / 6, (steps, loads))
    q_kvar = p_kw * rng.uniform(0.2, 0.5, p_kw.shape)

    per_kva = _sensitivities(rng.permutation(number) / loads, across, three_phase)
    chosen = per_kva[:, 3 * np.arange(loads) + truth]
    exact = p_kw @ chosen.real.T + q_kvar @ chosen.imag.T
    source = Source(np.ones((steps, 6)), exact[:, -6:-3], exact[:, -3:])

    branch = np.r_[np.arange(branches), 0]
    meters_on = np.bincount(branch)
    noise = _NOISE_PU * rng.standard_normal((steps, len(branch)))
    voltage = 1 + exact[:, 3 * branch + truth[branch]] + noise
    part = 1 / meters_on[branch]
    meters = Meters(
        voltage,
        p_kw[:, branch] * part,
        q_kvar[:, branch] * part,
        across[branch],
        three_phase[branch],
    )
    averaged = (voltage * part) @ np.eye(branches)[branch]
    network = Network(
        branch_of_meter=branch,
        lifted_voltage_pu=voltage.copy(),
        branches=Meters(averaged, p_kw[:, :-1], q_kvar[:, :-1], across[:-1], three_phase[:-1]),
        noise_share=1 / meters_on,
        lateral_variance=np.zeros(branches),
        rating_kw=rating_kw[:-1],
        unmetered_rating_kw=rating_kw[-1:],
        models=(_linear_model(per_kva, across[:-1], steps),),
    )
    return Toy(Problem(meters, source, network, seed=seed), truth[branch])


def _ports(line_to_line: Bools) -> Ints:
    """The index in PHASES of each load's three candidates, flattened."""
    return (np.arange(3) + 3 * line_to_line[:, None]).ravel()


def _sensitivities(distance: Floats, line_to_line: Bools, three_phase: Bools) -> Complexes:
    """(3L + 12, 3L): the response to a kW as the real part, and to a kvar as the imaginary."""
    ports = _ports(line_to_line)
    amps_per_kw = _PORTS[ports].T / _ACROSS[ports].conj()
    shared = np.kron(np.minimum.outer(distance, distance), np.ones((3, 3)))
    drop = shared * (_PORTS[ports] @ _LINE @ amps_per_kw) / _ACROSS[ports, None]
    head = _VOLTS[:, None] * amps_per_kw.conj()
    response = np.vstack([-drop, np.zeros((6, len(ports))), head.conj(), 1j * head.conj()])
    by_load = response.reshape(len(response), -1, 3)
    by_load[:, three_phase] = by_load[:, three_phase].mean(axis=2, keepdims=True)
    return by_load.reshape(response.shape)


def _linear_model(per_kva: Complexes, line_to_line: Bools, steps: int) -> LinearModel:
    """The first loads are the metered ones."""
    cut, reference = 3 * len(line_to_line), _ports(line_to_line)
    rows = np.vstack([per_kva[:cut], per_kva[-12:]])
    negative, zero = _VOLTS.conj(), np.ones(3)
    sequences = np.column_stack([_VOLTS, negative, 1j * negative, zero, 1j * zero])
    by_port = (_PORTS @ sequences / _ACROSS[:, None]).real
    followed = np.vstack([by_port[reference], by_port, np.zeros((6, 5))])
    return LinearModel(
        steps=slice(0, steps),
        per_kw=rows.real[:, :cut],
        per_kvar=rows.imag[:, :cut],
        unmetered_per_kw=rows.real[:, cut:],
        unmetered_per_kvar=rows.imag[:, cut:],
        source_drift=followed[:, 0],
        source_unbalance=followed[:, 1:],
        control_steps=np.zeros((len(rows), 0)),
        reference=reference,
    )
