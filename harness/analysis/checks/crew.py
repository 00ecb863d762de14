"""What crews found in the field: first as a test of the answers, then as known phases."""

from dataclasses import replace

import numpy as np

from harness.analysis.answers import Answers
from harness.analysis.survey import Survey
from harness.problem import UNKNOWN, Ints

_CREW_ACCURACY = 1 - 1e-12
_LEAST_SURPRISES = 2
_MOST_SURPRISED_SHARE = 0.1


def with_findings_as_records(survey: Survey, verified: Ints) -> Survey:
    """So that the estimator can name a lateral, or a whole region, from a visit."""
    if survey.recorded is None or survey.recorded_accuracy is None:
        return replace(survey, recorded=verified, recorded_accuracy=_CREW_ACCURACY)
    return replace(survey, recorded=np.where(verified == UNKNOWN, survey.recorded, verified))


def surprise_warning(answers: Answers, verified: Ints, recorded: Ints | None) -> str:
    """A sentence if the crew found too many confident answers wrong to trust the rest."""
    tested = (verified != UNKNOWN) & answers.confident
    wrong = tested & (answers.candidates != verified)
    visits, surprises = (len(set(answers.unknown_of[x])) for x in (tested, wrong))
    # One surprise is a local matter, unless nothing else vouches for the names.
    vouched = surprises < visits
    if recorded is not None and (known := recorded != UNKNOWN).any():
        vouched |= (answers.candidates == recorded)[known].mean() > 0.5
    if surprises < max(_LEAST_SURPRISES if vouched else 1, _MOST_SURPRISED_SHARE * visits):
        return ""
    return (
        f"The crew found {surprises} of {visits} confident answers wrong, so only the verified "
        "meters are confident. Check the substation's labels, the model and the crew's reference."
    )


def pinned(answers: Answers, verified: Ints) -> Answers:
    """Verified meters get their phase. A lateral that one of them contradicts is uncertain."""
    known = verified != UNKNOWN
    surprised = known & (answers.lateral_candidates != verified)
    answers = answers.capped(np.isin(answers.unknown_of, answers.unknown_of[surprised]))
    alone = np.bincount(answers.unknown_of)[answers.unknown_of] == 1
    return replace(
        answers,
        candidates=np.where(known, verified, answers.candidates),
        lateral_candidates=np.where(known & alone, verified, answers.lateral_candidates),
        confidence=np.where(known, 1.0, answers.confidence),
    )
