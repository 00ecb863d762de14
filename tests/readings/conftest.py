from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest


@dataclass
class Sample:
    """Clean readings, as arrays and as the tables that a meter system would export."""

    ids: tuple
    times: pd.DatetimeIndex
    voltage: np.ndarray
    p: np.ndarray
    q: np.ndarray

    def long(self):
        return pd.DataFrame(
            {
                "timestamp": self.times.repeat(len(self.ids)),
                "meter_id": list(self.ids) * len(self.times),
                "voltage_v": self.voltage.ravel(),
                "p_kw": self.p.ravel(),
                "q_kvar": self.q.ravel(),
            }
        )

    def wide(self):
        frame = pd.DataFrame(self.voltage, self.times.rename("timestamp"), list(self.ids))
        return frame.reset_index()

    def check(self, readings, power=True):
        assert readings.meter_ids == self.ids
        assert list(readings.times) == list(self.times)
        np.testing.assert_allclose(readings.voltage_v, self.voltage, rtol=1e-9)
        if power:
            np.testing.assert_allclose(readings.p_kw, self.p, atol=1e-9)
            np.testing.assert_allclose(readings.q_kvar, self.q, atol=1e-9)


@pytest.fixture(scope="session")
def make_sample():
    def make(steps=48, minutes=60, ids=("007", "7", "Mü 1", "NA"), start="2024-01-13", **more):
        rng = np.random.default_rng(more.get("seed", 1000))
        shape = (steps, len(ids))
        voltage = 240 + rng.normal(0, 1.5, (steps, 1)) + rng.normal(0, 0.4, shape)
        return Sample(
            tuple(ids),
            pd.date_range(start, periods=steps, freq=f"{minutes}min", tz=more.get("zone")),
            voltage.round(1),
            rng.normal(1, 1, shape).round(3),
            rng.normal(0.3, 0.2, shape).round(3),
        )

    return make


@pytest.fixture
def sample(make_sample):
    return make_sample()


@pytest.fixture
def write(tmp_path):
    """Write a DataFrame as CSV, or text or bytes as they are."""

    def write_file(content, name="readings.csv", **to_csv):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, **to_csv)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
