from dataclasses import replace

import numpy as np
import pytest

from harness.estimators.plain import Plain
from harness.problem import UNKNOWN, Meters, Problem, Records, Source

TRUTH = np.arange(30) % 3


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    phases = 1 + 0.004 * rng.normal(size=(200, 1)) + 0.002 * rng.normal(size=(200, 3))
    voltage = phases[:, TRUTH] + 0.001 * rng.normal(size=(200, 30))
    source = replace(Source.absent(200), voltage_pu=np.hstack([phases, np.nan * phases]))
    return Problem(Meters(voltage, None, None, *np.zeros((2, 30), bool)), source)


def test_it_is_the_best_correlation_with_the_source(problem):
    noise = 0.02 * np.random.default_rng(1).uniform(-1, 1, (200, 30)) * (np.arange(30) < 12)
    voltage = problem.meters.voltage_pu + noise
    found = Plain().estimate(replace(problem, meters=replace(problem.meters, voltage_pu=voltage)))
    both = np.diff(np.hstack([voltage, problem.source.voltage_pu[:, :3]]), axis=0)
    expected = np.corrcoef(both.T)[:30, 30:].argmax(axis=1)
    assert (expected != TRUTH).any()
    np.testing.assert_array_equal(found.candidates, expected)
    assert found.named and found.confidence is None


@pytest.mark.parametrize("volts", [np.nan, 1.0], ids=["absent", "stiff"])
def test_without_a_source_it_takes_the_records_or_reference_meters(problem, volts):
    problem.source.voltage_pu[:] = volts
    recorded = np.where(np.arange(30) < 5, (TRUTH + 1) % 3, TRUTH)
    found = Plain().estimate(replace(problem, records=Records(recorded, 0.8)))
    np.testing.assert_array_equal(found.candidates, TRUTH)
    unnamed = Plain().estimate(problem)
    assert not unnamed.named
    assert (
        len(set(zip(unnamed.candidates, TRUTH, strict=True))) == len(set(unnamed.candidates)) == 3
    )


def test_one_meters_voltages_get_different_phases_and_a_silent_one_none(problem):
    voltage = problem.meters.voltage_pu
    voltage[:, 1], voltage[:, -1] = 0.6 * voltage[:, 0] + 0.4 * voltage[:, 1], np.nan
    assert Plain().estimate(problem).candidates[[0, 1, 2, -1]].tolist() == [0, 0, 2, UNKNOWN]
    told = replace(problem, meters=replace(problem.meters, same_meter=np.arange(30) // 3))
    assert Plain().estimate(told).candidates[:3].tolist() == [0, 1, 2]
