"""What each period of the window says of a meter's phase, against the meters around it."""

from dataclasses import dataclass

import numpy as np

from harness.evidence.bands import RECENT_DAYS, TINY, dots, spreads, summing, unit
from harness.evidence.hierarchy import Hierarchy
from harness.evidence.links import ANGLE_ERROR
from harness.evidence.logs import logaddexp
from harness.evidence.signals import Signals
from harness.problem import Bools, Complexes, Floats, Ints
from harness.relabelling import PLACES

ASTRAY = 0.02  # chance that a period says nothing true of a meter, as when it is fed from elsewhere
# Of a short window. The last is halved again and again, as a late change matters most.
_PERIODS = 48
_GROWTH = 2.5  # times, by which periods lengthen over so many of them, going back in a long window
# The fit of a nearer reference, and of the substation's, counts for so much against the feeder's.
# The first may have moved with the meter, and the second is turned by the lines between them.
_NEARER_REFERENCE, _SUBSTATION_REFERENCE = 0.5, 0.4
# A slow term that spans a change holds the jump in level, which points anywhere.
_PER_OCTAVE, _TERM_SIGMAS = 0.8, 2.2
_MEANS_PER_VARIANCE = 2.5  # of a sound log likelihood ratio: 2, and more for its heavy tails
_GAINS_TO_JUDGE = 16.0  # nats², from which the gains' own scatter says more than that theory
_FEWEST_STEPS = 5  # after a change, for them to say anything
_LIKEST = 12  # meters: the most in the company of one that has no recorded lateral
_OWN_SHARE = 1 / 6  # of its reference: the largest set around a meter that is left out of that


@dataclass(frozen=True)
class References:
    """What each meter is followed against."""

    contrasts: Complexes  # (N, K) of the meters around it without its own set, or the substation's
    company: Floats  # (N, K) the signal of the others that would change with it
    companions: Ints  # (N,) equal for a meter and its company
    recorded: Bools  # (N,) they are its recorded lateral

    @classmethod
    def of(
        cls, signals: Signals, rows: Floats, tree: Hierarchy, surroundings: Ints, places: Complexes
    ) -> "References":
        """``rows`` are those of the signals that hold for the present ``places``."""
        meters = np.arange(len(rows))
        lateral = tree.climb(meters, lambda _, above: tree.on_one_phase[above])
        weights, along = np.abs(places), np.exp(-1j * np.angle(places))
        turned, plain = (
            tree.sums(x[:, None] * rows) for x in (places.astype("c8"), weights.astype("f4"))
        )
        places_in, weights_in = tree.sums(places), tree.sums(weights)
        contrasts, fit = np.zeros(rows.shape, np.complex64), np.full(len(rows), -1.0)
        for around in (surroundings[lateral], np.full(len(rows), tree.root)):
            most = _OWN_SHARE * tree.sizes[around]
            own = tree.within(lateral, most)
            # Many meters have both sets in common.
            pairs, pair = np.unique(around * (tree.root + 1) + own, return_inverse=True)
            outer, inner = np.divmod(pairs, tree.root + 1)
            weight = weights_in[outer] - weights_in[inner]
            centre = (places_in[outer] - places_in[inner]) / (weight + 1e-9)
            contrast = (
                turned[outer]
                - turned[inner]
                - centre.astype("c8")[:, None] * (plain[outer] - plain[inner])
            )
            size = np.sqrt(dots(contrast, contrast.conj()).real + TINY)
            contrast, size, centre, weight = (x[pair] for x in (contrast, size, centre, weight))
            other = (along * dots(contrast, rows)).real / size
            other = other * np.where(around == tree.root, 1, _NEARER_REFERENCE)
            # With one phase alone there is no contrast, and rounding error must not pass for one.
            better = (other > fit) & (np.abs(centre) < 0.95) & (weight > 1e-6)
            contrasts[better], fit[better] = contrast[better], other[better]
        for contrast in np.vstack(signals.substation):
            other = (
                (along * (rows @ contrast)).real
                / (np.linalg.norm(contrast) + TINY)
                * _SUBSTATION_REFERENCE
            )
            better = (other > fit) & (other > 0)
            contrasts[better], fit[better] = contrast, other[better]

        recorded = lateral != meters
        likest = tree.climb(meters, lambda k, above: tree.sizes[above] <= _LIKEST)
        group = np.where(recorded, lateral, likest)
        group = np.unique(
            [group, np.angle(places).round(3) * ~recorded], axis=1, return_inverse=True
        )[1].ravel()
        by_group = summing(group)
        company = (
            unit((by_group @ signals.rows)[group] - signals.rows)
            * (np.bincount(group)[group] > 1)[:, None]
        )
        return cls(contrasts, company, group, recorded)


