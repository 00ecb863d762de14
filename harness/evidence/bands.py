"""Series split by time scale, and what is taken out of them. Series are rows."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from harness.blockwise import by_rows
from harness.gaps import zero_gaps
from harness.problem import UNKNOWN, Bools, Floats, Ints

TINY = 1e-30  # added to a divisor that may be zero
_LEAST_TERMS = 40  # of a band, to fit a few regressors and a variance. Slower octaves share one.
_LEAST_DAYS = 5  # for a daily profile: with fewer, taking it out costs over a fifth of the data
# Within so many days a feeder hardly changes, nor do the sun and the heating. A longer window is
# taken as several such spans, of which the last matters most.
RECENT_DAYS = 14
SPIKE_SIGMAS = 4.0  # a term is clipped here, so that one bad reading or tap step decides nothing
_MAD_TO_SIGMA = 1.4826  # of a Gaussian


@dataclass(frozen=True)
class Scales:
    """Haar's terms of some time steps: the differences of pairs, of pairs' means, and so on.

    Only the steps at which something was read take part, so a pause in the readings costs nothing.
    """

    steps: Ints  # (n,) of the problem
    interval_minutes: float

    @cached_property
    def _layout(self) -> tuple[Ints, Ints, Ints]:
        """For each term, its octave and its first and last row."""
        rows = np.column_stack([np.arange(len(self.steps))] * 2)
        parts: list[Ints] = []
        while len(rows) > 1:
            paired = np.column_stack([rows[:-1:2, 0], rows[1::2, 1]])
            parts.append(np.column_stack([np.full(len(paired), len(parts)), paired]))
            rows = np.vstack([paired, rows[2 * len(paired) :]])
        octave, first, last = np.vstack([np.zeros((0, 3), dtype=int), *parts]).T
        return octave, first, last

    @property
    def days(self) -> float:
        return len(self.steps) * self.interval_minutes / 1440

    @property
    def octave(self) -> Ints:
        return self._layout[0]

    @property
    def first_step(self) -> Ints:
        return self.steps[self._layout[1]]

    @property
    def middle_step(self) -> Floats:
        return (self.first_step + self.steps[self._layout[2]]) / 2

    def periods(self, edges: Ints, by_start: bool) -> Ints:
        """Each term's period. By its start, the terms from a period on hold nothing earlier."""
        return (
            np.searchsorted(edges, self.first_step if by_start else self.middle_step, "right") - 1
        )

    @cached_property
    def bands(self) -> list[slice]:
        """The terms of each band, the fastest first."""
        starts = np.flatnonzero(np.diff(self.octave, prepend=-1)).tolist()
        starts = [0, *(k for k in starts[1:] if len(self.octave) - k >= _LEAST_TERMS)]
        return list(map(slice, starts, [*starts[1:], len(self.octave)]))

    def rows(self, series: Floats) -> Floats:
        """(m, n) from the problem's (T, m)."""
        return series.T.astype(np.float32, order="C").take(self.steps, axis=1)

    def split(self, rows: Floats) -> tuple[Floats, Bools]:
        """The terms of (m, n) rows less their daily profile, and which of them were read.

        White noise has the same variance in every term, however many readings it lacks.
        """
        return by_rows(self._split, rows)

    def terms(self, series: Floats) -> Floats:
        """Those of the problem's (T, m) series."""
        return by_rows(lambda own: self._split(self.rows(own.T))[0], series.T)

    def _split(self, rows: Floats) -> tuple[Floats, Bools]:
        rows = self._without_daily_profile(rows)
        counts, sums = (~np.isnan(rows)).astype(np.float32), zero_gaps(rows)
        terms, seen = [sums[:, :0]], [counts[:, :0] > 0]
        while (width := sums.shape[1]) > 1:
            early, late = counts[:, :-1:2], counts[:, 1::2]
            product, total = early * late, early + late
            difference = sums[:, 1::2] * early - sums[:, :-1:2] * late
            terms.append(difference / np.sqrt(np.maximum(product * total, 1)))
            seen.append(product > 0)
            odd = slice(width - width % 2, None)
            sums = np.hstack([sums[:, :-1:2] + sums[:, 1::2], sums[:, odd]])
            counts = np.hstack([total, counts[:, odd]])
        return np.hstack(terms), np.hstack(seen)

    def _without_daily_profile(self, rows: Floats) -> Floats:
        """Homes everywhere keep the same hours, which is no sign of a shared phase or feeder."""
        hour = self.steps % max(round(1440 / self.interval_minutes), 1)
        hours, hour = np.unique(hour, return_inverse=True)
        days = len(self.steps) / max(len(hours), 1)
        if days < _LEAST_DAYS:
            return rows
        seasons = max(int(days / RECENT_DAYS), 1)
        hour += np.arange(len(hour)) * seasons // len(hour) * len(hours)
        by_hour = summing(hour)
        sums, counts = (by_hour @ x.T for x in (zero_gaps(rows), ~np.isnan(rows)))
        # A reading that is its hour's whole profile has nothing left to say.
        return rows - (sums / np.where(counts > 1, counts, np.nan)).T.take(hour, axis=1)


