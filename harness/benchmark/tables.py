"""The benchmark's figures as files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from harness._version import __version__
from harness.benchmark.stages import ECOS_SUBPROBLEMS
from harness.machine import describe_machine
from harness.report.common.formatting import MISSING, duration
from harness.report.studies.content import Table
from harness.report.studies.table_files import markdown
from harness.simulation.scenario import STANDARD_DAYS

FORMAT_VERSION = 1


def growth(sizes: Iterable[float], values: Iterable[float]) -> float:
    """The exponent k of the best fit of value ∝ sizeᵏ; NaN with fewer than two values."""
    points = np.log([pair for pair in zip(sizes, values, strict=True) if pair[1] > 0])
    return float(np.polyfit(points[:, 0], points[:, 1], 1)[0]) if len(points) > 1 else float("nan")


def write_tables(rows: pd.DataFrame, out: Path, command: str) -> Path:
    """Write benchmark.csv and benchmark.md, and return the path of the second."""
    out.mkdir(parents=True, exist_ok=True)
    stored = rows.assign(format_version=FORMAT_VERSION)
    stored.to_csv(out / "benchmark.csv", index=False, float_format="%.4g")
    # From the stored figures, so that the page rounds as anyone who quotes the CSV does.
    rows = pd.read_csv(out / "benchmark.csv")
    by_size = rows[rows.days == STANDARD_DAYS]
    by_window = rows[rows.feeder == rows.groupby("feeder").days.nunique().idxmax()]
    by_window = by_window[by_window.stage != "mmle_ecos"].sort_values("days", kind="stable")
    random = by_size.feeder.str.startswith("random")
    tables = [
        _stages(
            by_size.assign(label=by_size.feeder + " (" + by_size.unknowns.astype(str) + ")"),
            by_size[random] if random.any() else by_size,
            "unknowns",
            f"By feeder (unknowns), at {STANDARD_DAYS} days",
        ),
        _stages(
            by_window.assign(label=by_window.days.astype(str) + " days"),
            by_window,
            "days",
            f"By window, on {by_window.feeder.iloc[0]}",
        ),
        _ratios(by_size),
    ]
    machine = describe_machine()
    heading = (
        f"# Time and memory\n\nMade by `{command}` with phaseid {__version__} on {machine['cpu']}. "
        "Each stage runs on one thread in a process of its own, with class 0.2 meters and seed 0. "
        "A quick stage's time is the best of up to five. Memory is the peak of the whole process. "
        "On the 342-bus feeder, `mmle_ecos` is extrapolated from "
        f"{ECOS_SUBPROBLEMS} sub-problems.\n"
    )
    page = out / "benchmark.md"
    page.write_text("\n".join([heading, *map(markdown, tables)]), encoding="utf-8")
    return page


def _stages(rows: pd.DataFrame, fitted: pd.DataFrame, size: str, title: str) -> Table:
    sizes = ", ".join(map(str, fitted[size].unique()))
    note = f"Growth is the exponent fitted over {sizes} {size}: 1 is linear."
    header = ["stage", *rows.label.unique(), "growth of time", "growth of memory"]
    table = Table("", title, note, header, label_columns=1)
    for stage, own in rows.groupby("stage", sort=False):
        cells = [
            "refused" if np.isnan(seconds) else f"{duration(seconds)} s, {peak_mb:,.0f} MB"
            for seconds, peak_mb in zip(own.seconds, own.peak_mb, strict=True)
        ]
        fit = fitted[fitted.stage == stage]
        exponents = [growth(fit[size], fit[column]) for column in ("seconds", "peak_mb")]
        table.rows.append(
            [stage, *cells, *(MISSING if np.isnan(k) else f"{k:.2f}" for k in exponents)]
        )
    return table


def _ratios(rows: pd.DataFrame) -> Table:
    seconds = rows.pivot(index=["unknowns", "feeder"], columns="stage", values="seconds")
    header = ["feeder", "mmle_ecos / mmle", "mmle_ecos / joint", "joint / mmle"]
    table = Table("", "Ratios of time", "All from this one run.", header, label_columns=1)
    for (_, feeder), own in seconds.dropna(subset="mmle_ecos").iterrows():
        ratios = f"{own.mmle_ecos / own.mmle:,.0f}", f"{own.mmle_ecos / own.joint:,.0f}"
        table.rows.append([feeder, *ratios, f"{own.joint / own.mmle:.1f}"])
    return table
