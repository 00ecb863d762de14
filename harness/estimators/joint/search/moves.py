"""The relabellings that the search tries: of one branch, of a region, of the whole feeder."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from harness.problem import Bools, Floats, Ints, LinearModel

# A subtree is tried when it is this much larger than the last one tried inside it, or when it
# stands out: its distance to the rest is this many times the distance within it.
_GROWTH = 1.5
_SEPARATION = 1.3
_LEAST_SPUR, _LEAST_SPUR_SHARE = 8, 0.1


def _relabellings() -> Ints:
    """(5, 2, 3): where each other order of A, B, C takes A, B, C, and where AB, BC, CA."""
    orders = np.array(list(permutations(range(3)))[1:])
    # Pair i leaves out phase i + 2, and goes where that phase goes.
    return np.stack([orders, (orders[:, [2, 0, 1]] + 1) % 3], axis=1)


RELABELLINGS = _relabellings()


@dataclass(frozen=True)
class Move:
    """New candidates for some branches, each different from the present one."""

    members: Ints
    candidates: Ints

    @classmethod
    def between(cls, before: Ints, after: Ints) -> "Move":
        members = np.flatnonzero(before != after)
        return cls(members, after[members])

    @property
    def key(self) -> bytes:
        return (3 * self.members + self.candidates).tobytes()


def relabellings(reference: Ints, line_to_line: Bools) -> Ints:
    """(5, M, 3): where each other naming of the feeder's phases takes each candidate.

    A candidate goes with the source voltage that it follows. Behind a delta-wye transformer,
    swapping two phases of the source swaps another two of the meters'.
    """
    kinds, followed = np.divmod(reference.reshape(-1, 3), 3)
    # Far from the angles that transformers give, two candidates can follow the same voltage.
    clear = (np.sort(followed) == np.arange(3)).all(axis=1) & (np.ptp(kinds, axis=1) == 0)
    kinds = np.where(clear[:, None], kinds, line_to_line[:, None])
    followed = np.where(clear[:, None], followed, np.arange(3))
    return np.take_along_axis(np.argsort(followed)[None], RELABELLINGS[:, kinds, followed], axis=2)


def renamed(relabellings: Ints, assignment: Ints) -> Ints:
    """(n, M): an assignment under each of (n, M, 3) relabellings."""
    return relabellings[:, np.arange(len(assignment)), assignment]


def apply(assignment: Ints, moves: Iterable[Move]) -> Ints:
    result = assignment.copy()
    for move in moves:
        result[move.members] = move.candidates
    return result


def single_moves(assignment: Ints) -> list[Move]:
    members = np.arange(len(assignment)).repeat(2)[:, None]
    candidates = (assignment[members] + np.tile([[1], [2]], (len(assignment), 1))) % 3
    return [Move(*move) for move in zip(members, candidates, strict=True)]


def relabel(assignment: Ints, relabellings: Ints, regions: Sequence[Ints]) -> list[Move]:
    """Every distinct relabelling of each region that moves more than one branch."""
    options = renamed(relabellings, assignment)
    changed, rows = options != assignment, 3 * np.arange(len(assignment)) + options
    moves = {}
    for region in {region.tobytes(): region for region in regions if len(region) > 1}.values():
        for option, row, moved in zip(options, rows, changed[:, region], strict=True):
            members = region[moved]
            if len(members) > 1 and (key := row[members].tobytes()) not in moves:
                moves[key] = Move(members, option[members])
    return list(moves.values())


def shared_impedance(model: LinearModel) -> Floats:
    """(M, M): how much a balanced load on one branch lowers the voltage of another."""
    count = model.per_kw.shape[1] // 3
    shared = -sum(
        matrix[: 3 * count].reshape(count, 3, count, 3).mean(axis=(1, 3))
        for matrix in (model.per_kw, model.per_kvar)
    )
    return (shared + np.transpose(shared)) / 2


def subtrees(distance: Floats) -> list[Ints]:
    """Regions from an average-linkage tree, thinned so that their sizes sum to O(M log M)."""
    count = len(distance)
    if count < 3:
        return []
    merges = linkage(np.maximum(squareform(distance, checks=False), 0), method="average")
    members = [np.array([leaf]) for leaf in range(count)]
    heights, last_tried = [0.0] * count, [1] * count
    regions = []
    for left, right, height, _ in merges:
        children = (int(left), int(right))
        sizes = [len(members[child]) for child in children]
        for child, size in zip(children, sizes, strict=True):
            stands_out = height > _SEPARATION * heights[child] or sum(sizes) >= _GROWTH * size
            if size > 1 and (stands_out or size >= _GROWTH * last_tried[child]):
                regions.append(members[child])
                last_tried[child] = size
        members.append(np.sort(np.concatenate([members[child] for child in children])))
        heights.append(height)
        last_tried.append(max(last_tried[child] for child in children))
    return regions


def spurs(shared: Floats) -> list[Ints]:
    """Both sides of each major fork, told by the impedance that branches share.

    The cables that leave one busbar share little else, so each can be misnamed as a whole. By
    distance, their nearest meters would cluster together.
    """
    count = len(shared)
    least = max(_LEAST_SPUR, _LEAST_SPUR_SHARE * count)
    if count < 2 * least:
        return []
    merges = linkage(squareform(shared.max() - shared, checks=False), method="average")
    members, found = [np.array([leaf]) for leaf in range(count)], []
    for left, right in merges[:, :2].astype(int):
        sides = [members[left], members[right]]
        if min(map(len, sides)) >= least:
            found += sides
        members.append(np.sort(np.concatenate(sides)))
    return found
