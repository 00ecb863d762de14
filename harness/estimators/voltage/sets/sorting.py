"""From signals to each meter's odds, and to the odds that a whole set is wrongly named."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from harness.estimators.common.three_voltages import channel_sets, on_different_phases
from harness.estimators.voltage.links import RELABELLED, normalised
from harness.estimators.voltage.naming.witnesses import Witnesses
from harness.estimators.voltage.sets.discriminant import discriminate, embed
from harness.estimators.voltage.sets.neighbourhoods import summing
from harness.estimators.voltage.sets.sums import Sums
from harness.estimators.voltage.sets.tree import Tree, grow
from harness.problem import UNKNOWN, Bools, Complexes, Floats, Ints, Meters

_MOST_ROUNDS = 4
_LEAST_GAIN = 0.5  # log odds for which a set is relabelled
_SETTLED = 0.002  # share of the meters that may still change
_MOST_PER_LOG_STEP = 1.1  # log odds from a meter's neighbours
_EVEN = 24.0  # a phase with half of the meters, and not a third, costs 1.5 in log odds
_NOT_THREE_PHASE = 0.001
_NEAR = 8.0  # a set counts in the sets above it up to this many times its size
_NEARLY_THE_SAME = 0.75  # of the meters
_OF_OTHERS_DOUBT = 0.5  # times the square of the feeder's mean doubt
_UNNAMED = 0.45  # the chance of the feeder's names; a feeder on one phase has at most a half
_ODD_METERS = 0.1  # share of a set
_NO_DOUBT = 1e-5
_MOVES = np.eye(3)[RELABELLED].reshape(6, -1)
# A meter's comparisons with its neighbours and with the source both hold its own noise.
# The source counts for less where it often misleads, as when it is sampled at other times.
_OF_NEIGHBOURS, _AGREEING_AND_OF_SOURCE = 0.6, ((0.7, 0.95), (0.1, 0.7))


@dataclass(frozen=True)
class Sorting:
    """Each meter's odds if all its sets are rightly named, and the odds of those names."""

    log_odds: Floats  # (N, 3) by its voltage and its record
    by_source: Floats  # (N, 3) by the source, which holds however its sets are named
    line_to_line: Bools
    members: csr_array  # (sets, N) each set after its parts; the last is the whole feeder
    names: Floats  # (sets, 6) the probability of each relabelling; the first changes nothing

    @property
    def named(self) -> bool:
        return bool(self.names[-1, 0] > _UNNAMED)

    def members_of(self, node: int) -> Ints:
        return _row(self.members, node)

    def doubts(self, candidates: Ints) -> Floats:
        """(sets,): the chance of a relabelling that changes more than the odd meter of the set."""
        moved = RELABELLED[:, self.line_to_line.astype(int), candidates] != candidates
        counts = self.members @ moved.T.astype(np.float32)
        return (self.names * (counts > _ODD_METERS * self.members.sum(axis=1)[:, None])).sum(axis=1)

    def in_feeders_names(self, log_odds: Floats) -> Floats:
        """(N, 3) log odds, with the doubts about every set but the whole feeder, and the source."""
        shares = np.exp(normalised(log_odds))
        before = shares.max(axis=1)
        for node in np.flatnonzero(self.names[:-1, 0] < 1 - _NO_DOUBT).tolist():
            own = self.members_of(node)
            shares[own] = _doubted(shares[own], self.line_to_line[own], self.names[node])
        # Where much is in doubt, so are the references against which the other meters were judged.
        spread = _OF_OTHERS_DOUBT * np.mean(1 - shares.max(axis=1) / before) ** 2
        shares = (1 - spread) * shares + spread / 3
        # Where the doubts leave a tie, a set still keeps together.
        return np.log(shares + 1e-12) + 0.01 * log_odds + self.by_source

    def choose(self, log_odds: Floats, channels: list[Ints]) -> Ints:
        """(N,) the best candidates. Without names, all that counts is to keep the groups whole."""
        odds = self.in_feeders_names(log_odds) if self.named else log_odds + self.by_source
        return on_different_phases(odds, channels, best_only=True).round(4).argmax(axis=1)

    def probabilities(self, log_odds: Floats) -> Floats:
        """(N, 3) from odds ``in_feeders_names``, given that those may be wrong as well."""
        return _doubted(np.exp(normalised(log_odds)), self.line_to_line, self.names[-1])


def _doubted(shares: Floats, line_to_line: Bools, names: Floats) -> Floats:
    to_neutral, across = (names @ _MOVES).reshape(2, 3, 3)
    return np.where(line_to_line[:, None], shares @ across, shares @ to_neutral)


