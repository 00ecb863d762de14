import pandas as pd
import pytest

from harness.errors import InputError
from harness.report.studies.columns import FINDINGS
from harness.report.studies.results import read_results
from harness.report.studies.statistics import mean_of
from tests.report.folders import write_folder
from tests.report.studies.test_study import draw, figures, rows_of


def run(**columns):
    usual = {"estimator": "voltage", "with_model": True, "n_confident": 0, "n_confident_wrong": 0}
    return dict.fromkeys(FINDINGS, 0) | usual | columns


def test_field_pools_meters_and_counts_confident_foreign_meters_as_wrong_alone(tmp_path):
    foreign = {"conditions": "foreign:0.1", "n_foreign": 2, "n_foreign_found": 1}
    runs = [
        run(**foreign, n_meters=10, n_confident=11, n_confident_wrong=1, n_foreign_confident=1),
        run(**foreign, seed=1, n_meters=30, accuracy=0.5),
        run(**foreign, with_model=False, accuracy=0.9),
        run(**foreign, with_model=False, estimator="joint", status="skipped"),
        run(conditions="clocks:0.05", estimator="mmle[tolerance=0.01]"),
    ]
    draw(tmp_path, runs, "field")
    first, second = rows_of(tmp_path, "field")
    assert first["Conditions"] == "10% foreign meters"
    assert (first["voltage"], first["voltage, no model"]) == ("62.5 / 25.0 / 1", "90.0 / 0 / 0")
    assert second["voltage"] == "–"
    assert "joint, no model" not in first
    assert rows_of(tmp_path, "field_flags")[0]["Flagged (%)"] == "50.0"


def test_a_swept_size_is_a_setting_of_its_own(tmp_path):
    runs = [
        run(conditions=f"rounding:{volts} swapped:0.04", n_swapped=4, n_swapped_right=right)
        for volts, right in ((0.1, 3), (1, 1))
    ]
    draw(tmp_path, runs, "transformers")
    table = rows_of(tmp_path, "transformers")
    assert [(row["Rounding (V)"], row["Right transformer (%)"]) for row in table] == [
        ("0.1", "75.0"),
        ("1", "25.0"),
    ]
    assert figures(tmp_path) == {"transformers"}


def test_garbled_conditions_are_refused(tmp_path):
    with pytest.raises(InputError, match="row 2: conditions must be"):
        read_results(write_folder(tmp_path, [run(conditions="clocks:many")]))


def test_a_band_over_two_seeds_is_their_range():
    runs = pd.DataFrame({"seed": [0, 0, 1, 1], "accuracy": [0.5, 0.7, 0.8, 1.0]})
    assert mean_of(runs).band == pytest.approx((0.6, 0.9))
