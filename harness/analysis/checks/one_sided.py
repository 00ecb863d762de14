"""A part of the feeder that is put nearly all on one phase, which is how a lost search ends."""

import numpy as np
from scipy.special import bdtrc

from harness.analysis.answers import Answers
from harness.analysis.steps import groups_of
from harness.problem import UNKNOWN, Bools, Ints

_NEARLY_ALL = 0.8
_BY_CHANCE = 0.01


def crowded_on_one_phase(answers: Answers, regions: Ints, recorded: Ints | None) -> Bools:
    """(N,): those that crowd on their region's one phase, unless their record says so too."""
    crowded = np.zeros(len(regions), dtype=bool)
    for members in groups_of(regions):
        members = members[answers.candidates[members] != UNKNOWN]
        once = members[np.unique(answers.unknown_of[members], return_index=True)[1]]
        counts = np.bincount(answers.lateral_candidates[once], minlength=3)
        most = int(counts.max())
        if most > _NEARLY_ALL * len(once) and 3 * bdtrc(most - 1, len(once), 1 / 3) < _BY_CHANCE:
            crowded[members] = answers.candidates[members] == counts.argmax()
    return crowded if recorded is None else crowded & (answers.candidates != recorded)
