import numpy as np
import pandas as pd
import pytest

from harness.benchmark.suite import measure
from harness.benchmark.tables import growth, write_tables


def test_growth_is_the_exponent_and_skips_refusals():
    assert growth([10, 20, 40, 80], [3, 12, 48, np.nan]) == pytest.approx(2)
    assert np.isnan(growth([10, 20], [3, np.nan]))


def test_stages_build_on_each_other_in_separate_processes():
    stages = ["simulation", "sensitivities", "writing", "reading", "joint"]
    ballast = np.ones(75_000_000)  # 600 MB of this process, which no stage may count
    rows = measure([("ieee37", 3)], stages).set_index("stage")
    assert list(rows.index) == stages
    assert (rows[["seconds", "peak_mb"]] > 0).all().all()
    assert rows.peak_mb.max() < ballast.nbytes / 1e6
    assert (rows.unknowns == 25).all()
    assert rows.accuracy["joint"] == 1


def test_the_page_gives_growth_ratios_and_refusals(tmp_path):
    seconds = {"mmle": 0.5, "mmle_ecos": 600.0, "joint": 1.0}
    rows = [
        {"feeder": feeder, "unknowns": size, "days": days, "stage": stage, "peak_mb": 100.0}
        | {"seconds": np.nan if (size, stage) == (400, "mmle_ecos") else each * days / 90}
        for feeder, size, days in [("small", 200, 90), ("large", 400, 90), ("small", 200, 900)]
        for stage, each in seconds.items()
    ]
    page = write_tables(pd.DataFrame(rows), tmp_path, "phaseid benchmark").read_text()
    assert "| small | 1,200 | 600 | 2.0 |" in page
    assert "| joint | 1.0 s, 100 MB | 10 s, 100 MB | 1.00 |" in page
    assert "600 s, 100 MB | refused |" in page


def test_the_page_rounds_the_figures_that_are_stored(tmp_path):
    rows = [
        {"feeder": "small", "unknowns": 200, "days": 90, "stage": stage}
        | {"seconds": 1.74996, "peak_mb": 100.0}
        for stage in ("mmle", "mmle_ecos", "joint")
    ]
    page = write_tables(pd.DataFrame(rows), tmp_path, "phaseid benchmark").read_text()
    assert set(pd.read_csv(tmp_path / "benchmark.csv").seconds) == {1.75}
    assert "| joint | 1.8 s, 100 MB |" in page
