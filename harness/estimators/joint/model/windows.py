"""The readings, filled, filtered and compressed, in stretches that share one model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpstrf

from harness.estimators.joint.model.filling import fill_voltages
from harness.estimators.joint.model.memory import filtered, fitted_memory
from harness.estimators.joint.model.products import Products
from harness.gaps import interpolate_gaps
from harness.problem import SOURCE_CHANNELS, Bools, Floats, Ints, LinearModel, Network, Section

_LEAST_STEPS = 4
# The share of the steps left at which a source's channel must be read, to count in the first
# stretch and in the second. So one patchy channel does not cost the others.
_SOURCE_COVERAGES = (0.2, 0.9, np.inf)
_LEAST_SHARE = 0.05  # of a topology's steps, for a stretch to be worth a window of its own
_RIDGE = 1e-6  # of the source power's variance


@dataclass(frozen=True)
class Stretch:
    """Time steps with one topology, at all of which some of the source's channels were read."""

    topology: int
    steps: Bools
    channels: Ints
    source: Floats  # (channels, steps), as in a Window
    memory: float  # of the filter

    @property
    def head(self) -> Floats:
        """The source's power."""
        return self.source[self.channels >= 6]


@dataclass(frozen=True)
class Window:
    """One section in one stretch. Series are rows, scaled so that products are covariances.

    The n observed rows are the M branches' voltages, then the ``channels``: the source's, and
    what the rest of the feeder's readings say of the signals that the section sends.
    """

    observed: Floats  # (n, T)
    power: Floats  # (M, 2, T) P and Q
    unread: Floats  # (M,) the share of each branch's power that was not read
    channels: Ints  # the model's rows, counted from the source's first
    steps: Bools  # which of the problem's time steps it holds
    memory: float  # of the filter
    model: LinearModel
    drawn: Ints  # the rows that sum up what the section draws: the source's power, or a current
    upstream: Ints  # those, and the rows that follow from them
    # The source's power less what other sections draw, and the response of its c channels.
    head: Floats  # (c, T)
    head_response: Floats  # (3M, 2, c)
    head_ridge: float
    # The signals that it receives, as far as they are known, and the response of every row.
    signals: Floats  # (L, T)
    per_signal: Floats  # (rows, L)

    @property
    def samples(self) -> int:
        return int(self.steps.sum()) - 1

    @property
    def branches(self) -> int:
        return len(self.power)

    @cached_property
    def flat_power(self) -> Floats:
        """(2M, T)"""
        return self.power.reshape(2 * self.branches, self.observed.shape[1])

    @cached_property
    def power_products(self) -> Products:
        power = self.flat_power
        return Products(power, power)

    def rows(self, assignment: Ints) -> Ints:
        """The model's rows that are observed under an assignment."""
        count = self.branches
        return np.concatenate([3 * np.arange(count) + assignment, 3 * count + self.channels])

    def response(self, rows: Ints, columns: Ints) -> Floats:
        """(rows, columns, 2): to P and to Q."""
        matrices = (self.model.per_kw, self.model.per_kvar)
        return np.stack([matrix[rows].take(columns, axis=1) for matrix in matrices], axis=-1)

    def predicted(self, rows: Ints, assignment: Ints) -> Floats:
        """(rows, T): what the metered power and the signals do to these rows of the model."""
        response = self.response(rows, 3 * np.arange(self.branches) + assignment)
        predicted = response.reshape(len(rows), 2 * self.branches) @ self.flat_power
        if len(self.signals):
            predicted += self.per_signal[rows] @ self.signals
        return predicted

    def residuals(self, assignment: Ints) -> Floats:
        """(n, T), not to be changed: the last are kept, as a step asks for them many times."""
        key, last = assignment.tobytes(), vars(self).get("_last", (None, None))
        if key != last[0]:
            residuals = self.observed - self.predicted(self.rows(assignment), assignment)
            last = vars(self)["_last"] = key, residuals
        return np.asarray(last[1])

    def at_head(self, assignment: Ints) -> Floats:
        """(c, T): the source's power that the metered branches account for."""
        response = self.head_response[3 * np.arange(self.branches) + assignment]
        return response.reshape(2 * self.branches, len(self.head)).T @ self.flat_power

    def compressed(self) -> "Window":
        """The same covariances in no more columns than there are series."""
        parts = [self.observed, self.flat_power, self.head, self.signals]
        if self.observed.shape[1] <= sum(map(len, parts)):
            return self
        series = np.vstack(parts)
        gram = series @ series.T
        scale = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
        factor, pivots, rank, _ = dpstrf(gram / np.outer(scale, scale), lower=True)
        rows = np.ascontiguousarray(np.tril(factor)[np.argsort(pivots), : max(rank, 1)])
        series = rows * scale[:, None]
        observed, power, head, signals = np.split(series, np.cumsum([len(p) for p in parts[:-1]]))
        power = power.reshape(self.branches, 2, series.shape[1])
        return replace(self, observed=observed, power=power, head=head, signals=signals)


