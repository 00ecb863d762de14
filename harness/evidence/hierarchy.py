"""Nested sets of meters: those of the records, and between them those whose voltages are alike.

A set whose meters share a pattern vouches for itself, so it must be judged as a whole.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import linkage

from harness.evidence.bands import members, numbered, summing
from harness.evidence.structure import Structure
from harness.problem import Bools, Floats, Ints

_MOST_AT_ONCE = 1500  # sets that are compared pair by pair, at quadratic cost
_LONG_ROW = 100  # values, from which adding row by row is quicker than a cumulative sum
_WIDER = 3  # each reference of a set has at least this many times the meters of the last


@dataclass(frozen=True)
class Hierarchy:
    """The N meters, and then each set after its parts. The last is the whole feeder."""

    parents: Ints  # the last is its own
    order: Ints  # (N,) the meters, so that each set's are together
    starts: Ints  # of each set in that order
    sizes: Ints
    on_one_phase: Bools  # as the records have it

    @property
    def root(self) -> int:
        return len(self.parents) - 1

    def within(self, sets: Ints, most: Floats | Ints) -> Ints:
        """The widest set around each that has at most so many meters; or itself."""
        return self.climb(sets, lambda k, above: self.sizes[above] <= most[k])

    @cached_property
    def levels(self) -> list[Ints]:
        """For ever larger sizes, the first set of that size that holds each; or the last."""
        levels: list[Ints] = []
        around, size = np.arange(len(self.sizes)), _WIDER
        while (around != self.root).any():
            small = self.sizes < size
            top = self.within(around, np.full(len(around), size - 1))
            around, size = np.where(small[top], self.parents[top], top), size * _WIDER
            levels.append(around)
        return levels

    def members_of(self, node: int) -> Ints:
        return self.order[self.starts[node] : self.starts[node] + self.sizes[node]]

    def climb(self, sets: Ints, allowed: Callable[[Ints, Ints], Bools]) -> Ints:
        """The last set above each while ``allowed(positions, next sets)`` holds; or itself."""
        sets, going = sets.copy(), np.arange(len(sets))
        while len(going := going[sets[going] != self.root]):
            going = going[allowed(going, self.parents[sets[going]])]
            sets[going] = self.parents[sets[going]]
        return sets

    def sums(self, values: np.ndarray) -> np.ndarray:
        """(sets, …) from (N, …)."""
        if values.ndim == 2 and values.shape[1] >= _LONG_ROW:
            count = len(values)
            direct = summing(self.parents[:count] - count, count=len(self.parents) - count)
            return np.concatenate([values, self.passed_up(direct @ values)])
        totals = np.zeros((len(values) + 1, *values.shape[1:]), dtype=values.dtype)
        np.cumsum(values[self.order], axis=0, out=totals[1:])
        above = slice(len(values), None)
        sets = totals[(self.starts + self.sizes)[above]] - totals[self.starts[above]]
        return np.concatenate([values, sets])

    def passed_up(self, above: np.ndarray) -> np.ndarray:
        """Add each set's entry to its parent's, in place. ``above`` leaves out the N meters."""
        rows, count = list(above), len(self.order)
        for row, parent in zip(rows, (self.parents[count:-1] - count).tolist(), strict=False):
            rows[parent] += row
        return above

    def greatest_above(self, values: Floats) -> Floats:
        """(N, …): the greatest of the (sets, …) values, over the sets that hold each meter."""
        above = self.parents
        while (above != self.root).any():
            values, above = np.maximum(values, values[above]), above[above]
        return np.maximum(np.maximum(values, values[above]), values[-1])[: len(self.order)]


def grow(rows: Floats, structure: Structure) -> Hierarchy:
    """``rows`` are the meters' signals, of length 1."""
    builder, count = _Builder(rows), len(rows)
    tops, on_one_phase = np.arange(count), []
    levels = structure.same_meter, structure.transformer, structure.lateral, structure.region
    for depth, groups in enumerate((*levels, np.zeros(count, dtype=int))):
        sets, first, set_of = np.unique(tops, return_index=True, return_inverse=True)
        joined = sets.copy()
        for parts in members(numbered(groups[first])):
            if len(parts) > 1:
                join = builder.union if depth < 3 else builder.clustered
                joined[parts] = node = join(sets[parts].tolist())
                on_one_phase += [node] * (depth in (1, 2))
        tops = joined[set_of]
    if count == 1:
        builder.union([0])
    return builder.hierarchy(on_one_phase)


class _Builder:
    def __init__(self, rows: Floats) -> None:
        self._rows = rows
        self._parts: list[list[int]] = [[] for _ in rows]
        self._members = list(np.arange(len(rows))[:, None])

    def union(self, parts: list[int]) -> int:
        self._parts.append(parts)
        self._members.append(np.concatenate([self._members[part] for part in parts]))
        return len(self._parts) - 1

    def clustered(self, sets: list[int]) -> int:
        """Join the sets by average linkage. Phases of one street are alike, or opposed."""
        if len(sets) == 1:
            return sets[0]
        if len(sets) > _MOST_AT_ONCE:
            centres = sets[:: -(-len(sets) // _MOST_AT_ONCE)]
            blocks = np.array_split(sets, -(-len(sets) // _MOST_AT_ONCE))
            likeness = np.vstack([self._likeness(block.tolist(), centres) for block in blocks])
            nearest = np.where(
                likeness.any(axis=1), likeness.argmax(axis=1), np.arange(len(sets)) % len(centres)
            )
            groups = [[sets[k] for k in group] for group in members(nearest) if len(group)]
            return self.clustered([self.clustered(group) for group in groups])
        distances = 2 - self._likeness(sets, sets)[np.triu_indices(len(sets), 1)]
        sets = list(sets)
        for first, second, *_ in linkage(distances, "average"):
            sets.append(self.union([sets[int(first)], sets[int(second)]]))
        return sets[-1]

    def _likeness(self, first: list[int], second: list[int]) -> Floats:
        """The mean squared correlation of their meters, or of a sample."""
        sides = []
        for sets in (first, second):
            most = 2 * _MOST_AT_ONCE // len(sets)
            samples = [(own := self._members[k])[:: -(-len(own) // most)] for k in sets]
            sizes = np.array([len(sample) for sample in samples])
            mean = summing(np.arange(len(sets)).repeat(sizes), (1 / sizes).repeat(sizes))
            sides.append((mean, self._rows[np.concatenate(samples)]))
        (left, left_rows), (right, right_rows) = sides
        return np.asarray(left @ (right @ (right_rows @ left_rows.T) ** 2).T, dtype=float)

    def hierarchy(self, on_one_phase: list[int]) -> Hierarchy:
        count = len(self._parts)
        parents, starts = np.full(count, count - 1), np.zeros(count, dtype=int)
        sizes = np.array([len(each) for each in self._members])
        for node in range(count - 1, len(self._rows) - 1, -1):
            start = starts[node]
            for part in self._parts[node]:
                parents[part], starts[part], start = node, start, start + sizes[part]
        marked = np.isin(np.arange(count), on_one_phase)
        return Hierarchy(parents, self._members[-1], starts, sizes, marked)
