import numpy as np
import pandas as pd
import pytest

from harness.errors import InputError
from harness.readings import ReadOptions, read_readings, read_source


def head_of(sample):
    voltage = 30 * sample.voltage.mean(axis=1)
    return pd.DataFrame({"timestamp": sample.times, "va_v": voltage, "pb_kw": sample.p.sum(axis=1)})


@pytest.mark.parametrize(
    ("header", "channel", "factor"),
    [
        ("Van", 0, 1),
        ("Voltage B (kV)", 1, 1000),
        ("U_L3", 2, 1),
        ("V12", 3, 1),
        ("Vbc [kV]", 4, 1000),
        ("Voltage A-C", 5, 1),
        ("Vac", 5, 1),
        ("Phase A kW", 6, 1),
        ("P2 (MW)", 7, 1000),
        ("kWh_C", 8, 1),
        ("Qa", 9, 1),
        ("Reactive Power L2 (Mvar)", 10, 1000),
        ("kvarC", 11, 1),
    ],
)
def test_any_one_column(sample, header, channel, factor):
    values = sample.voltage[:, 0]
    frame = pd.DataFrame({"Time": sample.times, header: values / factor})
    source = read_source(frame, read_readings(sample.long()))
    expected = np.full((48, 12), np.nan)
    expected[:, channel] = values
    np.testing.assert_allclose(np.hstack([source.voltage_v, source.p_kw, source.q_kvar]), expected)


def test_shorter_interval_and_longer_period(sample, make_sample):
    head = head_of(make_sample(4 * 96, 15, start="2024-01-12"))
    source = read_source(head, read_readings(sample.long()))
    expected = head.set_index("timestamp").resample("1h").mean().loc[sample.times]
    np.testing.assert_allclose(source.voltage_v[:, 0], expected["va_v"])
    np.testing.assert_allclose(source.p_kw[:, 1], expected["pb_kw"])


def test_longer_interval_leaves_gaps(make_sample):
    sample = make_sample(96, 15)
    head = head_of(sample)
    source = read_source(head[::4], read_readings(sample.long()))
    np.testing.assert_allclose(source.voltage_v[:, 0], head["va_v"].where(head.index % 4 == 0))
    assert source.quality.coverage == {"va_v": 0.25, "pb_kw": 0.25}


def test_stiff_source_stays_and_an_outage_goes(sample):
    head = head_of(sample).assign(va_v=7200.0)
    head.loc[5, ["va_v", "pb_kw"]] = 0
    source = read_source(head, read_readings(sample.long()))
    assert np.flatnonzero(source.voltage_v[:, 0] != 7200).tolist() == [5]
    assert np.flatnonzero(np.isnan(source.p_kw[:, 1])).tolist() == [5]


def test_zones(make_sample):
    sample = make_sample(96, zone="America/Denver")
    readings, head = read_readings(sample.long()), head_of(sample)
    utc = head["timestamp"].dt.tz_convert("UTC")
    for times, options in (
        (utc, None),
        (utc.dt.tz_localize(None), ReadOptions(source_timezone="UTC")),
        (head["timestamp"].dt.tz_localize(None), None),
    ):
        source = read_source(head.assign(timestamp=times), readings, options)
        np.testing.assert_allclose(source.p_kw[:, 1], head["pb_kw"])
    with pytest.raises(InputError, match="--source-timezone"):
        read_source(head.assign(timestamp=utc.dt.tz_localize(None)), readings)


def test_no_overlap_is_refused(sample):
    readings, head = read_readings(sample.long()), head_of(sample)
    with pytest.raises(InputError, match="runs from 2024-01-23"):
        read_source(head.assign(timestamp=sample.times + pd.Timedelta("10D")), readings)


def test_each_file_has_its_own_mapped_headers(sample):
    options = ReadOptions(columns={"timestamp": "When", "va_v": "Bus 1"})
    readings = read_readings(sample.long().rename(columns={"timestamp": "When"}), options)
    head = head_of(sample).rename(columns={"va_v": "Bus 1"})
    np.testing.assert_allclose(read_source(head, readings, options).voltage_v[:, 0], head["Bus 1"])
