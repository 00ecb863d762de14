"""What the source's readings say that each candidate's voltage should do."""

import numpy as np

from harness.estimators.common.power_match import measured, power_split
from harness.estimators.common.series_changes import changes
from harness.problem import Floats, Source

_STIFF_BELOW_PU = 2e-5
_BLOCKED_ZERO_SEQUENCE = 0.2  # of the negative sequence
# A phase-to-neutral voltage sags mostly with its own phase's load; a line-to-line one with the
# negative sequence, through the line's impedance.
_LOAD_ANGLE = np.radians(20)
_LINE_ANGLE = np.radians(50)  # between that of a cable and that of an overhead line


def lacks_zero_sequence(source: Source) -> bool:
    """Whether the source's power looks as it does above a delta winding."""
    if not measured(np.hstack([source.p_kw, source.q_kvar])).all():
        return False
    power = changes(source.p_kw + 1j * source.q_kvar)
    turn = np.exp(2j * np.pi / 3 * np.arange(3))
    zero, negative = (np.median(np.abs(power @ t)) for t in (turn, turn**2))
    return bool(zero < _BLOCKED_ZERO_SEQUENCE * negative)


def followed_voltages(source: Source, line_to_line: bool, delta_wye: bool) -> Floats:
    """(3, T − 1): the changes of the voltage that each candidate follows; zero if it is stiff."""
    steps = np.diff(source.voltage_pu, axis=0).T
    steps[np.nan_to_num(steps).std(axis=1) < _STIFF_BELOW_PU] = 0.0
    if delta_wye:  # A follows CA, and AB follows A
        return steps[[0, 1, 2] if line_to_line else [5, 3, 4]]
    return steps[3:] if line_to_line else steps[:3]


def sags(source: Source, line_to_line: bool, delta_wye: bool) -> Floats:
    """(3, T − 1): how each candidate would sag under the unbalance of the source's power."""
    power = (changes(source.p_kw) + 1j * changes(source.q_kvar)) * measured(source.p_kw).all()
    unbalance = power @ (power_split(line_to_line, delta_wye) - 1 / 3).conj().T
    return -(unbalance * np.exp(-1j * (_LINE_ANGLE if line_to_line else _LOAD_ANGLE))).real.T
