"""The substation's power on each phase is the sum of that phase's meters.

With each meter's phase as a place u on the unit circle, the differences between the substation's
phases are one complex series, which is linear in the u. Its total is linear in how much of each
meter's power it shows.
"""

from copy import copy

import numpy as np

from harness.blockwise import by_rows
from harness.evidence.bands import RECENT_DAYS, TINY, Scales, numbered, of_companions, summing, unit
from harness.evidence.logs import logsumexp, softmax
from harness.evidence.regression import LEAST_INFLATION, Regression
from harness.evidence.structure import LEAST_STRAYS
from harness.problem import Complexes, Floats, Ints, Problem
from harness.relabelling import PLACES

# The ways in which the substation may show a meter's power: its gain in the total, the gain on its
# phase and the spread of that, and the prior chance. Losses move a gain by a tenth.
GAINS, _PHASE_GAINS, _SPREADS, GAIN_CHANCES = np.array(
    [
        (1, 1, 0.12, 0.96),  # as it should
        (1, 0, 0.05, 0.01),  # a three-phase load that is not known as one
        (1, -0.5, 0.15, 0.002),  # between the other two, as behind its own delta-wye transformer
        (1, 0, 0.5, 0.005),  # unevenly on several phases
        (-1, -1, 0.12, 0.005),  # reversed
        *((gain, gain, 0.4 * gain, 0.002) for gain in (0.025, 0.1, 0.25, 0.5, 2, 4, 10)),
        (0, 0, 0.01, 0.005),  # another feeder supplies it
    ]
).T
ON_TWO_PHASES = 2  # which of those
_TOTAL_SPREADS = np.where(GAINS == 1, _SPREADS[0], _SPREADS)
_PERIOD_SPREAD = 0.25  # of a gain within one period, in which errors do not average out
_ABOVE_DELTA_WYE = 0.55  # the size of a load's place there: a half, and more at a poor power factor
_DELTA_WYE_NATS = 3.0  # to start from one. The groups can show it later, and hardly refute it.
CLEARLY_BETTER = 1.2  # times the fit, with or without such a transformer: the right one has 2
_BLIND_ROUNDS = 3  # the first takes all of the target for noise
_LEAST_STEPS = 12  # to estimate the noise in two channels
_MOST_ROUNDS, _PROGRESS = 40, 0.95  # a round must leave less than this share of what was open
_MOST_SAMPLED, _BEYOND_CHANCE = 300, 3.0  # meters, and times the strongest pattern of chance
_MOSTLY_PLACED = 0.2  # share of the variance left open, below which a phase's ratio shows
_SIGMAS = 3.0  # by which the substation's total must follow the meters' to be theirs


