"""Small sets of meters whose voltages are nearly alike: the leaves of the tree."""

import numpy as np
from scipy.sparse import csr_array

from harness.estimators.common.series_changes import ring, unit_columns
from harness.problem import UNKNOWN, Bools, Floats, Ints

_SINGLY_UP_TO = 120
_METERS_EACH = 10
_MOST = 1500
_BATCHES = 4
_ITERATIONS = 2
_STARTS, _SWEEPS = 40, 6
_ROWS_PER_PRODUCT = 2048


def summing(numbers: Ints) -> csr_array:
    """The matrix that sums the rows with equal numbers, and leaves out those with ``UNKNOWN``."""
    kept = np.flatnonzero(numbers != UNKNOWN)
    shape = int(numbers.max(initial=UNKNOWN)) + 1, len(numbers)
    return csr_array((np.ones(len(kept), dtype=np.float32), (numbers[kept], kept)), shape=shape)


def neighbourhoods(rows: Floats, line_to_line: Bools, chosen: Bools) -> Ints:
    """(N,): a number for each of the ``chosen`` meters. The two kinds never share one."""
    numbers, count = np.full(len(rows), UNKNOWN), int(chosen.sum())
    share = np.clip(count / _METERS_EACH, _SINGLY_UP_TO, _MOST) / max(count, 1)
    # The readings, not the file, fix the order of the meters.
    order = np.argsort(rows @ np.cos(np.arange(rows.shape[1]) ** 2), kind="stable")
    for kind in (False, True):
        members = order[(chosen & (line_to_line == kind))[order]]
        found: Ints = np.arange(len(members))
        if share < 1 and len(members) > _BATCHES:
            mixed = np.random.default_rng(0).permutation(members)
            members, found = mixed, _k_means(rows[mixed], int(np.ceil(share * len(members))))
        numbers[members] = numbers.max() + 1 + found
    return numbers


def three_groups(sums: Floats, line_to_line: Bools) -> Ints:
    """(K,): candidates for neighbourhoods with these ``sums`` of signals, from the voltages alone.

    Alike ones lie close on the ring, and opposed ones far apart. The best of several descents.
    """
    couplings, places = sums @ sums.T, ring(line_to_line).astype(np.complex64)
    np.fill_diagonal(couplings, 0)
    leaves = np.arange(len(sums))
    found = np.random.default_rng(0).integers(3, size=(_STARTS, len(sums)))
    at = places[leaves, found]
    for _ in range(_SWEEPS):
        for k in leaves:
            found[:, k] = ((at @ couplings[k])[:, None] * places[k].conj()).real.argmax(axis=1)
            at[:, k] = places[k, found[:, k]]
    return found[((at @ couplings) * at.conj()).real.sum(axis=1).round(2).argmax()]


def _k_means(rows: Floats, count: int) -> Ints:
    """Seeds come in batches, each from the meters that those before it serve worst."""
    nearest, likeness = np.zeros(len(rows), dtype=int), np.full(len(rows), -2.0)
    for numbers in np.array_split(np.arange(count), min(_BATCHES, count)):
        seeds = np.flatnonzero(likeness <= np.median(likeness))[: len(numbers)]
        best, score = _nearest(rows, rows[seeds])
        nearest = np.where(score > likeness, numbers[best], nearest)
        likeness = np.maximum(score, likeness)
    for _ in range(_ITERATIONS):
        nearest = _nearest(rows, unit_columns((summing(nearest) @ rows).T).T)[0]
    return np.unique(nearest, return_inverse=True)[1]


def _nearest(rows: Floats, centres: Floats) -> tuple[Ints, Floats]:
    best, score = np.empty(len(rows), dtype=int), np.empty(len(rows))
    for start in range(0, len(rows), _ROWS_PER_PRODUCT):
        chunk = slice(start, start + _ROWS_PER_PRODUCT)
        products = rows[chunk] @ centres.T
        best[chunk], score[chunk] = products.argmax(axis=1), products.max(axis=1)
    return best, score
