"""Join the neighbourhoods into ever larger sets, the surest link first."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from harness.estimators.voltage.links import COMPOSED, RELABELLED, link
from harness.estimators.voltage.naming.witnesses import Witnesses
from harness.estimators.voltage.sets.neighbourhoods import three_groups
from harness.estimators.voltage.sets.sums import Sums
from harness.problem import UNKNOWN, Bools, Floats, Ints

_WIDER = 3.0  # each reference of a set has this many times the meters of the last
# The standard error of a correlation between one phase and a set of three, which is seldom even.
# A single meter's own noise makes its correlations, and so their errors, smaller.
_UNEVEN_FOR_SETS, _UNEVEN_FOR_METERS = 0.15, 0.05
_SAME_NETWORK_FIRST = 1e3
_LEAST_WITNESSED = 0.3  # share of the leaves
_MOSTLY = 0.8
_FOR_THE_START = 5.0  # log odds
_LEAST_OF_A_KIND = 9
_ROWS_PER_LINK = 512


@dataclass(frozen=True)
class Tree:
    """The K leaves, and then each union after its two parts. The last set is the whole feeder."""

    parents: Ints  # (2K − 1,) the root is its own parent
    leaves: csr_array  # (2K − 1, K) those of each set
    wider: Ints  # (2K − 1,) the first set above that has several times the meters, or the last

    @property
    def root(self) -> int:
        return len(self.parents) - 1

    def links(self, sets: Sums, first: Ints, nodes: Sums, inside: Bools | None = None) -> Floats:
        """(n, 6) log likelihoods of relabelling each of the ``sets`` against the rest.

        The rest is that of node ``first`` or of one above it, whichever gives the strongest link:
        the street for a meter at its end, and the whole feeder for one near the substation.
        ``inside`` marks the sets that are part of those nodes, if not all are.
        """
        found, strongest = np.zeros((len(first), 6)), np.zeros(len(first))
        uneven = np.where(sets.sizes > 1, _UNEVEN_FOR_SETS, _UNEVEN_FOR_METERS)
        for start in range(0, len(first), _ROWS_PER_LINK):
            rows = np.arange(start, min(start + _ROWS_PER_LINK, len(first)))
            own, around = sets[rows], first[rows]
            contrasts = own.contrasts()
            if inside is not None and not inside[rows].all():
                own = own.summed(csr_array(diags_array(inside[rows].astype(np.float32))))
            while len(rows):
                # A small set became this one's neighbour by being the likest of many.
                rivals = 2 + nodes.sizes[self.root] / nodes.sizes[around]
                rest = link(
                    contrasts, (nodes[around] - own).contrasts(), rivals, uneven[rows], named=True
                )
                better = rest.strength > strongest[rows]
                found[rows[better]] = rest.log_likelihoods[better]
                strongest[rows[better]] = rest.strength[better]
                on = np.flatnonzero(around != self.wider[around])
                around = self.wider[around[on]]
                if len(on) < len(rows):
                    rows, own, contrasts = rows[on], own[on], contrasts[on]
        return found


def grow(
    leaves: Sums, networks: Ints, line_to_line: Bools, witnesses: Witnesses, earlier: Ints | None
) -> tuple[Tree, Ints]:
    """The tree, and the relabelling of each leaf that it implies. ``leaves`` is used up.

    Leaves with the same number in ``networks`` are joined before any others. Where a
    line-to-line voltage lies between its phases depends on the lines, so if there are enough of
    both kinds, each kind is sorted by itself and they are joined last.
    ``earlier`` are the leaves' candidates in another view.
    """
    count = len(leaves.sizes)
    contrasts, networks = leaves.contrasts(), networks.copy()
    names = leaves.names(contrasts, witnesses)
    relabellings, for_no_change = np.zeros(count, dtype=int), np.zeros(6)
    if (start := _start(leaves, line_to_line, names, earlier)) is not None:
        relabellings, for_no_change[0] = start, _FOR_THE_START
        for turn in (1, 2):
            turned = np.flatnonzero(relabellings == turn).tolist()
            leaves[turned] = leaves[turned].relabelled(turn)
        contrasts = leaves.contrasts()
        names = leaves.names(contrasts, witnesses)
    apart = np.bincount(line_to_line, leaves.sizes, minlength=2).min() >= _LEAST_OF_A_KIND
    members = [np.array([k]) for k in range(count)]
    sizes, node, waiting = list(leaves.sizes), np.arange(count), np.ones(count, dtype=bool)
    parents = np.arange(2 * count - 1)
    strengths = np.full((count, count), -1.0, dtype=np.float32)

    def weigh(k: int, others: slice) -> None:
        strength = link(
            contrasts[others], contrasts[k : k + 1], waiting.sum(), _UNEVEN_FOR_SETS
        ).strength
        together = (networks[others] == networks[k]) & (networks[k] != UNKNOWN)
        strength *= 1 + _SAME_NETWORK_FIRST * together
        strength[apart & (line_to_line[others] != line_to_line[k])] = -0.5
        strengths[k, others] = strengths[others, k] = np.where(waiting[others], strength, -1)
        strengths[k, k] = -1

    for k in range(1, count):
        weigh(k, slice(0, k))
    for union in range(count, 2 * count - 1):
        kept, joining = sorted(
            divmod(int(strengths.argmax()), count), key=lambda k: -leaves.sizes[k]
        )
        voltages = link(
            contrasts[joining : joining + 1],
            contrasts[kept : kept + 1],
            waiting.sum(),
            _UNEVEN_FOR_SETS,
        )
        named = np.logaddexp.reduce(names[kept][:, None] + names[joining][COMPOSED], axis=0)
        best = int((voltages.log_likelihoods[0] + named + for_no_change).round(4).argmax())
        moved = members[node[joining]]
        relabellings[moved] = COMPOSED[best, relabellings[moved]]
        members.append(np.concatenate([members[node[kept]], moved]))
        joined = leaves[[kept]] + leaves[[joining]].relabelled(best)
        leaves[[kept]], contrasts[kept] = joined, joined.contrasts()
        names[kept] = joined.names(contrasts[kept : kept + 1], witnesses)[0]
        sizes.append(joined.sizes[0])
        parents[node[[kept, joining]]] = node[kept] = union
        if networks[kept] != networks[joining]:
            networks[kept] = UNKNOWN
        waiting[joining], strengths[joining], strengths[:, joining] = False, -1, -1
        weigh(kept, slice(None))

    starts = np.cumsum([0, *map(len, members)])
    matrix = csr_array((np.ones(starts[-1], dtype=np.float32), np.concatenate(members), starts))
    tops = (parents == parents[-1]) & apart
    wider = _wider(np.where(tops, np.arange(len(parents)), parents), np.array(sizes))
    whole = int(names[node.argmax()].round(4).argmax())
    return Tree(parents, matrix, wider), COMPOSED[whole, relabellings]


def _start(leaves: Sums, line_to_line: Bools, names: Floats, earlier: Ints | None) -> Ints | None:
    """The best split of the whole into three groups, where that is better than joining by pairs.

    It is on a single network, which an ``earlier`` view shows by mostly agreeing with it. And
    pairs go astray if no witness corrects them.
    """
    witnessed = (np.ptp(names, axis=1) > 1).mean() > _LEAST_WITNESSED
    if witnessed and earlier is None:
        return None
    start = three_groups(leaves.plain, line_to_line)
    agreeing = (RELABELLED[:, line_to_line.astype(int), start] == earlier) @ leaves.sizes
    return start if not witnessed or agreeing.max() > _MOSTLY * leaves.sizes.sum() else None


def _wider(parents: Ints, sizes: Floats) -> Ints:
    wider = parents.copy()
    while (short := (sizes[wider] < _WIDER * sizes) & (wider != parents[wider])).any():
        wider[short] = parents[wider[short]]
    return wider
