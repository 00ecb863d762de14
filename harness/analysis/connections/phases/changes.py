"""Changes of phase within the window, for single meters and for whole laterals."""

from dataclasses import dataclass

import numpy as np

from harness.analysis.connections.phases.profiles import Profiles, Rows, family_rows
from harness.analysis.connections.phases.stretches import Histories, trace
from harness.analysis.connections.series import members, spreads
from harness.problem import UNKNOWN, Bools, Floats, Ints

# Before the readings are seen, one customer in thirty is taken to change phase in a year.
_CHANGES_PER_DAY = 1e-4
_MINUTES_PER_DAY = 1440
# A meter is taken to follow its family unless its own readings speak against that by so much.
_DISSENT_NATS = 7.0
_LEAST_SHARE_OF_FIT = 0.35


@dataclass(frozen=True)
class Changes:
    """One entry per column."""

    own: Histories  # from its own readings alone
    pooled: Histories  # its family's, where it goes with that
    own_log_odds: Floats  # (N, 3) from its own readings since the pooled change
    adrift: Bools  # follows no phase, as with a wrong clock, so nothing is concluded from it


def find_changes(meters: Rows, labels: Ints, usable: Bools, interval_minutes: float) -> Changes:
    """Compare each meter and each family with the phases, as the labelled meters show them."""
    steps = meters.values.shape[1]
    hazard = np.full(steps, _CHANGES_PER_DAY * interval_minutes / _MINUTES_PER_DAY / 2)
    families = family_rows(meters, usable)
    profiles = Profiles(meters, labels)
    pooled = _follow(families, profiles, hazard)
    if pooled.restless.any():
        profiles = Profiles(meters, np.where(pooled.restless[meters.family], UNKNOWN, labels))
        # Several changes at one step make a further one likely: the records may lack a lateral.
        others = np.bincount(pooled.since[pooled.since > 0], minlength=steps) - 1
        hazard += others.clip(0) / len(families) / 2
        pooled = _follow(families, profiles, hazard)

    own = pooled[meters.family]
    shared = np.flatnonzero(np.bincount(meters.family)[meters.family] > 1)
    own.put(shared, _follow(meters[shared], profiles, hazard))
    adrift = _adrift(meters, own, usable)
    usable = usable & ~adrift
    own.put(np.flatnonzero(~usable), Histories.blank(1))
    changes = Changes(own, own[np.arange(len(meters))], own.log_odds.copy(), adrift)
    groups = members(np.where(usable, meters.family, UNKNOWN), len(families))
    for k, group in enumerate(groups):
        if len(group) < 2:
            continue
        if pooled.before[k] == UNKNOWN:
            steady = group[
                (own.before[group] == UNKNOWN) & (own.present[group] == pooled.present[k])
            ]
            changes.pooled.later[steady] = np.maximum(own.later[steady], pooled.later[k])
            continue
        odds = _log_odds_since(meters[group], profiles, pooled.since[k], hazard)
        # One that was on the new phase all along did not move with it.
        earlier = own.log_odds[group] - odds
        stayed = earlier[:, pooled.present[k]] - earlier[:, pooled.before[k]] > _DISSENT_NATS
        stayed &= (own.before[group] == UNKNOWN) & (own.log_odds[group, pooled.before[k]] < 0)
        agreeing = ~(odds[:, pooled.present[k]] < -_DISSENT_NATS) & ~(stayed & pooled.once[k])
        changes.pooled.put(group[agreeing], pooled[np.array([k])])
        changes.own_log_odds[group[agreeing]] = odds[agreeing]
    return changes


def _adrift(meters: Rows, own: Histories, usable: Bools) -> Bools:
    """A noisy meter has a low correlation too, but still moves as far with its phase."""
    judged = usable & np.isfinite(own.fit)
    if not judged.any():
        return judged
    adrift = judged & (own.before == UNKNOWN)
    for measure in (own.fit, own.fit * spreads(meters.values, meters.read)[:, 0]):
        adrift &= measure < _LEAST_SHARE_OF_FIT * np.median(measure[judged])
    return adrift


def _follow(rows: Rows, profiles: Profiles, hazard: Floats) -> Histories:
    found = Histories.blank(len(rows))
    for part, references in profiles.references(rows):
        found.put(part, trace(rows.values[part], rows.read[part], references, np.log(hazard)))
    return found


def _log_odds_since(rows: Rows, profiles: Profiles, since: int, hazard: Floats) -> Floats:
    odds = np.full((len(rows), 3), np.nan)
    for part, references in profiles.references(rows):
        values, read = rows.values[part, since:], rows.read[part, since:]
        odds[part] = trace(values, read, references[:, :, since:], np.log(hazard[since:])).log_odds
    return odds
