"""All terms of the evidence, fitted together."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from harness.blockwise import blockwise, side_by_side
from harness.evidence.balance import CLEARLY_BETTER, GAINS, Balance
from harness.evidence.bands import by_coverage, members, numbered, summing, unit
from harness.evidence.belonging import judge, voltage_is_foreign
from harness.evidence.crew import CrewRecords, Surveyed
from harness.evidence.grouping import Grouping, main_patterns
from harness.evidence.histories import CHANGES_PER_DAY, follow
from harness.evidence.jumps import jump_nats, step_shapes
from harness.evidence.links import ACROSS
from harness.evidence.logs import logsumexp, softmax
from harness.evidence.one_phase import if_on_one_phase
from harness.evidence.periods import References, by_voltage, edges_of, gains_of
from harness.evidence.records import RECORDS, Recorded
from harness.evidence.signals import Voltages
from harness.evidence.structure import LEAST_NETWORK, Structure, likeliest
from harness.evidence.summary import Evidence
from harness.problem import CONFIDENT, UNKNOWN, Bools, Floats, Ints, Problem, Records
from harness.relabelling import INVERSES, PLACES, RELABELLINGS, axes_of, best_relabelling, one_hot

_SETTLED = 0.005  # share of the meters: if no more change group or phase, a further round is idle
_AS_PRIOR = 0.7  # trust in the voltages while the power is fitted, lest their errors become its own
_LIKELY_CAMPAIGN = 0.2  # the chance from which the readings after it are worth a look by themselves
_FEWEST_SINCE = 14  # steps, for that
_MANY_UNPLACED = 0.2  # share of the meters, from which more readings are called for


class Model:
    """The state of the search. ``evidence`` sums it up."""

    def __init__(
        self, problem: Problem, structure: Structure, records: Mapping[str, Records]
    ) -> None:
        self._problem, self._given, self.structure = problem, records, structure
        self._across, count = problem.meters.line_to_line, len(problem.meters)
        self._turns = np.where(self._across, ACROSS, 1)
        self._balance = self._later = Balance.of(problem, structure.same_meter)
        self.voltages = Voltages(problem, structure, not self._balance or self._balance.related)
        self._delta_wye = bool(self._balance and self._balance.delta_wye)
        series = (each.scales.steps for each in (self.voltages, self._balance) if each)
        self._steps = max(series, key=len)  # those of the voltages, or of the power if it has more
        self._since, self._before = np.zeros(count, dtype=int), np.zeros(count, dtype=int)
        self._foreign: Floats = np.zeros(count)
        self._shown: Floats = np.zeros((count, len(GAINS), 3))
        self._weigh_power(np.zeros((count, 3)), rounds=3)
        self._regroup(structure, None)
        self._start()
        self._descend()
        first = self.axes.copy()
        self.refine(structure)
        if ((first != self.axes) | (self._since > 0)).mean() > _SETTLED:
            self.refine(structure)

    def refine(self, structure: Structure) -> None:
        """Weigh the bands by the groups so far, sort the meters again, and follow them in time."""
        if self._balance and self._balance.has_loads and self._later is self._balance:
            self._balance.reconsider(PLACES[self.axes] * self._weights)
            self._delta_wye = self._balance.delta_wye
        self._regroup(structure, self._places)
        self._descend()
        since, axes = self._since.copy(), self.axes.copy()
        self._follow()
        if (since != self._since).any() or (axes != self.axes).any():
            self._regroup(structure, self._places)
            self._descend()
            self._follow(settled=True)

    @property
    def can_be_named(self) -> bool:
        return bool(self._given) or any(each.any() for each in self.signals.substation)

    @property
    def borne_out(self) -> float:
        """The nats by which the substation and the records prefer some names for these groups."""
        return float(sum(nats.max() - nats.mean() for nats in self._scores.names.values()))

    @property
    def _places(self) -> np.ndarray:
        return PLACES[self.axes] * self._turns * self._weights

    def _regroup(self, structure: Structure, places: np.ndarray | None) -> None:
        self.structure = structure
        self._records: dict[str, Recorded] = {}
        for name, each in self._given.items():
            axes, lateral = axes_of(each.candidates, self._across), structure.lateral
            if isinstance(each, CrewRecords):
                self._records[name] = Surveyed(each, axes, lateral, self._since, self._before)
            else:  # The record of a meter that has moved may well be of its earlier phase.
                axes = np.where(self._since > 0, UNKNOWN, axes)
                self._records[name] = Recorded(axes, each.accuracy, lateral)
        self.signals = self.voltages.signals(places, structure.region, self._delta_wye)
        present = self.voltages.scales.first_step >= self._since[:, None]
        signals = replace(self.signals, rows=by_coverage(self.signals.rows * present))
        self._grouping = Grouping(signals, structure, self._across, self._records)

    def _start(self) -> None:
        """From each meter's own evidence, and from the two main patterns of the voltages."""
        known = self._belonging.by_power
        options = []
        for delta_wye in (
            [self._delta_wye] if self._balance and self._balance.has_loads else [False, True]
        ):
            signals = self.voltages.signals(None, self.structure.region, delta_wye)
            options.append(self._grouping.against_substation(signals.substation))
        fits = [logsumexp(each, axis=1).sum() for each in options]
        if len(fits) > 1 and fits[1] > CLEARLY_BETTER * fits[0] and not self.voltages.one_sided:
            self._delta_wye = True
            self._regroup(self.structure, None)
        known = known + options[self._delta_wye and len(fits) > 1]
        everyone, rows = (
            np.arange(len(known)),
            self.signals.rows * np.sign(self._turns.real)[:, None],
        )
        hints: list[tuple[Ints, Floats]] = [
            (everyone, np.log(2 * x.accuracy / (1 - x.accuracy)) * one_hot(x.axes))
            for x in self._records.values()
        ]
        regions = [x for x in members(self.structure.region) if LEAST_NETWORK <= len(x) < len(rows)]
        hints += [(own, main_patterns(rows[own])) for own in (everyone, *regions)]
        for own, hint in hints:
            names = best_relabelling(softmax(hint, axis=1), softmax(known[own], axis=1))
            known[own] += hint[:, RELABELLINGS[INVERSES[names]]]
        self.axes = likeliest(known, self.structure.same_meter)
        self._weights = np.abs(softmax(known, axis=1) @ PLACES)

    def _descend(self) -> None:
        grouping = self._grouping
        for last in (self._later is None, True):
            self.axes, self._weights, self._scores = grouping.descend(
                self.axes, self._weights, self._belonging.by_power
            )
            self._weights = self._weights * (1 - self._belonging.foreign)
            if last:
                return
            self._weigh_power(self._without_power(), rounds=2)

    def _without_power(self) -> Floats:
        scores, tree = self._scores, self._grouping.tree
        log_odds = self._grouping.log_odds(
            scores, scores.gains - scores.by_power, np.arange(tree.root + 1) < tree.root
        )
        return _AS_PRIOR * log_odds.clip(-8, 8)

    def _weigh_power(self, log_odds: Floats, rounds: int) -> None:
        if self._later and rounds:
            self._shown = self._later.shown(log_odds, rounds, self.structure.lateral)
        self._belonging = judge(
            self._shown, log_odds, self.voltages.rises_with_power, self._foreign
        )

    def _follow(self, settled: bool = False) -> None:
        signals, present, scales = self.signals, self._grouping.signals.rows, self.voltages.scales
        references = self._references = References.of(
            signals, present, self._grouping.tree, self._scores.surroundings, self._places
        )
        self._foreign = voltage_is_foreign(self.voltages, unit(present), references, signals.chance)
        self._weigh_power(self._without_power(), rounds=0)

        meters, edges = np.arange(len(self.axes)), edges_of(self._steps, scales.interval_minutes)
        own, company = self._gains(meters, edges)
        days = np.diff(np.minimum(edges, self._steps[-1] + 1)) * scales.interval_minutes / 1440
        shapes = step_shapes(scales, self.voltages.terms, edges)
        jumps = side_by_side(
            lambda rows: jump_nats(rows, references.contrasts, shapes, scales.octave),
            (signals.rows, references.company),
            signals.rows.size,
        )
        found, campaign = follow(own, company, jumps, references, np.r_[0, days[:-1]])
        self._histories, self._settled_from = found, 0
        if campaign.sum() > _LIKELY_CAMPAIGN:
            last = edges[
                np.searchsorted(campaign.cumsum(), campaign.sum() - 0.05 * min(campaign.sum(), 1))
                + 1
            ]
            self._settled_from = int(min(last, self._steps[-_FEWEST_SINCE:][0]))
        self._later_periods = edges[:-1] > self._settled_from
        if settled:
            return
        ways = found.changes()
        ways[self._grouping.channels] = 0
        way = ways.sum(axis=1).argmax(axis=1)
        movers = np.flatnonzero(ways.sum(axis=(1, 2)) * (1 - self._belonging.foreign) > 0.5)
        rival, left = (self.axes + 1 + way % 2) % 3, way >= 2
        self._since = np.zeros_like(self._since)
        self._before = np.where(left, self.axes, rival)
        self.axes = np.where(left & np.isin(meters, movers), rival, self.axes)
        if len(movers):
            self._since[movers] = self._dates(movers, edges, ways[movers, :, way[movers]])
        self._later = (
            self._balance.since(self._since, self._before)
            if self._balance and len(movers)
            else self._balance
        )

    def _gains(self, meters: Ints, edges: Ints, calibrated: bool = True) -> tuple[Floats, Floats]:
        """(n, periods, 3) as from ``gains_of``: of these meters, and of the company of each."""
        references, signals, axes = self._references, self.signals, self.axes[meters]
        moved = self._since[meters] > 0 if calibrated else None
        period = self.voltages.scales.periods(edges, calibrated)
        count, chance, octave = len(edges) - 1, signals.chance, self.voltages.scales.octave

        def gains(rows: Floats, block: slice) -> Floats:
            contrasts, turns = (x[meters[block]] for x in (references.contrasts, self._turns))
            fits = by_voltage(rows[meters[block]], contrasts, turns, period, count, chance, octave)
            return gains_of(fits, axes[block], None if moved is None else moved[block])

        own, company = (
            blockwise(partial(gains, rows), len(meters), len(period))
            for rows in (signals.rows, references.company)
        )
        if self._later:
            power = gains_of(self._later.over_time(edges, meters, calibrated), axes, moved)
            power *= (1 - self._belonging.wrong_power - self._belonging.foreign)[meters, None, None]
            group = numbered(3 * references.companions[meters] + axes)
            totals = (summing(group) @ power.reshape(len(power), -1)).reshape(-1, *power.shape[1:])
            own, company = own + power, company + totals[group] - power
        return own, company

    def _dates(self, movers: Ints, edges: Ints, chances: Floats) -> Ints:
        """The step of each change: the likeliest near its likeliest period."""
        steps = self._steps
        fine = np.r_[0, steps[2 :: 2 * (1 + len(steps) // 8000)], edges[-1]]
        own, company = self._gains(movers, fine, calibrated=False)
        # A lateral that stayed says nothing of when one of its meters left.
        companions = self._references.companions
        together = np.bincount(companions[movers])[companions[movers]] > (
            np.bincount(companions)[companions[movers]] / 2
        )
        gains = own + company * (self._references.recorded[movers] & together)[:, None, None]
        gains = gains[np.arange(len(movers)), :, (self._before - self.axes - 1)[movers] % 3]
        best = chances.argmax(axis=1)
        low, high = (edges[(best + k).clip(0, len(edges) - 1), None] for k in (-2, 2))
        near = (fine[:-1] >= np.maximum(low, 1)) & (fine[:-1] <= high)
        shares = softmax(np.where(near, np.cumsum(gains, axis=1) - gains, -1e9), axis=1)
        return fine[(shares.cumsum(axis=1) >= 0.5).argmax(axis=1)]

    def evidence(self) -> Evidence:
        grouping, scores, tree = self._grouping, self._scores, self._grouping.tree
        axes, gains, histories = self.axes, self._scores.gains, self._histories
        moved, below_root = self._since > 0, np.arange(tree.root + 1) < tree.root
        # Against all histories that end on its axis.
        came = logsumexp(histories.came, axis=(1, 2))
        staying = np.logaddexp(histories.steady, came)[:, None]
        leaving = logsumexp(histories.left, axis=1) - staying
        leaving[grouping.channels] = -np.inf
        rivals = np.where(
            moved[:, None],
            np.logaddexp(leaving, histories.never - np.logaddexp(0, came)[:, None]),
            leaving,
        )
        later = logsumexp(histories.left[:, self._later_periods], axis=1) - staying
        by_change = np.full((2, len(axes), 3), -np.inf)
        np.put_along_axis(
            by_change, (axes[None, :, None] + (1, 2)) % 3, np.array([rivals, later]), axis=2
        )
        by_change[:, grouping.channels] = -np.inf

        # A voltage between two phases follows the nearer one, which need not be its name.
        between = np.log(self._belonging.between / 2 + 1e-300)[:, None]

        def log_odds(gains: Floats, sets: Bools) -> Floats:
            return np.maximum(grouping.log_odds(scores, gains, sets), between).clip(max=0)

        odds = log_odds(gains, below_root)
        found = Evidence(
            self._across,
            self.structure.same_meter,
            np.where(self._heard_of(), axes, UNKNOWN),
            odds,
            log_odds(gains, (tree.sizes <= len(axes) / 2) | grouping.meters),
            log_odds(gains - scores.by_records.get(RECORDS, 0), below_root),
            scores.own_records,
            by_change[0],
            by_change[1],
            grouping.log_odds(scores, scores.by_voltage, grouping.meters),
            self._belonging.by_power,
            scores.names,
            grouping.doubtful_sets(scores),
            self._delta_wye,
            ("voltage",) * (not self.voltages.related)
            + ("power",) * bool(self._balance and not self._balance.related),
            float(self._balance.scale) if self._balance else 1.0,
            self._belonging.foreign,
            self._belonging.wrong_power,
            self._belonging.between,
            histories.changes()[..., :2].sum(axis=(1, 2)) * moved,
            np.where(moved, self._since, UNKNOWN),
            np.where(moved, self._before, UNKNOWN),
            expit(logsumexp(leaving, axis=1)),
            self._settled_from,
            self._blind_days(),
            self._days_lacking(odds),
            len(self._steps),
        )
        meters = self._problem.meters
        if meters.three_phase.any() or grouping.channels.any() or np.ptp(self._across * 1):
            return found

        def names_of(axes: Ints) -> Mapping[str, Floats]:
            return grouping.score(axes, self._weights, self._belonging.by_power).names

        return if_on_one_phase(found, axes, scores, self.voltages, self._records, names_of)

    def _heard_of(self) -> Bools:
        """(N,) a voltage, a power or a record speaks of the meter, or of one on its lateral."""
        heard = self.signals.rows.any(axis=1) | (np.ptp(self._belonging.by_power, axis=1) > 1e-3)
        for records in self._records.values():
            heard |= records.axes != UNKNOWN
        for groups in map(numbered, (self.structure.lateral, self.structure.same_meter)):
            heard = np.bincount(groups, heard)[groups] > 0
        return np.asarray(heard)

    def _days_lacking(self, log_odds: Floats) -> float:
        unsure = softmax(log_odds, axis=1).max(axis=1) < CONFIDENT
        lacking = (unsure & ~self.voltages.seen.any(axis=1)).mean() > _MANY_UNPLACED
        return self._later.days_lacking() if self._later and lacking else 0.0

    def _blind_days(self) -> float:
        scales, nats = self.voltages.scales, -np.median(self._histories.never.max(axis=1))
        needed = -np.log(CHANGES_PER_DAY)
        return (
            np.inf
            if nats < 2 * needed
            else needed / nats * len(self._steps) * scales.interval_minutes / 1440
        )
