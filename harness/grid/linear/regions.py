"""The parts into which a trunk falls: at its transformers, and into sections of bounded size."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from harness.grid.linear.layout import Branch, Layout
from harness.grid.linear.topology import islands, neighbours
from harness.grid.opendss.circuit import Element
from harness.problem import Floats, Ints

_TRANSFORMERS = ("transformer.", "autotrans.")
# Sizes, in metered branches. Smaller sections hold too little evidence, and larger ones are slow.
_LARGEST_WHOLE = 300
_SMALLEST, _LARGEST = 30, 150
_UNMETERED_SIZE, _CUT_SIZE = 0.1, 15
_GROUND = ""  # stands before the buses that must stay in the first section


@dataclass(frozen=True)
class Partition:
    """A tree of sections, parents first. Each meets all that is before it at a single bus."""

    parents: list[int]  # −1 for the first
    anchors: list[str]  # the bus that each hangs from, which belongs to an earlier section
    of_bus: Mapping[str, int]  # 0 where absent
    of_branch: Ints  # the metered, then the unmetered


def naming_regions(layout: Layout, branches: Sequence[Branch]) -> Ints:
    """A number for each branch, equal where no transformer or regulator is between their taps."""
    crossings = _crossings(layout.trunk)
    lines = (e for e in layout.trunk if frozenset(e.buses[:2]) not in crossings)
    parts = islands(neighbours(lines), {branch.tap for branch in branches}, set())
    number = {bus: k for k, part in enumerate(parts) for bus in part}
    return np.array([number[branch.tap] for branch in branches])


def partition(
    trunk: Sequence[Element],
    head: Iterable[str],
    metered: Sequence[Branch],
    unmetered: Sequence[Branch],
) -> Partition:
    """Cut at each transformer that feeds enough branches, and wherever a section grows too large.

    A loop is never cut, and the ``head`` buses stay in the first section.
    """
    sizes: Floats = np.repeat([1.0, _UNMETERED_SIZE], [len(metered), len(unmetered)])
    if sizes.sum() <= _LARGEST_WHOLE:
        return Partition([-1], [_GROUND], {}, np.zeros(len(sizes), dtype=int))
    graph, crossings = neighbours(trunk), _crossings(trunk)
    for bus in head:
        graph[_GROUND].add(bus)
        graph[bus].add(_GROUND)
    at_bus: dict[str, list[int]] = defaultdict(list)
    for index, branch in enumerate([*metered, *unmetered]):
        at_bus[branch.tap].append(index)

    pieces: dict[str, _Piece] = {}
    sections: list[tuple[str, _Piece]] = []

    def cut(anchor: str, piece: _Piece) -> _Piece:
        sections.append((anchor, piece))
        return _Piece(_CUT_SIZE, piece.fed, cuts=(len(sections) - 1,))

    for bus, radial, looped in _from_the_ends(graph):
        held = _joined([_Piece(0, 0, buses=(bus,)), *(pieces.pop(child) for child in looped)])
        free = []
        for start in range(0, len(at_bus[bus]), _LARGEST):
            own = tuple(at_bus[bus][start : start + _LARGEST])
            size = sum(sizes[index] for index in own)
            free.append(_Piece(size, size, branches=own))
        # Where large spurs fork, each can be misnamed as a whole.
        spurs = [child for child in radial if pieces[child].fed > _LARGEST]
        for child in radial:
            piece = pieces.pop(child)
            apart = piece.fed >= _SMALLEST and frozenset((bus, child)) in crossings
            free.append(cut(bus, piece) if apart or (len(spurs) > 1 and child in spurs) else piece)
        while free and held.size + sum(piece.size for piece in free) > _LARGEST:
            bundle, rest = _bundled(free)
            if bundle.size < _SMALLEST:
                break
            free = [*rest, cut(bus, bundle)]
        pieces[bus] = _joined([held, *free])
    return _numbered([*sections, (_GROUND, pieces[_GROUND])], len(sizes))


@dataclass(frozen=True)
class _Piece:
    """Things that will share a section."""

    size: float
    fed: float  # its size with all that hangs from it
    buses: tuple[str, ...] = ()
    branches: tuple[int, ...] = ()
    cuts: tuple[int, ...] = ()  # the sections that hang from it
    parts: tuple["_Piece", ...] = ()


def _joined(parts: Sequence[_Piece]) -> _Piece:
    return _Piece(sum(p.size for p in parts), sum(p.fed for p in parts), parts=tuple(parts))


def _bundled(pieces: Sequence[_Piece]) -> tuple[_Piece, list[_Piece]]:
    """The largest piece with as many others as fit in a section, and the rest."""
    first, *others = sorted(pieces, key=lambda piece: -piece.size)
    taken, rest, size = [first], [], first.size
    for piece in others:
        if size + piece.size <= _LARGEST:
            taken.append(piece)
            size += piece.size
        else:
            rest.append(piece)
    return _joined(taken), rest


def _numbered(sections: Sequence[tuple[str, _Piece]], branches: int) -> Partition:
    """``sections`` lists children before their parents, so the order is turned round."""
    last = len(sections) - 1
    parents, of_bus, of_branch = [-1] * len(sections), {}, np.zeros(branches, dtype=int)
    for number, (_, whole) in enumerate(reversed(sections)):
        waiting = [whole]
        while waiting:
            piece = waiting.pop()
            waiting += piece.parts
            of_bus.update(dict.fromkeys(piece.buses, number))
            for branch in piece.branches:
                of_branch[branch] = number
            for child in piece.cuts:
                parents[last - child] = number
    return Partition(parents, [anchor for anchor, _ in reversed(sections)], of_bus, of_branch)


def _from_the_ends(graph: Mapping[str, set[str]]) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each bus after its children in a depth-first tree: those fed through it alone, and the rest.

    These are Hopcroft and Tarjan's low points.
    """
    order, lowest = {_GROUND: 0}, {_GROUND: 0}
    children: dict[str, list[str]] = defaultdict(list)
    path = [(_GROUND, iter(sorted(graph[_GROUND])))]
    while path:
        bus, unseen = path[-1]
        child = next((other for other in unseen if other not in order), None)
        if child is not None:
            order[child] = len(order)
            children[bus].append(child)
            path.append((child, iter(sorted(graph[child]))))
            continue
        path.pop()
        own = children.pop(bus, [])
        lowest[bus] = min([*(order[other] for other in graph[bus]), *(lowest[c] for c in own)])
        radial = [c for c in own if bus != _GROUND and lowest[c] >= order[bus]]
        yield bus, radial, [c for c in own if c not in radial]


def _crossings(trunk: Iterable[Element]) -> set[frozenset[str]]:
    """The pairs of buses that a transformer or a regulator joins."""
    transformers = (e for e in trunk if any(kind in e.name for kind in _TRANSFORMERS))
    return {frozenset(pair) for e in transformers for pair in combinations(e.buses, 2)}
