"""All that the page's script knows, as JSON that is safe inside a page."""

import json
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from harness.report.identification.background import Background
from harness.report.identification.evidence import pack_traces
from harness.report.identification.map_data import map_data

_NOT_SHOWN = ["row", "mean_kw", "x", "y"]


def script_data(meters: pd.DataFrame, background: Background) -> Markup:
    """``meters`` is the table of phases.csv with that of the background, and ``row``."""
    shown = meters.drop(columns=_NOT_SHOWN).round({"margin": 2})
    voltages, traces, wires = background.voltages, background.traces, background.wires
    rows = voltages.meter_id.map(meters.set_index("meter_id").row)
    # On the readings' own clock, whatever the zone of the one who opens the page.
    seconds = background.times.tz_localize(None).as_unit("s").astype("int64").to_numpy()
    data = {
        "meters": _by_column(shown),
        "voltages": _by_column(voltages.drop(columns="meter_id").assign(row=rows)),
        "firstSecond": int(seconds[0]),
        "secondsBetween": np.diff(seconds).tolist(),
        "intervalMinutes": float(background.interval_minutes),
        "map": wires and map_data(wires, meters.bus.tolist()),
        "traces": traces and pack_traces(traces, voltages.changed_step.to_numpy()),
    }
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))


def _by_column(frame: pd.DataFrame) -> dict[str, list[Any]]:
    return {str(name): json.loads(frame[name].to_json(orient="values")) for name in frame}
