import numpy as np
import pandas as pd
import pytest
from scipy.stats import kurtosis

from harness.errors import InputError
from harness.simulation.households import demand_kva
from harness.simulation.scenario import Loads, Scenario
from harness.simulation.series.synthetic_homes import synthetic_homes

RATINGS = np.linspace(50, 150, 25)


def test_synthetic_homes_have_the_statistics_of_the_london_homes():
    kw = synthetic_homes(2880, 508, np.random.default_rng(0))
    x = kw / kw.mean(axis=0)
    steps = np.diff(x, axis=0)

    def autocorrelation(series, lag):
        centred = series - series.mean(axis=0)
        return ((centred[lag:] * centred[:-lag]).mean(axis=0) / centred.var(axis=0)).mean()

    def between_homes(series):
        return np.corrcoef(series.T)[np.triu_indices(508, 1)].mean()

    approx, deciles = pytest.approx, [10, 50, 90]
    assert np.percentile(x.std(axis=0), deciles) == approx([0.57, 0.86, 1.25], rel=0.1)
    assert np.percentile(x.max(axis=0), deciles) == approx([4.3, 7.1, 13.3], rel=0.15)
    lags = [autocorrelation(x, lag) for lag in (1, 2, 24, 168)]
    assert lags == approx([0.55, 0.34, 0.40, 0.40], abs=0.03)
    assert between_homes(x) == approx(0.17, abs=0.02)
    assert between_homes(steps) == approx(0.03, abs=0.01)
    assert np.median(steps.std(axis=0)) == approx(0.79, rel=0.1)
    assert np.median(kurtosis(steps)) == approx(8.3, rel=0.2)
    assert autocorrelation(steps, 1) == approx(-0.24, abs=0.03)
    day = x.reshape(-1, 24, 508).mean(axis=(0, 2))
    assert [day[4], day[8:16].mean(), day[19]] == approx([0.50, 1.0, 1.61], abs=0.06)
    assert kw.mean() == approx(0.49, rel=0.1)
    assert np.log(kw.mean(axis=0)).std() == approx(0.68, rel=0.1)


def test_demand_peaks_as_published_with_lagging_power_factors():
    kva = demand_kva(Scenario(), RATINGS)
    assert kva.real.sum(axis=1).max() == pytest.approx(2400)
    assert np.ptp(kva.real.mean(axis=0) / RATINGS) < 1e-9
    assert (kva.imag >= 0).all()
    factors = kva.real / np.abs(kva)
    assert np.percentile(factors, [0, 50, 100]) == pytest.approx([0.9, 0.95, 1], abs=1e-3)


def measured(tmp_path, days, homes, change=lambda frame: frame):
    times = pd.date_range("2013-01-01", periods=24 * days, freq="h", name="timestamp")
    kw = np.random.default_rng(0).gamma(2, 0.3, (len(times), homes)).round(3)
    change(pd.DataFrame(kw, times).add_prefix("home")).to_csv(tmp_path / "homes.csv")
    return Loads(str(tmp_path / "homes.csv"), homes_per_load=1)


def test_homes_are_reused_only_at_other_weeks(tmp_path):
    p_kw = demand_kva(Scenario(loads=measured(tmp_path, 21, 9), days=21), RATINGS).real
    assert np.abs(np.corrcoef(p_kw.T) - np.eye(25)).max() < 0.3


@pytest.mark.parametrize(
    ("days", "homes", "change", "message"),
    [
        (6, 30, lambda f: f, "holds 6 whole days, but days=7"),
        (14, 12, lambda f: f, "24 distinct series, but ieee37 needs 25"),
        (8, 30, lambda f: f.drop(f.index[5]), "06:00:00 is not one hour after"),
        (8, 30, lambda f: f.assign(home3=f.home3.mask(f.index == f.index[2])), "'home3' has no"),
        (8, 30, lambda f: f.assign(home4=0.0), "'home4' consumes nothing"),
    ],
)
def test_too_little_data_is_refused(tmp_path, days, homes, change, message):
    with pytest.raises(InputError, match=message):
        demand_kva(Scenario(loads=measured(tmp_path, days, homes, change), days=7), RATINGS)
