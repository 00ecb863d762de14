"""Loads that have several voltages read on them: several meters, or one meter's channels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harness.grid.linear.layout import Branch, Layout, candidate_ports, mean_magnitude
from harness.problem import UNKNOWN


class Column(NamedTuple):
    """One voltage that is read on a load. Its kind counts only where it gets its own branch."""

    load: str  # as in "load.s1"
    line_to_line: bool = False
    three_phase: bool = False  # its power is drawn on all phases
    leg: bool = False  # it reads one phase of a load that is between two


def split_loads(layout: Layout, columns: Sequence[Column]) -> tuple[Layout, list[str]]:
    """A layout with a load for each column, and the names of those loads.

    A column of a three-phase load, or a leg, need not be on the phase of the others, and so
    becomes a branch of its own. The branches are numbered anew.
    """
    counts: Counter[str] = Counter()
    by_name = {}
    for column in columns:
        by_name[_part_name(column.load, counts[column.load])] = column
        counts[column.load] += 1
    branches = []
    for branch in (_split(branch, counts) for branch in layout.branches):
        staying = []
        for k, load in enumerate(branch.loads):
            read = by_name.get(load.name)
            if read and (branch.three_phase or read.leg):
                branches.append(_own_branch(layout, branch.of([k]), read))
            else:
                staying.append(k)
        if staying:
            branches.append(branch if len(staying) == len(branch.loads) else branch.of(staying))
    branches.sort(key=lambda branch: branch.loads[0].name)
    return replace(layout, branches=tuple(branches)), list(by_name)


def _part_name(load: str, part: int) -> str:
    return f"{load}\n{part}" if part else load  # no name of a model has a line break


def _split(branch: Branch, counts: Counter[str]) -> Branch:
    shares = [max(counts[load.name], 1) for load in branch.loads]
    if max(shares) == 1:
        return branch
    return replace(
        branch.of(np.repeat(np.arange(len(shares)), shares)),
        loads=tuple(
            replace(load, name=_part_name(load.name, part), rating_kw=load.rating_kw / count)
            for load, count in zip(branch.loads, shares, strict=True)
            for part in range(count)
        ),
    )


def _own_branch(layout: Layout, branch: Branch, column: Column) -> Branch:
    ports = candidate_ports(branch.tap, column.line_to_line, branch.neutral)
    return replace(
        branch,
        line_to_line=column.line_to_line,
        three_phase=column.three_phase,
        recorded=UNKNOWN,
        base_v=np.array([mean_magnitude(ports, layout.volts)]),
        # A leg has half of the loop's impedance, at a third of the squared voltage.
        impedance=branch.impedance * 1.5 if column.leg else branch.impedance,
    )
