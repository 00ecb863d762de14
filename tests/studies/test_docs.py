"""The examples of the manual, run as they are written."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd

from harness.cli.main import main
from harness.fleet.runner import run_fleet
from harness.studies.config.study import load_study, study_names

DOCS = Path(__file__).resolve().parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_adding_an_estimator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    page = "guides/adding-an-estimator.md"
    source, check = blocks(page, "python")
    Path("steps.py").write_text(source, "utf-8")
    Path("steps.yaml").write_text(*blocks(page, "yaml"))
    subprocess.run([sys.executable, "-c", check], check=True)
    for command in blocks(page, "sh")[0].splitlines():
        assert main([*shlex.split(command)[1:], "launcher=serial"]) == 0, command
    runs = pd.read_csv("outputs/run/runs.csv", index_col="estimator")
    assert runs.accuracy["steps"] > 0.8


def test_the_example_study_and_commands_are_valid(tmp_path):
    short, dated = blocks("guides/studies.md", "yaml")
    (tmp_path / "short.yaml").write_text(dated)
    assert load_study(tmp_path / "short.yaml").out.parent == tmp_path / "outputs" / "ieee37"
    (tmp_path / "short.yaml").write_text(short)
    study = load_study(tmp_path / "short.yaml")
    assert (len(study.scenarios), study.estimators[1].build().tolerance) == (12, 0.01)
    for line in "".join(blocks("guides/studies.md", "sh")).splitlines():
        _, command, *words = (word for word in shlex.split(line, comments=True) if word != "-m")
        if command == "run":
            assert load_study(None if "=" in words[0] else words.pop(0), words).scenarios


def test_the_guide_names_every_study():
    page = (DOCS / "guides/studies.md").read_text("utf-8")
    assert [name for name in study_names() if f"`{name}`" not in page] == []


def test_the_fleets_page_has_a_valid_list_and_every_column(tmp_path):
    (tmp_path / "feeders.csv").write_text(*blocks("guides/fleet.md", "csv"))
    summary = run_fleet(tmp_path / "feeders.csv", tmp_path / "out", ["launcher=serial"])
    assert set(summary.name) == {"North 12", "Mill Lane"}
    page = (DOCS / "guides/fleet.md").read_text("utf-8")
    assert [column for column in summary if f"`{column}`" not in page] == []
