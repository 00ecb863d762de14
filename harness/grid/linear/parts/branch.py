"""One unknown of the problem: a load on the trunk, or a lateral with all its loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.grid.linear.parts.impedance import Impedance
from harness.grid.linear.topology import PHASE_NODES
from harness.grid.opendss.circuit import Element, Load, Node, Port
from harness.problem import Bools, Floats, Ints

NODE_PAIRS = ((1, 2), (2, 3), (3, 1))
Volts = Mapping[Node, complex]


@dataclass(frozen=True)
class Branch:
    """One unknown: a load on the trunk, or a lateral with its L loads."""

    tap: str  # the trunk bus that it hangs from
    neutral: int  # the node there that its current returns to, unless it is line to line
    line_to_line: bool
    three_phase: bool
    recorded: int  # its candidate in the model; UNKNOWN for a three-phase load
    loads: tuple[Load, ...]
    base_v: Floats  # (L,) what each load's meter would read with all loads off
    impedance: Impedance  # (L, L) from the tap, in per unit of voltage per kVA
    regulated: Bools  # (L,) behind a regulator of the lateral's own
    elements: tuple[Element, ...] = ()  # the lateral's lines, transformers and capacitors
    movable: bool = True  # False if its elements serve other branches or close a loop

    @property
    def candidates(self) -> list[Port]:
        return candidate_ports(self.tap, self.line_to_line, self.neutral)

    def of(self, members: Sequence[int] | Ints) -> "Branch":
        """The same branch with some of its loads, by their positions."""
        at = np.asarray(members)
        return replace(
            self,
            loads=tuple(self.loads[k] for k in at),
            base_v=self.base_v[at],
            impedance=self.impedance[np.ix_(at, at)],
            regulated=self.regulated[at],
        )


def candidate_ports(bus: str, line_to_line: bool, neutral: int = 0) -> list[Port]:
    """A, B, C or AB, BC, CA at a bus."""
    pairs = NODE_PAIRS if line_to_line else [(node, neutral) for node in PHASE_NODES]
    return [((bus, first), (bus, second)) for first, second in pairs]


def across(ports: Sequence[Port], volts: Volts) -> list[complex]:
    return [volts.get(first, 0j) - volts.get(second, 0j) for first, second in ports]


def mean_magnitude(ports: Sequence[Port], volts: Volts) -> float:
    """A voltage base that is the same whichever of the ports is meant."""
    return sum(map(abs, across(ports, volts))) / len(ports)
