"""Whether the substation's labels, the records and a crew's findings name the phases alike.

A *relabelling* is a row of ``RELABELLINGS``: the new name of A, of B and of C. The first changes
nothing.
"""

from itertools import permutations

import numpy as np
from scipy.special import betainc, betaln, gammaln, logsumexp

from harness.analysis.steps import per_unit, steps_of, unit, without
from harness.measurements import Measurements
from harness.problem import UNKNOWN, Bools, Floats, Ints

RELABELLINGS = np.array(list(permutations(range(3))))
INVERSES = np.array([0, 1, 2, 4, 3, 5])
# The pair that starts at phase k is the one that lacks phase k + 2.
_OF_PAIRS = (RELABELLINGS[:, [2, 0, 1]] + 1) % 3
_LEAST_LOG_ODDS = np.log(100)
_NATS_PER_LATERAL = 0.08
_LEAST_SIGMAS = 4.0
_LEAST_LEAD_SHARE = 0.6
_MOST_NEXT_TURN = -0.2
_MIRRORED = np.array([False, True, True, False, False, True])


def relabelled(candidates: Ints, line_to_line: Bools, relabelling: int | Ints) -> Ints:
    table = np.where(line_to_line[:, None], _OF_PAIRS[relabelling], RELABELLINGS[relabelling])
    return np.where(candidates == UNKNOWN, UNKNOWN, table[np.arange(len(table)), candidates])


def relabelled_odds(log_odds: Floats, line_to_line: Bools, relabelling: int | Ints) -> Floats:
    back = INVERSES[relabelling]
    order = np.where(line_to_line[:, None], _OF_PAIRS[back], RELABELLINGS[back])
    return np.take_along_axis(log_odds, order, axis=1)


def with_relabelled_source(measured: Measurements, relabelling: int) -> Measurements:
    back = INVERSES[relabelling]
    order = np.r_[RELABELLINGS[back], 3 + _OF_PAIRS[back]]
    return measured.with_source(lambda series: series[:, order[: series.shape[1]]])


def agreements(candidates: Ints, known: Ints, line_to_line: Bools) -> Ints:
    """(6,): how many of the known candidates each relabelling of the answer gives."""
    options = [relabelled(candidates, line_to_line, k) for k in range(len(RELABELLINGS))]
    return ((np.array(options) == known) & (known != UNKNOWN)).sum(axis=1)


def preferred_by_records(
    candidates: Ints, recorded: Ints, line_to_line: Bools, unknown_of: Ints
) -> int:
    """The relabelling that agrees with the records far better than the answer does, or 0.

    It must also beat the thought that the records are noise, or one phase filled in by default.
    """
    usable = np.flatnonzero((recorded != UNKNOWN) & (candidates != UNKNOWN))
    # The meters of a lateral repeat one record.
    once = usable[np.unique(unknown_of[usable], return_index=True)[1]]
    right = agreements(candidates[once], recorded[once], line_to_line[once])
    wrong = len(once) - right
    # Records are right with a chance anywhere from a half to 1, and else on either other phase.
    with np.errstate(divide="ignore"):
        above_half = np.log(2 * betainc(wrong + 1, right + 1, 0.5))
    likelihood = betaln(right + 1, wrong + 1) + above_half - wrong * np.log(2)
    counts = np.bincount(recorded[once], minlength=3)
    noise = max(
        -len(once) * np.log(3), gammaln(counts + 1).sum() + np.log(2) - gammaln(len(once) + 3)
    )
    turned = logsumexp(likelihood[1:]) - np.log(5)
    # Records are seldom mere noise, and a few laterals could never rule that out at long odds.
    against_noise = min(_LEAST_LOG_ODDS, _NATS_PER_LATERAL * len(once))
    clear = turned - likelihood[0] > _LEAST_LOG_ODDS and turned - noise > against_noise
    return int(likelihood.argmax()) if clear else 0


def preferred_by_source(
    measured: Measurements, candidates: Ints, to_neutral: Bools, one_phase: Bools
) -> dict[str, int]:
    """The relabelling that the substation's voltages ask for, and that its power does, if clear.

    Above a delta-wye transformer the pattern lies between two relabellings, so neither is clear.
    """
    on = ((candidates[:, None] == np.arange(3)) & to_neutral[:, None]).astype(np.float32)
    if not on.any(axis=0).all():
        return {}
    pairs = {}
    if measured.source_voltage_v is not None:
        meters = steps_of(per_unit(measured.voltage_v)) @ (on / on.sum(axis=0))
        pairs["voltages"] = meters, steps_of(per_unit(measured.source_voltage_v[:, :3]))
    if measured.source_p_kw is not None and measured.p_kw is not None:
        meters = steps_of(measured.p_kw) @ (on * one_phase[:, None])
        pairs["power"] = meters, steps_of(measured.source_p_kw)
    found = {name: _clear_match(*pair) for name, pair in pairs.items() if pair[1].any(axis=0).all()}
    return {name: relabelling for name, relabelling in found.items() if relabelling is not None}


def _clear_match(meters: Floats, source: Floats) -> int | None:
    ours, theirs = (unit(without(x, x.sum(axis=1))) for x in (meters, source))
    scores = (ours.T @ theirs)[np.arange(3), RELABELLINGS].mean(axis=1)
    second, best = np.sort(scores)[-2:]
    clear = best - second > max(_LEAST_LEAD_SHARE * best, _LEAST_SIGMAS / np.sqrt(len(meters)))
    # A direct connection gives the other two turns −1/2 of the best score each.
    turns = np.sort(scores[_MIRRORED[scores.argmax()] == _MIRRORED])
    return int(scores.argmax()) if clear and turns[1] < _MOST_NEXT_TURN * best else None
