"""The report.html of ``phaseid identify``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from harness.report.common.feeder_map import draw_feeder, map_legend
from harness.report.common.formatting import MISSING, count, percent
from harness.report.common.page import write_page
from harness.report.common.style import INK, MUTED, PAGE_WIDTH_IN, figure_style, png_bytes
from harness.report.identification import tables
from harness.report.identification.tables import NO_PHASE, Background
from harness.wording import counted

_MOST_CHECKS = 20
_MOST_ROWS = 2000
_GOOD_COVERAGE = 0.9
_BAR_COLOURS = {"Before": "#c3c9d0", "After": INK, "Best guess": MUTED}


def write_identification(
    path: Path,
    phases: pd.DataFrame,
    field_checks: pd.DataFrame,
    notes: Sequence[str],
    background: Background,
) -> Path:
    meters = phases.merge(background.meters, on="meter_id")
    balance, in_kw = tables.load_balance(meters)
    with figure_style():
        feeder_map = _map(meters, background) if background.edges else None
        balance_png = _balance_figure(balance, in_kw)
    uncertain = meters[meters.status == "uncertain"].sort_values("confidence", kind="stable")
    differs = tables.differs_from_record(uncertain)
    uncertain = pd.concat([uncertain[differs], uncertain[~differs]])
    checks = field_checks.head(_MOST_CHECKS)
    checks = checks.assign(meters=checks.meters.map(count), doubt=checks.doubt.map("{:.2f}".format))
    times, counts = background.times, tables.status_counts(phases)
    return write_page(
        "identify.html",
        path,
        title=f"Phases of {counted(len(phases), 'meter')}",
        counts=counts,
        headline=[(status, count(number)) for status, number in counts.items()],
        settings={
            **background.settings,
            "Period": f"{times[0]:%Y-%m-%d %H:%M} to {times[-1]:%Y-%m-%d %H:%M %Z}".strip(),
            "Time steps": f"{len(times):,}, {background.interval_minutes:g} minutes apart",
        },
        has_model=bool(background.edges),
        feeder_map=feeder_map,
        crossed=tables.recorded_against_found(phases),
        no_phase=NO_PHASE,
        changes=_listing(tables.changes(meters)),
        checks=checks.to_numpy().tolist(),
        check_count=len(field_checks),
        uncertain=_listing(
            uncertain[["meter_id", "recorded_phase", "phase", "reason", "confidence"]]
        ),
        excluded=meters.loc[meters.status == "excluded", ["meter_id", "reason"]]
        .to_numpy()
        .tolist(),
        balance_png=balance_png,
        balance=_balance_table(balance, in_kw),
        in_kw=in_kw,
        qualities=background.qualities,
        coverage=_coverage(background),
        good_coverage=percent(_GOOD_COVERAGE, 0),
        notes=notes,
    )


def _listing(frame: pd.DataFrame) -> dict[str, Any]:
    """The first rows of a table that has a confidence, and how many are left out."""
    shown = frame.head(_MOST_ROWS)
    shown = shown.assign(
        confidence=[MISSING if np.isnan(c) else f"{c:.4f}" for c in shown.confidence]
    )
    return {"rows": shown.to_numpy().tolist(), "total": len(frame)}


def _map(meters: pd.DataFrame, background: Background) -> dict[str, Any]:
    figure = Figure(figsize=(PAGE_WIDTH_IN, 6.0))
    changed = (meters.status == "changed").tolist()
    phases = meters.phase.tolist()
    left_out = draw_feeder(
        figure.subplots(),
        background.coordinates,
        background.edges,
        list(meters.bus),
        phases,
        changed,
    )
    handles = map_legend(phases, "changed" if any(changed) else None)
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    caption = "Each meter in the colour of the phase that was found. Rings mark confident changes."
    if len(set(map(tuple, background.coordinates.values()))) < 2:
        caption += " The model has no coordinates, so it is drawn as a tree."
    if left_out:
        caption += f" Not drawn, for lack of a position: {counted(left_out, 'meter')}."
    return {"png": png_bytes(figure), "caption": caption}


def _balance_figure(balance: pd.DataFrame, in_kw: bool) -> bytes:
    figure = Figure(figsize=(4.2, 2.0))
    axes = figure.subplots()
    width = 0.7 / len(balance)
    for k, (state, loads) in enumerate(balance[list("ABC")].iterrows()):
        positions = np.arange(3) + (k - (len(balance) - 1) / 2) * width
        axes.bar(positions, loads, 0.92 * width, label=state, color=_BAR_COLOURS[state])
    axes.set_xticks(range(3), list("ABC"))
    axes.set_ylabel("Mean demand (kW)" if in_kw else "Meters")
    axes.grid(axis="y")
    figure.legend(loc="outside right upper")
    return png_bytes(figure)


def _balance_table(balance: pd.DataFrame, in_kw: bool) -> dict[str, Any]:
    unit = " (kW)" if in_kw else ""
    columns = [*"ABC", NO_PHASE] if balance[NO_PHASE].any() else list("ABC")
    labels = ["No record" if column == NO_PHASE else column for column in columns]
    rows = [
        [
            state,
            *(f"{loads[column]:,.1f}" if in_kw else count(loads[column]) for column in columns),
            percent(tables.unbalance(loads[list("ABC")].tolist())),
        ]
        for state, loads in balance.iterrows()
    ]
    return {"header": ["", *(label + unit for label in labels), "Unbalance (%)"], "rows": rows}


def _coverage(background: Background) -> dict[str, list[tuple[str, str]]]:
    """By file, the meters or columns with many gaps, the worst first."""
    return {
        label: [
            (name, percent(share))
            for name, share in sorted(quality.coverage.items(), key=lambda item: item[1])
            if share < _GOOD_COVERAGE
        ]
        for label, quality in background.qualities.items()
    }
