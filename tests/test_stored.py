"""What was stored in any released format still opens, whole."""

import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from harness.cli.main import main
from harness.output_folder import RECORD, replacing
from harness.report.studies.answers import IDENTIFY
from harness.report.studies.results import read_results
from harness.studies.gate import read_baseline

STORED = Path(__file__).parent / "stored"
NORTH = STORED / "fleet-2" / "north"


def contents(folder):
    """Of each file, but for the cache."""
    files = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {file: (folder / file).read_bytes() for file in files if ".cache" not in file.parts}


def lost(before, folder):
    """The files that are neither in their place nor in the earlier/1 beside it."""
    now = contents(folder)
    return [
        file
        for file, content in before.items()
        if content not in (now.get(file), now.get(file.parent / "earlier/1" / file.name))
    ]


def table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def identify_north(*flags):
    inputs = [NORTH / "readings.csv.gz", "--network", NORTH / "network.dss", "--source-bus", "head"]
    inputs += ["--source", NORTH / "source.csv", "--meters", NORTH / "meters.csv"]
    assert main(["identify", *map(str, [*inputs, *flags])]) == 0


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


def test_a_baseline_of_format_2_is_read():
    scores = read_baseline(STORED / "baseline-2.json")
    counts = {"meters": 25, "correct": 25, "confident_right": 25, "confident_wrong": 0}
    assert scores["joint"]["ieee37 days=30"] == counts
    assert scores["mmle"]["ieee37 days=30"]["target_only"] == 24


def test_a_baseline_of_format_3_is_read():
    scores = read_baseline(STORED / "baseline-3.json")
    [analysed] = [run for name, run in scores["guess"].items() if "conditions" in name]
    assert (analysed["grouped"], analysed["identify_grouped"]) == (40, 100)
    assert "readings_fingerprint" in analysed


@pytest.mark.parametrize("sample", ["programs-1", "programs-2"])
def test_a_program_an_estimator_a_study_and_a_baseline_of_each_release_work(sample, tmp_path):
    """That release wrote the folder's results and baseline, and passes the program too."""
    folder = shutil.copytree(STORED / sample, tmp_path / "user")
    done = subprocess.run(
        [sys.executable, "program.py"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_record_of_written_files_of_format_1_is_read(tmp_path):
    folder = shutil.copytree(STORED / "written-1", tmp_path / "fleet")
    with replacing(folder, "fleet") as new:
        (new / "timings.csv").write_text("new")
    assert {path.name for path in folder.iterdir()} == {RECORD, "timings.csv"}


def test_an_analysed_study_of_0_2_is_read_as_identifys_answers():
    """In 0.2, the columns of an analysed run held what identify made of the estimator."""
    folder = STORED / "programs-2" / "kept"
    runs, stored = read_results(folder).runs, pd.read_csv(folder / "runs.csv")
    assert list(runs.accuracy) == pytest.approx(list(stored.accuracy))
    assert list(runs.answer == IDENTIFY) == list(stored.conditions.notna())


@pytest.mark.parametrize("sample", ["answer-0", "answer-2"])
def test_an_earlier_answer_is_compared_with_and_left_as_it_is(sample, tmp_path):
    old = shutil.copytree(STORED / sample, tmp_path / "january")
    identify_north("--previous", old, "--out", tmp_path / "february")
    assert contents(old) == contents(STORED / sample)
    then, now = table(old / "phases.csv"), table(tmp_path / "february/phases.csv")
    assert list(now.columns[: then.shape[1]]) == list(then.columns)
    assert list(now.meter_id) == list(then.meter_id)
    assert set(now.since_previous) == {"same"}


def test_an_answer_of_0_2_with_a_crews_findings_is_written_over_with_nothing_lost(tmp_path):
    folder = shutil.copytree(STORED / "answer-2", tmp_path / "answer")
    sheet, truth = folder / "field_checks.csv", table(NORTH / "truth.csv").set_index("meter_id")
    visits = table(sheet)
    visits.assign(found_phase=visits.meter_id.map(truth.phase)).to_csv(sheet, index=False)
    before = contents(folder)
    identify_north("--previous", folder, "--verified", sheet, "--crs", "EPSG:3857", "--out", folder)
    assert lost(before, folder) == []
    assert sheet.read_bytes() == before[Path(sheet.name)]
    now = table(folder / "phases.csv")
    assert set(now.since_previous) == {"same"}
    assert set(now.meter_id[now.verified_phase != ""]) == set(visits.meter_id)
    assert [path.name for path in folder.glob("*.geojson")] == ["meters.geojson"]


def test_a_fleet_of_0_2_is_run_again_in_its_folder_with_nothing_lost(tmp_path):
    home = shutil.copytree(STORED / "fleet-2", tmp_path / "fleet")
    out, before = home / "answers", contents(home / "answers")
    assert len(list(out.glob(".cache/feeders/*.json"))) == 2
    command = ["fleet", str(home / "feeders.csv"), "--out", str(out), "launcher=serial"]
    assert main([*command, "--previous", str(out)]) == 0
    assert lost(before, out) == []
    then, now = table(out / "earlier/1/summary.csv"), table(out / "summary.csv")
    assert list(now.columns[: then.shape[1]]) == list(then.columns)
    kept = ["name", "folder", "status", "meters"]
    assert sorted(now[kept].to_numpy().tolist()) == sorted(then[kept].to_numpy().tolist())
    assert set(now.changed_since_previous) == {"0"}
    assert set(table(out / "North 12/phases.csv").since_previous) == {"same"}

    after = contents(out)
    assert main([*command, "--previous", str(out)]) == 0
    assert contents(out) == after


def test_a_feeder_of_a_fleet_of_0_2_keeps_its_answer_if_it_now_fails(tmp_path):
    home = shutil.copytree(STORED / "fleet-2", tmp_path / "fleet")
    for readings in home.glob("*/readings.csv.gz"):
        readings.unlink()
    out, before = home / "answers", contents(home / "answers")
    assert main(["fleet", str(home / "feeders.csv"), "--out", str(out), "launcher=serial"]) == 1
    assert lost(before, out) == []
    assert contents(out / "North 12") == contents(STORED / "fleet-2/answers/North 12")
