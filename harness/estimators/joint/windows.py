"""The readings, filled, filtered and compressed, in stretches that share one model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dpstrf

from harness.gaps import interpolate_gaps
from harness.problem import Bools, Floats, Ints, LinearModel, Network

_LEAST_STEPS = 4
_LEAST_SOURCE_COVERAGE = 0.2
_LEAST_SHARE = 0.05  # of a topology's steps, for a stretch to be worth a window of its own
_SHARED_PATTERNS = 20


@dataclass(frozen=True)
class Window:
    """Series in rows, scaled so that a product of two rows is their sample covariance.

    The n observed rows are the M branches' voltages, then the source's channels.
    """

    observed: Floats  # (n, T)
    power: Floats  # (M, 2, T) P and Q
    channels: Ints  # which of the source's channels are observed
    steps: Bools  # which of the problem's time steps it holds
    memory: float  # ρ of the filter y(t) − ρ·y(t−1)
    model: LinearModel

    @property
    def samples(self) -> int:
        return int(self.steps.sum()) - 1

    @property
    def branches(self) -> int:
        return len(self.power)

    def rows(self, assignment: Ints) -> Ints:
        """The model's rows that are observed under an assignment."""
        count = self.branches
        return np.concatenate([3 * np.arange(count) + assignment, 3 * count + self.channels])

    def response(self, rows: Ints, columns: Ints) -> Floats:
        """(rows, columns, 2): to P and to Q."""
        matrices = (self.model.per_kw, self.model.per_kvar)
        return np.stack([matrix[rows].take(columns, axis=1) for matrix in matrices], axis=-1)

    def predicted(self, rows: Ints, assignment: Ints) -> Floats:
        """(rows, T): what the metered power does to these rows of the model."""
        response = self.response(rows, 3 * np.arange(self.branches) + assignment)
        width = 2 * self.branches
        return response.reshape(len(rows), width) @ self.power.reshape(width, -1)

    def residuals(self, assignment: Ints) -> Floats:
        return self.observed - self.predicted(self.rows(assignment), assignment)

    def compressed(self) -> "Window":
        """The same covariances in no more columns than there are series."""
        series = np.vstack([self.observed, self.power.reshape(2 * self.branches, -1)])
        if series.shape[1] <= len(series):
            return self
        gram = series @ series.T
        scale = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
        factor, pivots, rank, _ = dpstrf(gram / np.outer(scale, scale), lower=True)
        series = np.tril(factor)[np.argsort(pivots), : max(rank, 1)] * scale[:, None]
        observed, power = np.split(series, [len(self.observed)])
        return replace(self, observed=observed, power=power.reshape(self.branches, 2, -1))


def make_windows(network: Network, source: Floats, use_power: bool, memory: float) -> list[Window]:
    """One window per topology, or two where the source was measured for only part of it."""
    branches = network.branches
    present = ~np.isnan(branches.voltage_pu)
    # In an outage of the meter system, there is too little to fill from.
    usable = present.sum(axis=1) >= max(1.0, 0.5 * np.median(present.sum(axis=1)))
    voltage = _fill_from_neighbours(branches.voltage_pu, usable)
    power: Floats = np.zeros((len(voltage), 2 * len(branches)))
    if use_power and branches.p_kw is not None and branches.q_kvar is not None:
        both = np.stack([branches.p_kw, branches.q_kvar], axis=-1)
        power = interpolate_gaps(both.reshape(power.shape))
    windows = []
    for model in network.models:
        held = np.zeros_like(usable)
        held[model.steps] = usable[model.steps]
        least = max(_LEAST_STEPS, _LEAST_SHARE * held.sum())
        coverage = (~np.isnan(source[held])).sum(axis=0)
        channels = np.flatnonzero(coverage >= max(least, _LEAST_SOURCE_COVERAGE * held.sum()))
        measured = ~np.isnan(source[:, channels]).any(axis=1)
        for steps, seen in ((held & measured, channels), (held & ~measured, channels[:0])):
            if steps.sum() >= least:
                observed = filtered(np.hstack([voltage, source[:, seen]]), steps, memory)
                by_branch = filtered(power, steps, memory).reshape(len(branches), 2, -1)
                windows.append(Window(observed, by_branch, seen, steps, memory, model))
    return sorted(windows, key=lambda window: -window.samples)


def filtered(series: Floats, steps: Bools, memory: float) -> Floats:
    """(n, steps) from (T, n): centred, filtered, and scaled as in a Window."""
    kept = series[steps]
    kept = kept - kept.mean(axis=0)
    follows = np.r_[False, steps[:-1]][steps]
    result = kept * np.where(follows, 1.0, np.sqrt(1 - memory**2))[:, None]
    result[1:] -= (memory * follows[1:, None]) * kept[:-1]
    return np.ascontiguousarray(result.T) / np.sqrt(len(kept) - 1)


def _fill_from_neighbours(voltage: Floats, usable: Bools) -> Floats:
    """Voltages move together, so a gap is filled from the patterns that they share."""
    filled = interpolate_gaps(voltage)
    missing = np.isnan(voltage[usable])
    rank = min(_SHARED_PATTERNS, voltage.shape[1] // 3, int(usable.sum()) // 4)
    if not missing.any() or rank == 0:
        return filled
    series = filled[usable]
    for _ in range(3):
        level = series.mean(axis=0)
        patterns = np.linalg.eigh(np.cov(series, rowvar=False))[1][:, -rank:]
        for _ in range(4):
            series = np.where(missing, level + (series - level) @ patterns @ patterns.T, series)
    filled[usable] = series
    return filled
