"""Relabelling a section together with all that is beyond it, under the whole likelihood."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from harness.estimators.joint.confidence import Alternative
from harness.estimators.joint.model.balance import imbalance
from harness.estimators.joint.search.moves import Move, renamed
from harness.estimators.joint.sections.blocks import Block, joined, outward
from harness.estimators.joint.sections.parts import Part
from harness.estimators.joint.sections.solving import News, State
from harness.problem import Floats

Purpose = Literal["rename", "weigh", "inform"]
_LEAST_GAIN_NATS = 0.5  # less is not worth another search of the sections that it would change
_IMPOSSIBLE_NATS = 2000.0  # such a move is not kept, as a long feeder has very many large ones


@dataclass(frozen=True)
class _Subtree:
    """A section and all beyond it, under one naming."""

    message: Sequence[Block]  # to its parent
    drawn: Sequence[Floats]  # of the source's power
    prior: float


class Tour:
    """A walk round the tree, which costs every naming of every subtree in linear time.

    To "rename", each subtree takes its best naming as it is reached, so that every step goes
    downhill. To "weigh", none changes. To "inform", no naming is costed. The ``news`` are up to
    date only if no assignment has changed.
    """

    def __init__(self, parts: Sequence[Part], states: Sequence[State], purpose: Purpose) -> None:
        self._parts, self._states, self._rename = parts, states, purpose == "rename"
        self._children = children(parts)
        scales = [state.nats_per_cost for state in states if state.nats_per_cost is not None]
        self._scale = np.median(scales, axis=0) if purpose != "inform" else None
        options = [
            np.vstack([state.assignment, renamed(part.relabellings, state.assignment)])
            for part, state in zip(parts, states, strict=True)
        ]
        known = [
            [option.tobytes() in (state.blocks or ()) for option in own]
            for own, state in zip(options, states, strict=True)
        ]
        namings = np.flatnonzero(np.all(known, axis=0)) if purpose != "inform" else [0]
        self._options = [own[namings] for own in options]
        self._subtrees: dict[int, list[_Subtree]] = {}
        for number in reversed(range(len(parts))):
            self._subtrees[number] = [self._subtree(number, k) for k in range(len(namings))]
        drawn = self._subtrees[0][0].drawn
        self._residuals = [w.head - d for w, d in zip(parts[0].windows, drawn, strict=True)]

        self.assignments = [state.assignment for state in states]
        self._messages: list[dict[int, Sequence[Block]]] = [{} for _ in parts]
        self._changes: dict[int, Floats] = {}
        path = [self._visit(0, 0)]
        while path:  # not by recursion, as a long feeder is too deep for it
            if (further := next(path[-1], None)) is None:
                path.pop()
            else:
                path.append(self._visit(*further))

    def news(self, number: int) -> News:
        own = (each.at_head(self.assignments[number]) for each in self._parts[number].windows)
        heads = [left + drawn for left, drawn in zip(self._residuals, own, strict=True)]
        return News(self._messages[number], heads)

    def alternatives(self) -> Iterator[tuple[Alternative, bool]]:
        """The relabellings of the subtrees, and whether each renames the whole feeder."""
        for number, changes in self._changes.items():
            namings = [k for k in np.flatnonzero(changes < _IMPOSSIBLE_NATS) if k]
            if not namings:
                continue
            members = [number]
            for member in members:
                members += self._children[member]
            branches = np.concatenate([self._parts[k].branches for k in members])
            order = np.argsort(branches)
            options = np.hstack([self._options[k] for k in members])[:, order]
            for naming in namings:
                move = Move.between(options[0], options[naming])
                if len(move.members):
                    move = Move(branches[order][move.members], move.candidates)
                    yield (move, float(changes[naming])), bool(number == 0 and naming <= 5)

    def _blocks(self, number: int, naming: int) -> Sequence[Block]:
        return (self._states[number].blocks or {})[self._options[number][naming].tobytes()]

    def _subtree(self, number: int, naming: int) -> _Subtree:
        part, option = self._parts[number], self._options[number][naming]
        beyond = {child: self._subtrees[child][naming] for child in self._children[number]}
        return _Subtree(
            joined(self._blocks(number, naming), {k: each.message for k, each in beyond.items()}),
            [
                sum((each.drawn[k] for each in beyond.values()), window.at_head(option))
                for k, window in enumerate(part.windows)
            ],
            part.prior.cost(option) + sum(each.prior for each in beyond.values()),
        )

    def _visit(self, number: int, naming: int) -> Iterator[tuple[int, int]]:
        """Yields each child, with the naming that it has so far, when it is to be visited."""
        parent, heard = self._parts[number].parent, self._messages[number]
        if self._scale is not None:
            naming = self._chosen(number, naming, self._scale)
        self.assignments[number] = self._options[number][naming]
        blocks, beyond = self._blocks(number, naming), self._children[number]
        rooted = joined(blocks, heard) if beyond else blocks
        heard |= {child: self._subtrees[child][naming].message for child in beyond}
        for child, message in outward(rooted, heard, beyond):
            self._messages[child][number] = message
            yield child, naming
        if number:
            self._messages[parent][number] = joined(blocks, {k: heard[k] for k in beyond})

    def _chosen(self, number: int, naming: int, scale: Floats) -> int:
        subtrees, windows = self._subtrees[number], self._parts[0].windows
        now, energies, residuals = subtrees[naming].drawn, [], []
        for k, subtree in enumerate(subtrees):
            left = [r + a - b for r, a, b in zip(self._residuals, now, subtree.drawn, strict=True)]
            blocks, heard = subtree.message, self._messages[number]
            if not number:  # it has no parent to be compared with
                blocks = self._blocks(0, k)
                heard = {child: self._subtrees[child][k].message for child in self._children[0]}
            costs = [
                block.lenient_cost({neighbour: each[window] for neighbour, each in heard.items()})
                for window, block in enumerate(blocks)
            ]
            costs += [float(imbalance(r, w.head_ridge)) for r, w in zip(left, windows, strict=True)]
            energies.append(scale @ costs + subtree.prior)
            residuals.append(left)
        changes = self._changes[number] = np.array(energies) - energies[naming]
        if self._rename and changes.min() < -_LEAST_GAIN_NATS:
            naming = int(changes.argmin())
            self._residuals = residuals[naming]
        return naming


def children(parts: Sequence[Part]) -> list[list[int]]:
    found: list[list[int]] = [[] for _ in parts]
    for number, part in enumerate(parts[1:], 1):
        found[part.parent].append(number)
    return found
