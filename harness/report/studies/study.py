"""Draw a result folder's tables, figures and report.html."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from harness.errors import InputError
from harness.report.common.formatting import count
from harness.report.common.page import write_page
from harness.report.common.style import figure_style, pdf_bytes, png_bytes
from harness.report.studies import overview
from harness.report.studies.content import Section
from harness.report.studies.kinds import KINDS
from harness.report.studies.maps import maps
from harness.report.studies.results import Results, read_results
from harness.report.studies.table_files import write_table

_ENVIRONMENT = ("seeds", "versions", "machine")
# Maps are the heaviest figures, and the studies' folders are kept under version control.
_MAP_PANELS = {"summary": 6, "accuracy": 3, "topology": 3, "field": 3}
_SUFFIXES = {"tables": (".csv", ".md", ".tex"), "figures": (".png", ".pdf")}


def draw_study(folder: Path) -> Path:
    results = read_results(folder)
    kinds = list(dict.fromkeys(results.manifest.get("report") or ["summary"]))
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        raise InputError(
            f"{folder / 'manifest.json'}: report names the unknown kind {unknown[0]!r}. "
            f"Choose from {', '.join(KINDS)}."
        )
    with figure_style():
        sections = _sections(results, kinds)
        try:
            return _write(folder, results, sections)
        except OSError as error:
            raise InputError(
                f"{error.filename or folder} cannot be written: {error.strerror}. Make it "
                "writable, or copy the results to a folder that is."
            ) from error


def _sections(results: Results, kinds: list[str]) -> list[Section]:
    panels = [_MAP_PANELS[kind] for kind in kinds if kind in _MAP_PANELS]
    sections = [
        *(KINDS[kind](results) for kind in kinds),
        overview.confidence(results.runs),
        *([maps(results, max(panels))] if panels else []),
        overview.costs(results.runs),
        overview.unfinished(results.runs),
    ]
    sections = [replace(s, tables=[table for table in s.tables if table.rows]) for s in sections]
    return [section for section in sections if section.text or section.charts or section.tables]


def _write(folder: Path, results: Results, sections: list[Section]) -> Path:
    page = folder / "report.html"
    earlier = _files_named_in(page)
    for name in _SUFFIXES:
        (folder / name).mkdir(exist_ok=True)
    images = {}
    for section in sections:
        for table in section.tables:
            write_table(table, folder / "tables")
        for chart in section.charts:
            images[chart.name] = png_bytes(chart.figure, chart.dpi)
            (folder / "figures" / f"{chart.name}.png").write_bytes(images[chart.name])
            (folder / "figures" / f"{chart.name}.pdf").write_bytes(pdf_bytes(chart.figure))
    write_page("study.html", page, sections=sections, images=images, **_provenance(results))
    # A figure of earlier results would pass for one of these. Files of the user's own stay.
    for stale in earlier - _files_named_in(page):
        stale.unlink(missing_ok=True)
    return page


def _files_named_in(page: Path) -> set[Path]:
    """The tables and figures that were drawn together with a report."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    return {
        page.parent / kind / f"{stem}{suffix}"
        for kind, stem in re.findall(r'<div data-files="(tables|figures)/(\w+)">', text)
        for suffix in _SUFFIXES[kind]
    }


def _provenance(results: Results) -> dict[str, Any]:
    manifest, runs = results.manifest, results.runs
    ends = runs.status.value_counts()
    return {
        "title": manifest.get("title") or manifest.get("study") or "Results",
        "finished": ends.get("ok", 0),
        "failed": ends.get("failed", 0),
        "headline": [
            ("Runs finished", count(ends.get("ok", 0))),
            ("Failed", count(ends.get("failed", 0))),
            ("Skipped", count(ends.get("skipped", 0))),
            ("Seeds", count(runs.seed.nunique())),
            ("Field checks spent", count(runs.field_checks.sum())),
        ],
        "command": manifest.get("command", ""),
        "settings": {
            heading: yaml.safe_dump(
                content, sort_keys=False, allow_unicode=True, default_flow_style=None
            )
            for heading, content in (
                ("Configuration", manifest.get("config", {})),
                ("Seeds, versions and machine", {k: manifest.get(k) for k in _ENVIRONMENT}),
            )
        },
    }
