"""What was stored in any released format still opens, whole."""

import shutil
from pathlib import Path

import pandas as pd

from harness.cli.main import main
from harness.studies.gate import read_baseline

STORED = Path(__file__).parent / "stored"


def test_a_result_folder_of_format_1_is_drawn(tmp_path):
    folder = shutil.copytree(STORED / "results-1", tmp_path / "results")
    assert main(["report", str(folder)]) == 0
    assert (folder / "figures/map_ieee37.png").is_file()
    assert "Autocorrelation of the residuals" in (folder / "report.html").read_text("utf-8")
    summary = pd.read_csv(folder / "tables/summary.csv", index_col="estimator")
    assert summary.accuracy_mean.to_dict() == {"joint": 1.0, "mmle": 0.76}


def test_a_baseline_of_format_1_is_read():
    scores = read_baseline(STORED / "baseline-1.json")
    assert scores["joint"]["ieee37 days=30"] == {"meters": 25, "correct": 25}
    assert scores["mmle"]["ieee37 days=30"].keys() == {"meters", "correct", "target_only", "voting"}
