"""Which service transformer each meter is on, and since when it is on its phase."""

from collections.abc import Callable

from harness.analysis.answers import Answers
from harness.analysis.findings import Connections
from harness.analysis.survey import Survey
from harness.problem import Bools

# Estimates again from a revised survey, with only the marked columns. The others get UNKNOWN.
Solve = Callable[[Survey, Bools], Answers]


def trace_connections(survey: Survey, first: Answers, solve: Solve) -> tuple[Answers, Connections]:
    """The answers for the end of the window, and each meter's transformer and change of phase."""
    return first, Connections.as_recorded(len(survey), survey.transformers)
