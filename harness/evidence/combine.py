"""From the evidence, an estimator's opinion and any further doubts to the answer.

``combine`` writes every confidence that ``identify`` or ``voltage`` gives.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit, softmax

from harness.evidence.naming import Naming, by_substation, name_groups
from harness.evidence.records import RECORDS
from harness.evidence.structure import likeliest
from harness.evidence.summary import Evidence
from harness.problem import CONFIDENT, UNKNOWN, Bools, Estimate, Floats, Ints, rounded_down
from harness.relabelling import (
    INVERSES,
    RELABELLINGS,
    Trust,
    axes_of,
    best_relabelling,
    by_axis,
    by_candidate,
    candidates_of,
    one_hot,
)

EVEN_CHANCE = 0.5  # where two things speak against each other, and nothing weighs them
_UNFORESEEN = 1e-4  # the chance of an error that none of the evidence could show
_CONFLICT_NATS = 8.0  # where two methods contradict each other, neither counts for more than this
_GROUPED = 0.9  # the chance from which a meter stays with its group, whatever that is called
_SHARED = 0.7  # of the weaker method's evidence, the stronger has this share too
# The chance of an error by the likelihoods, and as it proves to be in random worlds from seed 1000.
# An answer that is left in doubt is often one for which the model of the evidence holds least.
_CALIBRATION = np.array([(0, 0), (0.01, 0.01), (0.02, 0.045), (0.07, 0.13), (0.5, 0.5), (1, 1)]).T
_NEARLY_CONFIDENT = CONFIDENT - 2e-3  # the most that records give, unless their accuracy is stated


@dataclass(frozen=True)
class Doubt:
    """Something that the evidence cannot weigh, and that speaks against some answers."""

    meters: Bools
    chance: float  # that it makes such an answer wrong
    warning: str = ""  # if it concerns the whole feeder


@dataclass(frozen=True)
class Posterior:
    """Each meter's phase, by candidate, if it is on this feeder."""

    candidates: Ints
    chances: Floats  # (N, 3)
    group_chances: Floats  # (N, 3) if the names of the three groups are right
    most: Floats  # (N,) the most confidence that may be stated; NaN for none at all
    foreign: Floats
    naming: Naming
    relabelling: int  # takes the axes of the evidence to these names
    contradicted: Bools  # the evidence is confident of another phase than the estimator's


@dataclass(frozen=True)
class Confidence:
    candidates: Ints
    confidence: Floats
    group_confidence: Floats
    log_odds: Floats  # (N, 3) of each candidate