def find_stretches(network: Network, source: Floats) -> list[Stretch]:
    """One per topology, or more where the source was read for only part of it. Longest first."""
    present = (~np.isnan(network.branches.voltage_pu)).sum(axis=1)
    # In an outage of the meter system, there is too little to fill from.
    usable = present >= max(1.0, 0.5 * np.median(present))
    stretches, memory = [], fitted_memory(network.branches, usable)
    for topology, model in enumerate(network.models):
        left = np.zeros_like(usable)
        left[model.steps] = usable[model.steps]
        least = max(_LEAST_STEPS, _LEAST_SHARE * left.sum())
        for share in _SOURCE_COVERAGES:
            coverage = (~np.isnan(source[left])).sum(axis=0)
            channels = np.flatnonzero(coverage >= max(least, share * max(left.sum(), 1)))
            steps = left & ~np.isnan(source[:, channels]).any(axis=1)
            if steps.sum() >= least:
                series = filtered(source[:, channels], steps, memory)
                stretches.append(Stretch(topology, steps, channels, series, memory))
                left = left & ~steps
    return sorted(stretches, key=lambda stretch: -stretch.steps.sum())


def make_windows(
    voltage_pu: Floats,
    power: Floats,
    stretches: Sequence[Stretch],
    sections: Sequence[Section],
    to_source: Sequence[Floats],
) -> list[Window]:
    """A section's windows, as yet without any word from its neighbours.

    ``power`` is (T, M, 2), with NaN where there is none. ``sections`` has the section in each
    topology, and ``to_source`` how the source's power responds to the rows that it draws.
    """
    count = voltage_pu.shape[1]
    voltage = fill_voltages(voltage_pu, np.any([each.steps for each in stretches], axis=0))
    filled = interpolate_gaps(power.reshape(len(power), 2 * count))
    windows = []
    for stretch in stretches:
        section, steps = sections[stretch.topology], stretch.steps
        own = slice(None if section.parent < 0 else 0)  # the source is in the first section
        observed = np.vstack([filtered(voltage, steps, stretch.memory), stretch.source[own]])
        drawn, model = drawn_rows(section), section.model
        response = np.stack([model.per_kw[drawn].T, model.per_kvar[drawn].T], axis=1)
        read = to_source[stretch.topology][stretch.channels[stretch.channels >= 6] - 6]
        windows.append(
            Window(
                observed=observed,
                power=filtered(filled, steps, stretch.memory).reshape(count, 2, observed.shape[1]),
                unread=np.isnan(power[steps, :, 0]).mean(axis=0),
                channels=stretch.channels[own],
                steps=steps,
                memory=stretch.memory,
                model=model,
                drawn=drawn,
                upstream=drawn,
                head=stretch.head,
                head_response=response @ read.T,
                head_ridge=_RIDGE * float((stretch.head**2).sum()) + 1e-12,
                signals=np.zeros((0, observed.shape[1])),
                per_signal=section.per_signal,
            )
        )
    return windows


def drawn_rows(section: Section) -> Ints:
    """Those of the current to its parent, or of the source's power."""
    if section.parent < 0:
        return 3 * len(section.branches) + np.arange(6, SOURCE_CHANNELS)
    return section.sent_to(section.parent)
