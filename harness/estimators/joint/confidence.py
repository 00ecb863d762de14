"""Probabilities, from the alternatives that the search weighed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from harness.estimators.joint.search.moves import Move
from harness.estimators.joint.search.optima import Optimum
from harness.problem import Floats, Ints

DOUBTFUL = 0.01
# Otherwise regions are named by the lines' slight asymmetry, which model error can mimic.
_TRUST_IN_ASYMMETRY = 0.4

Alternative = tuple[Move, float]  # and the nats by which it is worse than the answer


@dataclass(frozen=True)
class Odds:
    """Of the alternatives to some branches' answer."""

    log: Floats  # (m, 3) of all that would give a branch each candidate; −inf for its own
    regions: list[tuple[Ints, float]]  # branches, and the odds that they turn together
    renaming: float  # of the relabellings of the whole feeder

    @property
    def against(self) -> Floats:
        return np.exp(self.log).sum(axis=1)


@dataclass(frozen=True)
class Belief:
    """How far the best assignment can be trusted."""

    probability: Floats  # (M,) that a branch is right
    log_odds: Floats  # (M, 3) of each candidate against the chosen one
    naming: float  # that no relabelling of the whole feeder is the truth
    doubtful_regions: list[tuple[Ints, float]]  # branches, and the chance that they turn together


def alternatives(optima: Sequence[Optimum]) -> Iterator[Alternative]:
    """The moves from the best optimum, and those to the others."""
    best = optima[0]
    yield from zip(best.moves, best.changes.tolist(), strict=True)
    for other in optima[1:]:
        yield Move.between(best.assignment, other.assignment), other.excess(best)


def worth_in_regions(coverage: Floats, balanced: bool) -> Floats:
    """(M,): the least share of its nats that ``count_odds`` grants a region with this branch."""
    return coverage * (1.0 if balanced else _TRUST_IN_ASYMMETRY)


def count_odds(
    weighed: Iterable[Alternative], coverage: Floats, balanced: bool, renamings: Iterable[Move]
) -> Odds:
    """``coverage`` is the share of each branch's voltages that were read rather than filled in.

    ``balanced`` says that the power of both the source and the meters was there to name the phases.
    """
    closest: dict[bytes, Alternative] = {}
    for move, nats in weighed:
        if nats < closest.get(key := move.key, (move, np.inf))[1]:
            closest[key] = move, nats
    log = np.full((len(coverage), 3), -np.inf)
    if not closest:
        return Odds(log, [], 0.0)
    moves, excess = zip(*closest.values(), strict=True)
    members = np.concatenate([move.members for move in moves])
    sizes = np.array([len(move.members) for move in moves])
    read = np.maximum.reduceat(coverage[members], np.cumsum(sizes) - sizes)
    trust = np.where(balanced | (sizes == 1), 1.0, _TRUST_IN_ASYMMETRY)
    evidence = np.maximum(excess, 0.0) * trust * read
    candidates = np.concatenate([move.candidates for move in moves])
    np.logaddexp.at(log, (members, candidates), -evidence.repeat(sizes))

    odds, whole = np.exp(-evidence), {move.key for move in renamings}
    regions: dict[bytes, tuple[Ints, float]] = {}
    for k in np.flatnonzero((sizes > 1) & (odds > DOUBTFUL)):
        region = moves[k].members
        so_far = regions.get(region.tobytes(), (region, 0.0))[1]
        regions[region.tobytes()] = region, so_far + float(odds[k])
    renaming = odds[[key in whole for key in closest]].sum()
    return Odds(log, list(regions.values()), float(renaming))


def weigh(assignment: Ints, parts: Iterable[tuple[Ints, Odds]]) -> Belief:
    """Sum the odds of every alternative that would change a branch.

    That is exact where alternatives that share no branch are independent. ``parts`` gives the
    branches that each set of odds is about.
    """
    log = np.full((len(assignment), 3), -np.inf)
    regions: dict[bytes, tuple[Ints, float]] = {}
    against_naming = 0.0
    for branches, odds in parts:
        log[branches] = np.logaddexp(log[branches], odds.log)
        for members, each in odds.regions:
            key, doubt = branches[members].tobytes(), each / (1 + each)
            regions[key] = branches[members], max(doubt, regions.get(key, (members, 0.0))[1])
        against_naming += odds.renaming
    against = np.exp(log).sum(axis=1)
    log[np.arange(len(assignment)), assignment] = 0.0
    return Belief(
        # The best of three candidates is never less likely than one in three.
        probability=np.maximum(1 / (1 + against), 1 / 3),
        log_odds=np.minimum(log, 0.0),
        naming=1 / (1 + against_naming),
        doubtful_regions=sorted(regions.values(), key=lambda region: -region[1] * len(region[0])),
    )
