"""All that is kept of a set of meters. Each part is a sum over its meters."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from harness.estimators.common.series_changes import ring
from harness.estimators.voltage.links import COMPOSED, Contrasts
from harness.estimators.voltage.naming.witnesses import Witnesses
from harness.problem import Bools, Complexes, Floats, Ints


@dataclass(frozen=True)
class Sums:
    """Of n sets, under their present candidates."""

    turned: Complexes  # (n, T) the signals, each turned to its candidate's place on the ring
    plain: Floats  # (n, T) the signals
    places: Complexes  # (n,)
    sizes: Floats  # (n,)
    line_to_line: Floats  # (n,) how many of the meters are
    tallies: Floats  # (n, 13) as in Witnesses.tallies

    @classmethod
    def of_meters(
        cls, rows: Floats, line_to_line: Bools, candidates: Ints, witnesses: Witnesses
    ) -> "Sums":
        places = ring(line_to_line)[np.arange(len(rows)), candidates].astype(np.complex64)
        tallies = witnesses.tallies(candidates)
        return cls(
            places[:, None] * rows, rows, places, np.ones(len(rows)), 1.0 * line_to_line, tallies
        )

    @property
    def _parts(self) -> tuple[np.ndarray, ...]:
        return self.turned, self.plain, self.places, self.sizes, self.line_to_line, self.tallies

    def __getitem__(self, chosen: Ints | list[int] | slice) -> "Sums":
        return Sums(*(part[chosen] for part in self._parts))

    def __setitem__(self, chosen: list[int], other: "Sums") -> None:
        for part, new in zip(self._parts, other._parts, strict=True):
            part[chosen] = new

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*map(np.add, self._parts, other._parts))

    def __sub__(self, other: "Sums") -> "Sums":
        return Sums(*map(np.subtract, self._parts, other._parts))

    def summed(self, matrix: csr_array) -> "Sums":
        return Sums(*(matrix @ part for part in self._parts))

    def relabelled(self, relabelling: int) -> "Sums":
        turn = np.complex64(np.exp(2j * np.pi / 3 * relabelling))
        turned, places = (
            turn * (part.conj() if relabelling >= 3 else part)
            for part in (self.turned, self.places)
        )
        order = COMPOSED[:, relabelling]
        tallies = self.tallies[:, [*order, *order + 6, 12]]
        return replace(self, turned=turned, places=places, tallies=tallies)

    def contrasts(self) -> Contrasts:
        sizes = np.maximum(self.sizes, 1)
        return Contrasts.of(self.turned, self.plain, self.places / sizes, self.line_to_line / sizes)

    def names(self, contrasts: Contrasts, witnesses: Witnesses) -> Floats:
        """(n, 6): the log likelihood of relabelling each set, by all the witnesses."""
        by_source = witnesses.of_source(contrasts, self.tallies, self.sizes)
        return by_source + witnesses.of_records(contrasts.lopsided, self.tallies)
