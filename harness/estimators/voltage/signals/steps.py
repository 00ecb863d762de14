"""What is left of each voltage's changes once all that says nothing of its phase is taken out."""

from dataclasses import dataclass

import numpy as np

from harness.estimators.common.series_changes import changes, unit_columns, voltage_changes, without
from harness.estimators.common.three_voltages import channel_sets
from harness.estimators.voltage.signals.swing import (
    LEAST_STEPS_FOR_LAGS,
    fit_rows,
    mean_of,
    quiet_weights,
    sampling_classes,
    swing_of,
    with_lags,
)
from harness.problem import UNKNOWN, Bools, Floats, Ints, Problem

_SPIKE_SIGMAS = 4.0
_LEAST_DAYS_FOR_PATTERN = 7
_LEAST_METERS_FOR_TOTAL = 20
_MISFIT_SLOPE = 0.45  # how much of the swing a meter has, against the usual meter
_MISFIT_SIGMAS = 3.0
_MISFIT_VARIANCE = 0.2  # of the usual meter's
_LEAST_LIKENESS = 0.4


@dataclass(frozen=True)
class Signals:
    """The part of the readings that tells phases apart."""

    rows: Floats  # (N, T − 1) of length 1; zero for a meter without readings
    shared: Floats  # (k, T − 1) the series that were taken out of all meters
    memory: float  # with which the steps were smoothed
    weights: Floats  # (T − 1,) by which the steps were multiplied


