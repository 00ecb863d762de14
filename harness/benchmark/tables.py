"""The benchmark's figures as files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from harness._version import __version__
from harness.benchmark.commands import commands_tables, cost
from harness.benchmark.fleets import FLEETS_FILE, fleets_table
from harness.benchmark.secondaries import SECONDARIES_FILE, secondaries_table
from harness.benchmark.stages import ECOS_SUBPROBLEMS
from harness.errors import InputError
from harness.machine import describe_machine
from harness.output_folder import replacing
from harness.report.common.formatting import MISSING
from harness.report.studies.content import Table
from harness.report.studies.table_files import markdown
from harness.simulation.scenario import STANDARD_DAYS

FORMAT_VERSION = 1
STAGES_FILE, COMPARISON_FILE = "benchmark.csv", "comparison.csv"
_FIGURES = ("seconds", "peak_mb", "unknowns", "accuracy", "note")
STAGE_COLUMNS = ("feeder", "days", "stage", *_FIGURES)
_OPTIONAL = ("confident", "confident_wrong")  # earlier releases wrote version 1 without them
COMPARISON_COLUMNS = ("case", "stage", "side", *_FIGURES, *_OPTIONAL)


def growth(sizes: Iterable[float], values: Iterable[float]) -> float:
    """The exponent k of the best fit of value ∝ sizeᵏ; NaN with fewer than two values."""
    points = np.log([pair for pair in zip(sizes, values, strict=True) if pair[1] > 0])
    return float(np.polyfit(points[:, 0], points[:, 1], 1)[0]) if len(points) > 1 else float("nan")


def read_rows(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    """Stored figures; none if there is no such file."""
    if not path.exists():
        return pd.DataFrame(columns=list(columns))
    try:
        rows = pd.read_csv(path)
    except ValueError:
        rows = pd.DataFrame()
    if (
        not {*columns, "format_version"} <= {*rows, *_OPTIONAL}
        or (rows.format_version > FORMAT_VERSION).any()
    ):
        raise InputError(f"{path} is not a table that this version wrote. Give another --out.")
    return rows.reindex(columns=list(columns))


def write_tables(
    rows: pd.DataFrame,
    out: Path,
    command: str,
    comparison: pd.DataFrame | None = None,
    fleets: pd.DataFrame | None = None,
    secondaries: pd.DataFrame | None = None,
) -> Path:
    """Write benchmark.csv, comparison.csv and benchmark.md, and return the path of the last."""
    if comparison is not None and not (len(comparison) or (out / COMPARISON_FILE).exists()):
        comparison = None
    with replacing(out, "benchmark") as folder:
        return out / _write(rows, folder, command, comparison, fleets, secondaries).name


def _write(
    rows: pd.DataFrame,
    out: Path,
    command: str,
    comparison: pd.DataFrame | None,
    fleets: pd.DataFrame | None,
    secondaries: pd.DataFrame | None,
) -> Path:
    rows = _stored(rows, out / STAGES_FILE)
    towns = rows.feeder.astype(str).str.startswith("town")
    tables = _by_stage(rows[~towns]) if (~towns).any() else []
    if towns.any():
        tables.append(_towns(rows[towns].sort_values("unknowns")))
    if secondaries is not None and len(secondaries):
        tables.append(secondaries_table(_stored(secondaries, out / SECONDARIES_FILE)))
    if fleets is not None and len(fleets):
        tables.append(fleets_table(_stored(fleets, out / FLEETS_FILE)))
    if comparison is not None:
        pairs = _stored(comparison.reindex(columns=COMPARISON_COLUMNS), out / COMPARISON_FILE)
        whole = pairs.stage == "identify"
        tables += [*commands_tables(pairs[whole]), _comparison(pairs[~whole])]
    machine = describe_machine()
    heading = (
        f"# Time and memory\n\nMade by `{command}` with phaseid {__version__} on {machine['cpu']}, "
        f"with {machine['cores']} cores. "
        "Each stage runs on one thread in a process of its own, with class 0.2 meters and seed 0. "
        "A quick stage's time is the best of up to five. Memory is the peak of the whole process. "
        "On the 342-bus feeder, `mmle_ecos` is extrapolated from "
        f"{ECOS_SUBPROBLEMS} sub-problems.\n"
    )
    page = out / "benchmark.md"
    shown = (markdown(table) for table in tables if table.rows)
    page.write_text("\n".join([heading, *shown]), encoding="utf-8")
    return page


def _stored(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    """As read back, so that the page rounds as anyone who quotes the CSV does."""
    rows.assign(format_version=FORMAT_VERSION).to_csv(path, index=False, float_format="%.4g")
    return pd.read_csv(path)


def _by_stage(rows: pd.DataFrame) -> list[Table]:
    by_size = rows[rows.days == STANDARD_DAYS]
    by_window = rows[rows.feeder == rows.groupby("feeder").days.nunique().idxmax()]
    by_window = by_window[by_window.stage != "mmle_ecos"].sort_values("days", kind="stable")
    random = by_size.feeder.str.startswith("random")
    return [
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


def _right(accuracy: float) -> str:
    return MISSING if np.isnan(accuracy) else f"{accuracy:.2%}"


def _towns(rows: pd.DataFrame) -> Table:
    note = (
        f"The whole of `phaseid identify` on all cores, from {rows.days.iloc[0]} days of hourly "
        "readings in a generated town's files to its report. Memory sums the processes' peaks."
    )
    if len(rows) > 1:
        time, memory = (growth(rows.unknowns, rows[column]) for column in ("seconds", "peak_mb"))
        note += (
            f" The fitted growth is {time:.2f} for time and {memory:.2f} for memory, where 1 is "
            "linear. Between the two largest, where start-up no longer counts, that of time is "
            f"{growth(rows.unknowns[-2:], rows.seconds[-2:]):.2f}."
        )
    table = Table("", "Towns", note, ["meters", "identify", "right", "note"], label_columns=1)
    for row in rows.itertuples():
        table.rows.append([f"{row.unknowns:,}", cost(row), _right(row.accuracy), str(row.note)])
    return table


def _comparison(rows: pd.DataFrame) -> Table:
    note = (
        "Each pair ran one after the other, on the same input: joint on one thread at "
        f"{STANDARD_DAYS} days."
    )
    header = ["case", "stage", "this", "other", "times faster", "right: this", "right: other"]
    table = Table("", "joint beside another version", note, header, label_columns=2)
    for (case, stage), pair in rows.groupby(["case", "stage"], sort=False):
        this, *others = pair.sort_values("side", ascending=False).itertuples()
        cells = [MISSING, MISSING, _right(this.accuracy), MISSING]
        for other in others:
            ratio = other.seconds / this.seconds
            faster = MISSING if np.isnan(ratio) else f"{ratio:.1f}"
            cells = [cost(other), faster, _right(this.accuracy), _right(other.accuracy)]
        table.rows.append([str(case), str(stage), cost(this), *cells])
    return table


def _stages(rows: pd.DataFrame, fitted: pd.DataFrame, size: str, title: str) -> Table:
    sizes = ", ".join(map(str, fitted[size].unique()))
    note = f"Growth is the exponent fitted over {sizes} {size}: 1 is linear."
    header = ["stage", *rows.label.unique(), "growth of time", "growth of memory"]
    table = Table("", title, note, header, label_columns=1)
    for stage, own in rows.groupby("stage", sort=False):
        measured = {row.label: cost(row) for row in own.itertuples()}
        cells = [measured.get(label, MISSING) for label in rows.label.unique()]
        fit = fitted[fitted.stage == stage]
        exponents = [growth(fit[size], fit[column]) for column in ("seconds", "peak_mb")]
        table.rows.append(
            [stage, *cells, *(MISSING if np.isnan(k) else f"{k:.2f}" for k in exponents)]
        )
    return table


def _ratios(rows: pd.DataFrame) -> Table:
    seconds = rows.pivot(index=["unknowns", "feeder"], columns="stage", values="seconds")
    seconds = seconds.reindex(columns=["mmle_ecos", "mmle", "joint"])
    header = ["feeder", "mmle_ecos / mmle", "mmle_ecos / joint", "joint / mmle"]
    table = Table("", "Ratios of time", "All from this one run.", header, label_columns=1)
    for (_, feeder), own in seconds.dropna(subset="mmle_ecos").iterrows():
        ratios = f"{own.mmle_ecos / own.mmle:,.0f}", f"{own.mmle_ecos / own.joint:,.0f}"
        table.rows.append([feeder, *ratios, f"{own.joint / own.mmle:.1f}"])
    return table
