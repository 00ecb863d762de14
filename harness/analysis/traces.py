"""Each meter's voltage beside those of its neighbours on each phase, for the report."""

import numpy as np

from harness.analysis.findings import Traces
from harness.blockwise import by_columns
from harness.evidence.bands import dots, mean_of, members, of_companions
from harness.evidence.structure import Structure
from harness.gaps import interpolate_gaps, zero_gaps
from harness.measurements import Measurements
from harness.problem import UNKNOWN, Bools, Floats, Ints
from harness.relabelling import one_hot

_LEAST_NEIGHBOURS = 2  # on a phase, to stand for it


def traces(
    measured: Measurements, candidates: Ints, structure: Structure, line_to_line: Bools
) -> Traces:
    """A candidate that no neighbour is on has no series."""
    causes = []
    for power in (x.astype(np.float32) for x in (measured.p_kw, measured.q_kvar) if x is not None):
        causes.append(power)
        if (structure.transformer != UNKNOWN).any():
            causes.append(of_companions(interpolate_gaps(power).T, structure.transformer).T)
    own = by_columns(_without_drops, measured.voltage_v, *causes)
    neighbourhood = _neighbourhoods(structure.region, line_to_line, candidates)
    groups = members(neighbourhood)
    expected = np.empty((len(own), len(groups), 3), dtype=np.float32)
    for number, group in enumerate(groups):
        on, series = one_hot(candidates[group]), own[:, group]
        with np.errstate(invalid="ignore"):
            means = zero_gaps(series) @ on / (~np.isnan(series) @ on)
        swing = mean_of(means, axis=1)[:, None]
        expected[:, number], own[:, group] = means - swing, series - swing
    return Traces(own, expected, neighbourhood, candidates)


def _without_drops(voltage_v: Floats, *powers: Floats) -> Floats:
    """(T, N): each voltage about its mean, less what follows the same column of the powers."""
    own = (voltage_v / mean_of(voltage_v) - 1).astype(np.float32)
    for power in powers:
        volts, cause = (zero_gaps(np.diff(x, axis=0).T) for x in (own, power))
        slope = dots(volts, cause) / np.maximum(dots(cause, cause), 1e-12)
        own -= slope * zero_gaps(power - mean_of(power))
    return own


def _neighbourhoods(regions: Ints, line_to_line: Bools, candidates: Ints) -> Ints:
    """Numbers for the meters of one region and kind. Those too few to compare join the largest."""
    groups = np.unique(2 * regions + line_to_line, return_inverse=True)[1]
    counts = np.zeros((groups.max() + 1, 3), dtype=int)
    answered = candidates != UNKNOWN
    np.add.at(counts, (groups[answered], candidates[answered]), 1)
    thin = ((counts >= _LEAST_NEIGHBOURS).sum(axis=1) < 2)[groups]
    for kind in (line_to_line, ~line_to_line):
        if kind.any():
            groups[kind & thin] = np.bincount(groups[kind]).argmax()
    return np.unique(groups, return_inverse=True)[1]
