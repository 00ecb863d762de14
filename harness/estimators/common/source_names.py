"""Name groups of meters from the source, when only their voltages are known."""

from itertools import permutations

import numpy as np

from harness.estimators.common.power_match import measured, power_split
from harness.estimators.common.series_changes import (
    changes,
    follow_neighbours,
    signatures,
    unit_columns,
    without,
)
from harness.problem import UNKNOWN, Bools, Floats, Ints, Source

_STIFF_BELOW_PU = 2e-5
_NAMINGS = np.array(list(permutations(range(3))))
_LEAST_SIGMAS = 4.0
_LEAST_LEAD_SIGMAS = 1.0
# A phase-to-neutral voltage sags mostly with its own phase's load; a line-to-line one with the
# negative sequence, through the line's impedance.
_LOAD_ANGLE = np.radians(20)
_LINE_ANGLE = np.radians(50)  # between that of a cable and that of an overhead line
_BLOCKED_ZERO_SEQUENCE = 0.2  # of the negative sequence


def lacks_zero_sequence(source: Source) -> bool:
    """Whether the source's power looks as it does above a delta winding."""
    if not measured(np.hstack([source.p_kw, source.q_kvar])).all():
        return False
    power = changes(source.p_kw + 1j * source.q_kvar)
    turn = np.exp(2j * np.pi / 3 * np.arange(3))
    zero, negative = (np.median(np.abs(power @ t)) for t in (turn, turn**2))
    return bool(zero < _BLOCKED_ZERO_SEQUENCE * negative)


def name_groups(
    groups: Ints, steps: Floats, line_to_line: Bools, source: Source, delta_wye: bool
) -> tuple[Ints, bool]:
    """The ``groups`` renamed, and whether the source bears the names out.

    ``steps`` are the meters' voltage changes. The source names the commoner kind of meter, and
    those name the other kind.
    """
    known, names = groups != UNKNOWN, groups.copy()
    kind = bool(2 * line_to_line[known].sum() > known.sum())
    common, rare = known & (line_to_line == kind), known & (line_to_line != kind)

    # What all meters share says nothing about phases.
    shared = steps.mean(axis=1, keepdims=True)
    sums = without(steps @ (common[:, None] & (groups[:, None] == np.arange(3))), shared)
    sigmas = np.zeros(len(_NAMINGS))
    for expect in (_from_voltage, _from_power):
        expected = without(expect(source, kind, delta_wye), shared)
        agreement = np.einsum("tg,tng->tn", sums, expected[:, _NAMINGS])
        sigmas += unit_columns(agreement).sum(axis=0)
    second, first = np.argsort(sigmas)[-2:]
    clear = bool(sigmas[first] > max(_LEAST_SIGMAS, sigmas[second] + _LEAST_LEAD_SIGMAS))
    if clear:
        names[common] = _NAMINGS[first, groups[common]]

    if rare.any():
        votes = follow_neighbours(signatures(steps), np.where(common, names, UNKNOWN), line_to_line)
        options = _NAMINGS[:, groups[rare]]
        names[rare] = options[(options == votes[rare]).sum(axis=1).argmax()]
    return names, clear


def _from_voltage(source: Source, line_to_line: bool, delta_wye: bool) -> Floats:
    """(T − 1, 3): the source's voltage that each candidate follows; zero where it is stiff."""
    steps = changes(source.voltage_pu)
    steps[:, steps.std(axis=0) < _STIFF_BELOW_PU] = 0.0
    if delta_wye:  # A follows CA, and AB follows A
        return steps[:, [0, 1, 2] if line_to_line else [5, 3, 4]]
    return steps[:, 3:] if line_to_line else steps[:, :3]


def _from_power(source: Source, line_to_line: bool, delta_wye: bool) -> Floats:
    """(T − 1, 3): how each candidate would sag under the unbalance of the source's power."""
    power = changes(source.p_kw) + 1j * changes(source.q_kvar)
    unbalance = power @ (power_split(line_to_line, delta_wye) - 1 / 3).conj().T
    return -(unbalance * np.exp(-1j * (_LINE_ANGLE if line_to_line else _LOAD_ANGLE))).real
