"""How the phases of a set of meters correspond to those around it, by their voltages.

Each phase has a place on the unit circle. The *contrast* of a set is the sum of its signals, each
turned to its place. What the phases share cancels in it, and relabelling the set turns or mirrors
it. So the sums of each phase's signals give the correlation of two sets under all six namings.

Within this module the sets are the last axis, since numpy is slow along short ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from harness.blockwise import side_by_side
from harness.evidence.bands import TINY, summing
from harness.evidence.hierarchy import Hierarchy
from harness.problem import Bools, Complexes, Floats, Ints
from harness.relabelling import PLACES, RELABELLINGS

# AB lies midway between A and B on a resistive cable, and nearer A on an inductive line.
LEAN = np.radians(25)
ACROSS = -np.exp(-1j * LEAN)  # the place of a pair, over that of the phase that it lacks
# Standard errors of a correlation that no length of window removes.
ANY_TWO = 0.03  # unrelated loads share the weather
ANGLE_ERROR = 0.23  # times the correlation: the lines couple the phases unevenly
_TWO_LOPSIDED = 0.6  # two sets that each lack a phase may share a street or a regulator instead
_ONE_LOPSIDED = 0.1  # and one of them may share it with a part of the other
_BUSY_TERMS = 1.3  # how much heavy tails and memory add to the variance of a correlation

_THREE_PHASES = 0.4  # the mean place of a set that lacks a phase is at least 0.5 from the centre
ONE_PHASE = 0.75  # share of a set, from which its other meters count as strays
_EVENING = 0.7  # how far a contrast that is larger along one axis is evened out
_IN_CACHE = 100_000  # values that are gathered at once
_MANY_METERS = 12  # that share a reference: one product for all is then quicker than one for each
_NAMINGS = np.hstack([PLACES[RELABELLINGS], ACROSS * PLACES[RELABELLINGS]])


@dataclass(frozen=True)
class Link:
    """Of n sets, each against one reference."""

    log_likelihoods: Floats  # (n, 6) of each relabelling of the set
    three_phase: Bools  # (n,) the reference has all phases

    @property
    def strength(self) -> Floats:
        return self.log_likelihoods.max(axis=1)


def _centres(counts: Floats, namings: int = 6) -> tuple[Complexes, Floats]:
    """From (classes, n) weights: (namings, n) centres of their contrasts, and how lopsided."""
    centres = _NAMINGS[:namings, : len(counts)] @ (counts / (counts.sum(axis=0) + TINY))
    off_centre = np.abs(centres[0])
    whole = (off_centre < _THREE_PHASES) & counts.any(axis=0)
    return centres * whole, np.where(whole, 0, off_centre)


def _contrast_weights(centres: Complexes, present: Bools) -> Complexes:
    """(namings, classes, n) factors of the sums of the classes that are present."""
    return (_NAMINGS[: len(centres), : len(present), None] - centres[:, None]) * present


def chance_variance(ideal: float, covered: Floats | float = 1.0) -> Floats | float:
    """Of the correlation of unrelated signals, given what it would be if they were white noise."""
    return _BUSY_TERMS * ideal + ANY_TWO**2 * covered


def _moments(weights: Complexes, grams: Floats) -> tuple[Floats, Complexes]:
    """Of contrasts: the sum of their squared sizes, and of their squares."""
    sizes, squares = [], []
    for own in weights:
        mixed = (own[:, None] * grams).sum(axis=0)
        sizes.append((mixed * own.conj()).real.sum(axis=0))
        squares.append((mixed * own).sum(axis=0))
    return np.array(sizes), np.array(squares)


def _products(own: Floats, sums: Floats, around: Ints) -> Floats:
    """(n, a, classes): of (n, a, K) series, each with its entry of the ``sums``."""
    step, products = 1 + _IN_CACHE // max(sums[0].size, 1), []
    for start in range(0, len(around) + 1, step):
        block = slice(start, min(start + step, len(around)))
        products.append(np.vecdot(own[block, :, None], sums[around[block], None]))
    return np.vstack(products)


def _meter_products(rows: Floats, meters: Ints, sums: Floats, around: Ints) -> Floats:
    """(n, classes): of the rows of some meters, each with its entry of the ``sums``."""
    products, counts = np.empty((len(meters), sums.shape[1])), np.bincount(around)
    few = counts[around] < _MANY_METERS
    products[few] = _products(rows[meters[few], None], sums, around[few])[:, 0]
    order, ends = np.argsort(around, kind="stable"), counts.cumsum()
    for shared in np.flatnonzero(counts >= _MANY_METERS):
        own = order[ends[shared] - counts[shared] : ends[shared]]
        products[own] = rows[meters[own]] @ sums[shared].T
    return products


def _sets_last(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))


class Links:
    """Every set of a hierarchy against the sets around it, and against the substation."""

    def __init__(
        self, tree: Hierarchy, rows: Floats, chance: float, on: Floats, whole: Bools
    ) -> None:
        """``on`` is (N, 3) each meter's weight on one axis; (N, 6) where some are line to line.

        The sets that are marked ``whole`` move with all their meters.
        """
        self._tree, self._rows, self._on, self._chance = tree, rows, on, chance
        self.counts = counts = tree.sums(on).round(6)
        count, classes = on.shape
        # A meter's sums are its row on one axis, so only those of the sets above are formed.
        places = (tree.parents[:count] - count) * classes + on.argmax(axis=1)
        direct = summing(places, on.sum(axis=1), (len(counts) - count) * classes) @ rows
        self._sums = sums = tree.passed_up(direct.reshape(len(counts) - count, classes, -1))
        of_meters = on[:, :, None] * on[:, None] * np.vecdot(rows, rows)[:, None, None]
        self._grams = _sets_last(np.vstack([of_meters, np.vecdot(sums[:, :, None], sums[:, None])]))
        # Of a set that is nearly all on one phase, only those meters are in question.
        main = counts.argmax(axis=1)[:, None] == np.arange(on.shape[1])
        split = ~whole & (counts.max(axis=1) > ONE_PHASE * counts.sum(axis=1))
        self.moving = main | ~split[:, None]
        self._counts, self._moving = _sets_last(counts), _sets_last(self.moving)
        self._present = self._counts * self._moving > 0
        self._centres, self.lopsided = _centres(self._counts * self._moving)
        self._own = _moments(_contrast_weights(self._centres, self._present), self._grams)
        # Of the window, the share that each set's meters have. What lasts is smaller by as much.
        lengths = np.vecdot(rows, rows)
        covered, read = (tree.sums(on * x[:, None]) * self.moving for x in (lengths, lengths > 0))
        self._covered = (covered.sum(axis=1) + 1e-6) / (read.sum(axis=1) + 1e-6)

    def among_meters(self, least: int) -> tuple[Link, Ints]:
        """Each set's strongest link: to its street at the end of one, else to the whole feeder.

        Also the best of the sets around it that have all phases, and at ``least`` so many meters.
        """
        tree, count = self._tree, len(self.counts)
        best, three_phase = np.zeros((count, 6)), np.zeros(count, dtype=bool)
        surroundings, strongest = np.full(count, tree.root), np.zeros(count)
        best_strength = np.zeros(count)
        for sets, around, link in side_by_side(self._linked, self._pairs(), self._rows.size):
            strength = link.strength
            better = strength > best_strength[sets]
            own = sets[better]
            best[own], best_strength[own] = link.log_likelihoods[better], strength[better]
            three_phase[own] = link.three_phase[better]
            better = (strength > strongest[sets]) & link.three_phase & (tree.sizes[around] >= least)
            strongest[sets[better]], surroundings[sets[better]] = strength[better], around[better]
        return Link(best, three_phase), surroundings

    def _pairs(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Sets, a set around each, and the products of their sums: parents, then wider ones."""
        tree, sets, count = self._tree, np.arange(self._tree.root), len(self._rows)
        earlier = tree.parents[sets]
        by_meter, known = np.empty(self._on.shape), np.full(count, -1)

        def of_meters(around: Ints) -> Floats:
            new = np.flatnonzero(around != known)
            by_meter[new] = _meter_products(self._rows, new, self._sums, around[new] - count)
            known[new] = around[new]
            return by_meter[:, None] * self._on[:, :, None]

        of_sets = _products(self._sums, self._sums, earlier[count:] - count)
        yield sets, earlier, np.vstack([of_meters(earlier[:count]), of_sets])
        for level in tree.levels:
            new = np.flatnonzero((level[sets] != sets) & (level[sets] != earlier))
            earlier = np.where(level[sets] == sets, earlier, level[sets])
            # All meters of a set share the set around it, so their products add up.
            yield new, level[new], tree.sums(of_meters(level[:count]))[new]

    def _linked(self, pairs: tuple[Ints, Ints, Floats]) -> tuple[Ints, Ints, Link]:
        sets, around, crossed = pairs
        return sets, around, self._to_rest(sets, around, _sets_last(crossed))

    def _to_rest(self, sets: Ints, around: Ints, crossed: Floats) -> Link:
        moving, counts, grams = self._moving.take(sets, -1), self._counts, self._grams
        own = grams.take(sets, -1) * (moving * moving[:, None])
        crossed = crossed * moving[:, None]
        rest = (counts.take(around, -1) - counts.take(sets, -1) * moving).round(5)
        centres, lopsided = _centres(rest, namings=1)
        weights = _contrast_weights(centres, rest > 0)
        moments = _moments(weights, grams.take(around, -1) - crossed - crossed.swapaxes(0, 1) + own)
        # A small set became this one's neighbour by being the likest of many.
        rivals = 2 + self._tree.sizes[-1] / self._tree.sizes[around]
        products = ((crossed - own) * weights.conj()).sum(axis=1)
        return self._link(sets, products, moments, lopsided, rivals)

    def to_contrasts(self, contrasts: Complexes) -> Floats:
        """(sets, 6) log likelihoods against (n, K) contrasts, which are versions of one."""
        sets, links = np.arange(len(self.counts)), []
        for contrast in contrasts[contrasts.any(axis=1)]:
            parts = self._rows @ np.array([contrast.real, contrast.imag]).T
            products = _sets_last(self._tree.sums((parts @ [1, -1j])[:, None] * self._on))
            moments = np.vdot(contrast, contrast).real, contrast @ contrast
            links.append(
                self._link(
                    sets, products, moments, 0.0 * sets, 2.0 * len(contrasts)
                ).log_likelihoods
            )
        return averaged(links) if links else np.zeros((len(sets), 6))

    def _link(
        self,
        sets: Ints,
        products: Complexes,
        moments: tuple[Floats, Complexes],
        lopsided: Floats,
        rivals: Floats | float,
    ) -> Link:
        (size, axis), (other_size, other_axis) = (x.take(sets, -1) for x in self._own), moments
        variance = (size * other_size + _EVENING * (axis * np.conj(other_axis)).real) / 2
        products = products * self._present.take(sets, -1)
        matches = (_NAMINGS[:, : len(products)] @ products).real
        matches -= (self._centres.take(sets, -1) * products.sum(axis=0)).real
        correlations = matches / np.sqrt(np.where(variance > 1e-9, variance, np.inf))
        best = np.maximum(correlations.max(axis=0), 1e-9)
        # The true correlation is smaller than the best that was found, by what chance adds.
        covered = self._covered[sets]
        chance = chance_variance(self._chance, covered)
        true = np.maximum(best - 2 * np.log(rivals) * chance / best, best / 10)
        own = self.lopsided[sets]
        # A single meter's own noise makes its correlations, and so their errors, smaller.
        uneven = (
            _ONE_LOPSIDED * np.maximum(own, lopsided) / np.where(self._tree.sizes[sets] > 1, 1, 3)
        )
        errors = (
            chance
            + covered * ((_TWO_LOPSIDED * own * lopsided) ** 2 + uneven**2)
            + (ANGLE_ERROR * best) ** 2
        )
        return Link((true / errors * correlations).T, lopsided == 0)


def averaged(log_likelihoods: list[Floats]) -> Floats:
    """(n, 6) from links that hold the same noise, so that they must not be added."""
    each = np.array([own.T for own in log_likelihoods])
    strengths = each.max(axis=1, keepdims=True) ** 2 + 1e-9
    return ((strengths * each).sum(axis=0) / strengths.sum(axis=0)).T
