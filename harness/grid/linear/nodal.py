"""Sparse nodal equations over a set of elements."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from harness.grid.opendss.circuit import Circuit, Element, Node, Port
from harness.problem import Complexes, Ints

# To ground at every node, so that dead or floating parts leave Y invertible.
LEAKAGE_SIEMENS = 1e-10


def stamps(
    elements: Iterable[Element], first: Sequence[Node] = ()
) -> tuple[dict[Node, int], Ints, Ints, Complexes]:
    """A number for each node but ground; and the rows, columns and values of the entries of Y."""
    elements = list(elements)
    index: dict[Node, int] = {node: k for k, node in enumerate(first)}
    at = np.array(
        [index.setdefault(n, len(index)) if n[1] else -1 for e in elements for n in e.nodes]
    )
    sizes = np.array([len(element.nodes) for element in elements])
    value = np.concatenate([element.admittance.ravel() for element in elements])
    # Each node starts a row of its element's entries, which runs over that element's nodes.
    width, start = sizes.repeat(sizes), (sizes.cumsum() - sizes).repeat(sizes)
    row = at.repeat(width)
    column = at[np.arange(len(row)) + (start - (width.cumsum() - width)).repeat(width)]
    live = (row >= 0) & (column >= 0)
    return index, row[live], column[live], value[live]


class Nodal:
    """The admittance matrix Y of some elements, with ground and the ``held`` nodes left out."""

    def __init__(self, elements: Iterable[Element], held: Sequence[Node] = ()) -> None:
        index, row, column, value = stamps(elements, held)
        whole = sparse.csc_array((value, (row, column)), shape=(len(index),) * 2)
        cut = len(held)
        self.index = {node: k - cut for node, k in index.items() if k >= cut}
        self.admittance = whole[cut:, cut:] + LEAKAGE_SIEMENS * sparse.eye_array(len(self.index))
        self._to_held = whole[cut:, :cut]
        self._factors = splu(self.admittance.tocsc())

    def solve(self, currents: Complexes) -> Complexes:
        """Node voltages for currents injected at the nodes, with the held nodes at zero."""
        return self._factors.solve(np.asarray(currents, dtype=complex))

    def driven_by(self, held_volts: Complexes) -> Complexes:
        """Node voltages with no injection, and the held nodes at these voltages."""
        return self.solve(-(self._to_held @ held_volts))

    def incidence(self, ports: Sequence[Port]) -> sparse.csr_array:
        """(ports, nodes): takes node voltages to port voltages."""
        entries = [
            (sign, row, self.index[node])
            for row, port in enumerate(ports)
            for node, sign in zip(port, (1.0, -1.0), strict=True)
            if node in self.index
        ]
        signs, rows, columns = np.array(entries).reshape(-1, 3).T
        return sparse.csr_array(
            (signs, (rows.astype(int), columns.astype(int))), shape=(len(ports), len(self.index))
        )

    def selection(self, nodes: Sequence[Node]) -> sparse.csr_array:
        """(len(nodes), all nodes): picks these nodes' voltages, zero for ground."""
        return self.incidence([(node, ("", 0)) for node in nodes])

    def source_currents(self, circuit: Circuit) -> Complexes:
        """The Norton currents of the circuit's sources."""
        currents = np.zeros(len(self.index), dtype=complex)
        for source, volts in zip(circuit.sources, circuit.source_volts, strict=True):
            currents += self.selection(source.nodes).T @ (source.admittance @ volts)
        return currents