class Balance:
    """Needs the meters' power, and the substation's on all three phases."""

    def __init__(self, problem: Problem, same_meter: Ints, scales: Scales) -> None:
        meters, source = problem.meters, problem.source
        assert meters.p_kw is not None and meters.q_kvar is not None
        self.scales, self._count = scales, len(meters)
        p_kw, q_kvar = map(scales.terms, (meters.p_kw, meters.q_kvar))
        head = scales.terms(np.hstack([source.p_kw, source.q_kvar]))
        self._head = head.reshape(2, 3, -1)[: 1 + head[3:].any(axis=1).all()]
        self.loads = np.flatnonzero(~meters.three_phase & p_kw.any(axis=1))
        self._across = meters.line_to_line[self.loads]
        meter = numbered(same_meter)
        self._since = self._before = np.zeros(len(meters), dtype=int)
        self.related, self._known = True, np.zeros(1)
        self.scale = 1.0  # kW at the substation for each kW at the meters
        self._patterns = [_shared_patterns(p_kw[:, band]) for band in scales.bands]
        self._by_total = self._fit_total(summing(meter) @ p_kw)[meter]
        self._winding = 0
        if self.related and len(self.loads):
            power = np.stack([p_kw[self.loads], q_kvar[self.loads]], axis=1)
            self._sizes = np.linalg.norm(power.reshape(len(power), -1), axis=1)
            self._power = by_rows(self._unshared, power)
            self._fit = self._blind_fit(0)
            lacking = _DELTA_WYE_NATS - self._nats_for_delta_wye()
            # With more loads than terms, a fit without a transformer finds places that hide one.
            if lacking < 0 or len(self.loads) > self._fit.target.size:
                other = self._blind_fit(1)
                if other.log_likelihood > self._fit.log_likelihood + max(lacking, 0):
                    self._winding, self._fit = 1, other
            self._rows = self._fit.rows
        else:
            self.loads = self.loads[:0]

    @property
    def delta_wye(self) -> bool:
        return self._winding != 0

    @property
    def has_loads(self) -> bool:
        return bool(len(self.loads))

    @classmethod
    def of(cls, problem: Problem, same_meter: Ints) -> "Balance | None":
        p_kw, head = problem.meters.p_kw, problem.source.p_kw
        if p_kw is None:
            return None
        steps = np.flatnonzero(~np.isnan(head).any(axis=1) & ~np.isnan(p_kw).all(axis=1))
        if len(steps) < _LEAST_STEPS or not np.ptp(head[steps], axis=0).all():
            return None
        return cls(problem, same_meter, Scales(steps, problem.interval_minutes))

    def _fit_total(self, p_kw: Floats) -> Floats:
        """(meters, gains) log likelihoods. It also brings the substation to the meters' scale."""
        total, prior = self._head[0].sum(axis=0), np.tile(np.log(GAIN_CHANCES), (len(p_kw), 1))
        # By their sum, or by one in which a wrong multiplier cannot let one meter rule.
        sizes = np.linalg.norm(p_kw, axis=1)
        usual = np.quantile(sizes[sizes > 0], 0.9) if sizes.any() else 1.0
        sums = np.array([(usual / np.maximum(sizes, usual)) ** 2, np.ones_like(sizes)]) @ p_kw
        fast = slice(len(total) * 7 // 8)
        roots = np.cbrt((sums * total)[:, fast])  # so that no few terms decide
        sigmas = unit(roots).sum(axis=1)
        capped = sums[sigmas.argmax()]
        products = (capped * total)[fast]
        self.related = bool(sigmas.max() > _SIGMAS and products.sum() > 0)
        if not self.related:
            return 0 * prior
        self.scale = products.sum() / (capped[fast] @ sums[1, fast])
        self._head, self._total = self._head / np.float32(self.scale), total
        rows, total = (
            self._unshared(x, capped) for x in (p_kw[:, None], self._head[:1].sum(axis=1))
        )
        fit = Regression(rows, total, self.scales.bands, GAINS, _TOTAL_SPREADS)
        for _ in range(3):
            fit.step(prior)
        self._unmetered = fit.unexplained
        return fit.log_likelihoods

    def _mixing(self, winding: int) -> Complexes:
        """(loads, channels, 2): how each load's P and Q show in the contrasts.

        A delta-wye transformer on the way blocks the zero sequence, and turns the negative.
        ``winding`` is 0 without one, 1 with one, and −1 if the phases then rotate as A, C, B.
        """
        delta_wye = winding != 0
        wye = (~self._across & (not delta_wye))[:, None]
        turn = np.where(self._across, -1, 1)[:, None] * np.exp(-1j * np.pi / 3 * delta_wye)
        kva = np.array([[1, 1j], [-1j, 1]])[: len(self._head)]
        mixing = ((wye[:, None] * kva + turn[:, None] * kva.conj()) / 2).astype(np.complex64)
        return np.asarray(mixing.conj() if winding < 0 else mixing)

    def _regression(self, winding: int) -> Regression:
        mixing, channels = self._mixing(winding), None
        if winding or self._across.all():  # without a zero sequence, Q's contrast is P's, turned
            mixing, channels = mixing[:, :1], mixing[0, :, :1] / mixing[0, 0, 0]
        rows = (mixing if mixing.imag.any() else mixing.real.copy()) @ self._power
        values, spreads = (_PHASE_GAINS[:, None] * PLACES).ravel(), _SPREADS.repeat(3)
        return Regression(rows, self._contrast(), self.scales.bands, values, spreads, channels)

    def _blind_fit(self, winding: int) -> Regression:
        """From the power alone."""
        fit, prior = self._regression(winding), self._prior(np.zeros((self._count, 3)))
        for _ in range(_BLIND_ROUNDS):
            fit.step(prior)
        return fit

    def _nats_for_delta_wye(self) -> float:
        """By a first fit without one: it would halve each load's place, or turn that of a pair."""
        places, errors = self._fit.estimate, self._fit.error / self._fit.inflation

        def density(values: Complexes | float, spread: float) -> Floats:
            misses = np.abs(places[:, None] - values) ** 2 / (errors[:, None] + spread**2)
            return logsumexp(-misses, axis=1) - np.log(errors + spread**2)

        turned = density(-PLACES, _PERIOD_SPREAD) - density(PLACES, _PERIOD_SPREAD)
        nats = np.where(self._across, turned, density(0.0, _ABOVE_DELTA_WYE) - density(0.0, 1))
        # A meter with a wrong multiplier must not decide it.
        return float(
            nats.clip(-2, 2) @ softmax(self._by_total + np.log(GAIN_CHANCES), axis=1)[self.loads, 0]
        )

    def reconsider(self, places: Complexes) -> None:
        """Decide on the transformer again, now that the meters are in groups."""
        if not len(self.loads):
            return
        places, by_winding = places[self.loads].astype(np.complex64), {}
        places = places * np.minimum(np.quantile(self._sizes, 0.9) / self._sizes, 1) ** 2
        target = self._fit.target
        for winding in (0, 1, -1):
            weights = np.einsum("sn,ncp->scnp", [places, places.conj()], self._mixing(winding))
            real, imaginary = np.tensordot([weights.real, weights.imag], self._power, 2)
            sums = real + 1j * imaginary
            score = np.zeros(2, complex)
            for band in self.scales.bands:
                ours, theirs = sums[..., band].reshape(2, -1), target[:, band].ravel()
                score = score + len(theirs) * (ours @ theirs.conj()) / (
                    np.linalg.norm(ours, axis=1) * np.linalg.norm(theirs) + TINY
                )
            by_winding[winding] = (score[:, None] * PLACES).real.max()
        if self.delta_wye:  # a near tie of poor groups does not refute the power's own fit
            by_winding[0] /= CLEARLY_BETTER
        # Nearly all feeders rotate as A, B, C, so the other way is the last resort.
        best = next((k for k in (1, -1) if by_winding[k] > by_winding[0]), 0)
        if best != self._winding:
            self._winding, self._fit = best, self._regression(best)
            self._rows = self._fit.rows

    def _contrast(self) -> Complexes:
        return (self._unshared(PLACES @ self._head) - self._known).astype(np.complex64)

    def _unshared(self, series: np.ndarray, total: Floats | None = None) -> np.ndarray:
        """Less what follows the feeder's total or many meters, as the sun does, metered or not."""
        series, total = series.copy(), self._total if total is None else total
        for band, patterns in zip(self.scales.bands, self._patterns, strict=True):
            shapes = np.linalg.qr(np.column_stack([total[band], patterns]))[0]
            own = series[..., band]
            own -= (own.reshape(-1, len(shapes)) @ shapes @ shapes.T).reshape(own.shape)
        return series

    def _prior(self, log_odds: Floats) -> Floats:
        by_gain = self._by_total + np.log(GAIN_CHANCES)
        prior = _by_side(by_gain[:, :, None] + log_odds[:, None])
        return prior[self.loads].reshape(len(self.loads), -1)

    def shown(self, log_odds: Floats, rounds: int, lateral: Ints) -> Floats:
        """(N, gains, 3) log likelihoods, given (N, 3) what else is known of each meter's axis.

        Each load that is placed leaves the others less noise, so it goes on beyond the ``rounds``
        for as long as that helps.
        """
        for number in range(_MOST_ROUNDS if len(self.loads) else 0):
            fit, before = self._fit, self._fit.at_stake
            prior = self._prior(log_odds + self._by_lateral(numbered(lateral)))
            # Where more than the scatter of the losses is open, even slow rounds place more loads.
            if not fit.step(prior, unless_idle=before < _SPREADS[0] ** 2):
                break
            if fit.at_stake < _MOSTLY_PLACED:
                self._level_phases(by_rows(_sound_chances, prior + fit.log_likelihoods))
            if number + 1 >= rounds and fit.at_stake > _PROGRESS * before:
                break
        return self._shown()

    def _shown(self) -> Floats:
        found = np.repeat(self._by_total[:, :, None], 3, axis=2)
        if len(self.loads):
            found[self.loads] += _by_side(self._fit.log_likelihoods.reshape(-1, len(GAINS), 3))
        return found - found.max(axis=(1, 2), keepdims=True)

    def _by_lateral(self, lateral: Ints) -> Floats:
        """(N, 3) log odds, from the power of the others on each meter's lateral."""
        own = by_rows(lambda shown: GAIN_CHANCES @ np.exp(shown), self._shown())
        own /= own.sum(axis=1, keepdims=True)
        others = of_companions(np.log(own + LEAST_STRAYS), lateral)
        return np.log(softmax(others, axis=1) + LEAST_STRAYS)

    def days_lacking(self) -> float:
        """For the power alone to place nearly all loads."""
        days = self.scales.days
        return days * (self._fit.times_longer(self._unmetered) - 1) if len(self.loads) else 0.0

    def over_time(self, edges: Ints, columns: Ints, by_start: bool) -> Floats:
        """(n, periods, 3) log likelihoods of the axes of meters whose power is sound."""
        found = np.zeros((len(columns), len(edges) - 1, 3))
        if (tested := np.isin(columns, self.loads)).any():
            period = self.scales.periods(edges, by_start)
            rows = np.searchsorted(self.loads, columns[tested])
            offsets, precisions = self._fit.by_period(
                self._rows[rows], period, len(edges) - 1, rows, self.scales.middle_step.argsort()
            )
            # Errors that last inflate those of a long window far more than those of one period.
            spans = max(self.scales.days / RECENT_DAYS, 1)
            precisions = precisions * min(spans, self._fit.inflation / LEAST_INFLATION)
            earlier = (edges[:-1] + np.minimum(edges[1:], self.scales.steps[-1])) / 2 < self._since[
                columns[tested], None
            ]
            estimates = offsets + np.where(
                earlier, PLACES[self._before[columns[tested], None]], self._fit.estimate[rows, None]
            )
            misses = np.abs(estimates[..., None] - PLACES) ** 2
            # Where the substation's readings are poor for a while, they are so for all meters.
            surprise = np.median(misses.min(axis=2) / (1 / precisions + _SPREADS[0] ** 2), axis=0)
            variance = (1 / precisions + _PERIOD_SPREAD**2) * np.maximum(surprise / np.log(2), 1)
            # Against a period in which it shows anywhere or nowhere.
            anywhere = -(np.abs(estimates) ** 2) / (variance + 1) - np.log(variance + 1)
            found[tested] = -misses / variance[..., None] - (np.log(variance) + anywhere)[..., None]
        return found

    def since(self, steps: Ints, before: Ints) -> "Balance":
        """Of each meter's power from its step on, with that before it on a known axis."""
        later = copy(self)
        later._since, later._before = steps, before
        if len(self.loads):
            early = self.scales.middle_step < steps[self.loads, None]
            fit = later._fit = copy(self._fit)
            moved = early.any(axis=1)
            rows = fit.rows[moved] * early[moved, None]
            later._known = fit.summed(PLACES[before[self.loads[moved]]], rows)
            fit.restart(fit.rows * ~early[:, None], later._contrast())
        return later

    def _level_phases(self, chances: Floats) -> None:
        """Undo a wrong ratio in any phase's transducer. ``chances`` is (loads, 3)."""
        fit = self._fit
        rest = fit.mean * (1 - chances.sum(axis=1))
        sums, (others,) = np.split(fit.summed(np.vstack([(chances * PLACES).T, rest])), [3])
        sums = sums.sum(axis=0, keepdims=True) if self.delta_wye else sums
        ours, theirs = (
            fit.whitened(sums).reshape(len(sums), -1),
            fit.whitened(fit.target - others).ravel(),
        )
        held = np.eye(len(sums)) / _SPREADS[0] ** 2
        ratios = np.linalg.solve(
            (ours @ ours.conj().T).real + held, (ours @ theirs.conj()).real + held.sum(axis=0)
        )
        self._head = np.asarray(self._head / ratios.clip(0.5, 2)[:, None].astype(np.float32))
        fit.target = self._contrast()


def _shared_patterns(rows: Floats) -> Floats:
    """(K, few): those that are far stronger than unrelated rows give, by Marchenko and Pastur."""
    rows = unit(rows[rows.any(axis=1)][:: 1 + len(rows) // _MOST_SAMPLED])
    strengths, mixes = np.linalg.eigh(rows @ rows.T)
    by_chance = (1 + np.sqrt(len(rows) / rows.shape[1])) ** 2
    return rows.T @ mixes[:, strengths > _BEYOND_CHANCE * by_chance]


def _sound_chances(logs: Floats) -> Floats:
    """(n, 3) that a load is on each axis, and shows there as it should."""
    return np.asarray(softmax(logs, axis=1)[:, :3])


def _by_side(logs: Floats) -> Floats:
    """(n, gains, 3): a load between two phases lies opposite the third, and has either name."""
    logs, own = logs.copy(), logs[:, ON_TWO_PHASES]
    logs[:, ON_TWO_PHASES] = np.logaddexp(own[:, [1, 2, 0]], own[:, [2, 0, 1]]) - np.log(2)
    return logs