def pool(
    evidence: Evidence,
    estimate: Estimate | None = None,
    latest: Estimate | None = None,
    trust: Trust | None = None,
    records_count: bool = True,
) -> Posterior:
    """Name the groups, and add what an estimator knows beyond the evidence.

    A ``cautious`` estimate is one more term. Any other keeps its phases, and loses confidence where
    the evidence speaks against it. ``latest`` is its estimate since a crew's work.
    Without ``records_count``, records make no answer confident.
    """
    across, count = evidence.line_to_line, len(evidence.axes)
    odds = [evidence.log_odds, evidence.group_log_odds, evidence.unrecorded_log_odds]
    substation = by_substation(evidence.names, evidence.delta_wye)
    most, contradicted, given = np.ones(count), np.zeros(count, dtype=bool), np.full(count, UNKNOWN)
    if estimate is not None:
        theirs, given, frame, contradicted, worth = _in_our_names(estimate, evidence)
        if not estimate.cautious:
            sure_of = softmax(evidence.log_odds, axis=1).max(axis=1) >= CONFIDENT
            contradicted = sure_of & (given != UNKNOWN) & (given != evidence.axes)
        odds = [_pooled(each, np.log(theirs), worth) for each in odds]
        sure = np.quantile(theirs.max(axis=1), 0.9) if estimate.named else 1 / 3
        names = logit(np.clip(sure, 0.5, 1 - 1e-9)) + np.log(5) * (sure > 0.5)
        substation = _pooled(substation[None], names * np.eye(6)[None, frame], worth + np.log(5))[0]
    # An estimator takes each meter to stay on its phase, so it says nothing against a change.
    steady = [each - np.take_along_axis(each, evidence.axes[:, None], axis=1) for each in odds]
    odds = [np.logaddexp(each, evidence.change_log_odds) for each in steady]
    if latest is not None:
        chances, *_, worth = _in_our_names(latest, evidence)
        # It has read but a few hours, so it cannot outweigh what is clear in all of them.
        # Of where a meter has gone, the evidence has read no more, and without the model.
        moved = np.maximum(evidence.changed, evidence.may_have_left)[:, None]
        firm = _CONFLICT_NATS * ((1 - moved) * 2 + moved / 2)
        odds = [_pooled(each, np.log(chances), worth, firm) for each in odds]
        odds = [
            np.maximum(x, evidence.later_change_log_odds + x.max(axis=1, keepdims=True))
            for x in odds
        ]
    naming = name_groups(evidence.names, substation, evidence.delta_wye, trust)
    # Two groups that may swap names tie, and must not both fall to one name.
    axes = likeliest(odds[0] + 1e-3 * one_hot(evidence.axes), evidence.same_meter)
    axes = np.where(evidence.axes == UNKNOWN, given, axes)
    best = naming.best
    if estimate is not None and not estimate.cautious:
        kept = np.where(given == UNKNOWN, axes, given)
        axes = likeliest(odds[0] + 1e3 * one_hot(kept), evidence.same_meter)
        axes[kept == UNKNOWN] = UNKNOWN
        best = frame if estimate.named and not naming.overruled else best
        most = np.where(given == UNKNOWN, 1, theirs.max(axis=1))
        most *= np.nan if estimate.confidence is None else 1

    def named(log_odds: Floats, names: Floats, recorded: bool = True) -> Floats:
        by_name = log_odds[:, RELABELLINGS[INVERSES]]
        if recorded and RECORDS in evidence.names:
            # The odds have the records under the names that suit them. A record holds under any.
            others = np.arange(6) != evidence.names[RECORDS].round(6).argmax()
            own = odds[2][:, RELABELLINGS[INVERSES]] + evidence.record_log_odds[:, None]
            by_name[:, others] = own[:, others]
        return np.asarray(softmax(by_name, axis=2).mT @ names)

    chances = named(odds[0], naming.chances)
    phases = np.where(axes == UNKNOWN, UNKNOWN, RELABELLINGS[best, axes])
    if estimate is None or estimate.cautious:
        # A meter that is in no group by its own readings need not go where the groups' names go.
        free = (softmax(odds[2], axis=1).max(axis=1) < _GROUPED) & (phases != UNKNOWN)
        best_own = np.log(chances + 1e-12) * free[:, None] + 0.1 * one_hot(phases)
        phases = np.where(phases == UNKNOWN, UNKNOWN, likeliest(best_own, evidence.same_meter))
    candidates = candidates_of(phases, across)
    if not records_count:
        unrecorded = named(odds[2], naming.unrecorded, recorded=False)[np.arange(count), phases]
        most = np.minimum(most, np.maximum(unrecorded, _NEARLY_CONFIDENT))
    return Posterior(
        candidates,
        by_candidate(chances, across),
        by_candidate(named(odds[1], np.eye(6)[best]), across),
        np.minimum(most, 1 - max(_UNFORESEEN, (2 / max(evidence.steps, 3)) ** 2)),
        evidence.foreign,
        naming,
        best,
        contradicted,
    )


def combine(
    posterior: Posterior,
    doubts: Sequence[Doubt] = (),
    guesses: Ints | None = None,
    verified: Ints | None = None,
) -> Confidence:
    """``guesses`` replace answers that are not confident, and a crew's that stand any."""
    meters, candidates = np.arange(len(posterior.candidates)), posterior.candidates
    # Doubts about one meter mostly have one cause, so the greatest counts and not their product.
    doubt = np.max([posterior.foreign, *(each.meters * each.chance for each in doubts)], axis=0)

    def stated(chances: Floats, most: Floats | float) -> Floats:
        missed = np.interp(1 - chances[meters, candidates], *_CALIBRATION)
        return rounded_down(np.minimum((1 - missed) * (1 - doubt), most))

    if guesses is not None:
        unsure = ~(stated(posterior.chances, posterior.most) >= CONFIDENT) & (guesses != UNKNOWN)
        candidates = np.where(unsure & (candidates != UNKNOWN), guesses, candidates)
    group = stated(posterior.group_chances, 1 - _UNFORESEEN + 0 * posterior.most)
    confidence = stated(posterior.chances, np.minimum(posterior.most, group))
    if verified is not None:
        candidates = np.where(verified == UNKNOWN, candidates, verified)
        confidence, group = (np.where(verified == UNKNOWN, x, 1.0) for x in (confidence, group))
    confidence[candidates == UNKNOWN] = group[candidates == UNKNOWN] = np.nan
    log_odds = np.log(posterior.chances + 1e-300) + 0 * posterior.most[:, None]
    return Confidence(candidates, confidence, group, log_odds)


