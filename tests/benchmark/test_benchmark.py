import os
import pickle
import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from harness.benchmark import commands, suite
from harness.benchmark.processes import run_command
from harness.benchmark.stages import Measured
from harness.benchmark.suite import measure
from harness.benchmark.tables import growth, write_tables
from harness.benchmark.versions import Version
from harness.cli.main import main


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


def test_the_page_fits_the_towns_growth_and_compares_versions(tmp_path):
    figures = {"peak_mb": 100.0, "accuracy": 1.0, "note": "fine"}
    towns = [
        {"feeder": f"town{n}", "days": 14, "stage": "identify", "unknowns": n} | figures
        | {"seconds": n**1.5 / 1000}
        for n in (100, 10_000, 900)
    ]  # fmt: skip
    pair = [
        {"case": "big", "stage": "joint", "side": side, "seconds": seconds, "unknowns": 9} | figures
        for side, seconds in (("other", 60.0), ("this", 4.0))
    ]
    page = write_tables(pd.DataFrame(towns), tmp_path, "", pd.DataFrame(pair)).read_text()
    assert "growth is 1.50 for time" in page
    assert "| big | joint | 4.0 s, 100 MB | 60 s, 100 MB | 15.0 |" in page


def test_a_part_resumes_and_keeps_the_stored_figures_of_the_others(tmp_path, monkeypatch):
    stored = "feeder,days,stage,seconds,peak_mb,unknowns,accuracy,note,format_version\n"
    (tmp_path / "benchmark.csv").write_text(stored + "ieee37,90,joint,0.079,98.7,25,1,,1\n")
    measured = []

    def town(meters, report):
        if len(measured) == 2:
            measured.append("stopped")
            raise KeyboardInterrupt
        measured.append(meters)
        key = {"feeder": f"town{meters}", "days": 14, "stage": "identify"}
        return pd.DataFrame([key | asdict(Measured(1.0, 9.0, meters, 1.0))])

    monkeypatch.setattr(suite, "_town", town)
    words = ["benchmark", "--part", "towns", "--out", str(tmp_path)]
    assert main(words) == 130
    assert main([*words, "--resume"]) == 0
    assert measured == [1000, 3000, "stopped", 10_000, 30_000]
    rows = pd.read_csv(tmp_path / "benchmark.csv")
    assert list(rows) == stored.strip().split(",")
    assert rows.unknowns.tolist() == [25, *suite.TOWNS]


def test_another_checkout_is_what_runs_beside_this_one(tmp_path):
    other = tmp_path / "other" / "harness"
    (other / "estimators").mkdir(parents=True)
    for name in ("__init__.py", "problem.py", "estimators/__init__.py"):
        (other / name).touch()
    (other / "estimators" / "joint.py").write_text(
        "class Joint:\n    def estimate(self, problem):\n"
        "        self.candidates = problem\n        return self\n"
    )
    (tmp_path / "problem").write_bytes(pickle.dumps((np.array([0, 1, 2, 2]), np.arange(4))))
    assert Version.at(other.parent).joint(tmp_path / "problem").accuracy == 0.75
    assert Version.this().joint(tmp_path / "problem").note.startswith("refused: AttributeError")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports each process's peak")
def test_memory_counts_the_children_of_children():
    script = "import time; held = b'x' * 200_000_000; time.sleep(1)"
    for _ in range(2):
        script = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {script!r}])"
    assert run_command([sys.executable, "-c", script], os.environ)[0].peak_mb > 200


def test_a_command_that_does_not_end_is_stopped():
    endless = [sys.executable, "-c", "import time; time.sleep(600)"]
    assert run_command(endless, os.environ, most_seconds=1)[0].note == "stopped after 1 s"


def test_a_case_is_put_beside_the_other_version_the_floor_and_the_ensemble(tmp_path, monkeypatch):
    case, out = tmp_path / "case", tmp_path / "out"
    assert main(["simulate", "days=5", f"out={case}"]) == 0
    out.mkdir()
    (out / "comparison.csv").write_text(
        "case,stage,side,seconds,peak_mb,unknowns,accuracy,note,format_version\n"
        "earlier,identify,this,2,100,25,1,,1\nearlier,identify,other,5,100,25,1,,1\n"
    )
    monkeypatch.setattr(commands, "_REPEATS", 1)
    monkeypatch.setattr(suite, "QUICK_COMPARED", ())
    words = ["benchmark", "--quick", "--part", "comparison", "--resume", "--out", str(out)]
    assert main([*words, "--case", str(case), "--against", str(Version.this().checkout)]) == 0
    rows = pd.read_csv(out / "comparison.csv").query("case == 'case'").set_index("side")
    assert list(rows.index) == ["this", "other", "floor", "ensemble"]
    assert (rows.seconds > 0).all()
    assert rows.confident["this"] == rows.confident["other"] > 0.5
    page = (out / "benchmark.md").read_text()
    assert "| earlier | 25 | this | 2.0 s, 100 MB | 2.50 | 100.00% |" in page
    assert "times the floor" in page


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--against", "nowhere"], "neither a checkout"),
        (["--case", "nowhere"], "has no readings"),
        (["--part", "comparison"], "nothing to measure"),
    ],
)
def test_what_cannot_be_compared_is_refused_before_the_work(tmp_path, capsys, words, cause):
    assert main(["benchmark", "--out", str(tmp_path), *words]) == 2
    assert cause in capsys.readouterr().err
