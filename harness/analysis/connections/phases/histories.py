"""The phase of rows of readings over time."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from harness.analysis.connections.phases.likelihoods import (
    best_correlation,
    calibrate,
    contrasts,
    log_hazards,
    log_likelihoods,
)
from harness.analysis.connections.phases.stretches import Judge, likeliest_path, rival_gains
from harness.problem import UNKNOWN, Bools, Floats, Ints

_NEGLIGIBLE_NATS = -10.0
_NEVER = -1e3  # the log likelihood of a step on a candidate that has no reference


@dataclass(frozen=True)
class Histories:
    """One entry per row. Filled in place."""

    present: Ints  # the candidate of the last firm stretch; UNKNOWN without references
    before: Ints  # that of the firm stretch before it, or UNKNOWN
    since: Ints  # the first step of the last firm stretch; 0 without a change
    log_odds: Floats  # (n, 3) of the candidates in that stretch; NaN for one without a reference
    later: Floats  # (n, 3) the chance of a later change to each candidate
    later_step: Ints  # when that would have been; 0 if the chance is negligible
    restless: Bools  # some change is more likely than none
    fit: Floats  # the highest correlation with a reference
    once: Bools  # has exactly one firm change

    @classmethod
    def blank(cls, count: int) -> "Histories":
        return cls(
            np.full(count, UNKNOWN),
            np.full(count, UNKNOWN),
            np.zeros(count, dtype=int),
            np.full((count, 3), np.nan),
            np.zeros((count, 3)),
            np.zeros(count, dtype=int),
            np.zeros(count, dtype=bool),
            np.full(count, np.nan),
            np.zeros(count, dtype=bool),
        )

    def __getitem__(self, chosen: Ints) -> "Histories":
        return Histories(*(values[chosen] for values in vars(self).values()))

    def put(self, rows: Ints, others: "Histories") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(others, name)


def trace(values: Floats, read: Bools, references: Floats, hazard: Floats) -> Histories:
    """Follow (n, T) rows against their (n, 3, T) references.

    ``hazard`` is the chance, at each step, of a change to one given candidate.
    """
    known = references != 0
    offered = known.any(axis=2)
    read = read & (known | ~offered[:, :, None]).all(axis=1)
    values, references = contrasts(values * read, read, references * read[:, None])
    found, rows = Histories.blank(len(values)), np.arange(len(values))
    found.fit[:] = best_correlation(values, read, references)
    fits = log_likelihoods(values, read, references, found.fit)
    fits[~offered] = _NEVER
    hazards, totals = log_hazards(hazard, fits, read), fits.sum(axis=2)
    comparable = (offered.sum(axis=1) > 1) & read.any(axis=1)

    best = found.present[:] = totals.argmax(axis=1)
    rivals = (best[:, None] + (1, 2)) % 3
    gains = fits[rows[:, None], rivals] - fits[rows, best][:, None]
    trust = calibrate(gains[rows, totals[rows[:, None], rivals].argmax(axis=1)], read)[0]
    backwards = np.cumsum(gains[:, :, ::-1], axis=2)
    best_stretch = (backwards - np.minimum.accumulate(backwards, axis=2).clip(max=0)).max(
        axis=(1, 2)
    )
    for row in np.flatnonzero(comparable & (best_stretch > -hazards.max(axis=1))):
        path = likeliest_path(fits[row], hazards[row])
        if (path == best[row]).all():
            continue
        (trust[row],), (noise,) = calibrate(rival_gains(fits[row], path)[None], read[row, None])
        believed = trust[row] * fits[row]
        path = likeliest_path(believed, hazards[row])
        judge = Judge(believed, values[row] * references[row], read[row], trust[row] * noise)
        starts, states = judge.firm_stretches(path, hazards[row])
        found.restless[row], found.once[row] = (path != path[0]).any(), len(states) == 2
        found.before[row], found.present[row] = [UNKNOWN, *states][-2:]
        found.since[row], rivals[row] = starts[-1], (states[-1] + np.array([1, 2])) % 3
        backwards[row] = (fits[row, rivals[row]] - fits[row, states[-1]])[:, ::-1].cumsum(axis=1)

    to_end = backwards[:, :, ::-1] * trust[:, None, None]
    to_end[~offered[rows[:, None], rivals]] = -np.inf
    found.log_odds[rows, found.present] = 0
    found.log_odds[rows[:, None], rivals] = to_end[rows, :, found.since]
    found.log_odds[~offered] = np.nan
    _weigh_later_changes(found, to_end + hazards[:, None], rivals)
    found.put(np.flatnonzero(~comparable), Histories.blank(1))
    return found


def _weigh_later_changes(found: Histories, log_odds: Floats, rivals: Ints) -> None:
    """``log_odds`` is (n, 2, T): of a change at each step to each of the two ``rivals``."""
    for row in np.flatnonzero(log_odds.max(axis=(1, 2)) > _NEGLIGIBLE_NATS):
        start = found.since[row] + 1
        odds = log_odds[row, :, start:]
        if odds.size:
            found.later[row, rivals[row]] = softmax([0, *np.logaddexp.reduce(odds, axis=1)])[1:]
            found.later_step[row] = start + odds.max(axis=0).argmax()
