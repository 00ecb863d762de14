"""Which conductors must change for a model's branches to be on the phases that were found."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from harness.grid.linear.layout import NODE_PAIRS, Branch, Layout
from harness.grid.linear.topology import (
    PHASE_NODES,
    islands,
    live_phase_nodes,
    neighbours,
)
from harness.grid.patch.wiring import Renaming, Wiring
from harness.problem import PHASES


@dataclass(frozen=True)
class Rephased:
    done: list[str]  # each change, in words
    refused: Mapping[int, str]  # as in Patch
    displaced: Mapping[int, int]
    notes: list[str]


def rephase(layout: Layout, wiring: Wiring, answers: Mapping[int, int]) -> Rephased:
    """Put branches of one or two phases on these candidates, in ``wiring``."""
    return _Planner(layout, wiring, answers).plan()


def describe(branch: Branch) -> str:
    """The branch as an engineer would look for it in the model."""
    if not branch.elements:
        return f"{', '.join(branch.loads[0].names)} at bus {branch.tap}"
    first = next(element for element in branch.elements if branch.tap in element.buses)
    return f"the lateral of {first.name} at bus {branch.tap}"


class _Planner:
    def __init__(self, layout: Layout, wiring: Wiring, answers: Mapping[int, int]) -> None:
        self._layout, self._wiring, self._answers = layout, wiring, answers
        self._graph = neighbours(layout.circuit.elements)
        self._source_buses = {source.buses[0] for source in layout.circuit.sources}
        self._at_tap: dict[str, list[int]] = defaultdict(list)
        for b, branch in enumerate(layout.branches):
            self._at_tap[branch.tap].append(b)
        self._now = [branch.recorded for branch in layout.branches]
        self._refused: dict[int, str] = {}
        self._done: list[str] = []
        self._notes: list[str] = []

    def plan(self) -> Rephased:
        branches = self._layout.branches
        pinned = {b: reason for b in self._answers if (reason := branches[b].loads[0].pinned)}
        self._answers = {b: found for b, found in self._answers.items() if b not in pinned}
        for b in self._pending(self._answers):
            self._check_movable(b)
        for section, taps in self._sections():
            self._settle_section(section, taps)
        for b in self._pending(self._answers):
            self._move(b)
        for b, reason in self._refused.items():
            change = _change(branches[b], self._answers[b])
            self._notes.append(f"Not applied: {change}, since {reason}. Correct the model by hand.")
        self._notes += [*self._crossed_ties(), *self._generators_left()]
        displaced = {
            b: now
            for b, now in enumerate(self._now)
            if now != branches[b].recorded and now != self._answers.get(b)
        }
        return Rephased(self._done, self._refused | pinned, displaced, self._notes)

    def _pending(self, indices: Iterable[int]) -> list[int]:
        return [
            b
            for b in sorted(indices)
            if self._answers[b] != self._now[b] and b not in self._refused
        ]

    def _check_movable(self, b: int) -> None:
        branch = self._layout.branches[b]
        if not branch.movable:
            self._refused[b] = "its lines close a loop or also serve loads of another phase"
        elif not self._source_buses.isdisjoint(_own_buses(branch)):
            self._refused[b] = "a Vsource on it fixes its phase"
        elif name := self._wiring.shared_name(_own_buses(branch) or {branch.tap}):
            self._refused[b] = f"several elements are named {name}"

    def _sections(self) -> Iterator[tuple[set[str], set[str]]]:
        """Each two-phase section with all that hangs from it, and its three-phase neighbours."""
        narrow = self._layout.two_phase_buses.keys()
        trunk = {bus for element in self._layout.trunk for bus in element.buses} - narrow
        trunk = {bus for bus in trunk if len(live_phase_nodes(bus, self._layout.volts)) == 3}
        trunk.add(self._layout.circuit.source_bus)
        for section in islands(self._graph, set(narrow), trunk):
            yield section, {other for bus in section for other in self._graph[bus]} - section

    def _settle_section(self, section: set[str], taps: set[str]) -> None:
        """Give the section the pair of phases that its answers need, or refuse those it lacks."""
        branches = self._layout.branches
        narrow = self._layout.two_phase_buses
        pairs = {bus: set(narrow[bus]) for bus in sorted(section) if bus in narrow}
        members = sorted(b for bus in pairs for b in self._at_tap[bus])
        needs = {
            b: _phase_nodes(branches[b], self._answers[b])
            for b in members
            if b in self._answers and b not in self._refused
        }
        if not self._pending(needs):
            return
        for bus in pairs:
            numbers = {n: self._layout.renumbered.get((bus, n), n) for n in PHASE_NODES}
            self._wiring.rename_bus(bus, numbers)
        lacking = [b for b, nodes in needs.items() if not nodes <= pairs[branches[b].tap]]
        if not lacking:
            return
        needed, pair = set().union(*needs.values()), set().union(*pairs.values())
        if len(needed) > 2:
            obstacle = "the answers on it name all three phases"
        elif len(taps) > 1 or len(pair) > 2:
            obstacle = "it also feeds a three-phase bus or closes a loop"
        elif name := self._wiring.shared_name(section):
            obstacle = f"several of its elements are named {name}"
        else:
            self._rewire(section, min(taps), pair, needed, members)
            return
        for b in lacking:
            has = _pair_name(pairs[branches[b].tap])
            self._refused[b] = f"its two-phase section has only {has}, and {obstacle}"

    def _rewire(
        self, section: set[str], tap: str, pair: set[int], needed: set[int], members: list[int]
    ) -> None:
        """Put one conductor on the third phase: the one that displaces the fewest loads."""
        branches = self._layout.branches
        (third,) = set(PHASE_NODES) - pair

        def unanswered_on(node: int) -> list[int]:
            return [
                b
                for b in members
                if (b not in self._answers or b in self._refused)
                and node in _phase_nodes(branches[b], self._now[b])
            ]

        def cost(node: int) -> tuple[int, int]:
            return len(unanswered_on(node)), -sum(self._now[b] + 1 == node for b in members)

        dropped = min(sorted(pair - needed), key=cost)
        swap = {dropped: third, third: dropped}
        change = f"from {_pair_name(pair)} to {_pair_name(pair ^ set(swap))}"
        sentence = f"The two-phase section at bus {tap} goes {change}."
        if carried := "; ".join(describe(branches[b]) for b in unanswered_on(dropped)):
            sentence += f" These have no confident answer and go with their conductor: {carried}."
        self._notes.append(sentence)
        by_phase = {bus for bus in section if bus in self._layout.two_phase_buses}
        self._wiring.move_buses(tap, section, swap, by_phase)
        for b in members:
            branch = branches[b]
            nodes = {swap.get(node, node) for node in _phase_nodes(branch, self._now[b])}
            self._now[b] = next(k for k in range(3) if _phase_nodes(branch, k) == nodes)
            if self._now[b] == self._answers.get(b) != branch.recorded:
                self._refused.pop(b, None)
                self._done.append(_change(branch, self._now[b]))

    def _move(self, b: int) -> None:
        branch, found = self._layout.branches[b], self._answers[b]
        # A turn keeps the polarity of a line-to-line connection.
        turn: Renaming = {n: (n - 1 + found - self._now[b]) % 3 + 1 for n in PHASE_NODES}
        if branch.elements:
            self._wiring.move_buses(branch.tap, _own_buses(branch), turn)
        else:
            for name in branch.loads[0].names:
                self._wiring.move_element(name, turn)
        self._now[b] = found
        if found != branch.recorded:
            self._done.append(_change(branch, found))

    def _crossed_ties(self) -> Iterator[str]:
        for tie in self._wiring.connections:
            if tie.name in self._wiring.open_lines:
                one, other = tie.terminals
                crossed = one.recorded == other.recorded and one.nodes != other.nodes
                if crossed and {one.bus, other.bus} <= self._wiring.live:
                    yield f"The open {tie.name} now lies between different phases. Check it."

    def _generators_left(self) -> Iterator[str]:
        """One at a customer's bus is likely behind that meter, but the model does not say so."""
        branches = self._layout.branches
        vacated = {
            (branch.tap, branch.line_to_line, branch.recorded): branch.loads[0].name
            for branch, now in zip(branches, self._now, strict=True)
            if now != branch.recorded and not branch.elements
        }
        for b, branch in enumerate(branches):
            name = branch.loads[0].name
            load = vacated.get((branch.tap, branch.line_to_line, self._now[b]))
            if (
                load
                and b not in self._answers
                and not (branch.elements or name.startswith("load."))
            ):
                yield f"{name} stays where {load} was. Move it too if it is behind that meter."


def _own_buses(branch: Branch) -> set[str]:
    return {bus for element in branch.elements for bus in element.buses} - {branch.tap}


def _phase_nodes(branch: Branch, candidate: int) -> set[int]:
    return set(NODE_PAIRS[candidate]) if branch.line_to_line else {PHASE_NODES[candidate]}


def _pair_name(nodes: set[int]) -> str:
    return PHASES[3 + [set(pair) for pair in NODE_PAIRS].index(nodes)]


def _change(branch: Branch, found: int) -> str:
    names = PHASES[3:] if branch.line_to_line else PHASES
    return f"{describe(branch)} from {names[branch.recorded]} to {names[found]}"
