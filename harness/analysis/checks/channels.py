"""The voltages of one meter are on different phases, whatever the estimator said."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from harness.analysis.answers import DISPUTED, Answers
from harness.estimators.common.three_voltages import channel_sets, on_different_phases
from harness.problem import UNKNOWN, Floats, Ints


def with_distinct_channels(answers: Answers, same_meter: Ints | None, fits: Floats) -> Answers:
    """Give each such meter its likeliest order. ``fits`` ranks the phases where no odds do."""
    candidates, confidence = answers.candidates.copy(), answers.confidence.copy()
    odds = np.where(np.isnan(answers.log_odds), np.nan_to_num(fits), answers.log_odds)
    # The estimator's own choice comes first.
    odds = np.where(
        candidates[:, None] == np.arange(3), odds.max(axis=1, keepdims=True) + 1e-3, odds
    )
    for columns in channel_sets(same_meter):
        columns = columns[(candidates[columns] != UNKNOWN).all(axis=1)]
        given, sure = candidates[columns], confidence[columns]
        scores = on_different_phases(odds, [columns], best_only=True)[columns]
        order = scores.argmax(axis=2)
        kept = np.where(order == given, sure, 0.0)
        if columns.shape[1] == 3:
            # Two sure channels tell the third, unless that one speaks against it.
            by_others = np.sort(kept, axis=1)[:, 1:2]
            chance = softmax(scores, axis=2).max(axis=2)
            kept = np.maximum(kept, np.minimum(by_others, chance))
        overruled = ((order != given) & (sure > 1 - DISPUTED / 5)).any(axis=1, keepdims=True)
        kept = np.where(
            overruled, np.minimum(kept, DISPUTED), np.maximum(kept, 1 / 3 * (order != given))
        )
        candidates[columns], confidence[columns] = order, np.where(np.isnan(sure), np.nan, kept)
    turned = candidates != answers.candidates
    return replace(
        answers,
        candidates=candidates,
        confidence=confidence,
        lateral_candidates=np.where(turned, candidates, answers.lateral_candidates),
    )
