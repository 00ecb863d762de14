"""A year of readings, of which the last days say what the phases are now."""

import numpy as np
import pytest
from scipy.signal import lfilter

from harness.analysis.stages import analyse
from harness.analysis.survey import Survey
from harness.estimators.voltage import Voltage
from harness.evidence.periods import edges_of
from harness.measurements import Measurements

HOURS, COUNT = 365 * 24, 48
PHASES, STREETS = np.arange(COUNT) % 3, np.arange(COUNT) // 12


def village(seed, moved=(), hours_since=96):
    """Hourly voltages, the substation's, and each meter's phase at the end."""
    rng = np.random.default_rng(seed)

    def drifting(*shape):
        return lfilter([1], [1, -0.7], rng.normal(size=(HOURS, *shape)), axis=0)

    swing, of_phases, of_streets = drifting(1), drifting(3), drifting(4, 3)
    last = np.where(np.isin(np.arange(COUNT), moved), (PHASES + 1) % 3, PHASES)
    phases = np.where(np.arange(HOURS)[:, None] < HOURS - hours_since, PHASES, last)
    hours = np.arange(HOURS)[:, None]
    own = of_phases[hours, phases] + of_streets[hours, STREETS, phases] + 0.7 * drifting(COUNT)
    head = np.hstack([230 + swing + of_phases, np.full((HOURS, 3), np.nan)])
    return 230 + swing + own, head, last


def found(volts, head):
    none = np.zeros(COUNT, dtype=bool)
    return analyse(Survey(Measurements(volts, source_voltage_v=head), none, none), Voltage())


@pytest.mark.parametrize("seed", [1000, 1001])
def test_a_late_change_shows_in_a_year_and_leaves_the_others_confident(seed):
    moved = np.arange(1, COUNT, 7)
    volts, head, truth = village(seed, moved)
    year = found(volts, head)
    np.testing.assert_array_equal(year.answers.candidates, truth)
    np.testing.assert_array_equal(np.flatnonzero(year.flags["moved"]), moved)
    assert np.abs(year.connections.changed_step[moved] - (HOURS - 96)).max() <= 12
    assert np.delete(year.answers.confident, moved).all()


def test_a_meter_that_was_fitted_last_week_is_placed_by_that_week():
    volts, head, truth = village(1000)
    volts[: -7 * 24, :4] = np.nan
    answers = found(volts, head).answers
    np.testing.assert_array_equal(answers.candidates, truth)
    assert answers.confident.all()


def test_the_last_days_of_a_year_have_periods_of_hours():
    lengths = np.diff(np.minimum(edges_of(np.arange(HOURS), 60), HOURS))
    assert lengths.sum() == HOURS and lengths.min() > 0 and len(lengths) < 200
    assert lengths[lengths.cumsum() > HOURS - 72].max() <= 8
