"""Each meter's phase over time: whether it changed, when, and from what."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from harness.blockwise import by_rows, side_by_side
from harness.evidence.bands import RECENT_DAYS, TINY, dots, unit
from harness.evidence.logs import logaddexp, logsumexp
from harness.evidence.periods import ASTRAY, References
from harness.problem import Bools, Floats

# One customer in fourteen in a year. That is high, since a missed change costs more than a doubt.
CHANGES_PER_DAY = 2e-4
# That a meter changes when its company does: that of its recorded lateral, and its likest meters.
_WITH_LATERAL, _WITH_LIKEST = 0.995, 0.3
_ALONE = 0.2  # of the chance of a change, for a meter that would leave its recorded lateral
_ALONE_WORTH = 5  # changes: how firmly it is held that other meters move singly
# A campaign: a crew rebalances the feeder, and moves one of these shares of its meters at once.
_CAMPAIGNS_PER_DAY, _MOVED_SHARES = 0.05, np.array([0.02, 0.06, 0.15])
_IN_LONG_WINDOWS = 0.7  # of that rate, which is set high for a window too short to show it
_MOST_NATS_EACH = 6.0  # that one meter adds for a campaign, so that it cannot vouch for itself
_AGAINST_CAMPAIGN = 0.3  # trust in the lack of any sign: movers sway their own references
_MOVED_WITH_IT = 0.3  # and so, in a campaign, this share of the evidence of staying is lost
# Periods at the start that cannot speak for another phase: odd hours there look just like a change,
# and to miss a change so early costs nothing.
_ODD = 2


@dataclass(frozen=True)
class Histories:
    """Log odds against a meter's having been on its axis throughout.

    The two rivals of an axis are the next and the one after.
    """

    left: Floats  # (N, periods, 2) it left for a rival at the start of a period
    came: Floats  # (N, periods, 2) it came from a rival then
    never: Floats  # (N, 2) it has been on a rival throughout
    lost: Floats  # (N,) it follows nothing before some period, or from one on

    @classmethod
    def of(cls, gains: Floats, jumps: Floats, hazard: Floats) -> "Histories":
        """Likelihood ratios, before any prior on the last change."""
        gains = np.hstack([gains[:, :_ODD].clip(max=0), gains[:, _ODD:]])
        before, total = np.cumsum(gains, axis=1) - gains, gains.sum(axis=1)
        # It may have been on its own axis before it was on the rival, too.
        entries = np.log(np.r_[1, hazard[1:]] + TINY)[:, None] - before
        came, left = before + _accumulated(entries), total[:, None] - before
        lost = logsumexp([left[..., 2], before[..., 2]], axis=(0, 2)) + np.log(
            ASTRAY / len(hazard) / 2
        )
        return cls(
            left[..., :2] + jumps[..., None], came[..., :2] + jumps[..., None], total[:, :2], lost
        )

    def weighed(self, left: Floats, came: Floats) -> "Histories":
        """With prior odds for each change."""
        return replace(
            self, left=self.left + np.log(left + TINY), came=self.came + np.log(came + TINY)
        )

    @property
    def steady(self) -> Floats:
        """(N,) of all histories without a change."""
        return logsumexp([0 * self.lost, self.lost, *self.never.T], axis=0)

    def changes(self) -> Floats:
        """(N, periods, 4) the chance that it came from each rival, and that it left for each."""
        odds = np.dstack([self.came, self.left])
        return np.exp(odds - np.logaddexp(self.steady, logsumexp(odds, axis=(1, 2)))[:, None, None])


def _accumulated(logs: Floats) -> Floats:
    """``np.logaddexp.accumulate`` over the periods, which takes one value at a time."""
    periods = np.ascontiguousarray(logs.swapaxes(0, 1))
    for period in range(1, len(periods)):
        periods[period] = logaddexp(periods[period - 1], periods[period])
    return periods.swapaxes(0, 1)


def follow(
    own: Floats, company: Floats, jumps: list[Floats], references: References, days: Floats
) -> tuple[Histories, Floats]:
    """``own`` and ``company`` are (N, periods, 3) gains, ``days`` the previous period's length.

    ``jumps`` are the (N, periods) nats of a shift in the level of each.

    Also gives the chance, for each period, that a crew moved many meters at its start.
    """
    usual, sizes = (
        CHANGES_PER_DAY / 2 * days,
        np.bincount(references.companions)[references.companions],
    )

    def weigh(side: tuple[Floats, Floats, Floats]) -> tuple[Histories, Floats]:
        gains, shifts, weights = side
        found = Histories.of(gains, shifts, usual)
        return found, _campaign_nats(found, gains, weights)

    sides = zip((own, company), jumps, (1 / np.sqrt(sizes), (sizes > 1) / sizes), strict=True)
    (ours, theirs), nats = zip(*side_by_side(weigh, sides, own.size), strict=True)
    ages = days.sum() - days.cumsum()
    rate = _CAMPAIGNS_PER_DAY * np.clip(RECENT_DAYS / (days.sum() + TINY), _IN_LONG_WINDOWS, 1)
    odds = np.logaddexp(*nats) + np.log(rate * days / 2 / len(_MOVED_SHARES) + TINY)[:, None]
    # Periods near each other compete for one campaign. A long window may hold several.
    apart = np.abs(ages[:, None] - ages)
    rivals = logsumexp(logsumexp(odds, axis=1) - np.where(apart < RECENT_DAYS, 0, np.inf), axis=1)
    campaign = np.exp(odds - np.logaddexp(0, rivals)[:, None])
    hazard = usual + campaign @ _MOVED_SHARES / 2
    together = np.where(references.recorded, _WITH_LATERAL, _WITH_LIKEST) * (sizes > 1)
    singly = np.where(sizes > 1, _share_alone(ours, theirs, hazard[:, None], sizes > 1), 1)
    shared = by_rows(partial(_with_company, usual, hazard), own, company, jumps[1], together)
    alone = np.where(references.recorded, _ALONE, singly)[:, None, None] * hazard[:, None]
    # Where no record says who moves together, a meter's reference may have moved with it.
    stayed = 1 - _MOVED_WITH_IT * expit(np.max(nats) - _MOST_NATS_EACH) * ~references.recorded
    ours = replace(ours, left=np.maximum(ours.left, stayed[:, None, None] * ours.left))
    return ours.weighed(alone + shared[..., 2:], alone + shared[..., :2]), campaign.sum(axis=1)


def _with_company(
    usual: Floats, hazard: Floats, own: Floats, company: Floats, jumps: Floats, together: Floats
) -> Floats:
    """(n, periods, 4) the odds of each change, from what the meter's company did."""
    # The noise that a meter shares with its company must not speak twice.
    first, second = (unit(np.diff(x[..., :2], axis=1).reshape(len(x), -1)) for x in (own, company))
    unshared = 1 - dots(first, second).clip(0)[:, None] ** 2
    theirs = Histories.of(company * unshared[..., None], jumps * unshared, usual)
    shared = theirs.weighed(hazard[:, None], hazard[:, None]).changes() * together[:, None, None]
    return np.asarray(shared / (1 - shared.sum(axis=(1, 2), keepdims=True)))


