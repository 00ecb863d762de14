"""The voltages and impedances at a lateral's loads, with its tap held."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from harness.grid.linear.nodal import LEAKAGE_SIEMENS, Nodal, stamps
from harness.grid.opendss.circuit import Element, Node, Port
from harness.problem import Complexes, Ints

# Sparse matrices take longer to set up than this many nodes take to solve.
_MOST_DENSE_NODES = 120
MOST_DENSE_LOADS = 400
_COLUMNS_PER_SOLVE = 64


class _Factors:
    """Of an admittance matrix. They cannot be pickled, and are made when first needed."""

    def __init__(self, admittance: sparse.csc_array) -> None:
        self._admittance = admittance

    def __reduce__(self) -> tuple[Any, ...]:
        return _Factors, (self._admittance,)

    @cached_property
    def lu(self) -> Any:
        return splu(self._admittance)

    def entry(self, row: Mapping[int, complex], column: Mapping[int, complex]) -> complex:
        """``row @ inverse(admittance) @ column`` for vectors with few entries."""
        left, right = self._triangles[0].solve(row), self._triangles[1].solve(column)
        return sum(value * right[k] for k, value in left.items() if k in right)

    @cached_property
    def _triangles(self) -> tuple["_Triangle", "_Triangle"]:
        return _Triangle(self.lu.U.T, self.lu.perm_c), _Triangle(self.lu.L, self.lu.perm_r)


class _Triangle:
    """Forward substitution that visits only what the right-hand side reaches, unlike scipy's."""

    def __init__(self, lower: Any, order: Ints) -> None:
        below = sparse.csc_array(sparse.tril(lower, k=-1))
        self._starts, self._rows = below.indptr.tolist(), below.indices.tolist()
        self._values, self._diagonal = below.data.tolist(), lower.diagonal().tolist()
        self._order = order.tolist()

    def solve(self, given: Mapping[int, complex]) -> dict[int, complex]:
        found = {self._order[k]: value for k, value in given.items()}
        waiting = sorted(found)
        while waiting:
            k = heapq.heappop(waiting)
            found[k] /= self._diagonal[k]
            for at in range(self._starts[k], self._starts[k + 1]):
                row = self._rows[at]
                if row not in found:
                    heapq.heappush(waiting, row)
                found[row] = found.get(row, 0) - self._values[at] * found[k]
        return found


@dataclass(frozen=True)
class SparseImpedance:
    """``rows @ inverse(admittance) @ columns.T``, for a lateral too large to hold as an array.

    Products, ``.T``, ``np.ix_`` and a choice of rows take linear time. One entry costs the paths
    from its two loads to the root of the factors. ``np.asarray`` forms the whole.
    """

    factors: _Factors
    rows: sparse.csr_array
    columns: sparse.csr_array
    transposed: bool = False

    __array_priority__ = 1  # so that an array's products with it come here

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.shape[0], self.columns.shape[0]

    @property
    def T(self) -> "SparseImpedance":
        return replace(self, rows=self.columns, columns=self.rows, transposed=not self.transposed)

    def any(self) -> bool:
        return bool(self.rows.nnz and self.columns.nnz)

    def diagonal(self) -> Complexes:
        return np.array([self._entry(k, k) for k in range(min(self.shape))])

    def __matmul__(self, other: Any) -> Complexes:
        block = np.asarray(other).reshape(self.shape[1], -1)
        parts = [self.rows @ self._solve(self.columns.T @ block[:, k]) for k in _chunks(block)]
        return np.hstack(parts).reshape(self.shape[0], *np.shape(other)[1:])

    def __rmatmul__(self, other: Any) -> Complexes:
        return (self.T @ np.transpose(other)).T

    def __mul__(self, factor: float) -> "SparseImpedance":
        return replace(self, rows=self.rows * factor)

    def __getitem__(self, key: Any) -> Any:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(rows, Integral) and isinstance(columns, Integral):
            return self._entry(int(rows), int(columns))
        own = [np.arange(n)[k] for n, k in zip(self.shape, (rows, columns), strict=True)]
        part = replace(self, rows=self.rows[own[0].ravel()], columns=self.columns[own[1].ravel()])
        if own[0].ndim and own[1].ndim and max(part.shape) > MOST_DENSE_LOADS:
            return part
        return np.asarray(part).reshape([k.size for k in own if k.ndim])[()]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Complexes:
        if self.shape[0] < self.shape[1]:
            return np.asarray(self.T).T
        injected = self.columns.T.tocsc()
        return np.hstack(
            [self.rows @ self._solve(injected[:, k].toarray()) for k in _chunks(injected)]
        )

    def _entry(self, row: int, column: int) -> complex:
        left, right = _entries(self.rows, row), _entries(self.columns, column)
        return self.factors.entry(*((right, left) if self.transposed else (left, right)))

    def _solve(self, currents: Complexes) -> Complexes:
        return self.factors.lu.solve(currents.astype(complex), "T" if self.transposed else "N")


Impedance = Complexes | SparseImpedance


def respond(
    elements: Sequence[Element], held: Sequence[Node], held_volts: Complexes, ports: Sequence[Port]
) -> tuple[Complexes, Impedance]:
    """The ports' (P, K) phasors for K patterns of the held voltages; and their impedances.

    Those are in per unit of the patterns' sum, per kVA.
    """
    cut = len(held)
    index, row, column, value = stamps(elements, held)
    if len(index) > _MOST_DENSE_NODES or len(ports) > MOST_DENSE_LOADS:
        return _respond_sparsely(Nodal(elements, held), held_volts, ports)
    whole = LEAKAGE_SIEMENS * np.eye(len(index), dtype=complex)
    np.add.at(whole, (row, column), value)
    incidence = np.zeros((len(ports), len(index) + 1))  # the last column stands for ground
    for k, (first, second) in enumerate(ports):
        incidence[k, index.get(first, -1)] += 1
        incidence[k, index.get(second, -1)] -= 1
    incidence = incidence[:, cut:-1]
    currents = np.hstack([-whole[cut:, :cut] @ held_volts, incidence.T])
    volts = (incidence @ np.linalg.solve(whole[cut:, cut:], currents)).astype(complex)
    phasors, ohms = volts[:, : held_volts.shape[1]], volts[:, held_volts.shape[1] :]
    per_unit = _reciprocal(phasors)
    return phasors, ohms * 1e3 * np.outer(per_unit, per_unit.conj())


def _respond_sparsely(
    nodal: Nodal, held_volts: Complexes, ports: Sequence[Port]
) -> tuple[Complexes, Impedance]:
    incidence = nodal.incidence(ports)
    phasors = incidence @ nodal.driven_by(held_volts)
    rows = sparse.csr_array(sparse.diags_array(_reciprocal(phasors)) @ incidence)
    impedance = SparseImpedance(
        _Factors(sparse.csc_array(nodal.admittance)), rows * 1e3, rows.conj()
    )
    return phasors, impedance[:, :]


def _reciprocal(phasors: Complexes) -> Complexes:
    total = phasors.sum(axis=1)
    return np.reciprocal(np.where(total == 0, 1, total))


def _entries(matrix: sparse.csr_array, row: int) -> dict[int, complex]:
    row %= matrix.shape[0]
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))


def _chunks(matrix: Any) -> list[slice]:
    starts = range(0, max(matrix.shape[1], 1), _COLUMNS_PER_SOLVE)
    return [slice(start, start + _COLUMNS_PER_SOLVE) for start in starts]
