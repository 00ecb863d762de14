"""Changes of phase within the window, for single meters and for whole laterals."""

from dataclasses import dataclass

import numpy as np

from harness.analysis.answers import CONFIDENT
from harness.analysis.connections.phases.histories import Histories, trace
from harness.analysis.connections.phases.profiles import Profiles, Rows, family_rows
from harness.analysis.connections.series import members
from harness.problem import UNKNOWN, Bools, Floats, Ints
from harness.wording import counted

# One customer in fourteen in a year. That is high, since a missed change costs more than a doubt.
_CHANGES_PER_DAY = 2e-4
_BY_CHANCE = 0.005  # of the families seem to change at one of the last steps
_MOST_BY_HEARSAY = 5e-4  # the chance of a change at a step where others only may have changed
_MINUTES_PER_DAY = 1440
# A meter is taken to follow its family unless its own readings speak against that by so much.
_DISSENT_NATS = 7.0
_STIRRING = 0.003  # with this chance of a late change, a family is no reference


@dataclass(frozen=True)
class Changes:
    """One entry per column."""

    own: Histories  # from its own readings alone
    pooled: Histories  # its family's, where it goes with that
    own_log_odds: Floats  # (N, 3) from its own readings since the pooled change
    family_log_odds: Floats  # (N, 3) from the readings of its whole family
    profile: Ints  # the one that its family is part of, or UNKNOWN


def find_changes(meters: Rows, labels: Ints, usable: Bools, interval_minutes: float) -> Changes:
    """Compare each meter and each family with the phases, as the labelled meters show them."""
    families = family_rows(meters, usable)
    pooled, profiles, hazard = _follow_families(meters, families, labels, interval_minutes)
    own = pooled[meters.family]
    shared = np.flatnonzero(np.bincount(meters.family)[meters.family] > 1)
    own.put(shared, _follow(meters[shared], profiles, hazard))
    own.put(np.flatnonzero(~usable), Histories.blank(1))
    changes = Changes(
        own,
        own[np.arange(len(meters))],
        own.log_odds.copy(),
        pooled.log_odds[meters.family],
        profiles.of_family[meters.family],
    )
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


def _follow_families(
    meters: Rows, families: Rows, labels: Ints, interval_minutes: float
) -> tuple[Histories, Profiles, Floats]:
    """Against rough profiles and then fine ones. Also gives those, and the chance of a change."""
    steps = meters.values.shape[1]
    hazard = np.full(steps, _hazard(interval_minutes))
    # Meters that moved together could make a fine profile of their own, and all fit it.
    rough = _follow(families, Profiles(meters, labels), hazard)
    stirred = rough.restless | (rough.later.sum(axis=1) > _STIRRING)
    profiles = Profiles(meters, labels, stirred)
    # Several changes at one step make a further one likely: the records may lack a lateral.
    hazard += _share_changing(rough.since, steps)
    doubted = rough.later.sum(axis=1) > 1 - CONFIDENT
    hearsay = _share_changing(rough.later_step * doubted, steps, 1 + _BY_CHANCE * len(families))
    hazard += hearsay.clip(max=_MOST_BY_HEARSAY)
    pooled = _follow(families, profiles, hazard)
    # Few readings follow a late change, and among many profiles they may pick the wrong one.
    alike = pooled.present == rough.present
    pooled.later[alike] = (pooled.later[alike] + rough.later[alike]) / 2
    missed = np.flatnonzero((rough.before != UNKNOWN) & (pooled.before == UNKNOWN))
    pooled.put(missed, rough[missed])
    return pooled, profiles, hazard


def blind_spot_note(changes: Changes, interval_minutes: float, steps: int) -> str:
    """How late a typical meter's change would pass unseen, if that is more than a day."""
    found = changes.pooled
    steady = (found.present != UNKNOWN) & (found.before == UNKNOWN)
    if not steady.any():
        return "Changes of phase within the window were not checked: too few phases have meters."
    nats = -np.median(np.sort(np.nan_to_num(changes.family_log_odds[steady], nan=-np.inf))[:, 1])
    needed = -np.log(_hazard(interval_minutes) / (1 - CONFIDENT))
    share = needed / max(nats, needed)
    days = share * steps * interval_minutes / _MINUTES_PER_DAY
    if share > 1 / 2:
        return "The readings are too few or too coarse to show changes of phase within the window."
    if days < 1:
        return ""
    return (
        "The readings tell the phases apart slowly: a change of phase in about the last "
        f"{counted(round(days), 'day')} of the window may pass unseen."
    )


def _hazard(interval_minutes: float) -> float:
    """The chance in one step of a change to one given candidate."""
    return _CHANGES_PER_DAY * interval_minutes / _MINUTES_PER_DAY / 2


def _share_changing(changed: Ints, steps: int, discount: float = 1) -> Floats:
    """(T,): of the other families, to one given candidate."""
    others = np.bincount(changed[changed > 0], minlength=steps) - discount
    return others.clip(0) / len(changed) / 2


def _follow(rows: Rows, profiles: Profiles, hazard: Floats) -> Histories:
    found = Histories.blank(len(rows))
    for part, references in profiles.references(rows):
        found.put(part, trace(rows.values[part], rows.read[part], references, hazard))
    return found


def _log_odds_since(rows: Rows, profiles: Profiles, since: int, hazard: Floats) -> Floats:
    odds = np.full((len(rows), 3), np.nan)
    for part, references in profiles.references(rows):
        values, read = rows.values[part, since:], rows.read[part, since:]
        odds[part] = trace(values, read, references[:, :, since:], hazard[since:]).log_odds
    return odds
