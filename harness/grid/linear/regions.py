"""The parts into which a trunk falls at its transformers and regulators."""

from collections.abc import Sequence

import numpy as np

from harness.grid.linear.layout import Branch, Layout
from harness.grid.linear.topology import islands, neighbours
from harness.problem import Ints

_TRANSFORMERS = ("transformer.", "autotrans.")


def naming_regions(layout: Layout, branches: Sequence[Branch]) -> Ints:
    """A number for each branch, equal where lines alone join their taps."""
    lines = (e for e in layout.trunk if not any(kind in e.name for kind in _TRANSFORMERS))
    parts = islands(neighbours(lines), {branch.tap for branch in branches}, set())
    number = {bus: k for k, part in enumerate(parts) for bus in part}
    return np.array([number[branch.tap] for branch in branches])
