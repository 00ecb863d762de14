"""Simulated cases, and noise-free problems small enough for brute force."""

from dataclasses import replace
from functools import cache

import numpy as np

from harness.problem import LinearModel, Meters, Network, Problem, Source
from harness.simulation.case import make_case
from harness.simulation.power_flow import simulate
from harness.simulation.scenario import Scenario

_flow = cache(simulate)


def simulated(**settings):
    scenario = Scenario(**{"seed": 1000, **settings})
    return make_case(scenario, _flow(replace(scenario.physical(), days=scenario.days)))


def accuracy(estimate, case):
    return np.mean(estimate.candidates == case.truth)


def linear_problem(loads, seed, steps=60, noise=0.0, scale=1e-5):
    """Random sensitivities, and voltages that follow them under the returned assignment."""
    rng = np.random.default_rng(seed)
    per_kw, per_kvar = scale * rng.normal(size=(2, 3 * loads + 12, 3 * loads))
    truth = rng.integers(3, size=loads)
    p_kw, q_kvar = rng.gamma(2, 10, (2, steps, loads))
    at = np.ix_(3 * np.arange(loads) + truth, 3 * np.arange(loads) + truth)
    voltage = p_kw @ per_kw[at].T + q_kvar @ per_kvar[at].T
    voltage = 1 + voltage + noise * voltage.std() * rng.normal(size=voltage.shape)
    meters = Meters(voltage, p_kw, q_kvar, np.zeros(loads, bool), np.zeros(loads, bool))
    none = np.zeros((3 * loads + 12, 0))
    model = LinearModel(
        *(slice(0, steps), per_kw, per_kvar, none, none),
        *(np.ones(len(none)), np.zeros((len(none), 4)), none, np.tile([0, 1, 2], loads)),
    )
    ones = np.ones(loads)
    network = Network(
        np.arange(loads), voltage, meters, ones, 0 * ones, 50 * ones, ones[:0], (model,)
    )
    return Problem(meters, Source.absent(steps), network), truth