def _in_our_names(estimate: Estimate, evidence: Evidence) -> tuple[Floats, Ints, int, Bools, float]:
    """Its chances and axes; the relabelling to its names; whom it contradicts; its nats."""
    given, theirs = (
        axes_of(estimate.candidates, evidence.line_to_line),
        _chances(estimate, evidence.line_to_line),
    )
    ours = softmax(evidence.log_odds, axis=1)
    frame = best_relabelling(ours, theirs + 1e-3 * one_hot(given))
    theirs = theirs[:, RELABELLINGS[frame]]
    given = np.where(given == UNKNOWN, UNKNOWN, RELABELLINGS[INVERSES[frame], given])
    tested = (theirs.max(axis=1) >= CONFIDENT) & (ours.max(axis=1) >= CONFIDENT)
    tested &= evidence.may_have_left < 1 - CONFIDENT
    contradicted = tested & (given != evidence.axes)
    # Where nothing tests the estimator, it is believed as far as it proves right elsewhere.
    worth = -np.log(contradicted.sum() / (tested.sum() + 1) + _UNFORESEEN)
    return theirs, given, frame, contradicted, float(worth)


def as_believed(estimate: Estimate, evidence: Evidence) -> Floats:
    """(N, 3) an estimator's log odds by axis, as far as ``pool`` believes them."""
    chances, given, *_, worth = _in_our_names(estimate, evidence)
    of_ours = np.take_along_axis(chances, evidence.log_odds.argmax(axis=1)[:, None], axis=1)
    odds = np.log(chances / of_ours).clip(-worth, _CONFLICT_NATS)
    if estimate.cautious:
        return odds
    # Its phase stands even where it gives no odds.
    unrated = (given != UNKNOWN) & ~odds.any(axis=1)
    return np.where(unrated[:, None] & (one_hot(given) == 0), -np.inf, odds)


def _chances(estimate: Estimate, line_to_line: Bools) -> Floats:
    """(N, 3) by axis: what the estimator claims; a third each where it claims nothing."""
    own = one_hot(estimate.candidates)
    sure = np.zeros(len(own)) if estimate.confidence is None else np.nan_to_num(estimate.confidence)
    sure = np.clip(sure * own.any(axis=1), 1 / 3, 1 - 1e-9)[:, None]
    rivals = (
        0 * own if estimate.log_odds is None else np.nan_to_num(estimate.log_odds).clip(-50, 50)
    )
    rivals = softmax(rivals - 1e3 * own, axis=1).clip(1e-9)
    chances = np.where(own, sure, np.minimum((1 - sure) * rivals, sure))
    return by_axis(
        np.where(sure > 1 / 3, chances / chances.sum(axis=1, keepdims=True), 1 / 3), line_to_line
    )


def _pooled(
    ours: Floats, theirs: Floats, worth: float, firm: Floats | float = _CONFLICT_NATS
) -> Floats:
    """Log odds from those of two methods that have read the same data.

    Where they agree, that is little more than the surer one knows alone. Where they do not, one of
    them is misled, however sure it is: ours then counts for at most ``firm`` nats.
    """
    best = ours.argmax(axis=1)[:, None]
    ours, theirs = (x - np.take_along_axis(x, best, axis=1) for x in (ours, theirs))
    believed = np.maximum(theirs, -worth)
    agreed = np.minimum(ours, believed) + (1 - _SHARED) * np.maximum(ours, believed)
    opposed = np.maximum(ours, -firm) + np.minimum(theirs, _CONFLICT_NATS)
    # A faint dissent takes no more than its own nats from a firm answer.
    opposed = np.where(
        theirs < _CONFLICT_NATS / 2, np.maximum(ours, -2 * _CONFLICT_NATS) + theirs, opposed
    )
    return np.where(theirs > 0, opposed, agreed)
