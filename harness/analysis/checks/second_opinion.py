"""An answer that rests on the model, against the model-free one."""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.answers import Answers
from harness.problem import UNKNOWN, Bools

_MOST_DISPUTED_SHARE = 0.1
_LEAST_DISPUTED = 3
# With no second opinion to catch the rest, fewer misfits are a sign of many more.
_MOST_LONE_MISFIT_SHARE = 0.04
_LEAST_LONE_MISFITS = 5
_LEAST_DROP_SEEN = 0.1
_WITH_POOR_MODEL = 0.9


@dataclass(frozen=True)
class Review:
    answers: Answers
    misfit: Bools
    warning: str = ""


def review(answers: Answers, misfit: Bools, second: Answers | None, excused: Bools) -> Review:
    """Add the meters that the second opinion is sure are elsewhere; and judge the model by them.

    ``excused`` meters changed their phase or transformer, which the second opinion does not know.
    """
    answered = (answers.candidates != UNKNOWN) & ~excused
    if second is None:
        if misfit.sum() < max(_LEAST_LONE_MISFITS, _MOST_LONE_MISFIT_SHARE * answered.sum()):
            return Review(answers, misfit)
        warning = (
            f"The answer fits the readings poorly: {misfit.sum() / answered.sum():.0%} of the "
            "meters' voltages speak against the phase that was found. So no answer is confident."
        )
        return Review(answers.capped(True, _WITH_POOR_MODEL), misfit, warning)
    against = second.confident & (second.candidates != answers.candidates) & answered
    disputed = (misfit | against | answers.strays) & answered
    if answers.drop_seen < _LEAST_DROP_SEEN:
        sign = "the voltages do not fall where it says that the meters' power should lower them"
        check = "the sign and the unit of the power, and that the model is this feeder's"
    elif disputed.sum() >= max(_LEAST_DISPUTED, _MOST_DISPUTED_SHARE * answered.sum()):
        share = disputed.sum() / answered.sum()
        sign = f"{share:.0%} of the meters' voltages speak against the phase that it leads to"
        check = "that the model is this feeder's, and that the meters are on the right loads"
    else:
        return Review(answers, misfit | against)
    taken = answered & (second.candidates != UNKNOWN) & second.named
    shown = " The phases shown are the model-free estimator's." if taken.any() else ""
    warning = (
        f"The model explains the readings poorly: {sign}. So no answer is confident, and nothing "
        f"is patched.{shown} Check {check}, or run without --network."
    )
    fallen_back = _taking(answers, second, taken).capped(True, _WITH_POOR_MODEL)
    return Review(fallen_back, misfit & ~taken, warning)


def seconded(answers: Answers, second: Answers | None, eligible: Bools) -> Answers:
    """Where both agree and the model-free answer is confident by itself, that is enough."""
    if second is None:
        return answers
    agreed = (second.candidates == answers.candidates) & ~answers.strays & eligible
    lifted = agreed & second.confident & ~answers.confident
    lateral = answers.lateral_candidates
    lifted &= ~np.isin(
        answers.unknown_of, answers.unknown_of[second.confident & (second.candidates != lateral)]
    )
    return _taking(answers, second, lifted)


def _taking(answers: Answers, second: Answers, taken: Bools) -> Answers:
    return replace(
        answers,
        candidates=np.where(taken, second.candidates, answers.candidates),
        lateral_candidates=np.where(taken, second.candidates, answers.lateral_candidates),
        confidence=np.where(taken, second.confidence, answers.confidence),
        log_odds=np.where(taken[:, None], second.log_odds, answers.log_odds),
    )
