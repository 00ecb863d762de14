"""The commands and snippets of the README and the docs, run as they are written."""

import re
import shlex
from contextlib import suppress

import pandas as pd
import pytest

import harness
from harness.cli.main import main
from tests.figures.rewrite import PAGES
from tests.figures.stored import ROOT


def follow(page):
    """Run a page's phaseid commands and Python snippets in order, and count them."""
    count = 0
    text = (ROOT / page).read_text("utf-8")
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, {})
            count += 1
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("phaseid "):
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
                count += 1
    return count


@pytest.mark.parametrize("page", ["README.md", "docs/guides/your-own-feeder.md"])
def test_the_example_finds_the_true_phases(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert follow(page) >= 3
    truth, found = (
        pd.read_csv(name, index_col="meter_id").phase.sort_index()
        for name in ("case/truth.csv", "answer/phases.csv")
    )
    pd.testing.assert_series_equal(found, truth)


def test_the_readmes_first_screen_has_a_researchers_three_commands():
    first_screen = (ROOT / "README.md").read_text("utf-8").partition("![")[0]
    commands = re.findall(r"^\.venv/bin/phaseid (.*)", first_screen, re.MULTILINE)
    assert len(commands) == 3
    for command in commands:
        assert main([*shlex.split(command, comments=True), "--cfg", "job"]) == 0


def test_the_commands_for_data_sets_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert follow("docs/guides/data-sets.md") == 5


def test_the_api_page_runs_and_lists_every_public_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert follow("docs/python-api.md") == 1
    assert len(pd.read_csv("short/runs.csv")) == 2
    page = (ROOT / "docs/python-api.md").read_text("utf-8")
    for name in harness.__all__:
        assert getattr(harness, name)
        assert re.search(rf"^\|[^|]*`{name}[`(]", page, re.MULTILINE), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    broken = []
    for target, anchor in re.findall(r"\]\(([^)#]*)(?:#([^)]+))?\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        if not file.exists() or (anchor and anchor not in anchors(file)):
            broken.append(f"{target}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_index_lists_every_page():
    docs = ROOT / "docs"
    index = (docs / "README.md").read_text("utf-8")
    pages = [*docs.glob("**/*.md"), *docs.glob("tutorials/*.ipynb")]
    names = {page.relative_to(docs).as_posix() for page in pages} - {"README.md"}
    assert [name for name in names if f"({name})" not in index] == []


def test_the_pages_that_the_code_names_exist():
    files = [ROOT / "Makefile", *ROOT.glob("harness/**/*.py"), *ROOT.glob("conf/**/*.yaml")]
    named = {
        (file.relative_to(ROOT).as_posix(), page)
        for file in files
        for page in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8"))
    }
    assert sorted(pair for pair in named if not (ROOT / pair[1]).exists()) == []


@pytest.mark.parametrize(
    "command", ["identify", "fleet", "run", "simulate", "check", "score", "benchmark"]
)
def test_every_flag_is_in_the_manual(command, capsys):
    with suppress(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"^  (?:-\w, )?(--[a-z-]+)", capsys.readouterr().out, re.MULTILINE))
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert len(flags) > 1
    assert flags <= set(re.findall(r"--[a-z][a-z-]*", manual))
