"""Probabilities, from the alternatives that the search weighed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.estimators.joint.moves import RELABELLINGS, Move
from harness.estimators.joint.search import Optimum
from harness.problem import Bools, Floats, Ints

_DOUBTFUL = 0.01
# Otherwise regions are named by the lines' slight asymmetry, which model error can mimic.
_TRUST_IN_ASYMMETRY = 0.4


@dataclass(frozen=True)
class Belief:
    """How far the best assignment can be trusted."""

    probability: Floats  # (M,) that a branch is right
    log_odds: Floats  # (M, 3) of each candidate against the chosen one
    naming: float  # that no relabelling of the whole feeder is the truth
    doubtful_regions: list[tuple[Ints, float]]  # branches, and the chance that they turn together


def weigh(
    optima: Sequence[Optimum], line_to_line: Bools, coverage: Floats, balanced: bool
) -> Belief:
    """Sum the odds of every alternative that would change a branch.

    That is exact where alternatives that share no branch are independent. ``coverage`` is the
    share of each branch's voltages that were read rather than filled in. ``balanced`` says that
    the power of both the source and the meters was there to name the phases.
    """
    best = optima[0]
    alternatives = {
        _key(move): (move, nats) for move, nats in zip(best.moves, best.changes, strict=True)
    }
    for other in optima[1:]:
        members = np.flatnonzero(other.assignment != best.assignment)
        move, nats = Move(members, other.assignment[members]), other.excess(best)
        if nats < alternatives.get(_key(move), (move, np.inf))[1]:
            alternatives[_key(move)] = (move, nats)
    renamed = RELABELLINGS[:, line_to_line.astype(int), best.assignment]
    renamings = {
        _key(Move(members, option[members]))
        for option in renamed
        for members in [np.flatnonzero(option != best.assignment)]
    }
    against, against_naming = np.zeros(len(best.assignment)), 0.0
    log_odds = np.where(np.arange(3) == best.assignment[:, None], 0.0, -np.inf)
    regions: dict[bytes, tuple[Ints, float]] = {}
    for key, (move, nats) in alternatives.items():
        trust = 1.0 if balanced or len(move.members) == 1 else _TRUST_IN_ASYMMETRY
        evidence = max(nats, 0.0) * trust * coverage[move.members].max()
        odds, at = float(np.exp(-evidence)), (move.members, move.candidates)
        log_odds[at] = np.logaddexp(log_odds[at], -evidence)
        against[move.members] += odds
        against_naming += odds * (key in renamings)
        if len(move.members) > 1 and odds > _DOUBTFUL:
            so_far = regions.get(move.members.tobytes(), (move.members, 0.0))[1]
            regions[move.members.tobytes()] = (move.members, so_far + odds)
    return Belief(
        # The best of three candidates is never less likely than one in three.
        probability=np.maximum(1 / (1 + against), 1 / 3),
        log_odds=np.minimum(log_odds, 0.0),
        naming=1 / (1 + against_naming),
        doubtful_regions=sorted(
            ((members, odds / (1 + odds)) for members, odds in regions.values()),
            key=lambda region: -region[1] * len(region[0]),
        ),
    )


def _key(move: Move) -> bytes:
    return (3 * move.members + move.candidates).tobytes()
