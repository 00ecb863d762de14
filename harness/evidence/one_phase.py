"""The whole network may have one phase. Its spurs then look just like three."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from harness.evidence.grouping import VOLTS, Scores
from harness.evidence.links import ACROSS
from harness.evidence.logs import logsumexp
from harness.evidence.records import CREW, RECORDS, Recorded
from harness.evidence.signals import Voltages
from harness.evidence.summary import Evidence
from harness.problem import UNKNOWN, Floats, Ints
from harness.relabelling import PLACES, RELABELLINGS, one_hot

_ONE_PHASE_CHANCE, _LARGE_SPUR = 0.3, 25  # for a few meters, and half that for so many
_MOST_SWING_NATS = 5.0  # the heaviest of three phases sags most, and can rule the swing too
_FEWEST_RECORDS = 3  # that agree, for one phase to be worth a thought


def if_on_one_phase(
    found: Evidence,
    axes: Ints,
    scores: Scores,
    voltages: Voltages,
    sources: Mapping[str, Recorded],
    names_of: Callable[[Ints], Mapping[str, Floats]],
) -> Evidence:
    """The evidence with that chance added, for meters that are all of one kind.

    ``names_of`` gives each source's log likelihoods of the six names, for other ``axes``.
    """
    shares, count, records = one_hot(axes), len(axes), sources.get(RECORDS)
    by_swing = voltages.mean_place(found.delta_wye)
    recorded = records is not None and records.weights.sum() > _FEWEST_RECORDS
    if not recorded and by_swing is None:
        return found
    # A swing that is all one phase's has taken that phase's pattern out of every voltage.
    own = scores.by_power + scores.by_substation / 2 * (not voltages.one_sided)
    own = own[:count, :3]
    nats = np.take_along_axis(own, (np.arange(3) - axes[:, None]) % 3, axis=1).sum(axis=0)
    nats += np.log(_ONE_PHASE_CHANCE / 3) - np.log1p((count / _LARGE_SPUR) ** 3)
    if by_swing is not None:
        place, variance = by_swing
        place = place * np.conj(ACROSS if found.line_to_line[0] else 1)
        gain = abs(place - shares.mean(axis=0) @ PLACES) ** 2 - np.abs(place - PLACES) ** 2
        nats += np.minimum(gain / variance, _MOST_SWING_NATS)
    if records is not None and recorded:
        nats += records.for_one_phase(shares)
    if crew := sources.get(CREW):
        nats += crew.for_one_phase(shares)
    axis, nats = int(nats.round(6).argmax()), float(logsumexp(nats))
    if nats < 0:
        merged = np.where((np.arange(3) == axis) & (shares == 0), nats, -np.inf)
        return replace(
            found,
            log_odds=np.logaddexp(found.log_odds, merged),
            group_log_odds=np.logaddexp(found.group_log_odds, merged),
            unrecorded_log_odds=np.logaddexp(found.unrecorded_log_odds, merged),
        )
    axes = np.full(count, axis)
    names = dict(names_of(axes))
    names |= {name: each.against(one_hot(axes)).names for name, each in sources.items()}
    if by_swing is not None:
        names[VOLTS] = -(np.abs(place - PLACES[RELABELLINGS[:, axis]]) ** 2) / variance
    split = (1 - one_hot(axes)) * (-nats - np.log(3))
    never, unknown = np.full((count, 3), -np.inf), np.full(count, UNKNOWN)
    return replace(
        found,
        axes=axes,
        log_odds=split,
        group_log_odds=split,
        unrecorded_log_odds=split,
        change_log_odds=never,
        later_change_log_odds=never,
        names=names,
        doubtful_sets=(),
        changed=np.zeros(count),
        changed_step=unknown,
        axes_before=unknown,
        may_have_left=np.zeros(count),
    )