def dots(first: Any, second: Any) -> np.ndarray:
    """Of each row with the same row of the other."""
    return np.einsum("...t,...t->...", first, second)


def unit(rows: Floats) -> Floats:
    """Rows of length 1, or 0."""
    return rows / np.sqrt(dots(rows, rows) + np.float32(TINY))[..., None]


def by_coverage(rows: Floats) -> Floats:
    """Rows of length 1, or less if they have few terms, so that their terms are alike in size."""
    counts = np.count_nonzero(rows, axis=1)
    usual = np.median(counts[counts > 0]) if counts.any() else 1
    return unit(rows) * np.sqrt(np.minimum(counts / usual, 1), dtype=np.float32)[:, None]


def spreads(rows: Floats, seen: Bools) -> Floats:
    """(n, 1): the root mean square of what was read."""
    return np.sqrt(dots(rows, rows) / seen.sum(axis=-1).clip(1) + TINY, dtype=np.float32)[..., None]


def mean_of(rows: Floats, axis: int = 0) -> Floats:
    """Of what is not NaN; NaN, and no warning, where there is nothing."""
    counts = (~np.isnan(rows)).sum(axis=axis)
    return zero_gaps(rows).sum(axis=axis) / np.where(counts > 0, counts, np.nan).astype(rows.dtype)


def robust_spread(values: Floats) -> float:
    """The standard deviation, by the median deviation from the median."""
    return float(_MAD_TO_SIGMA * np.median(np.abs(values - np.median(values))))


def regress_out(rows: Floats, seen: Bools, *causes: Floats) -> Floats:
    """Each row less its least-squares fit to the same row of the causes, or to their only one."""
    basis: list[Floats] = []
    for cause in (each for each in causes if each.any()):
        direction = cause * seen
        size = dots(direction, direction)
        for known in basis:
            direction -= known * dots(known, direction)[..., None]
        left = dots(direction, direction)
        # Q at a fixed power factor is P again, and leaves only rounding error.
        direction /= np.where(left > 1e-5 * size, np.sqrt(left), np.inf)[..., None]
        basis.append(direction)
        rows = rows - direction * dots(direction, rows)[..., None]
    return rows


def fit_shared(rows: Floats, seen: Bools, shared: Floats) -> tuple[Floats, Floats]:
    """Regress each row, where it was read, on the (k, T) ``shared``: coefficients and the rest."""
    lengths = np.sqrt(dots(shared, shared) + TINY)
    shapes, count = (shared / lengths[:, None]).astype(np.float32), len(shared)
    products = (shapes[:, None] * shapes).reshape(count**2, -1)
    gram = (seen @ products.T).reshape(len(rows), count, count) + 1e-4 * np.eye(count)
    fitted = np.linalg.solve(gram, (rows @ shapes.T)[..., None])[..., 0]
    return fitted / lengths, (rows - fitted.astype(np.float32) @ shapes) * seen


def summing(groups: Ints, weights: Floats | Bools | None = None, count: int = 0) -> csr_array:
    """(groups, n): sums the rows of each group. A row of UNKNOWN is in none."""
    rows = np.flatnonzero(groups != UNKNOWN)
    values = np.ones(len(rows)) if weights is None else weights[rows]
    shape = max(groups.max(initial=0) + 1, count), len(groups)
    return csr_array((values.astype(np.float32), (groups[rows], rows)), shape=shape)


def members(groups: Ints, count: int = 0) -> list[Ints]:
    """The rows of each group."""
    matrix = summing(groups, count=count)
    return [matrix.indices[start:end] for start, end in pairwise(matrix.indptr.tolist())]


def of_companions(rows: Floats, groups: Ints) -> Floats:
    """The sum of the other rows of each one's group."""
    return ((summing(groups) @ rows)[groups] - rows) * (groups != UNKNOWN)[:, None]


def numbered(groups: Ints) -> Ints:
    """The groups numbered from 0, with each row of UNKNOWN in one of its own."""
    alone = -1 - np.arange(len(groups))
    return np.unique(np.where(groups == UNKNOWN, alone, groups), return_inverse=True)[1]


def without_swing(levels: Floats) -> tuple[Floats, Floats]:
    """(N, n) rows less their own level and the swing that they share; and that swing."""
    read = ~np.isnan(levels)
    rest, counts = zero_gaps(levels - mean_of(levels, 1)[:, None]), read.sum(1, "f4").clip(1)
    swing, weights = np.zeros(levels.shape[1], np.float32), np.ones(len(levels), np.float32)
    for settled in (False, True, True):
        step = weights @ rest / (weights @ read + np.float32(TINY))
        swing += step
        rest -= step * read
        rest -= (rest.sum(axis=1) / counts)[:, None] * read
        sigmas = np.abs(rest).sum(axis=1) / counts * np.float32(np.sqrt(np.pi / 2))
        if sigmas.any():
            # A meter that moves more than most must not put its own street into the swing.
            usual = np.median(sigmas[sigmas > 0])
            weights = (usual / np.maximum(sigmas, usual)) ** 2
        if settled:
            rest = rest.clip(
                *np.multiply.outer([-1.5, 1.5], SPIKE_SIGMAS * sigmas[:, None]).astype("f4")
            )
    return np.where(read, rest, np.nan), swing