def _share_alone(ours: Histories, theirs: Histories, hazard: Floats, in_company: Bools) -> float:
    """Of the changes. Those that are clear show whether a crew moved streets or single homes."""
    own, company = side_by_side(
        lambda x: x.weighed(hazard, hazard).changes().sum(axis=(1, 2)),
        (ours, theirs),
        ours.left.size,
    )
    clear = (own > 0.5) & in_company
    return float(max(1 - clear @ company / (clear.sum() + _ALONE_WORTH), _ALONE))


def _campaign_nats(found: Histories, gains: Floats, weights: Floats) -> Floats:
    """(periods, shares): the log likelihood ratio that a crew moved that share of meters then.

    All meters together can show a day's work, or rule it out, where none can alone.
    """

    def together(ratios: Floats) -> Floats:
        odds = np.exp((ratios - np.log(2)).clip(max=_MOST_NATS_EACH)) - 1
        return np.column_stack([weights @ np.log1p(share * odds) for share in _MOVED_SHARES])

    nats = together(logsumexp(np.dstack([found.came, found.left]), axis=2) - found.steady[:, None])
    # Meters share their errors, so a single period can look like that too. So much is discounted.
    by_chance = np.quantile(together(logsumexp(gains[..., :2], axis=2)), 0.9, axis=0).clip(0)
    return np.where(nats > 0, np.maximum(nats - 2 * by_chance, 0), nats * _AGAINST_CAMPAIGN)
