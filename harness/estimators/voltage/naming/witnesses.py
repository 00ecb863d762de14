"""What names the phases: the source's voltages, its power, and the records."""

import numpy as np

from harness.estimators.common.power_match import PowerMatch, measured
from harness.estimators.common.series_changes import changes, ring
from harness.estimators.voltage.links import (
    COMPOSED,
    RELABELLED,
    Contrasts,
    link_to_source,
    normalised,
)
from harness.estimators.voltage.naming.substation import (
    followed_voltages,
    lacks_zero_sequence,
    sags,
)
from harness.estimators.voltage.signals.steps import Signals, Steps, smoothed
from harness.estimators.voltage.signals.swing import fit_rows
from harness.problem import UNKNOWN, Complexes, Floats, Ints, Problem

_SPIKE = 4.0  # times the mean size of a step
_LEAST_POWER_SHOWN = 0.5  # of the meters' changes, in the source's total
_NOT_FED = 0.02  # odds that a meter is on another feeder, or its clock is wrong
_OWN_DELTA_WYE = 0.002  # odds that a meter is behind one, when most are not
_POWER_SIGMAS = 2.0
_TRUST_IN_POWER = 0.5  # loads are neither Gaussian nor independent
_TRUST_IN_RECORDS = 0.6  # neighbours' records are wrong together
# The most log odds that records give. Meters on one phase may be one wrongly recorded lateral,
# but the more they are, the less likely that is.
_RECORDS_OF_A_LATERAL, _RECORDS_OF_SEVERAL = 2.0, 12.0
# That depends on the share of them that agree. If few do, the set may not be one phase at all. If
# all do, they were likely filled in together.
_SHARE_AND_GROWTH = (0.6, 0.75, 0.9, 1.0), (0.0, 1.0, 1.0, 0.1)
_ONE_PHASE = 0.75
_IMPURE = 0.1  # share of sets of which a witness says nothing true
_CONFLICT = 6.0  # log odds
_SURVEYED = 0.99  # records as accurate as this are a crew's findings, and each stands alone


