"""Clocks, polling, sampling and currents, each against the readings without the fault."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from harness.analysis.alignment import align_clocks, align_sampling, align_source
from harness.analysis.alignment.currents import power_from_currents
from harness.analysis.alignment.sampling import find_sampling
from harness.analysis.alignment.steps import per_unit, steps_of, unit, voltage_steps
from harness.measurements import Measurements
from tests.analysis.surveys import village


def ahead(measured, columns, steps, start=0):
    """As if these clocks ran so many steps ahead, from a step on."""
    moved = {}
    for name in ("voltage_v", "p_kw", "q_kvar"):
        moved[name] = series = getattr(measured, name).copy()
        series[start:, columns] = np.roll(series[:, columns], steps, axis=0)[start:]
    return replace(measured, **moved)


@pytest.mark.parametrize("steps", [1, -4, 20, 96])
@pytest.mark.parametrize("count", [1, 35])
def test_wrong_clocks_are_put_right(steps, count):
    sound, columns = village()[0].measured, np.arange(count) * 2
    aligned = align_clocks(ahead(sound, columns, steps))
    expected = np.full(90, np.nan)
    expected[columns] = 15 * steps
    np.testing.assert_array_equal(aligned.clock_offset_minutes, expected)
    for name in ("voltage_v", "p_kw"):
        np.testing.assert_array_equal(
            getattr(aligned.measured, name)[100:-100], getattr(sound, name)[100:-100]
        )


@pytest.mark.parametrize("start", [150, 500])
def test_a_change_to_summer_time_is_undone_from_its_moment(start):
    sound, columns = village()[0].measured, np.arange(0, 90, 6)
    aligned = align_clocks(ahead(sound, columns, 4, start))
    assert np.flatnonzero(aligned.clock_offset_minutes == 60).tolist() == columns.tolist()
    assert (aligned.measured.voltage_v == sound.voltage_v)[:, columns].mean() > 0.96
    assert "summer time" in aligned.notes[0]


@pytest.mark.parametrize(
    "conditions", [["means"], ["means:0.4", "swing"], ["polled", "swing"], ["outages", "rounding"]]
)
@pytest.mark.parametrize("interval", [15, 60])
def test_sound_clocks_are_left_alone(conditions, interval):
    measured = village(*conditions, interval_minutes=interval)[0].measured
    assert np.isnan(align_clocks(measured).clock_offset_minutes).all()
    assert not any("clock" in note for note in align_source(measured, None)[1])


def test_a_clock_is_found_among_meters_that_are_polled_at_their_own_minutes():
    survey, truth = village("polled", "swing", "clocks:0.1", interval_minutes=60)
    offsets = align_clocks(survey.measured).clock_offset_minutes
    np.testing.assert_array_equal(np.nan_to_num(offsets), truth.clock_minutes)


@pytest.mark.parametrize("kept", ["source_voltage_v", "source_p_kw"])
@pytest.mark.parametrize("start", [0, 300])
def test_the_substations_clock_is_put_right(kept, start):
    sound = village()[0].measured
    late = getattr(sound, kept).copy()
    late[start:] = np.roll(late, -4, axis=0)[start:]
    bare = Measurements(sound.voltage_v, sound.p_kw, sound.q_kvar, interval_minutes=15)
    aligned, notes = align_source(replace(bare, **{kept: late}), None)
    assert (getattr(aligned, kept) == getattr(sound, kept))[:, :3].mean() > 0.96
    assert "60 minutes behind" in notes[0]


def spread_within_phases(measured, phases):
    """What is left of the steps when each phase's mean is taken out."""
    steps = steps_of(per_unit(measured.voltage_v))
    means = np.column_stack([steps[:, phases == k].mean(axis=1) for k in range(3)])
    return (steps - means[:, phases]).std()


@pytest.mark.parametrize(
    ("conditions", "interval"), [(["means:0.3"], 15), (["means:0.7"], 15), (["polled"], 60)]
)
def test_meters_that_sample_differently_end_up_as_alike_as_those_that_do_not(conditions, interval):
    survey, truth = village(*conditions, "swing:1.5", interval_minutes=interval)
    alike = village("means:0", "swing:1.5", interval_minutes=interval)[0]
    aligned = align_sampling(survey.measured)
    before, after, ideal = (
        spread_within_phases(measured, truth.candidates)
        for measured in (survey.measured, aligned.measured, alike.measured)
    )
    assert after < 1.2 * ideal < before
    assert len(aligned.notes) == 1


def test_sparse_polling_without_a_swing_leaves_the_phases_patterns_whole():
    rng = np.random.default_rng(1000)
    phases, signals = rng.integers(3, size=40), rng.normal(size=(300, 3))
    volts = 230 + signals[:, phases]
    minutes = np.tile(rng.uniform(-1.5, 1.5, 40), (300, 1))
    aligned = align_sampling(Measurements(volts, interval_minutes=15, read_minutes=minutes))
    fits = unit(steps_of(aligned.measured.voltage_v)).T @ unit(steps_of(signals))
    assert fits[np.arange(40), phases].min() > 0.9


def test_means_are_told_from_instants():
    mixed, instants = (village(*c, "swing")[0].measured for c in (["means:0.3"], ["means:0"]))
    expected = np.isclose(mixed.voltage_v, instants.voltage_v, equal_nan=True).mean(axis=0) > 0.9
    assert expected.sum() == 63
    np.testing.assert_array_equal(find_sampling(*voltage_steps(mixed)).instants, expected)
    assert find_sampling(*voltage_steps(instants)) is None


def test_means_are_told_from_instants_where_streets_move_more_than_the_feeder():
    rng, streets = np.random.default_rng(1000), np.arange(60) // 6
    fine = lfilter([1], [1, -0.8], rng.normal(size=(336 * 12, 11)), axis=0)
    fine = 230 + (fine[:, streets] + 0.4 * fine[:, -1:]).reshape(336, 12, 60)
    instants = rng.random(60) < 0.4
    volts = np.where(instants, fine[:, -1], fine.mean(axis=1)) + 0.2 * rng.normal(size=(336, 60))
    sampling = find_sampling(*voltage_steps(Measurements(volts)))
    assert (sampling.instants == instants).mean() > 0.9
    for alike in (fine[:, -1], fine.mean(axis=1)):
        assert find_sampling(*voltage_steps(Measurements(alike))) is None


def test_currents_give_the_steps_of_the_true_power():
    logged = village("means", "source_amps")[0]
    true = village("means")[0].measured.source_p_kw
    found = power_from_currents(logged.measured, logged.source_base_v()).source_p_kw
    assert np.nanmedian(found / true) == pytest.approx(1, abs=0.03)
    assert (unit(steps_of(found)) * unit(steps_of(true))).sum(axis=0).min() > 0.95


def test_currents_are_left_out_while_solar_may_have_turned_a_phase_round():
    p_kw = np.array([[2.0, 2.0], [2.0, -2.1], [-3.0, -3.0]])
    measured = Measurements(np.ones((3, 2)), p_kw, 0 * p_kw, source_current_a=np.ones((3, 3)))
    found = power_from_currents(measured, 1000.0).source_p_kw
    np.testing.assert_allclose(found[:, 0], [1, np.nan, -1])
