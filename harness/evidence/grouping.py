"""The likeliest phases, and by how much every other naming of every set falls short of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from harness.evidence.bands import TINY, unit
from harness.evidence.hierarchy import grow
from harness.evidence.links import Links, averaged
from harness.evidence.logs import logsumexp, softmax
from harness.evidence.records import RECORDS, Recorded
from harness.evidence.signals import Signals
from harness.evidence.structure import LEAST_NETWORK, LEAST_STRAYS, Structure, channel_sets
from harness.problem import Bools, Complexes, Floats, Ints
from harness.relabelling import COMPOSED, PLACES, RELABELLINGS, one_hot, under_relabellings

VOLTS, POWER = "the substation's voltages", "the substation's power"
# Meters. Fewer may well lack a phase, and with five times as many that is once in a thousand.
_BALANCED_FROM, _MOST_BALANCE_NATS = 30, 7.0
_MOST_ROUNDS = 8  # after which only a gain of 13 nats would still count
_LEAST_GAIN = (
    0.1  # nats for which a set is relabelled. It doubles each round, so that noise settles.
)
_LEAST_WEIGHT = 0.05  # of a meter in a reference: above 0, so that every set has a phase
_DOUBTFUL_NATS = -4.6  # a set is listed as doubtful from odds of 1 in 100
_STEERING_NATS = 3.0  # labels that may be wrong turn the whole feeder by at most this


@dataclass(frozen=True)
class Scores:
    """Of one answer. Each (sets, 6) table has the nats that relabelling a set would gain."""

    classes: Ints  # (N,) the axis; plus 3 for a line-to-line voltage
    moving: Bools  # (sets, classes) those of a set that its relabellings move
    by_voltage: Floats
    by_power: Floats
    by_mates: Floats
    by_substation: Floats  # the part of by_voltage that does not rest on other meters
    by_records: Mapping[str, Floats]
    own_records: Floats  # (N, 3) each meter's log odds by its record, in the records' names
    names: Mapping[str, Floats]  # (6,) log likelihoods for the whole feeder, by each source
    surroundings: Ints  # (sets,) the three-phase set that is the best reference for each

    @property
    def gains(self) -> Floats:
        return self.by_voltage + self.by_power + self.by_mates + sum(self.by_records.values())


class Grouping:
    """A search over the relabellings of all sets of a hierarchy."""

    def __init__(
        self,
        signals: Signals,
        structure: Structure,
        line_to_line: Bools,
        records: Mapping[str, Recorded],
    ) -> None:
        self.signals, self._across, self._records = signals, line_to_line, records
        self.tree = grow(unit(signals.rows), structure)
        self.channels = np.zeros(len(line_to_line), dtype=bool)
        for columns in channel_sets(structure.same_meter):
            self.channels[columns] = True
        self._whole = self.tree.sums(self.channels * 1) > 0
        self._whole[-1] = True
        self._rows, *self._substation = _compressed(signals)

    def score(self, axes: Ints, weights: Floats, by_power: Floats) -> Scores:
        """``by_power`` is (N, 3): what each meter's power says of its axis."""
        tree, classes = self.tree, axes + 3 * self._across
        on = (classes[:, None] == np.arange(6 if self._across.any() else 3)) * 1.0
        weights = np.where(self._rows.any(axis=1), weights.clip(_LEAST_WEIGHT), _LEAST_WEIGHT / 10)
        links = Links(tree, self._rows, self.signals.chance, on * weights[:, None], self._whole)
        link, surroundings = links.among_meters(2 * LEAST_NETWORK)

        def of_sets(log_odds: Floats) -> Floats:
            table = tree.sums(on[:, :, None] * log_odds[:, None]) * links.moving[:, :, None]
            return under_relabellings(table.reshape(len(table), -1, 3, 3).sum(axis=1))

        # Each source is heard in its own names, so that wrong labels cannot split a group.
        volts, sags = (links.to_contrasts(each) for each in self._substation)
        power = of_sets(by_power)
        names = {VOLTS: volts[-1], POWER: sags[-1] + power[-1]}
        volts, sags = (x[:, COMPOSED[x[-1].round(6).argmax()]] for x in (volts, sags))
        substation = averaged([volts, sags])
        # A set's own noise is in both links, and the noise of the references is not.
        both = [link.log_likelihoods, substation]
        by_voltage = (sum(both) + averaged(both)) / 2
        by_voltage[-1] = _steering(names[VOLTS]) + _steering(names[POWER] - power[-1])
        mates = self._by_mates(links) + self._by_balance(links)
        # A meter that has only its record to go by must not be counted as bearing it out.
        own = (by_voltage + power + mates)[: len(axes), :3]
        shares = softmax(
            np.take_along_axis(own, (np.arange(3) - axes[:, None]) % 3, axis=1), axis=1
        )
        by_records, own_records = {}, np.zeros((len(axes), 3))
        for name, records in self._records.items():
            named = np.sum([_steering(each) for each in names.values()], axis=0)
            agreement = records.against(one_hot(axes) if records.surveyed else shares, named)
            counts = (tree.sums(on * records.weights[:, None]) * links.moving).sum(axis=1)
            by_records[name] = records.of_sets(of_sets(agreement.log_odds), links.lopsided, counts)
            names[name], by_records[name][-1] = agreement.names, _steering(agreement.names)
            own_records += agreement.nats * one_hot(records.axes) * (name == RECORDS)
        mates[: len(axes)][self.channels, 1:] = -np.inf  # a meter's voltages move only together

        def gained(nats: Floats) -> Floats:
            return nats - nats[:, :1]

        return Scores(
            classes,
            links.moving,
            gained(by_voltage),
            gained(power),
            gained(mates),
            gained(substation),
            {name: gained(nats) for name, nats in by_records.items()},
            own_records,
            names,
            surroundings,
        )

    def against_substation(self, contrasts: tuple[Complexes, Complexes]) -> Floats:
        """(N, 3) log likelihoods of each meter by itself."""
        on = np.eye(6 if self._across.any() else 3)[3 * self._across]
        links = Links(self.tree, self.signals.rows, self.signals.chance, on, self._whole)
        return links.to_contrasts(np.vstack(contrasts))[: len(on), :3]

    def _by_balance(self, links: Links) -> Floats:
        """(sets, 6) log prior: a feeder of many laterals seldom has a phase without meters."""
        counts = (links.counts * links.moving).reshape(len(links.counts), -1, 3).sum(axis=1)
        places = counts @ PLACES[RELABELLINGS].T
        centres = (places[-1, 0] - places[:, :1] + places) / counts[-1].sum()
        return -np.minimum(
            (len(self._across) / _BALANCED_FROM) ** 2 * np.abs(centres) ** 2, _MOST_BALANCE_NATS
        )

    def _by_mates(self, links: Links) -> Floats:
        """(sets, 6) log prior: a part of a transformer or lateral mostly goes with the rest."""
        tree, prior = self.tree, np.zeros((len(links.counts), 6))
        parts = np.flatnonzero(tree.on_one_phase[tree.parents])
        parts = parts[parts != tree.root]
        if len(parts):
            own = links.counts[parts] * links.moving[parts]
            votes = (
                ((links.counts[tree.parents[parts]] - own) ** 2)
                .reshape(len(parts), -1, 3)
                .sum(axis=1)
            )
            votes /= votes.sum(axis=1, keepdims=True) + TINY
            votes = np.take_along_axis(votes, RELABELLINGS[:, own.argmax(axis=1) % 3].T, axis=1)
            strays = max(LEAST_STRAYS, 1 - votes[:, 0].mean())
            prior[parts] = np.log(strays / 2 + (1 - strays) * votes)
        return prior

    def log_odds(self, scores: Scores, gains: Floats, sets: Bools) -> Floats:
        """(N, 3): for each axis, the best relabelling of a marked set that puts a meter there."""
        table = np.full((len(gains), 3, 3), -np.inf)
        for names, gain in zip(RELABELLINGS, gains.T, strict=True):
            table[:, np.arange(3), names] = np.maximum(table[:, np.arange(3), names], gain[:, None])
        table = np.tile(table, (1, scores.moving.shape[1] // 3, 1))
        table[~(scores.moving & sets[:, None])] = -np.inf
        meters = np.arange(len(scores.classes))
        odds = self.tree.greatest_above(table)[meters, scores.classes]
        odds[meters, scores.classes % 3] = 0
        return odds

    def doubtful_sets(self, scores: Scores) -> tuple[tuple[Ints, float], ...]:
        """Those of several phases that may be misnamed, without the parts of one that is listed."""
        tree, axes = self.tree, scores.classes % 3
        nats = logsumexp(scores.gains[:, 1:], axis=1)
        phases = (tree.sums(one_hot(axes)) > 1).sum(axis=1)
        doubtful = (nats > _DOUBTFUL_NATS) & scores.moving.all(axis=1) & (phases > 1)
        listed, found = np.zeros(len(axes), dtype=bool), []
        for node in sorted(
            np.flatnonzero(doubtful[:-1]), key=lambda k: -tree.sizes[k] * expit(nats[k])
        ):
            if not listed[own := np.sort(tree.members_of(int(node)))].any():
                listed[own] = True
                found.append((own, float(expit(nats[node]))))
        return tuple(found)

    @property
    def meters(self) -> Bools:
        """(sets,) those that are one meter."""
        return (self.tree.sizes == 1) | (self.tree.sums(self.channels * 1) == self.tree.sizes) & (
            self.tree.sizes <= 3
        )

    def descend(self, axes: Ints, weights: Floats, by_power: Floats) -> tuple[Ints, Floats, Scores]:
        """Relabel sets while that gains. Gives the axes, each meter's weight, and their scores."""
        tree, axes = self.tree, axes.copy()
        near = tree.climb(
            np.arange(tree.root + 1), lambda k, up: tree.sizes[up] <= 4 * tree.sizes[k]
        )
        for round_number in range(_MOST_ROUNDS):
            scores = self.score(axes, weights, by_power)
            gains, best = scores.gains, scores.gains.max(axis=1)
            least = _LEAST_GAIN * 2**round_number
            weights = np.abs(softmax(self.log_odds(scores, gains, self.meters), axis=1) @ PLACES)
            if round_number == _MOST_ROUNDS - 1 or best.max() <= least:
                break
            held = np.zeros(len(axes), dtype=bool)
            for node in np.argsort(-best.round(6), kind="stable")[: (best > least).sum()]:
                own = tree.members_of(node)
                if not held[own].any():
                    own = own[scores.moving[node, scores.classes[own]]]
                    axes[own] = RELABELLINGS[gains[node].round(6).argmax(), axes[own]]
                    # Two sets that are much of each other's reference must not both give way.
                    held[tree.members_of(near[node])] = True
        return axes, weights, scores


def main_patterns(rows: Floats) -> Floats:
    """(N, 3): how near each row lies to three corners, in the plane of the two main patterns."""
    live = rows.any(axis=1, keepdims=True)
    rows = (rows - rows.sum(axis=0) / max(live.sum(), 1) * live).astype(np.float32)
    along = np.random.default_rng(0).normal(size=(rows.shape[1], 6)).astype(np.float32)
    for _ in range(6):
        along = np.linalg.qr(rows.T @ (rows @ along))[0]
    patterns = np.linalg.svd(rows @ along, full_matrices=False)[0][:, :2]
    places = patterns @ np.array([1, 1j])[: patterns.shape[1]] * np.ravel(live)
    places /= np.abs(places) + np.abs(places).mean() / 3 + TINY
    return (places[:, None] * np.exp(-1j * np.angle((places**3).sum()) / 3) * PLACES.conj()).real


def _steering(names: Floats) -> Floats:
    return np.maximum(names - names.max(), -_STEERING_NATS)


def _compressed(signals: Signals) -> list[np.ndarray]:
    """The rows and the substation's contrasts: the same products, in no more terms than rows."""
    head = np.vstack(signals.substation)
    series = np.vstack([signals.rows, head.real, head.imag])
    if series.shape[1] > 1.5 * len(series):
        strengths, directions = np.linalg.eigh((series @ series.T).astype(float))
        series = (directions * np.sqrt(strengths.clip(0)) * np.c_[series.any(axis=1)]).astype(
            np.float32
        )
    rows, real, imaginary = np.split(series, [-2 * len(head), -len(head)])
    return [rows, *np.split(real + 1j * imaginary, 2)]
