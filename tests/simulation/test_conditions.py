"""Each condition does to the readings what its name says."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from harness.errors import InputError
from harness.problem import UNKNOWN
from harness.simulation.case import make_survey
from harness.simulation.conditions import parse_conditions
from harness.simulation.power_flow import simulate
from harness.simulation.scenario import Scenario
from harness.simulation.series.within_hour import with_bursts

BASE = Scenario(
    feeder="suburb", customers=60, days=2, seed=1000, meter_class=0, days_since_change=1
)
flow_of = cache(simulate)


def field(*conditions, **settings):
    scenario = replace(BASE, conditions=conditions or ["means"], **settings)
    flow = flow_of(scenario.physical())
    return flow, *make_survey(scenario, flow)


def read(*conditions, **settings):
    return field(*conditions, **settings)[1].measured


def assert_close(read, exact, within=0.051):
    """Wherever both have a value, which must be most places."""
    known = ~np.isnan(read - exact)
    assert known.mean() > 0.9
    np.testing.assert_allclose(read[known], exact[known], atol=within, rtol=0)


@pytest.mark.parametrize("interval", [5, 15, 60])
def test_meters_report_the_mean_or_the_last_instant_of_a_finer_flow(interval):
    flow, survey, _ = field("means:0.5", interval_minutes=interval, days=1)
    volts = flow.voltage_v.reshape(1440 // interval, -1, 60)
    assert volts.shape[1] >= 3
    is_mean = np.nanmax(np.abs(survey.measured.voltage_v - volts.mean(axis=1)), axis=0) < 0.051
    assert is_mean.sum() == 30
    assert_close(survey.measured.voltage_v[:, ~is_mean], volts[:, -1, ~is_mean])
    assert_close(survey.measured.p_kw, flow.power_kva.real.reshape(volts.shape).mean(axis=1), 1e-3)


def test_demand_varies_within_the_hour_without_jumps_on_the_hour():
    rng = np.random.default_rng(0)
    hourly = rng.gamma(3, 0.3, (200, 50))
    fine = with_bursts(hourly, np.ones(50, int), 5, rng)
    hours = fine.reshape(200, 12, 50)
    assert np.abs(hours.mean(axis=1) / hourly - 1).mean() < 0.02
    assert (hours.std(axis=1) / hourly).mean() > 0.4
    jumps = np.diff(np.log(fine), axis=0, prepend=np.nan)[12:].reshape(199, 12, 50).std(axis=(0, 2))
    assert jumps.max() < 1.1 * jumps.min()


def test_a_polled_meter_reads_at_its_stamped_minute():
    flow, survey, _ = field("polled")
    minutes = np.nanmax(survey.measured.read_minutes, axis=0)
    assert len(set(minutes)) > 25
    steps = 12 * np.arange(2, 47)[:, None] - 1 + np.rint(minutes / 5).astype(int)
    assert_close(survey.measured.voltage_v[1:46], np.take_along_axis(flow.voltage_v, steps, axis=0))


def test_a_clock_that_is_ahead_stamps_old_readings_with_later_times():
    _, survey, truth = field("clocks:0.2")
    assert np.count_nonzero(truth.clock_minutes) == 12
    shifted = [
        np.roll(series, int(minutes // 60))
        for series, minutes in zip(read().voltage_v.T, truth.clock_minutes, strict=True)
    ]
    assert_close(survey.measured.voltage_v, np.transpose(shifted))


def test_summer_time_moves_the_second_half_alone():
    _, survey, truth = field("summer_time:0.2")
    volts, sound = (x.voltage_v[:, truth.clock_minutes == 60] for x in (survey.measured, read()))
    assert volts.shape[1] == 12
    assert_close(volts, np.vstack([sound[:24], sound[23:47]]))


def test_rounding_outages_and_missing_power():
    measured = read("rounding", "no_q:0.5", "outages:0.2")
    assert np.nanmax(measured.voltage_v % 1) == 0
    assert np.isnan(measured.q_kvar).all(axis=0).sum() == 30
    assert (np.isnan(measured.voltage_v).sum(axis=0) >= 23).sum() == 12
    assert read("no_q").q_kvar is None
    assert read("no_power").p_kw is None


def test_a_foreign_meter_has_no_phase_and_shares_only_the_grids_swing():
    _, survey, truth = field("foreign:0.1", "swing", feeder="village")
    assert truth.foreign.sum() == 6
    assert (truth.candidates[truth.foreign] == UNKNOWN).all()
    sound, volts = read("swing", feeder="village").voltage_v, survey.measured.voltage_v
    assert_close(volts[:, ~truth.foreign], sound[:, ~truth.foreign])
    assert 0.1 < np.nanstd((volts - sound)[:, truth.foreign]) < 0.6 * np.nanstd(sound)


def test_three_voltages_come_in_the_truths_order_and_share_the_power():
    flow, survey, truth = field("three_voltages", feeder="village")
    three = survey.three_phase
    orders = truth.candidates[three].reshape(-1, 3)
    assert (np.sort(orders) == [0, 1, 2]).all()
    assert len(np.unique(orders, axis=0)) > 2
    hourly = flow.three_voltages_v.reshape(48, 12, -1, 3).mean(axis=1)
    expected = np.take_along_axis(hourly, orders[None], axis=2).reshape(48, -1)
    assert_close(survey.measured.voltage_v[:, three], expected)
    assert np.bincount(survey.same_meter).tolist().count(3) == len(orders)
    total_kw = np.nanmean(survey.measured.p_kw, axis=0).sum()
    assert total_kw == pytest.approx(flow.power_kva.real.mean(axis=0).sum(), rel=0.01)


def test_the_swing_has_its_stated_size():
    volts = field("swing:0.65")[0].source_voltage_v[::3, 0]
    assert 100 * np.diff(volts).std() / 7200 == pytest.approx(0.65, rel=0.15)


def test_the_faults_of_scada():
    sound, flow = read(), field()[0]
    np.testing.assert_array_equal(read("source_clock").source_p_kw[1:], sound.source_p_kw[:-1])
    turned = read("source_turned")
    np.testing.assert_array_equal(turned.source_p_kw[:, 1], sound.source_p_kw[:, 0])
    np.testing.assert_array_equal(turned.source_voltage_v[:, 4], sound.source_voltage_v[:, 3])
    assert read("source_volts").source_p_kw is None
    amps = read("source_amps")
    assert amps.source_voltage_v is None and amps.source_p_kw is None
    kva = np.hypot(sound.source_p_kw, sound.source_q_kvar)
    np.testing.assert_allclose(amps.source_current_a, kva / 7.4, rtol=0.03)
    lag_v = read("dead_band").source_voltage_v[:, :3] - flow.source_voltage_v[11::12, :3]
    assert 0.001 < np.abs(lag_v).max() / 7200 < 0.00202


def test_solar_exports_by_day_and_is_not_in_the_model():
    _, survey, _ = field("solar:0.5")
    output = read().p_kw - survey.measured.p_kw
    assert (np.nanmax(output, axis=0) > 0.3).sum() == 30
    assert np.nanmax(np.abs(output[:4])) == 0
    assert all(load.name.startswith("load.") for load in survey.layout.circuit.loads)


def test_a_model_without_secondaries_has_every_load_at_its_transformer():
    _, survey, truth = field("no_secondaries")
    buses = {load.name: load.bus for load in survey.layout.circuit.loads}
    assert tuple(buses[name] for name in survey.load_names) == truth.transformers
    assert not survey.layout.dead_loads


def test_swapped_meters_are_recorded_nearby_and_read_as_before():
    _, survey, truth = field("swapped:0.1", known_records=1.0)
    swapped = truth.swapped(survey.transformers)
    assert 4 <= swapped.sum() <= 6  # a shop may have no like one to be taken for
    assert (survey.recorded == truth.candidates)[~swapped & ~survey.three_phase].all()
    np.testing.assert_array_equal(survey.measured.voltage_v, read().voltage_v)
    places = survey.layout.circuit.coordinates
    apart_m = [
        np.hypot(*np.subtract(places[survey.transformers[k]], places[truth.transformers[k]]))
        for k in np.flatnonzero(swapped)
    ]
    assert max(apart_m) < 2500


@pytest.mark.parametrize("feeder", ["suburb", "village", "ieee123"])
def test_rebalancing_moves_the_power_to_the_truths_new_phase_at_its_time(feeder):
    flow, survey, truth = field("rebalanced:0.2", feeder=feeder, source_bus="head")
    moved = truth.changed_step != UNKNOWN
    assert moved.mean() == pytest.approx(0.2, abs=0.05)
    assert (np.abs(truth.changed_step[moved] - 24) <= 2).all()
    assert (truth.candidates != truth.candidates_before)[moved].all()
    before = field(feeder=feeder, source_bus="head")[0]
    first = flow.changed_step[moved].min()
    np.testing.assert_allclose(flow.voltage_v[:first], before.voltage_v[:first], rtol=1e-6)
    assert 0.9 < flow.voltage_range_pu[0] < flow.voltage_range_pu[1] < 1.1
    if not survey.line_to_line.any():
        shift = np.eye(3)[truth.candidates[moved]] - np.eye(3)[truth.candidates_before[moved]]
        expected = flow.power_kva.real[330:, moved] @ shift
        found = (flow.source_kva - before.source_kva).real[330:]
        assert np.abs(found - expected).mean() < 0.1 * np.abs(expected).mean()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (["clock"], "Did you mean 'clocks'"),
        (["clocks:2"], "from 0 to 1"),
        (["clocks:nan"], "no size"),
        (["source_turned:0.5"], "whole number"),
        (["clocks:0.1", "clocks"], "two sizes"),
    ],
)
def test_bad_conditions_are_refused(entries, message):
    with pytest.raises(InputError, match=message):
        parse_conditions(entries)
