"""The response of a sparse linear network, found one section at a time.

This is block Gaussian elimination on the tree of sections. From the ends inwards, each section
becomes an admittance at its anchor bus; from the source outwards, each learns the impedance that
the whole network has there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from harness.problem import Floats, Ints

_ROWS_PER_SOLVE = 256


@dataclass(frozen=True)
class Cell:
    """A section's share of the equations J x = b."""

    parent: int
    anchor: Ints  # the variables at the bus that it hangs from
    own: Ints  # its other variables
    outputs: sparse.csr_array  # (rows, all variables): what is read in it, as rows @ x
    causes: sparse.csr_array  # (columns, all variables): each cause's b


def respond(jacobian: sparse.csr_array, cells: Sequence[Cell]) -> Iterator[tuple[Floats, Ints]]:
    """For each cell, (rows + L, columns + L), and the neighbour of each of its L signals.

    The last rows and columns are the signals that it sends and receives, as in ``Section``.
    """
    children: list[list[int]] = [[] for _ in cells]
    for number, cell in enumerate(cells[1:], 1):
        children[cell.parent].append(number)
    held: dict[int, _Held] = {}
    with threadpool_limits(1):  # SuperLU's blocks are small, and more threads only wait
        for number in reversed(range(len(cells))):
            beyond = [(cells[child].anchor, held[child].admittance) for child in children[number]]
            held[number] = _Held(jacobian, cells[number], beyond)

    impedances: dict[int, Floats] = {0: np.zeros((0, 0))}
    for number, cell in enumerate(cells):
        part = held.pop(number)
        widths = [len(cells[child].anchor) for child in children[number]]
        inner = part.response
        if len(cell.anchor):
            inner += part.per_volt @ impedances.pop(number) @ part.current
        row, column = cell.outputs.shape[0], cell.causes.shape[0]
        for child, width in zip(children[number], widths, strict=True):
            own = inner[row : row + width, column : column + width]
            impedances[child] = own.copy()
            own[:] = 0  # the child counts this echo of its current in its own response
            row, column = row + width, column + width
        if len(cell.anchor):
            none = np.zeros((len(cell.anchor),) * 2)
            inner = np.block([[inner, part.per_volt], [part.current, none]])
        yield inner, np.repeat([*children[number], cell.parent], [*widths, len(cell.anchor)])


class _Held:
    """A cell and all beyond it, with the voltage of its anchor held."""

    def __init__(
        self, jacobian: sparse.csr_array, cell: Cell, beyond: Sequence[tuple[Ints, Floats]]
    ) -> None:
        variables, cut = np.r_[cell.anchor, cell.own], len(cell.anchor)
        matrix = jacobian[variables][:, variables].tocoo()
        matrix.data[(matrix.row < cut) & (matrix.col < cut)] = 0  # the parent has these
        outputs, causes = cell.outputs[:, variables], cell.causes[:, variables]
        if beyond:
            order = np.argsort(variables)
            wanted = np.concatenate([anchor for anchor, _ in beyond])
            at = order[np.searchsorted(variables, wanted, sorter=order)]
            pick = sparse.eye_array(len(variables), format="csr")[at]
            matrix = matrix + pick.T @ sparse.block_diag([each for _, each in beyond]) @ pick
            outputs, causes = (sparse.vstack([m, pick], format="csr") for m in (outputs, causes))
        matrix = matrix.tocsr()

        # The anchor's equations go through the same solve as the outputs.
        rows = sparse.vstack([matrix[:cut], outputs], format="csr")
        columns = sparse.vstack([matrix[:, :cut].T, causes], format="csr")
        solved = _solved(rows[:, cut:], matrix[cut:, cut:], columns[:, cut:])
        at_anchor = rows[:, :cut].toarray() - solved[:, :cut]
        self.admittance, self.per_volt = at_anchor[:cut], at_anchor[cut:]
        self.current = causes[:, :cut].toarray().T - solved[:cut, cut:]
        self.response = solved[cut:, cut:]


def _solved(rows: sparse.csr_array, matrix: sparse.csr_array, columns: sparse.csr_array) -> Floats:
    """rows @ matrix⁻¹ @ columnsᵀ. There are fewer rows, so the transposed system is solved."""
    result = np.zeros((rows.shape[0], columns.shape[0]))
    if matrix.shape[0]:
        factors = splu(matrix.T.tocsc())
        for start in range(0, len(result), _ROWS_PER_SOLVE):
            some = slice(start, start + _ROWS_PER_SOLVE)
            result[some] = (columns @ factors.solve(rows[some].toarray().T)).T
    return result