class Witnesses:
    """The evidence for the names, of one meter or of a set."""

    def __init__(self, problem: Problem, steps: Steps) -> None:
        self._problem, self._steps = problem, steps
        count, records = len(problem.meters), problem.records
        self.recorded = np.full(count, UNKNOWN) if records is None else records.candidates
        self._accuracy = np.clip(records.accuracy, 1 / 3, 1 - 1e-12) if records else 1 / 3
        self._match = _power_match(problem, steps)
        self.delta_wye = (
            self._match.delta_wye
            if self._match
            else lacks_zero_sequence(problem.source) and not problem.meters.line_to_line.all()
        )
        self.conflict = False  # the records agree far better with other names than the source's
        self.turn = 0  # of the source's names, where the records give the winding order
        self._powered = np.zeros((count, 3))
        self.not_fed = np.zeros(count, dtype=bool)  # its power does not show in the source's
        # Unlike the rest, so that a winding order which nothing shows decides its name.
        self.behind_delta_wye = np.zeros(count, dtype=bool)
        self._references: list[list[Contrasts]] = []
        self.update_power(np.full((count, 3), 1 / 3))

    @property
    def has_source(self) -> bool:
        return any(self._references)

    @property
    def by_power(self) -> Floats:
        """(N, 3) log likelihoods."""
        return np.roll(self._powered, self.turn, axis=1)

    @property
    def by_record(self) -> Floats:
        """(N, 3) log odds."""
        odds = 2 * self._accuracy / (1 - self._accuracy)
        return (self.recorded[:, None] == np.arange(3)) * np.log(odds)

    def update_power(self, shares: Floats) -> None:
        """Match each meter's power again, with the other loads subtracted by these ``shares``."""
        if self._match is not None:
            shares = np.roll(shares, -self.turn, axis=1)
            found = _TRUST_IN_POWER * self._match.log_likelihoods(shares, elsewhere=True)
            found -= found[:, :3].max(axis=1, keepdims=True)
            # A load that is not fed as its kind says fits one of the phases best all the same.
            absent = found[:, 3] + np.log(_NOT_FED)
            spread, behind = found[:, 4], found[:, 5:].max(axis=1) + np.log(_OWN_DELTA_WYE)
            self.not_fed = absent > 0
            self.behind_delta_wye = behind > np.maximum(spread, 0)
            self._powered = np.logaddexp(found[:, :3], absent[:, None])
            self._powered -= np.logaddexp(0, absent[:, None])

    def update_references(self, signals: Signals) -> None:
        """Treat the source's series as the meters' were treated."""

        def contrast(series: Floats, line_to_line: bool) -> Contrasts | None:
            used = np.nan_to_num(series).any(axis=1)
            if used.sum() < 2:
                return None
            seen = np.broadcast_to(~np.isnan(series[used]).any(axis=0), series[used].shape)
            rows = fit_rows(np.where(seen, series[used], 0.0), seen, signals.shared)[1]
            rows = self._steps.without_daily_pattern(rows, seen)
            rows = smoothed(rows, signals.memory) * seen * signals.weights
            places = ring(np.array([line_to_line]))[0, used]
            turned = ((places - places.mean()) @ rows)[None]
            size = np.abs(turned)
            if not size.any():
                return None
            turned = (turned / np.maximum(size, _SPIKE * size[size > 0].mean())).astype(
                np.complex64
            )
            return Contrasts.of(
                turned, 0 * turned.real, np.zeros(1, complex), np.ones(1) * line_to_line
            )

        source, kinds = self._problem.source, (False, True)
        self._references = [
            [found for k in kinds if (found := contrast(expected(source, k, self.delta_wye), k))]
            for expected in (followed_voltages, sags)
        ]

    def by_source(self, sets: Contrasts) -> Floats:
        """(n, 6) log likelihoods of relabelling each set, by how it follows the source."""
        total = np.zeros((len(sets.series), 6))
        across = sets.line_to_line[:, None] > 0.5
        for kinds in filter(None, self._references):
            # Each set has the reference of its own kind, if there are both.
            found = [
                link_to_source(sets, k, self.delta_wye) for k in kinds[: 2 if across.any() else 1]
            ]
            total += np.where(across, found[-1], found[0])
        return total[:, COMPOSED[-self.turn % 3]]

    def chi_square_with_source(self, series: Floats) -> Floats:
        """(n,): how far each of the (n, T − 1) series follows the source; about 1 if not."""
        total = np.zeros(len(series))
        for reference, *_ in filter(None, self._references):
            products = series * reference.series
            total += np.abs(products.sum(axis=1)) ** 2 / (
                2 * (np.abs(products) ** 2).sum(axis=1) + 1e-30
            )
        return total

    def places(self) -> Complexes:
        """(N,): where on the ring its power and its record put each meter; 0 if nowhere."""
        shares = np.exp(normalised(self.by_power + self.by_record))
        return (shares * ring(self._problem.meters.line_to_line)).sum(axis=1).round(6)

    def tallies(self, candidates: Ints) -> Floats:
        """(N, 13), to be summed over a set: under each relabelling its power's log likelihood and
        its records that agree, and then its records."""
        across = self._problem.meters.line_to_line.astype(int)
        renamed = RELABELLED[:, across, candidates].T
        powered = np.take_along_axis(self.by_power, renamed, axis=1)
        recorded = self.recorded[:, None]
        return np.hstack([powered, renamed == recorded, recorded != UNKNOWN])

    def of_source(self, sets: Contrasts, tallies: Floats, sizes: Floats) -> Floats:
        """(n, 6) log likelihoods of relabelling each set, by the source's voltages and power."""
        return self.by_source(sets) + tallies[:, :6] / np.maximum(sizes, 1)[:, None] ** 0.25

    def of_records(self, lopsided: Floats, tallies: Floats) -> Floats:
        """(n, 6) the same by the records, which may be worse than they are said to be."""
        right, count = tallies[:, 6:12, None], tallies[:, 12, None, None]
        accuracy = np.linspace(self._accuracy, 1 / 3, 4)
        odds = np.log([1, *[(1 - self._accuracy) * 0.7] * 3])
        each = right * np.log(accuracy) + (count - right) * np.log((1 - accuracy) / 2)
        scores = np.logaddexp.reduce(each + odds, axis=2)
        total = np.maximum(count[:, 0], 1)
        growth = np.interp(right.max(axis=1) / total, *_SHARE_AND_GROWTH)
        one_lateral = _RECORDS_OF_A_LATERAL + growth * np.log(total)
        most = np.where(lopsided[:, None] > _ONE_PHASE, one_lateral, _RECORDS_OF_SEVERAL)
        scores -= scores.max(axis=1, keepdims=True)
        if self._accuracy > _SURVEYED:
            return np.maximum(scores, -_RECORDS_OF_SEVERAL)
        return np.maximum(np.where(count[:, 0] > 1, _TRUST_IN_RECORDS, 1.0) * scores, -most)

    def sure_of_turn(self, candidates: Ints) -> float:
        """By the records alone, the probability that the names are not all turned."""
        scores = self.of_records(np.zeros(1), self.tallies(candidates).sum(axis=0)[None])
        return float(np.exp(normalised(scores[0, :3]))[0])

    def reconcile(self, sets: Contrasts, tallies: Floats, sizes: Floats) -> None:
        """Take the winding order from the records; or drop them if they conflict with the source.

        The sets need no names yet: each says only whether its two witnesses agree.
        """
        source, records = (
            (1 - _IMPURE) * np.exp(normalised(scores)) + _IMPURE / 6
            for scores in (
                self.of_source(sets, tallies, sizes),
                self.of_records(sets.lopsided, tallies),
            )
        )
        scores = np.log((source[:, None] * records[:, COMPOSED]).sum(axis=2)).sum(axis=0).round(4)
        if self.delta_wye:
            self.turn = int(scores[:3].argmax())
        self.conflict = bool(scores.max() > scores[self.turn] + _CONFLICT)
        if self.conflict:
            self.recorded = np.full_like(self.recorded, UNKNOWN)


def _power_match(problem: Problem, steps: Steps) -> PowerMatch | None:
    """None unless the meters' power shows in the source's, as it does not with a wrong clock."""
    meters, source = problem.meters, problem.source
    if meters.p_kw is None or meters.q_kvar is None:
        return None
    p_kw, q_kvar = changes(meters.p_kw), changes(meters.q_kvar)
    for own, head in ((p_kw, source.p_kw), (q_kvar, source.q_kvar)):
        if (read := measured(head)).any():
            totals = np.stack([own.sum(axis=1), 3 * np.diff(head[:, read], axis=0).mean(axis=1)])
            seen = np.broadcast_to(~np.isnan(totals[1]), totals.shape)
            metered, fed = steps.without_daily_pattern(np.nan_to_num(totals), seen)
            chance = _POWER_SIGMAS * np.sqrt((metered @ metered) * (fed @ fed) / len(fed))
            if metered @ fed + chance > _LEAST_POWER_SHOWN * (metered @ metered):
                return PowerMatch(p_kw, q_kvar, meters.line_to_line, meters.three_phase, source)
            break
    return None
