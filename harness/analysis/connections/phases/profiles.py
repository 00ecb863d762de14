"""References for the phases: the mean voltage of groups of similar meters on one phase.

A *family* is a lateral, or failing that a service transformer or a meter. It is in one profile,
and is left out of that profile whenever it, or one of its meters, is compared with it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from harness.analysis.connections.phases.steadiness import steady_profiles
from harness.analysis.connections.series import (
    TINY,
    Series,
    bisected,
    members,
    of_companions,
    spreads,
    summing,
    without,
    without_spikes,
)
from harness.problem import UNKNOWN, Bools, Floats, Ints

_FAMILIES_PER_PROFILE = (6, 40)  # at the least, in a small and in a large network
_MOST_PROFILES = 200
_HEAVIEST_FAMILY = 4  # meters: those of a lateral share much of their error
_STIRRED_WEIGHT = 0.1
_BLOCKS = 14
_WHOLE_WINDOW = 0.02
_VALUES_AT_ONCE = 150_000


@dataclass(frozen=True)
class Rows:
    """Changes of voltage, without the swing that all phases share and the drop of own power."""

    values: Floats  # (n, T)
    read: Bools  # (n, T)
    family: Ints  # (n,)
    line_to_line: Bools  # (n,)
    network: Ints  # (n,) the recorded low-voltage network, or UNKNOWN

    def __len__(self) -> int:
        return len(self.family)

    def __getitem__(self, chosen: Ints) -> "Rows":
        return Rows(*(values[chosen] for values in vars(self).values()))


def meter_rows(
    series: Series, labels: Ints, companions: Ints, family: Ints, line_to_line: Bools, network: Ints
) -> Rows:
    """A row per column. ``companions`` with equal numbers share a service transformer."""
    # Each phase counts alike, lest the swing be that of the phase with the most meters.
    weights = 1 / np.bincount(labels + 1)[labels + 1] * (labels != UNKNOWN)
    weights = weights.astype(np.float32)
    steps = without_spikes(series.voltage, series.read)
    swing = weights @ steps / (weights @ series.read + TINY)
    drops = [series.p_kw, series.q_kvar]
    if (companions != UNKNOWN).any():
        drops += [of_companions(power, companions) for power in drops]
    values = without(series.voltage, series.read, swing, *drops)
    return Rows(without_spikes(values, series.read), series.read, family, line_to_line, network)


def family_rows(meters: Rows, counted: Bools) -> Rows:
    """A row per family: the mean of its counted meters, in which a noisy one weighs less."""
    variance = spreads(meters.values, meters.read)[:, 0] ** 2
    usual = np.median(variance)
    total = summing(meters.family, counted * usual / np.maximum(variance, usual))
    weight = total @ meters.read.astype(np.float32)
    first = np.unique(meters.family, return_index=True)[1]
    return Rows(
        total @ meters.values / (weight + TINY),
        weight > 0,
        np.arange(len(first)),
        meters.line_to_line[first],
        meters.network[first],
    )


class Profiles:
    """P profiles, each of one phase and one network."""

    def __init__(self, meters: Rows, labels: Ints, stirred: Bools | None = None) -> None:
        """``labels`` are candidates, UNKNOWN for meters that must stay out.

        A phase is divided where its meters are clearly of two kinds, as around a regulator. Given
        the families that are ``stirred``, and may have changed phase, the rest are divided finely.
        """
        votes = summing(meters.family) @ (labels[:, None] == np.arange(3)).astype(np.float32)
        label = votes.argmax(axis=1)
        self._families = families = family_rows(meters, labels == label[meters.family])
        self._weight = votes.max(axis=1).clip(max=_HEAVIEST_FAMILY)
        keys = 6 * (families.network + 1) + 3 * families.line_to_line + label
        groups = [g for g in members(np.where(self._weight > 0, keys, UNKNOWN)) if len(g)]
        shapes = families.values / spreads(families.values, families.read)
        groups = [g[part] for g in groups for part in bisected(shapes[g], len(g))]
        if stirred is not None:
            # A poor reference is better than none.
            groups = [g[~stirred[g]] if (~stirred[g]).sum() >= 2 else g for g in groups]
            self._weight[stirred] *= _STIRRED_WEIGHT
            groups = [g[part] for g in groups for part in _divided(shapes[g])]
        self.of_family = np.full(len(families), UNKNOWN)
        for profile, group in enumerate(groups):
            self.of_family[group] = profile
        total = summing(self.of_family, self._weight)[: len(groups)]
        self._sums = total @ families.values
        self._counts = total @ families.read.astype(np.float32)
        self.shapes = _shapes(self._sums, self._counts)
        first = np.array([group[0] for group in groups], dtype=int)
        self.label, self.network = label[first], families.network[first]
        self.line_to_line = families.line_to_line[first]
        self.steady = np.ones(len(groups), dtype=bool)
        sizes, phases = total.sum(axis=1), 3 * self.line_to_line + self.label
        for each in members(self.network + 1):
            if len(each) > 2:
                self.steady[each] = steady_profiles(self.shapes[each], sizes[each], phases[each])

    def at_home(self, rows: Rows) -> tuple[Ints, Floats]:
        """Each row's profile or UNKNOWN, and (n, T) that profile without the row's family."""
        home, weight = self.of_family[rows.family], self._weight[rows.family, None]
        sums = self._sums[home] - weight * self._families.values[rows.family]
        counts = self._counts[home] - weight * self._families.read[rows.family]
        return home, _shapes(sums, counts)

    def references(self, rows: Rows) -> Iterator[tuple[Ints, Floats]]:
        """Some of the rows at a time, with (n, 3, T) the best profile of each candidate.

        A reference has unit variance, and is zero where nothing is known.
        """
        steps = rows.values.shape[1]
        # Shorter blocks at the end, where a change leaves few readings.
        shares = np.r_[np.arange(_BLOCKS), _BLOCKS - 0.5, _BLOCKS - 0.2, _BLOCKS] / _BLOCKS
        edges = np.unique((shares * steps).astype(int))
        blocks = list(map(slice, edges, edges[1:]))
        for inside in (each for each in members(rows.network + 1) if len(each)):
            offered = np.flatnonzero((self.network == rows.network[inside[0]]) & self.steady)
            if not len(offered):
                continue
            shapes = self.shapes[offered]
            for part in np.array_split(inside, 1 + len(inside) * steps // _VALUES_AT_ONCE):
                some = rows[part]
                home, own = self.at_home(some)
                matches = np.array([some.values[:, k] @ shapes[:, k].T for k in blocks])
                at_home, profile = np.nonzero(home[:, None] == offered)
                with_own = np.add.reduceat(some.values * own, edges[:-1], axis=1)
                matches[:, at_home, profile] = with_own[at_home].T
                usable = np.ones(matches.shape[1:], dtype=bool)
                usable[at_home, profile] = own[at_home].any(axis=1)
                yield part, self._choose(some, offered, matches, usable, own)

    def _choose(
        self, rows: Rows, offered: Ints, matches: Floats, usable: Bools, own: Floats
    ) -> Floats:
        """``matches`` is (blocks, n, offered)."""
        home, totals = self.of_family[rows.family], matches.sum(axis=0)

        def best(line_to_line: Bools) -> tuple[Floats, Bools]:
            allowed = usable & (self.line_to_line[offered] == line_to_line[:, None])
            closest = np.where(allowed, totals, -np.inf).argmax(axis=1)
            # A rival is chosen for the blocks in which it leads, or else for the whole window.
            leads = (matches - matches[:, np.arange(len(rows)), closest, None]).clip(0).sum(axis=0)
            scores = leads + _WHOLE_WINDOW * totals
            scores[np.arange(len(rows)), closest] = np.inf
            fitting = allowed[:, None] & (self.label[offered] == np.arange(3)[:, None])
            picks = offered[np.where(fitting, scores[:, None], -np.inf).argmax(axis=2)]
            chosen, known = self.shapes[picks], fitting.any(axis=2)
            row, candidate = np.nonzero(picks == home[:, None])
            chosen[row, candidate] = own[row]
            chosen[~known] = 0
            return chosen, known

        chosen, known = best(rows.line_to_line)
        if (lacking := rows.line_to_line & ~known.all(axis=1)).any():
            # A line-to-line voltage moves roughly as the mean of its two phases.
            phases, known = best(np.zeros(len(rows), dtype=bool))
            lacking &= known.all(axis=1)
            phases, following = phases[lacking], np.roll(phases[lacking], -1, axis=1)
            pairs = (phases + following) * (phases != 0) * (following != 0)
            chosen[lacking] = pairs / spreads(pairs, pairs != 0)
        return chosen


def _divided(shapes: Floats) -> list[Ints]:
    count = len(shapes)
    smallest = max(int(np.clip(count // 10, *_FAMILIES_PER_PROFILE)), count // _MOST_PROFILES)
    return bisected(shapes, 3 * smallest, smallest)


def _shapes(sums: Floats, counts: Floats) -> Floats:
    known = counts > _STIRRED_WEIGHT / 2
    means = sums / np.where(known, counts, 1) * known
    return means / spreads(means, known)
