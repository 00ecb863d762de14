"""The stages between a survey and its findings, in their order."""

import numpy as np

from harness.analysis.answers import Answers, checked, settle
from harness.analysis.connections import trace_connections
from harness.analysis.findings import Findings
from harness.analysis.survey import Survey
from harness.problem import Bools, Estimator


def analyse(survey: Survey, estimator: Estimator, name: str = "estimator") -> Findings:
    """Align the readings, estimate the phases, and check each answer against the data."""
    count = len(survey)

    def solve(revised: Survey, kept: Bools) -> Answers:
        part = revised.only(kept)
        problem = part.problem()
        estimate = checked(estimator.estimate(problem), len(part), name)
        return settle(estimate, problem, part.disputed).among(kept)

    answers, connections = trace_connections(survey, solve(survey, np.ones(count, bool)), solve)
    nothing = np.zeros(count, dtype=bool)
    return Findings(
        answers, connections, np.full(count, np.nan), nothing, nothing, notes=answers.notes
    )
