"""The answers for the end of the window, given what was found of changes and transformers."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, softmax

from harness.analysis.answers import CONFIDENT, DISPUTED, Answers
from harness.analysis.connections.phases.changes import Changes
from harness.analysis.connections.phases.histories import Histories
from harness.analysis.connections.series import members
from harness.analysis.connections.transformers.placement import Placement
from harness.analysis.connections.transformers.sites import Sites
from harness.analysis.connections.transformers.suitability import ELSEWHERE, OFF_LATERAL
from harness.problem import UNKNOWN, Bools, Floats, Ints

_CAUTION = 2.0  # log odds are divided by this for a confidence: the references have errors too
_UNCHECKED = 0.9  # the most for a meter of which one candidate has no reference
_LIKELY = 0.9
_LEAST_SHARE_OF_FIT = 0.75
_MOST_OF_LATERAL = 2 / 3
_MOST_DISSENT = 0.15
_DECIMALS = 4


@dataclass(frozen=True)
class Revised:
    answers: Answers
    histories: Histories
    maybe_changed: Bools


def revise(
    first: Answers,
    steady: Answers,
    changes: Changes,
    placement: Placement,
    sites: Sites,
    network: Ints,
) -> Revised:
    """``steady`` holds for the meters that neither moved nor are suspects."""
    suspect, histories = placement.suspect, changes.pooled[np.arange(len(network))]
    histories.put(np.flatnonzero(suspect), changes.own[np.flatnonzero(suspect)])
    moved = histories.before != UNKNOWN
    lost = (steady.candidates == UNKNOWN) & ~moved & ~suspect
    candidates = np.where(lost, first.candidates, steady.candidates)
    lateral = np.where(lost, first.lateral_candidates, steady.lateral_candidates)
    confidence = np.where(lost, np.minimum(first.confidence, DISPUTED), steady.confidence)
    log_odds = steady.log_odds.copy()
    sure_of_names = _sure_of_names(steady, network)

    def answer(columns: Bools, odds: Floats) -> None:
        shares = softmax(np.nan_to_num(odds[columns], nan=-1e3), axis=1)
        candidates[columns] = lateral[columns] = shares.argmax(axis=1)
        most = np.where(np.isnan(odds[columns]).any(axis=1), _UNCHECKED, 1)
        confidence[columns] = np.minimum(shares.max(axis=1), most) * sure_of_names[columns]
        log_odds[columns] = odds[columns] - np.fmax.reduce(odds[columns], axis=1, keepdims=True)

    answer(moved, histories.log_odds / _CAUTION)
    # The references are to blame if the estimator is sure of a phase that the meter never had.
    unheard_of = (first.candidates != histories.before) & (first.candidates != histories.present)
    confidence = _capped(
        confidence, moved & ~suspect & histories.once & first.confident & unheard_of, _UNCHECKED
    )

    innocent = ~suspect & (candidates != UNKNOWN)
    witnesses = _witnesses(sites, innocent & (candidates == lateral))
    odds = np.nan_to_num(changes.own_log_odds) / _CAUTION
    vouched = np.zeros_like(suspect)  # surely with other meters
    for column in np.flatnonzero(suspect):
        expected = np.zeros(3)
        for site, chance in placement.chances[column].items():
            peers = witnesses[site] if site != ELSEWHERE else np.zeros(0, dtype=int)
            expected += chance * _phase_shares(candidates[peers], confidence[peers])
            if chance > _LIKELY and len(peers):
                vouched[column] = (sites.recorded[peers] == site).any()
                if moved[peers].all():
                    histories.put(np.array([column]), histories[peers[:1]])
        odds[column] += np.log(expected)
    answer(suspect, odds)
    # A wrong clock, too, parts a meter from its companions, and its voltage then misleads.
    fits = changes.own.fit[np.isfinite(changes.own.fit)]
    poor = ~(changes.own.fit > _LEAST_SHARE_OF_FIT * (np.median(fits) if len(fits) else 0))
    confidence = _capped(confidence, suspect & poor & ~vouched, DISPUTED)
    moved = histories.before != UNKNOWN

    astray, likelier = _against_lateral(first.unknown_of, candidates, changes, innocent & ~moved)
    confidence, candidates[:] = np.minimum(confidence, np.maximum(1 - astray, DISPUTED)), likelier

    # One that may be in another network may be on any phase there.
    for column in np.flatnonzero(innocent & (network != UNKNOWN)):
        elsewhere = 1 - placement.chances[column].get(network[column], 1)
        confidence[column] = np.minimum(confidence[column], 1 - elsewhere * 2 / 3)

    later = histories.later * (histories.present == candidates)[:, None]
    doubt = later.sum(axis=1)
    unexplained = histories.restless & ~moved & innocent & (histories.present != candidates)
    doubt[unexplained] = np.maximum(doubt[unexplained], 1 - DISPUTED)
    maybe_changed = doubt > 1 - CONFIDENT
    gone = later.max(axis=1) > _LIKELY
    candidates[gone] = lateral[gone] = later.argmax(axis=1)[gone]
    confidence = np.minimum(confidence, np.where(maybe_changed, np.maximum(1 - doubt, DISPUTED), 1))
    # The date of an earlier change would be read as that of the present phase.
    histories.before[gone] = UNKNOWN

    unknown_of = first.unknown_of.copy()
    for group in members(np.where(innocent, first.unknown_of, UNKNOWN)):
        if len(group) > 1 and (moved | gone)[group].any():
            # Where as many stayed as moved, the lateral stayed.
            weights = np.where((moved | gone)[group], 0.99, 1)
            lateral[group] = np.bincount(candidates[group], weights, minlength=3).argmax()
    apart = suspect | (moved & (candidates != lateral))
    unknown_of[apart] = unknown_of.max() + 1 + np.arange(apart.sum())
    confidence = _capped(confidence, (candidates != lateral) & ~moved, DISPUTED)
    answers = replace(
        steady,
        candidates=candidates,
        confidence=np.floor(confidence * 10**_DECIMALS + 1e-6) / 10**_DECIMALS,
        unknown_of=unknown_of,
        lateral_candidates=lateral,
        log_odds=log_odds,
    )
    return Revised(answers, histories, maybe_changed)


def _capped(confidence: Floats, chosen: Bools, most: float) -> Floats:
    return np.where(chosen, np.minimum(confidence, most), confidence)


def _sure_of_names(steady: Answers, network: Ints) -> Floats:
    """(N,): the confidence in the meters that make up each one's references."""
    sure = np.full(len(network), np.nan)
    for group in members(network + 1):
        known = steady.confidence[group][~np.isnan(steady.confidence[group])]
        if len(known):
            sure[group] = np.median(known)
    return sure


