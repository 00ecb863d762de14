"""Products of a few rows at a time, out of many."""

from functools import cached_property

import numpy as np

from harness.problem import Floats, Ints

_MOST_TABULATED = 2000  # rows, whose table takes 32 MB
_ENTRIES_PER_ROW = 20  # gathering a row takes as long as tabulating this many products


def blocks(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    """(B, a, b) from (B, a) rows and (B, b) columns."""
    if not matrix.flags.c_contiguous:
        return matrix[rows[:, :, None], columns[:, None, :]]
    return matrix.take(rows[:, :, None] * matrix.shape[1] + columns[:, None, :])


class Products:
    """Blocks of left @ rightᵀ. Overlapping moves ask for the same entries again and again."""

    def __init__(self, left: Floats, right: Floats) -> None:
        self._left, self._right, self._spent = left, right, 0

    def among(self, rows: Ints) -> Floats:
        """(B, a, a) from (B, a)."""
        # The table is made once a third of its cost has been spent without it.
        self._spent += rows.size * (_ENTRIES_PER_ROW + 2 * rows.shape[1])
        if len(self._left) <= _MOST_TABULATED and 3 * self._spent > len(self._left) ** 2:
            return blocks(self._table, rows, rows)
        left = self._left[rows]
        return left @ (left if self._right is self._left else self._right[rows]).mT

    @cached_property
    def _table(self) -> Floats:
        return np.matmul(self._left, self._right.T)