class Steps:
    """The meters' voltage changes, one row each, and what all of them have in common."""

    def __init__(self, problem: Problem) -> None:
        meters = problem.meters
        self._per_day = 1440 / problem.interval_minutes
        self._seen = np.ascontiguousarray(~np.isnan(np.diff(meters.voltage_pu, axis=0)).T)
        steps = voltage_changes(meters)
        self.live: Bools = np.count_nonzero(unit_columns(steps), axis=0) > 0
        self._seen &= self.live[:, None]
        self._steps = _rows(steps) * self._seen
        self._power = [_rows(changes(x)) for x in (meters.p_kw, meters.q_kvar) if x is not None]
        self._triples = [
            columns[self.live[columns].all(axis=1)]
            for columns in channel_sets(meters.same_meter)
            if columns.shape[1] == 3
        ]
        self._source = changes(problem.source.voltage_pu).T
        irregular = self.without_daily_pattern(self._steps, self._seen)
        self.misfit = self._misfits(irregular, np.zeros(len(meters), dtype=int))
        self._classes = sampling_classes(irregular, self._seen, self.sound)
        if self._classes.any():
            self.misfit = self._misfits(irregular, self._classes)
        self._quiet = np.ones(len(meters))
        for members in _members(self._classes):
            self._quiet[members] = quiet_weights(
                irregular[members], self._seen[members], self.sound[members]
            )

    @property
    def sound(self) -> Bools:
        return self.live & ~self.misfit

    def without_daily_pattern(self, rows: Floats, seen: Bools) -> Floats:
        """Less each row's mean at that time of day, which unrelated feeders share as well."""
        period, length = round(self._per_day), rows.shape[1]
        if period < 2 or period != self._per_day or length + 1 < _LEAST_DAYS_FOR_PATTERN * period:
            return rows * seen
        padding = (0, 0), (0, -length % period)
        sums, counts = (
            np.pad(x, padding).reshape(len(rows), -1, period).sum(axis=1, dtype=rows.dtype)
            for x in (rows * seen, seen)
        )
        return (rows - (sums / np.maximum(counts, 1))[:, np.arange(length) % period]) * seen

    def signals(
        self,
        memory: float,
        regions: Floats | None = None,
        candidates: Ints | None = None,
        networks: Ints | None = None,
    ) -> Signals:
        """``candidates`` so far make the swing a mean of the phases and not of the meters.

        ``regions`` (k, N) sums the meters to further swings to take out.
        ``networks`` numbers the three-phase transformers, whose meters share a swing of their own.
        """
        swing = self._swing(np.flatnonzero(self.live), candidates)
        shared = with_lags(swing) if len(swing) >= LEAST_STEPS_FOR_LAGS else swing[None]
        if self._power and self.live.sum() >= _LEAST_METERS_FOR_TOTAL:
            shared = np.vstack([shared, self._power[0].sum(axis=0)])
        rows = np.zeros_like(self._steps)
        for members in _members(self._classes):
            own = shared
            if self._classes.any():
                own = np.vstack([shared, self._swing(members, candidates)])
            rows[members] = self._without_own_power(members, own)
        for members in [] if networks is None else _members(networks):
            local = self._swing(members, candidates, rows)
            rows[members] = fit_rows(rows[members], self._seen[members], local[None])[1]
        for columns in self._triples:
            whole = self._seen[columns].all(axis=1, keepdims=True)
            rows[columns] = (rows[columns] - rows[columns].mean(axis=1, keepdims=True)) * whole

        if regions is not None and len(regions):
            swings = regions @ _unit_rows(rows)
            rows, shared = fit_rows(rows, self._seen, swings)[1], np.vstack([shared, swings])

        rows = _unit_rows(smoothed(rows, memory) * self._seen)
        # Even steps, so that a tap change or an evening's peak does not decide a correlation.
        power = mean_of(rows**2, self._seen, self.sound)
        weights = 1 / np.sqrt(power + power.mean() + 1e-12)
        rows = _unit_rows(rows * weights)
        limit = _SPIKE_SIGMAS / np.sqrt(np.maximum(self._seen.sum(axis=1, keepdims=True), 1))
        return Signals(
            _unit_rows(rows.clip(-limit, limit).astype(np.float32)), shared, memory, weights
        )

    def _swing(self, members: Ints, candidates: Ints | None, rows: Floats | None = None) -> Floats:
        weights = self._quiet[members] * self.sound[members]
        if candidates is not None:
            # A phase with very few meters must not fill the mean with their noise.
            sizes = np.bincount(candidates[members], weights, minlength=3)
            weights /= np.maximum(sizes, max(sizes.sum() / 10, 1))[candidates[members]]
        if rows is not None:
            return mean_of(rows[members], self._seen[members], weights)
        return swing_of(self._steps[members], self._seen[members], weights, self._source)

    def _without_own_power(self, members: Ints, shared: Floats) -> Floats:
        """These meters' steps, less the shared series and the drop in their own service."""
        seen = self._seen[members]
        # The daily pattern goes last: with gaps, each meter's would hold other days of the swing.
        rest, *power = (
            self.without_daily_pattern(fit_rows(x[members] * seen, seen, shared)[1], seen).T
            for x in (self._steps, *self._power)
        )
        if power:
            p_kw, q_kvar = power
            rest, own_q = without(rest, p_kw), without(q_kvar, p_kw)
            varies = (own_q**2).sum(axis=0) > 1e-4 * (q_kvar**2).sum(axis=0)
            if len(rest) >= LEAST_STEPS_FOR_LAGS:
                rest = without(rest, own_q * varies)
        return rest.T

    def _misfits(self, rows: Floats, classes: Ints) -> Bools:
        """Meters that move much, but not with the others: another feeder's, or a wrong clock."""
        if not self.live.any():
            return self.live
        slope, error = np.ones(len(classes)), np.ones(len(classes))
        for members in _members(classes):
            steps, seen = rows[members], self._seen[members]
            swing = mean_of(_unit_rows(steps), seen, self.live[members])
            fitted, rest = fit_rows(steps, seen, swing[None])
            usual = (
                max(float(np.median(fitted[self.live[members], 0])), 1e-12) if seen.any() else 1.0
            )
            spread = (rest**2).sum(axis=1) / np.maximum(seen.sum(axis=1) * (seen @ swing**2), 1e-30)
            slope[members], error[members] = fitted[:, 0] / usual, np.sqrt(spread) / usual
        variance = (rows**2).sum(axis=1) / np.maximum(self._seen.sum(axis=1), 1)
        # Beside a stiff source, a sound meter has none of the swing, but nothing else either.
        moves = variance > _MISFIT_VARIANCE * np.median(variance[self.live])
        return self.live & moves & (slope < np.minimum(_MISFIT_SLOPE, 1 - _MISFIT_SIGMAS * error))

    def readmit(self, rows: Floats, centres: Floats) -> bool:
        """A regulator can hide the swing. A meter is sound if it resembles sound neighbours.

        Returns whether any was.
        """
        least = max(_LEAST_LIKENESS, 2 * _MISFIT_SIGMAS / np.sqrt(rows.shape[1]))
        doubted = np.flatnonzero(self.misfit)
        self.misfit[doubted] = (rows[doubted] @ _unit_rows(centres).T).max(axis=1) < least
        return not self.misfit[doubted].all()


def smoothed(rows: Floats, memory: float) -> Floats:
    """Each step with a fading ``memory`` of those before it."""
    if not memory:
        return rows
    by_step = rows.T.copy()
    for step in range(1, len(by_step)):
        by_step[step] += memory * by_step[step - 1]
    return np.ascontiguousarray(by_step.T)


def _rows(series: Floats) -> Floats:
    return np.ascontiguousarray(series.T, dtype=np.float32)


def _unit_rows(rows: Floats) -> Floats:
    return unit_columns(rows.T).T


def _members(numbers: Ints) -> list[Ints]:
    return [np.flatnonzero(numbers == n) for n in np.unique(numbers) if n != UNKNOWN]
