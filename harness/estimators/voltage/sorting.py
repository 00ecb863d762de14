"""From signals to each meter's odds, and to the odds that a whole set is wrongly named."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from harness.estimators.common.three_voltages import channel_sets, on_different_phases
from harness.estimators.voltage.discriminant import discriminate, embed
from harness.estimators.voltage.links import RELABELLED, normalised
from harness.estimators.voltage.neighbourhoods import summing
from harness.estimators.voltage.sums import Sums
from harness.estimators.voltage.tree import Tree, grow
from harness.estimators.voltage.witnesses import Witnesses
from harness.problem import UNKNOWN, Bools, Floats, Ints, Meters

_MOST_ROUNDS = 4
_LEAST_GAIN = 0.5  # log odds for which a set is relabelled
_SETTLED = 0.002  # share of the meters that may still change
_ODD_METERS = 0.1
_NO_DOUBT = 1e-5
_MOVES = np.eye(3)[RELABELLED].reshape(6, -1)
# A meter's comparisons with its neighbours and with the source both hold its own noise.
_OF_NEIGHBOURS, _OF_SOURCE = 0.6, 0.4


@dataclass(frozen=True)
class Sorting:
    """Each meter's odds if all its sets are rightly named, and the odds of those names."""

    log_odds: Floats  # (N, 3) by its voltage and its record
    by_power: Floats  # (N, 3) which holds whatever its sets are named
    line_to_line: Bools
    members: csr_array  # (sets, N) each set after its parts; the last is the whole feeder
    names: Floats  # (sets, 6) the probability of each relabelling; the first changes nothing

    def members_of(self, node: int) -> Ints:
        return _row(self.members, node)

    def doubts(self, candidates: Ints) -> Floats:
        """(sets,): the chance of a relabelling that changes more than the odd meter of the set."""
        moved = RELABELLED[:, self.line_to_line.astype(int), candidates] != candidates
        counts = self.members @ moved.T.astype(np.float32)
        return (self.names * (counts > _ODD_METERS * self.members.sum(axis=1)[:, None])).sum(axis=1)

    def in_feeders_names(self, log_odds: Floats) -> Floats:
        """(N, 3) log odds, with the doubts about every set but the whole feeder, and the power."""
        shares = np.exp(normalised(log_odds))
        for node in np.flatnonzero(self.names[:-1, 0] < 1 - _NO_DOUBT):
            own = self.members_of(node)
            shares[own] = _doubted(shares[own], self.line_to_line[own], self.names[node])
        # Where the doubts leave a tie, a set still keeps together.
        return np.log(shares + 1e-12) + 0.01 * log_odds + self.by_power

    def probabilities(self, log_odds: Floats) -> Floats:
        """(N, 3) from odds ``in_feeders_names``, given that those may be wrong as well."""
        return _doubted(np.exp(normalised(log_odds)), self.line_to_line, self.names[-1])


def _doubted(shares: Floats, line_to_line: Bools, names: Floats) -> Floats:
    to_neutral, across = (names @ _MOVES).reshape(2, 3, 3)
    return np.where(line_to_line[:, None], shares @ across, shares @ to_neutral)


def sort_meters(
    meters: Meters, rows: Floats, leaf_of: Ints, networks: Ints, witnesses: Witnesses
) -> Sorting:
    """``leaf_of`` numbers each meter's neighbourhood, and ``networks`` each one's transformer."""
    across, by_leaf = meters.line_to_line, summing(leaf_of)
    kind, placed = across.astype(int), leaf_of != UNKNOWN
    channels, points = channel_sets(meters.same_meter), embed(rows[placed])

    def weigh_sets() -> tuple[Sums, Sums, Floats]:
        singly = Sums.of_meters(rows, across, candidates, witnesses)
        nodes = singly.summed(by_leaf).summed(tree.leaves)
        names = nodes.names(nodes.contrasts(), witnesses) + tree.links(nodes, tree.parents, nodes)
        return singly, nodes, names

    leaves = Sums.of_meters(rows, across, 0 * kind, witnesses).summed(by_leaf)
    tree, relabellings = grow(leaves, networks, by_leaf @ kind > 0, witnesses)
    members = csr_array(tree.leaves @ by_leaf)
    candidates = RELABELLED[relabellings[leaf_of], kind, 0]
    for _ in range(_MOST_ROUNDS):
        singly, nodes, names = weigh_sets()
        if relabelled := _relabel_sets(tree, members, names, candidates, kind):
            singly, nodes, names = weigh_sets()
        names[nodes.sizes < 2, 1:] = -np.inf  # a meter by itself has its own odds
        moves = _OF_NEIGHBOURS * tree.links(
            singly, np.where(placed, leaf_of, tree.root), nodes, placed
        )
        moves += _OF_SOURCE * witnesses.by_source(singly.contrasts())
        log_odds = np.take_along_axis(moves, (np.arange(3) - candidates[:, None]) % 3, axis=1)
        log_odds += witnesses.by_record
        known = log_odds + witnesses.by_power
        log_odds[placed] += discriminate(points, across[placed], known[placed])

        sorting = Sorting(log_odds, witnesses.by_power, across, members, np.exp(normalised(names)))
        posterior = sorting.in_feeders_names(log_odds)
        witnesses.update_power(sorting.probabilities(posterior))
        best = on_different_phases(posterior, channels, best_only=True).round(4).argmax(axis=1)
        moved, candidates = (best != candidates)[placed].mean(), best
        if moved + relabelled <= _SETTLED:
            break
    return sorting


def _row(matrix: csr_array, row: int) -> Ints:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]


def _relabel_sets(
    tree: Tree, members: csr_array, names: Floats, candidates: Ints, kind: Ints
) -> float:
    """Relabel, in place, the sets that gain most by it and do not hold one another.

    Returns the share of the meters that moved.
    """
    gains, moved = names.max(axis=1) - names[:, 0], np.zeros(len(candidates), dtype=bool)
    parents_done = set()
    for node in np.argsort(-gains)[: (gains > _LEAST_GAIN).sum()]:
        own = _row(members, node)
        # Two parts that disagree must not both give way.
        if len(own) > 1 and not moved[own].any() and tree.parents[node] not in parents_done:
            candidates[own] = RELABELLED[names[node].round(4).argmax(), kind[own], candidates[own]]
            moved[own] = True
            parents_done.add(tree.parents[node])
    return float(moved.mean())
