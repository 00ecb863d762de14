"""Read an export and cluster it with ``ensemble``: no model, no evidence, no patch, no report."""

import sys

from harness.estimators.ensemble import Ensemble
from harness.identification.inputs import read_inputs
from harness.identification.matching import match
from harness.readings import ReadOptions


def main(readings: str, source: str | None = None) -> None:
    inputs = read_inputs(readings, None, source, None, None, ReadOptions())
    survey = match(inputs.readings, inputs.source, inputs.records, None, None).survey
    Ensemble().estimate(survey.problem())


if __name__ == "__main__":
    main(*sys.argv[1:])
