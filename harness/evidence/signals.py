"""What is left of each voltage once all that says nothing of its phase is taken out."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from harness.blockwise import by_rows, side_by_side
from harness.evidence.bands import (
    RECENT_DAYS,
    SPIKE_SIGMAS,
    TINY,
    Scales,
    dots,
    fit_shared,
    members,
    of_companions,
    regress_out,
    spreads,
    summing,
    unit,
    without_swing,
)
from harness.evidence.links import ANGLE_ERROR, LEAN
from harness.evidence.structure import LEAST_REGION, Structure, channel_sets
from harness.problem import Bools, Complexes, Floats, Ints, Problem
from harness.relabelling import PLACES

_STIFF_PU = 1e-5  # a voltage that moves less shows only its rounding
_ONE_SIDED = 1.3  # a swing this far from the centre is of meters that all share one phase
_SPELLS = 28  # into which the window is cut, to find a meter's unusual hours
_UNUSUAL = 3.0  # times its usual variance, from which they count for less
_TERMS_PER_CAUSE = 8  # with fewer, taking a cause out takes too much of the signal with it
# Of an impedance, between a cable's and a line's: the phase's own, and the negative sequence's.
_OWN_ANGLE, _LINE_ANGLE = np.radians([20, 50])


@dataclass(frozen=True)
class Signals:
    """K terms of N voltages, each band weighed by its worth."""

    rows: Floats  # (N, K) of length 1; 0 where not read
    chance: float  # the variance of the correlation of two unrelated rows
    # (2, K) each, or zeros: the contrasts of the substation's voltages, and of its power
    substation: tuple[Complexes, Complexes]


class Voltages:
    """The problem's voltages as terms, less the shared swing and the drop of nearby power."""

    def __init__(self, problem: Problem, structure: Structure, head_power: bool = True) -> None:
        """Without ``head_power``, the substation's power is left out."""
        meters = problem.meters
        steps = np.asarray(~np.isnan(meters.voltage_pu).all(axis=1))
        steps = steps if steps.sum() > 1 else np.arange(len(steps)) < 2  # none gives no evidence
        self.scales = scales = Scales(np.flatnonzero(steps), problem.interval_minutes)
        levels = scales.rows(meters.voltage_pu - 1)
        levels[
            ~(
                np.fmax.reduce(levels, axis=1, initial=-1)
                > np.fmin.reduce(levels, axis=1, initial=1)
            )
        ] = np.nan
        levels, swing = without_swing(levels)
        terms, self.seen = scales.split(levels)
        # A meter that averages, or whose clock is minutes off, seems to lead or lag the swing.
        earlier, later = np.r_[swing[:1], swing[:-1]], np.r_[swing[1:], swing[-1:]]
        shared = scales.split(np.array([swing, earlier, later]))[0]
        terms = (terms + shared[0]) * self.seen
        self._head, self._head_seen = scales.split(scales.rows(problem.source.channels))
        self.related = _shares_swing(self._head[:6, scales.bands[0]], terms[:, scales.bands[0]])
        self._head[:6] *= self.related
        self._head[6:] *= head_power
        self._follows = _place_of(shared[0], self._head[:3])
        self.one_sided = self._follows is not None and abs(self._follows[0]) > _ONE_SIDED
        powers = [scales.terms(x) for x in (meters.p_kw, meters.q_kvar) if x is not None]
        drops = [
            x for own in powers for x in (own, of_companions(own, structure.transformer)) if x.any()
        ]

        self.with_swing = dots(unit(terms), unit(shared[0] * self.seen))
        unexplained = partial(_unexplained, scales.bands, shared)
        self.terms, self.rises_with_power = by_rows(unexplained, terms, self.seen, *drops)
        self._head = unexplained(self._head, self._head_seen)[0]
        self.terms *= self._calm()
        self.sizes = spreads(self.terms, self.seen)[:, 0]
        for columns in channel_sets(structure.same_meter):
            if columns.shape[1] == 3:  # their mean holds all that the phases share at that place
                whole = self.seen[columns].all(axis=1, keepdims=True)
                self.terms[columns] -= self.terms[columns].mean(axis=1, keepdims=True) * whole

    def mean_place(self, delta_wye: bool) -> tuple[complex, float] | None:
        """The meters' mean place and its variance, by how the swing follows the source."""
        if delta_wye or self._follows is None:
            return None
        return self._follows

    def _calm(self) -> Floats:
        """(N, K) weights: less than 1 while a meter moves far more than it usually does.

        It may be fed from elsewhere then, or its clock be wrong, and that costs only those hours.
        """
        fast, steps = self.scales.bands[0], self.scales.middle_step
        edges = np.sort(steps[fast])[:: max(fast.stop // _SPELLS, 2 * _TERMS_PER_CAUSE)][1:-1]
        spell = np.searchsorted(edges, steps, "right")
        by_spell = summing(spell[fast]).T
        counts = self.seen[:, fast] @ by_spell
        power = self.terms[:, fast] ** 2 @ by_spell / counts.clip(1)
        if not power.size:
            return np.ones_like(self.terms)
        power /= np.median(power / (power.mean(axis=1, keepdims=True) + TINY), axis=0) + 0.1
        ordered = np.sort(np.where(counts > 0, power, np.inf), axis=1)
        usual = np.take_along_axis(ordered, (counts > 0).sum(axis=1, keepdims=True) // 3, axis=1)
        return (1 / np.maximum(power / (_UNUSUAL * usual + TINY), 1)).astype(np.float32)[:, spell]

    def signals(self, places: Complexes | None, regions: Ints, delta_wye: bool) -> Signals:
        """``places`` is each meter's expected place on the ring, once the meters are in groups."""
        seen, live = self.seen, self.seen.any(axis=1)
        rows, head = self.terms.copy(), self._substation(delta_wye)
        large = [g for g in members(regions) if 0 < len(g) <= live.sum() - LEAST_REGION]

        def level(band: slice) -> None:
            own = rows[:, band]
            for group in large:
                known = np.zeros(len(group), complex) if places is None else places[group]
                swing = _phase_neutral(known, np.take(live, group)) @ own[group]
                own[group] = fit_shared(own[group], seen[group, band], swing[None])[1]
            own /= spreads(own, seen[:, band])
            # Busy hours and tap changes move all voltages more, and must not count for more.
            quiet = 1 / np.sqrt(
                1 + (own**2).sum(axis=0) / seen[:, band].sum(axis=0, dtype="f4").clip(1)
            )
            for series, read in ((own, seen[:, band]), (head[:, band], head[:, band] != 0)):
                series *= quiet
                sizes = np.abs(series)
                series /= np.maximum(spreads(sizes, read), sizes / SPIKE_SIGMAS)

        side_by_side(level, self.scales.bands, rows.size)
        widths = np.array([band.stop - band.start for band in self.scales.bands])
        counts = np.maximum(
            [seen[live, band].sum() / max(live.sum(), 1) for band in self.scales.bands], 1
        )
        shares = (
            np.sqrt(counts) if places is None else self._worth(rows, places * live, regions, counts)
        )
        shares /= shares.sum()
        scale = np.sqrt(shares / counts, dtype=np.float32).repeat(widths)
        by_voltage, by_power = np.split(head * scale, 2)
        return Signals(unit(rows * scale), float(shares**2 @ (1 / counts)), (by_voltage, by_power))

    def _worth(self, rows: Floats, places: Complexes, regions: Ints, counts: Floats) -> Floats:
        """Of each band: how far it points meters along their phase, over how far across it."""
        region = np.unique(regions, return_inverse=True)[1]
        by_region, weights = summing(region), np.abs(places) / (np.abs(places).sum() + TINY)
        centred = (places - (by_region @ places / np.bincount(region))[region]).astype(np.complex64)
        # Over a year every band proves right, but the days since a change need the fast ones.
        longer = max(self.scales.days / RECENT_DAYS - 1, 0)

        def worth(number: int) -> float:
            band, count = self.scales.bands[number], counts[number]
            own = unit(rows[:, band])
            others = (by_region @ (centred[:, None] * own))[region] - centred[:, None] * own
            pointing = dots(others, own) * np.exp(-1j * np.angle(places))
            pointing /= np.sqrt(dots(others, others.conj()).real / 2 + TINY)
            along, across = weights @ pointing.real, weights @ pointing.imag**2
            # The part of the scatter that grows with the signal is the same in all bands.
            noise = max(across - (ANGLE_ERROR * along) ** 2, across / 3, 1 / count)
            return float(max(along, 0.01) / (noise + longer / count))

        return np.array(side_by_side(worth, range(len(counts)), rows.size))

    def _substation(self, delta_wye: bool) -> Complexes:
        """(4, K) contrasts: of its voltages of both kinds, and the sags that its power causes."""
        contrasts = np.zeros((4, self._head.shape[1]), dtype=np.complex64)
        for k, (rows, seen) in enumerate(
            zip(np.split(self._head, 4), np.split(self._head_seen, 4), strict=True)
        ):
            if (used := dots(rows, rows) > _STIFF_PU**2 * rows.shape[1]).sum() > 1:
                contrasts[k] = (
                    (PLACES[used] - PLACES[used].mean()) @ rows[used] * seen[used].all(axis=0)
                )
        to_neutral, across, p_kw, q_kvar = contrasts
        turned = [
            to_neutral,
            across * np.exp(1j * (np.pi / 3 - LEAN * (not delta_wye))),
            -(p_kw * np.cos(_OWN_ANGLE) + q_kvar * np.sin(_OWN_ANGLE)),
            -(p_kw - 1j * q_kvar) * np.exp(1j * _LINE_ANGLE),
        ]
        return (np.array(turned) * np.exp(1j * np.pi / 3 * delta_wye)).astype(np.complex64)


def _unexplained(
    bands: list[slice], shared: Floats, terms: Floats, seen: Bools, *drops: Floats
) -> tuple[Floats, Floats]:
    """The terms less what the ``shared`` series and each row's drops explain, band by band.

    Also how each rises with its first drop, in standard errors. Its own drop is below 0.
    """
    left, rises = np.zeros_like(terms), np.zeros(len(terms))
    for band in bands:
        read, most = seen[:, band], 1 + (band.stop - band.start) // _TERMS_PER_CAUSE
        swings = shared[:most, band]
        rest, *causes = (fit_shared(x[:, band] * read, read, swings)[1] for x in (terms, *drops))
        left[:, band] = regress_out(rest, read, *causes[: max(most - 3, 0)])
        if causes and not band.start:
            rises = unit(rest * causes[0]).sum(axis=1)
    return left, rises


def _shares_swing(head: Floats, terms: Floats) -> bool:
    """False if the substation's voltages have a swing, and hardly a meter has even half of it."""
    head, terms = head[head.any(axis=1)], terms[terms.any(axis=1)]
    if len(head) < 2 or not len(terms):
        return True
    swing, read = head.mean(axis=0), terms != 0
    if swing @ swing < 0.75 * dots(head, head).mean():
        return True  # a stiff voltage is all noise, and can neither be tested nor mislead
    length = read @ swing**2 + TINY
    gains, errors = terms @ swing / length, np.sqrt(terms**2 @ swing**2) / length
    return bool(np.quantile(gains + errors, 0.9) > 0.5)


def _place_of(swing: Floats, phases: Floats) -> tuple[complex, float] | None:
    """From the shares of three phases' voltages in a series. None unless they move apart."""
    contrast, read = PLACES @ phases * 2 / 3, np.atleast_2d(phases.all(axis=0))
    rows = np.array([swing, contrast.real, contrast.imag], dtype=np.float32) * read
    swing, *parts = regress_out(rows, read, phases.mean(axis=0))
    gram = np.inner(parts, parts)
    if read.sum() < 3 * _TERMS_PER_CAUSE or np.linalg.eigvalsh(gram)[0] < _STIFF_PU**2 * read.sum():
        return None
    place = np.linalg.solve(gram, parts @ swing)
    variance = 2 * np.mean((swing - place @ parts) ** 2) * np.linalg.inv(gram).trace()
    return (
        (complex(*place), float(variance) + 2 * ANGLE_ERROR**2)
        if variance < ANGLE_ERROR**2
        else None
    )


def _phase_neutral(places: Complexes, live: Bools) -> Floats:
    """Weights for a mean of some meters in which their phases cancel."""
    known = np.array([places.real, places.imag]) * live
    return (live - np.linalg.solve(known @ known.T + np.eye(2), known @ live) @ known).astype("f4")
