"""The kinds of report that a study can ask for. Each draws one section."""

from collections.abc import Callable

from harness.report.content import Section
from harness.report.kinds.ablation import ablation
from harness.report.kinds.accuracy import accuracy
from harness.report.kinds.calibration import calibration
from harness.report.kinds.penetration import penetration
from harness.report.kinds.residuals import residuals
from harness.report.kinds.sweeps import model_error, summary, window
from harness.report.kinds.topology import topology
from harness.report.results import Results

KINDS: dict[str, Callable[[Results], Section]] = {
    "summary": summary,
    "accuracy": accuracy,
    "penetration": penetration,
    "window": window,
    "model_error": model_error,
    "topology": topology,
    "residuals": residuals,
    "calibration": calibration,
    "ablation": ablation,
}
