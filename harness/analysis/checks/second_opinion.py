"""An answer that rests on the model, against the model-free one."""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.answers import Answers
from harness.problem import UNKNOWN, Bools

_MOST_DISPUTED_SHARE = 0.1
_LEAST_DISPUTED = 3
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
    if second is None:
        return Review(answers, misfit)
    answered = (answers.candidates != UNKNOWN) & ~excused
    against = second.confident & (second.candidates != answers.candidates) & answered
    disputed = (misfit | against | answers.strays) & answered
    if disputed.sum() < max(_LEAST_DISPUTED, _MOST_DISPUTED_SHARE * answered.sum()):
        return Review(answers, misfit | against)
    warning = (
        f"The model explains the readings poorly: {disputed.sum() / answered.sum():.0%} of the "
        "meters' voltages speak against the phase that it leads to."
    )
    return without_model(answers, second, excused, warning)


def without_model(answers: Answers, second: Answers, excused: Bools, why: str) -> Review:
    """Fall back on the model-free answer where it has names, and make nothing confident."""
    taken = (second.candidates != UNKNOWN) & ~excused & second.named
    candidates = np.where(taken, second.candidates, answers.candidates)
    fallen_back = replace(
        answers,
        candidates=candidates,
        lateral_candidates=candidates,
        confidence=np.where(taken, second.confidence, answers.confidence),
        log_odds=np.where(taken[:, None], second.log_odds, answers.log_odds),
    )
    shown = " The phases shown are those of the model-free estimator." if taken.any() else ""
    warning = (
        f"{why} So no answer is confident, and nothing is patched.{shown} Check that the model "
        "is this feeder's and that the meters are on the right loads, or run without --network."
    )
    return Review(fallen_back.capped(True, _WITH_POOR_MODEL), np.zeros_like(taken), warning)