def sort_meters(
    meters: Meters,
    rows: Floats,
    leaf_of: Ints,
    networks: Ints,
    witnesses: Witnesses,
    earlier: Ints | None,
) -> Sorting:
    """``leaf_of`` numbers each meter's neighbourhood.

    ``networks`` has each neighbourhood's transformer; ``earlier``, its candidate in another view.
    """
    across, by_leaf = meters.line_to_line, summing(leaf_of)
    kind, placed = across.astype(int), leaf_of != UNKNOWN
    channels, points = channel_sets(meters.same_meter), embed(rows[placed])

    def weigh_sets() -> tuple[Sums, Sums, Floats]:
        singly = Sums.of_meters(rows, across, candidates, witnesses)
        nodes = singly.summed(by_leaf).summed(tree.leaves)
        names = nodes.names(nodes.contrasts(), witnesses) + tree.links(nodes, tree.parents, nodes)
        return singly, nodes, names + _balance(nodes)

    leaves = Sums.of_meters(rows, across, 0 * kind, witnesses).summed(by_leaf)
    tree, relabellings = grow(leaves, networks, by_leaf @ kind > 0, witnesses, earlier)
    members = csr_array(tree.leaves @ by_leaf)
    candidates = RELABELLED[relabellings[leaf_of], kind, 0]
    for _ in range(_MOST_ROUNDS):
        singly, nodes, names = weigh_sets()
        if relabelled := _relabel_sets(tree, members, names, candidates, kind):
            singly, nodes, names = weigh_sets()
        names[nodes.sizes < 2, 1:] = -np.inf  # a meter by itself has its own odds
        offsets = (np.arange(3) - candidates[:, None]) % 3
        moves = tree.links(singly, np.where(placed, leaf_of, tree.root), nodes, placed)
        by_voltage = _OF_NEIGHBOURS * np.take_along_axis(moves, offsets, axis=1)
        by_source = np.take_along_axis(witnesses.by_source(singly.contrasts()), offsets, axis=1)
        agreeing = np.mean(by_source.argmax(axis=1) == candidates)
        by_source = np.interp(agreeing, *_AGREEING_AND_OF_SOURCE) * by_source + witnesses.by_power
        known = by_voltage + by_source + witnesses.by_record
        by_voltage[placed] += discriminate(points, across[placed], known[placed])
        log_odds = _limited(by_voltage, rows.shape[1]) + witnesses.by_record

        sorting = Sorting(log_odds, by_source, across, members, _once_each(tree, nodes, names))
        witnesses.update_power(sorting.probabilities(sorting.in_feeders_names(log_odds)))
        best = sorting.choose(log_odds, channels)
        moved, candidates = (best != candidates)[placed].mean(), best
        if moved + relabelled <= _SETTLED:
            break
    return sorting


def _relabelled(places: Complexes) -> Complexes:
    """(n, 6) from (n, 1)."""
    turns = np.exp(2j * np.pi / 3 * np.arange(3))
    return np.hstack([places * turns, places.conj() * turns])


def _balance(nodes: Sums) -> Floats:
    """(sets, 6) log prior of each relabelling: a feeder seldom has a phase without meters.

    Beside a heavily loaded phase the other two look alike, and would otherwise be merged.
    """
    own = nodes.places[:, None]
    centre = nodes.places[-1] - own + _relabelled(own)
    return np.logaddexp(-_EVEN * np.abs(centre / nodes.sizes[-1]) ** 2, np.log(_NOT_THREE_PHASE))


def _once_each(tree: Tree, nodes: Sums, names: Floats) -> Floats:
    """The ``names`` as probabilities. Sets that are nearly the same have one doubt, the largest."""
    names, top = np.exp(normalised(names)), np.arange(len(names))
    sizes, places = nodes.sizes, nodes.places[:, None]
    # A swap of two phases leaves a set on the third as it is.
    same = np.abs(_relabelled(places) - places) < _ODD_METERS * sizes[:, None]
    same &= np.abs(places) > _NEARLY_THE_SAME * sizes[:, None]
    doubts = (names * ~same)[:, 1:].sum(axis=1)
    for node in reversed(range(tree.root)):
        above = top[tree.parents[node]]
        if above != tree.root and sizes[node] > _NEARLY_THE_SAME * sizes[above]:
            top[node] = above
            if doubts[node] > doubts[above]:
                names[above], doubts[above] = names[node], doubts[node]
            names[node] = np.arange(6) == 0
    return names


def _limited(log_odds: Floats, steps: int) -> Floats:
    """The shorter the window, the more easily a swing of some other cause passes for a phase."""
    below = log_odds - log_odds.max(axis=1, keepdims=True)
    return np.maximum(below, 0.05 * below - _MOST_PER_LOG_STEP * np.log(steps))


def _row(matrix: csr_array, row: int) -> Ints:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]


def _relabel_sets(
    tree: Tree, members: csr_array, names: Floats, candidates: Ints, kind: Ints
) -> float:
    """Relabel, in place, the sets that gain most by it and do not hold one another.

    Returns the share of the meters that moved.
    """
    gains, moved = names.max(axis=1) - names[:, 0], np.zeros(len(candidates), dtype=bool)
    sizes, disturbed = np.diff(members.indptr), np.zeros(len(gains), dtype=bool)
    for node in np.argsort(-gains)[: (gains > _LEAST_GAIN).sum()].tolist():
        own, above = _row(members, node), [tree.parents[node]]
        while above[-1] != tree.root and sizes[tree.parents[above[-1]]] < _NEAR * len(own):
            above.append(tree.parents[above[-1]])
        # Two sets that are much of each other's reference must not both give way.
        if len(own) > 1 and not moved[own].any() and not disturbed[above].any():
            candidates[own] = RELABELLED[names[node].round(4).argmax(), kind[own], candidates[own]]
            moved[own], disturbed[above] = True, True
    return float(moved.mean())