def edges_of(steps: Ints, interval_minutes: float) -> Ints:
    """The first step of each period, and the end. Periods grow with their age."""
    recent = RECENT_DAYS * 1440 / interval_minutes
    oldest = np.log1p(len(steps) / recent)
    count = max(_PERIODS, round(_PERIODS * oldest / np.log(_GROWTH)))
    ages = np.r_[np.arange(count, 0, -1), 0.5 ** np.arange(1, 8)] / count
    rows = len(steps) - recent * np.expm1(ages * oldest)
    rows = np.unique(rows.round(6).astype(int) // 2 * 2)
    rows = rows[(rows <= len(steps) - _FEWEST_STEPS) | (rows == 0)]
    return np.r_[0, steps[rows[1:]], np.iinfo(int).max]


def by_voltage(
    rows: Floats,
    contrasts: Complexes,
    turns: Complexes,
    period: Ints,
    count: int,
    chance: float,
    octave: Ints,
) -> Floats:
    """(n, periods, 3) log likelihoods. ``turns`` is each row's place on the first axis."""
    by_period = summing(period, count=count)
    rows = rows * (_PER_OCTAVE**octave).astype(np.float32)
    limit = _TERM_SIGMAS * spreads(rows, rows != 0)
    rows = unit(rows.clip(-limit, limit))
    contrasts = contrasts * turns.conj().astype(np.complex64)[:, None] * (rows != 0)
    # With the terms first, a sparse product sums the periods without a copy.
    real, imaginary, rows = (
        np.ascontiguousarray(x.T) for x in (contrasts.real, contrasts.imag, rows)
    )
    x, y = PLACES.real, PLACES.imag
    linear = np.array([by_period @ (rows * real), by_period @ (rows * imaginary)])
    pairs = (real, real), (real, imaginary), (imaginary, imaginary)
    squares = np.array([by_period @ (first * second) for first, second in pairs])
    size = (squares[0] + squares[2]).sum(axis=0, dtype=float) / 2 + TINY
    matches = (np.tensordot(np.c_[x, y], linear, 1) / np.sqrt(size)).T
    lengths = (np.tensordot(np.c_[x * x, 2 * x * y, y * y], squares, 1) / size).T
    # By quarters, so that a meter that moved is not taken for one that fits badly.
    quarters = np.add.reduceat(matches, np.arange(4) * count // 4, axis=1)
    gain = (quarters.max(axis=2).sum(axis=1) - np.sqrt(chance)).clip(0, 0.95)[:, None, None]
    fits = gain * (matches - gain * lengths / 2) / (chance * (1 - gain**2))

    # What no length of period removes of the error in a correlation.
    expected = gain**2 * lengths.mean(axis=2, keepdims=True) / (chance * (1 - gain**2))
    return fits / (1 + expected * ANGLE_ERROR**2)


def gains_of(fits: Floats, axes: Ints, moved: Bools | None) -> Floats:
    """(n, periods, 3): the gain on each axis of its two rivals, and of following nothing.

    ``fits`` are log likelihoods against following nothing, which any one period may do.
    """
    fits = logaddexp(fits, np.log(ASTRAY)) - np.log1p(ASTRAY)
    own, *rivals = (fits[np.arange(len(fits)), :, (axes + turn) % 3] for turn in range(3))
    # Stored with the periods last, along which all that follows sums.
    gains = np.stack([rivals[0] - own, rivals[1] - own, -own], axis=1).mT
    if moved is None or gains.shape[1] < 4:
        return gains
    # A true log likelihood ratio has twice its mean as its variance. Errors that last, and a
    # reference that suits the meter badly, give it more. In one half the meter was on its axis.
    read = np.abs(gains) > 1e-4
    halves = zip(np.array_split(gains, 2, axis=1), np.array_split(read, 2, axis=1), strict=True)
    means = np.array([x.sum(axis=1) / (seen.sum(axis=1) + 1) for x, seen in halves])
    mean = np.where(moved[:, None], -np.abs(means), means).min(axis=0)
    pairs = read[:, 1:] & read[:, :-1]
    variance = (np.diff(gains, axis=1) ** 2 * pairs).sum(axis=1) / (2 * pairs.sum(axis=1) + TINY)
    shown = (
        variance * pairs.sum(axis=1) / _GAINS_TO_JUDGE
    )  # faint evidence cannot show that it is false
    trust = ((1 - shown * _MEANS_PER_VARIANCE * mean / (variance + TINY)) / (1 + shown)).clip(0, 1)
    trust[:, 2] = trust[:, :2].max(axis=1)
    return gains * trust[:, None]
