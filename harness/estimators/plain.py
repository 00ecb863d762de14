"""Plain correlation of voltage differences: what an engineer would try first."""

from dataclasses import dataclass

import numpy as np

from harness.estimators.common.requirements import require_steps
from harness.estimators.common.series_changes import changes, unit_columns, voltage_changes
from harness.estimators.common.three_voltages import channel_sets, on_different_phases
from harness.problem import UNKNOWN, Estimate, Floats, Ints, Problem, Source

_STIFF_BELOW_PU = 2e-5
_LEAST_SIGMAS = 4.0  # of the typical meter's correlation with the source
_UNNAMED_NOTE = (
    "Neither the substation's voltages nor recorded phases name the groups: meters with the same "
    "phase follow the same reference meter, but the phase itself is a guess."
)


@dataclass(frozen=True)
class Plain:
    """Give each meter the phase of the reference with which its voltage changes correlate best.

    The references are the substation's voltages; failing those, the mean of the meters recorded
    on each phase; failing those, three of the meters.
    """

    def estimate(self, problem: Problem) -> Estimate:
        require_steps(problem, "plain")
        meters = problem.meters
        steps = unit_columns(voltage_changes(meters))
        live, sets = steps.any(axis=0), channel_sets(meters.same_meter)
        scores, named = np.zeros((len(meters), 3)), True
        for across in np.unique(meters.line_to_line[live]):
            chosen = np.flatnonzero(live & (meters.line_to_line == across))
            own = steps[:, chosen]
            found = _against_source(own, problem.source, bool(across))
            if found is None and problem.records is not None:
                found = _against_records(own, problem.records.candidates[chosen])
            if found is None:
                found, named = own.T @ steps[:, _reference_meters(steps, chosen, sets)], False
            scores[chosen] = found
        best = on_different_phases(scores, sets, best_only=True).round(9).argmax(axis=1)
        notes = () if named else (_UNNAMED_NOTE,)
        return Estimate(np.where(live, best, UNKNOWN), named=named, notes=notes)


def _against_source(steps: Floats, source: Source, line_to_line: bool) -> Floats | None:
    """(n, 3) correlations; None if the source lacks a phase, or does not move with the meters."""
    to_neutral, across = np.split(changes(source.voltage_pu), 2, axis=1)
    references = across if line_to_line else to_neutral
    if not references.any():  # a voltage moves roughly as the mean of its two neighbours
        other, turn = (to_neutral, -1) if line_to_line else (across, 1)
        references = (other + np.roll(other, turn, axis=1)) / 2
    if references.std(axis=0).min() < _STIFF_BELOW_PU:
        return None
    found = steps.T @ unit_columns(references)
    sigmas = np.median(found.max(axis=1)) * np.sqrt(len(steps))
    return found if sigmas > min(_LEAST_SIGMAS, np.sqrt(len(steps)) / 2) else None


def _against_records(steps: Floats, recorded: Ints) -> Floats | None:
    """(n, 3) correlations with the other meters of each recorded phase; None if one has none."""
    members = (recorded[:, None] == np.arange(3)).astype(float)
    if not members.any(axis=0).all():
        return None
    sums = steps @ members
    products = steps.T @ sums
    squares = (sums**2).sum(axis=0) - members * (2 * products - 1)
    alone = squares < 1e-9
    return np.where(alone, 1.0, (products - members) / np.sqrt(np.where(alone, 1.0, squares)))


def _reference_meters(steps: Floats, chosen: Ints, sets: list[Ints]) -> Ints:
    """The most typical three-voltage meter, or else three typical meters that differ most."""
    typical = (steps.T @ steps[:, chosen].sum(axis=1)).round(9)
    for columns in sets:
        whole = columns[np.isin(columns, chosen).all(axis=1)]
        if whole.shape[1] == 3 and len(whole):
            return whole[typical[whole].sum(axis=1).argmax()]
    pool = chosen[typical[chosen] >= np.quantile(typical[chosen], 0.25)]
    picked = [pool[typical[pool].argmax()]]
    for _ in range(2):
        picked.append(pool[(steps[:, pool].T @ steps[:, picked]).max(axis=1).argmin()])
    return np.array(picked)
