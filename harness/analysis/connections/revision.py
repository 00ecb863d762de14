"""The answers for the end of the window, given what was found of changes and transformers."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, softmax

from harness.analysis.answers import CONFIDENT, DISPUTED, Answers
from harness.analysis.connections.phases.changes import Changes
from harness.analysis.connections.series import members
from harness.analysis.connections.transformers.placement import Placement
from harness.analysis.connections.transformers.sites import Sites
from harness.analysis.connections.transformers.suitability import ELSEWHERE, OFF_LATERAL
from harness.problem import UNKNOWN, Bools, Floats, Ints

_CAUTION = 2.0  # log odds are divided by this for a confidence: the references have errors too
_UNCHECKED = 0.9  # the most for an answer that lacks one of its checks
_LIKELY = 0.9
_LEAST_SHARE_OF_FIT = 0.75
_MOST_OF_LATERAL = 2 / 3
_MOST_DISSENT = 0.15
_DECIMALS = 4


class Revision:
    """Gives ``answers``, ``histories`` and ``maybe_changed``, with one entry per column."""

    def __init__(
        self,
        first: Answers,
        steady: Answers,
        changes: Changes,
        placement: Placement,
        sites: Sites,
        network: Ints,
    ) -> None:
        """``steady`` holds for the meters that neither moved nor are suspects."""
        self._changes, self._placement, self._suspect = changes, placement, placement.suspect
        self.histories = changes.pooled[np.arange(len(network))]
        suspects = np.flatnonzero(self._suspect)
        self.histories.put(suspects, changes.own[suspects])
        lost = (steady.candidates == UNKNOWN) & ~self.moved & ~self._suspect
        self._candidates = np.where(lost, first.candidates, steady.candidates)
        self._lateral = np.where(lost, first.lateral_candidates, steady.lateral_candidates)
        self._confidence = np.where(lost, np.minimum(first.confidence, DISPUTED), steady.confidence)
        self._log_odds = steady.log_odds.copy()
        self._sure_of_names = _sure_of_names(steady, network)
        self._innocent = ~self._suspect & (first.candidates != UNKNOWN)

        self._answer_movers(first)
        self._answer_suspects(sites)
        self._doubt_records(first.unknown_of, network)
        self.maybe_changed, gone = self._doubt_changes()
        unknown_of = self._regroup(first.unknown_of, self.moved | gone)
        self.answers = replace(
            steady,
            candidates=self._candidates,
            confidence=np.floor(self._confidence * 10**_DECIMALS + 1e-6) / 10**_DECIMALS,
            unknown_of=unknown_of,
            lateral_candidates=self._lateral,
            log_odds=self._log_odds,
        )

    @property
    def moved(self) -> Bools:
        return self.histories.before != UNKNOWN

    def _cap(self, chosen: Bools, most: Floats | float) -> None:
        self._confidence = np.where(chosen, np.minimum(self._confidence, most), self._confidence)

    def _answer(self, chosen: Bools, log_odds: Floats) -> None:
        odds = log_odds[chosen]
        shares = softmax(np.nan_to_num(odds, nan=-1e3), axis=1)
        self._candidates[chosen] = self._lateral[chosen] = shares.argmax(axis=1)
        self._confidence[chosen] = shares.max(axis=1) * self._sure_of_names[chosen]
        self._log_odds[chosen] = odds - np.fmax.reduce(odds, axis=1, keepdims=True)
        self._cap(chosen & np.isnan(log_odds).any(axis=1), _UNCHECKED)

    def _answer_movers(self, first: Answers) -> None:
        found = self.histories
        self._answer(self.moved, found.log_odds / _CAUTION)
        # The references are to blame if the estimator is sure of a phase that it never had.
        unheard_of = (first.candidates != found.before) & (first.candidates != found.present)
        self._cap(self._innocent & found.once & first.confident & unheard_of, _UNCHECKED)

    def _answer_suspects(self, sites: Sites) -> None:
        """By their own voltage, and by the phase of the transformers that they may be on."""
        candidates, moved = self._candidates, self.moved
        witnesses = _witnesses(sites, self._innocent & (candidates == self._lateral))
        odds = np.nan_to_num(self._changes.own_log_odds) / _CAUTION
        for column in np.flatnonzero(self._suspect):
            expected = np.zeros(3)
            for site, chance in self._placement.chances[column].items():
                peers = witnesses[site] if site != ELSEWHERE else np.zeros(0, dtype=int)
                expected += chance * _phase_shares(candidates[peers], self._confidence[peers])
                if chance > _LIKELY and len(peers) and moved[peers].all():
                    self.histories.put(np.array([column]), self.histories[peers[:1]])
            odds[column] += np.log(expected)
        self._answer(self._suspect, odds)
        # A wrong clock or another feeder, too, parts a meter from its companions.
        fit = self._changes.own.fit
        usual = np.nanmedian(fit) if np.isfinite(fit).any() else 0
        alone = self._suspect & ~self._placement.accompanied
        self._cap(alone & ~(fit > _LEAST_SHARE_OF_FIT * usual), DISPUTED)
        # One that stays on its recorded lateral in the model must agree with the meters there.
        phase_of = dict(
            zip(sites.branch[self._innocent], self._lateral[self._innocent], strict=True)
        )
        at_odds = np.array([phase_of.get(b, UNKNOWN) for b in sites.branch]) != self._candidates
        stays = (self._placement.found(sites) == sites.recorded) & (sites.branch != UNKNOWN)
        self._cap(self._suspect & stays & at_odds, _UNCHECKED)

    def _doubt_records(self, unknown_of: Ints, network: Ints) -> None:
        """Of meters that are no suspects, yet may be on another lateral or in another network."""
        chosen = self._innocent & ~self.moved
        astray, self._candidates = _against_lateral(
            unknown_of, self._candidates, self._changes, chosen
        )
        self._cap(chosen, np.maximum(1 - astray, DISPUTED))
        at_home = [x.get(k, 1) for x, k in zip(self._placement.chances, network, strict=True)]
        self._cap(self._innocent & (network != UNKNOWN), (1 + 2 * np.array(at_home)) / 3)

    def _doubt_changes(self) -> tuple[Bools, Bools]:
        """Which meters may have changed phase with no firm date, and which very likely did."""
        found = self.histories
        agreed = found.present == self._candidates
        later = found.later * agreed[:, None]
        unexplained = found.restless & ~agreed & self._innocent
        doubt = np.maximum(later.sum(axis=1), unexplained * (1 - DISPUTED))
        maybe_changed, gone = doubt > 1 - CONFIDENT, later.max(axis=1) > _LIKELY
        self._cap(maybe_changed, np.maximum(1 - doubt, DISPUTED))
        self._candidates[gone] = self._lateral[gone] = later.argmax(axis=1)[gone]
        # The date of an earlier change would be read as that of the present phase.
        found.before[gone] = UNKNOWN
        return maybe_changed, gone

    def _regroup(self, unknown_of: Ints, changed: Bools) -> Ints:
        """Give each lateral the phase of most of its meters, and the rest numbers of their own."""
        for group in members(np.where(self._innocent, unknown_of, UNKNOWN)):
            if len(group) > 1 and changed[group].any():
                # Where as many stayed as moved, the lateral stayed.
                votes = np.bincount(self._candidates[group], 1 - changed[group] / (len(group) + 1))
                self._lateral[group] = votes.argmax()
        strays = self._candidates != self._lateral
        self._cap(strays & ~self.moved, DISPUTED)
        apart = self._suspect | (strays & self.moved)
        return np.where(apart, unknown_of.max() + np.cumsum(apart), unknown_of)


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
