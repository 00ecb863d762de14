"""Writing a scenario as the files that a utility would have."""

from pathlib import Path

import numpy as np
import pandas as pd

from harness.problem import PHASES, Meters
from harness.simulation.feeder import load_feeder
from harness.simulation.meters import metered_loads, read_meters
from harness.simulation.placement import draw_placement
from harness.simulation.power_flow import PowerFlow
from harness.simulation.scenario import Scenario
from harness.simulation.utility_model import model_script

_START = "2024-01-01"


def write_case(scenario: Scenario, flow: PowerFlow, out: Path) -> None:
    """Write network.dss, readings.csv.gz, source.csv and truth.csv into ``out``."""
    feeder = load_feeder(scenario.feeder)
    placement = draw_placement(feeder, scenario.seed)
    loads = metered_loads(scenario, len(placement.names))
    readings = read_meters(scenario, flow, placement.rating_kw, loads)
    assert readings.p_kw is not None and readings.q_kvar is not None
    ids = np.array(placement.names)[loads]
    times = pd.date_range(_START, periods=len(readings.voltage_v), freq="h")
    stamps = times.strftime("%Y-%m-%d %H:%M:%S").to_numpy()
    out.mkdir(parents=True, exist_ok=True)

    positions = [
        f"SetBusXY bus={bus} x={x:g} y={y:g}" for bus, (x, y) in feeder.coordinates.items()
    ]
    script = ["Clear", model_script(scenario), "CalcVoltageBases", *positions, ""]
    (out / "network.dss").write_text("\n".join(script), encoding="utf-8")

    quantities = {"voltage_v": readings.voltage_v, "p_kw": readings.p_kw, "q_kvar": readings.q_kvar}
    rows = {"timestamp": stamps.repeat(len(ids)), "meter_id": np.tile(ids, len(stamps))}
    pd.DataFrame(rows | {name: np.ravel(values) for name, values in quantities.items()}).to_csv(
        out / "readings.csv.gz",
        index=False,
        compression={"method": "gzip", "mtime": 0, "compresslevel": 3},
    )

    names = [f"v{phase.lower()}_v" for phase in PHASES]
    names += [f"p{phase}_kw" for phase in "abc"] + [f"q{phase}_kvar" for phase in "abc"]
    parts = readings.source_voltage_v, readings.source_p_kw, readings.source_q_kvar
    channels = np.hstack([np.asarray(part) for part in parts])
    pd.DataFrame(channels, stamps, names).to_csv(out / "source.csv", index_label="timestamp")

    meters = Meters(
        readings.voltage_v, None, None, placement.line_to_line[loads], placement.three_phase[loads]
    )
    phases = meters.phase_names(placement.candidates[loads])
    truth = pd.DataFrame({"meter_id": ids, "kind": meters.kinds, "phase": phases})
    truth.to_csv(out / "truth.csv", index=False)
