"""What the report shows beside the answers."""

import numpy as np
import pandas as pd

from harness.analysis.findings import Findings
from harness.grid.patch.corrections import describe
from harness.identification.inputs import Inputs
from harness.identification.matching import Matched
from harness.report.identification.tables import Background


def gather_background(
    inputs: Inputs, matched: Matched, findings: Findings, estimator: str
) -> Background:
    readings, source, layout = inputs.readings, inputs.source, matched.layout
    return Background(
        settings={**inputs.names, "Estimator": estimator},
        times=readings.times,
        interval_minutes=readings.interval_minutes,
        qualities={"Readings": readings.quality} | ({"Source": source.quality} if source else {}),
        meters=_meter_details(inputs, matched),
        coordinates=layout.circuit.coordinates if layout else {},
        edges=layout.circuit.edges if layout else [],
    )


def _meter_details(inputs: Inputs, matched: Matched) -> pd.DataFrame:
    p_kw, layout = inputs.readings.p_kw, matched.layout
    mean_kw = None if p_kw is None else pd.DataFrame(p_kw).mean().to_numpy()
    parts = [describe(branch) for branch in layout.branches] if layout else []
    return pd.DataFrame(
        {
            "meter_id": match.meter_id,
            "bus": match.load.bus if match.load else "",
            "part": "" if match.branch is None else parts[match.branch],
            "mean_kw": np.nan if mean_kw is None or match.column is None else mean_kw[match.column],
        }
        for match in matched.matches
    )
