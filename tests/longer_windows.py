"""What more days do to identify: python -m tests.longer_windows FIRST_SEED COUNT

Each random world is simulated once, hourly for a year, and answered from its last 14, 90 and 365
days. A cell has the percentage right and confident, and the number confident and wrong.
"""

import sys
from dataclasses import replace
from itertools import count, islice

from harness.analysis.stages import analyse
from harness.estimators.joint import Joint
from harness.estimators.voltage import Voltage
from harness.measurements import METER_SERIES, SOURCE_SERIES
from harness.problem import UNKNOWN
from harness.simulation.case import make_survey
from harness.simulation.power_flow import simulate
from harness.simulation.worlds import can_name_phases
from harness.studies.case_folder import load_case

DAYS = (14, 90, 365)


def worlds(first_seed):
    """Those that have voltages and a means to name the phases."""
    for seed in count(first_seed):
        [world] = load_case(
            ["world=true", f"seed={seed}", "days=365", "interval_minutes=60"]
        ).scenarios
        if can_name_phases(world) and world.size("no_voltage") < 0.5:
            yield world


def last(survey, days):
    hours, measured = 24 * days, survey.measured
    series = {name: getattr(measured, name) for name in (*METER_SERIES, *SOURCE_SERIES)}
    return replace(
        survey,
        measured=replace(measured, **{k: x[-hours:] for k, x in series.items() if x is not None}),
        layouts=tuple((slice(0, hours), layout) for _, layout in survey.layouts),
    )


def cell(survey, truth):
    answers = analyse(survey, Joint() if survey.layouts else Voltage()).answers
    ours = truth.candidates != UNKNOWN
    right, confident = (answers.candidates == truth.candidates)[ours], answers.confident[ours]
    return f"{100 * right.mean():.1f} / {100 * confident.mean():.1f} / {(confident & ~right).sum()}"


if __name__ == "__main__":
    print("seed", "with_model", *DAYS, sep="\t")
    for world in islice(worlds(int(sys.argv[1])), int(sys.argv[2])):
        flow = simulate(world)
        for with_model in (True, False):
            survey, truth = make_survey(replace(world, with_model=with_model), flow)
            cells = (cell(last(survey, days), truth) for days in DAYS)
            print(world.seed, with_model, *cells, sep="\t", flush=True)