def _witnesses(sites: Sites, reliable: Bools) -> list[Ints]:
    """For each site, the columns that show its phase: its own, or else its lateral's."""
    own = members(np.where(reliable, sites.single_phase, UNKNOWN), len(sites))
    laterals = members(np.where(reliable, sites.branch, UNKNOWN), sites.lateral.max(initial=0) + 1)
    return [
        found
        if len(found) or site.three_phase or site.lateral == UNKNOWN
        else laterals[site.lateral]
        for found, site in zip(own, sites.all, strict=False)
    ]


def _phase_shares(candidates: Ints, confidence: Floats) -> Floats:
    if not len(candidates):
        return np.full(3, 1 / 3)
    sure = np.nan_to_num(confidence, nan=_LIKELY).clip(max=1 - OFF_LATERAL)[:, None]
    return np.where(candidates[:, None] == np.arange(3), sure, (1 - sure) / 2).mean(axis=0)


def _against_lateral(
    unknown_of: Ints, candidates: Ints, changes: Changes, chosen: Bools
) -> tuple[Floats, Ints]:
    """The chance that each meter is not on its lateral's phase, and its likeliest candidate.

    A meter that is answered with its lateral may be recorded on the wrong one, even where its
    power does not show it.
    """
    odds, columns = np.nan_to_num(changes.own_log_odds, nan=-1e3), np.arange(len(candidates))
    favoured = odds.argmax(axis=1)
    chosen = chosen & ~np.isnan(changes.own_log_odds[columns, candidates])
    dissents = chosen & (favoured != candidates)

    def others_dissenting(groups: Ints) -> Floats:
        others = np.bincount(groups, chosen)[groups] - 1
        return (np.bincount(groups, dissents)[groups] - 1) / others.clip(1)

    # Where many meters dissent, the references do not suit them.
    nearby = others_dissenting(changes.profile + 1)
    heard = dissents & (np.bincount(unknown_of, chosen)[unknown_of] > 1)
    heard &= (others_dissenting(unknown_of) < _MOST_OF_LATERAL) & (nearby < _MOST_DISSENT)
    lead = odds[columns, favoured] - odds[columns, candidates]
    astray = np.where(heard, expit(lead + np.log(OFF_LATERAL)), 0)
    return astray, np.where((astray > 0.5) & (nearby < _MOST_DISSENT / 3), favoured, candidates)
