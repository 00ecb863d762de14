"""How the phases of two sets of meters correspond, by their voltages.

Each candidate has a place on the unit circle (``ring``). The *contrast* of a set of meters is the
sum of their signals, each turned to its place. What the phases share cancels in it. Relabelling
the set turns or mirrors its contrast, so two inner products give the correlation of two sets
under all six relabellings.
"""

from dataclasses import dataclass

import numpy as np

from harness.problem import Complexes, Floats, Ints

# [relabelling, line to line, candidate]: three turns, then the same after swapping B and C.
RELABELLED = np.array(
    [
        [(np.array(order) + turn) % 3 for order in orders]
        for orders in (([0, 1, 2], [0, 1, 2]), ([0, 2, 1], [2, 1, 0]))
        for turn in range(3)
    ]
)
# [j, k]: the relabelling that is k and then j.
COMPOSED = np.array(
    [
        [RELABELLED[:, 0].tolist().index(j[k].tolist()) for k in RELABELLED[:, 0]]
        for j in RELABELLED[:, 0]
    ]
)
_TURNS = np.exp(2j * np.pi / 3 * np.arange(3))
_THREE_PHASES = 0.4  # the mean place of a set that lacks a phase is at least 0.5 from the centre
_LEAST_STEPS_PER_SAMPLE = 1.25  # busy hours count for more than quiet ones
# Standard errors of a correlation that no length of window removes.
_ANY_TWO = 0.04  # unrelated loads share the weather and the day
_TWO_LOPSIDED = 0.3  # two phases share a place on the feeder, or a regulator
_RELATIVE = 0.25  # of the correlation: the lines couple the phases unevenly
_SHAPE = 0.7  # how far a contrast that is larger along one axis is evened out
# AB lies midway between A and B on a resistive cable, and near A on an inductive line.
_LEAN = np.radians(30)
_HALF_TURN_ODDS = 0.1  # of a delta-wye transformer that nothing else has shown


@dataclass(frozen=True)
class Contrasts:
    """Of n sets of meters."""

    series: Complexes  # (n, T) of length 1, or zero
    axis: Complexes  # (n,) the sum of its squares: of size 1 if it lies along one line
    memory: Floats  # (n,) its correlation with itself a step later
    lopsided: Floats  # (n,) how much of what the phases share is left in it: 1 for one phase
    line_to_line: Floats  # (n,) the share of such voltages in it

    @classmethod
    def of(
        cls, turned: Complexes, plain: Floats, centre: Complexes, line_to_line: Floats
    ) -> "Contrasts":
        """From the sums of the turned and of the plain signals, and the mean of the places."""
        whole = np.abs(centre) < _THREE_PHASES
        lopsided = np.abs(centre) * ~whole
        series = turned - (centre * whole).astype(np.complex64)[:, None] * plain
        parts = series.view(series.real.dtype)
        length = np.sqrt(_dots(parts, parts))
        parts /= np.where(length > 1e-4, length, np.inf)[:, None]
        memory = _dots(parts[:, 2:], parts[:, :-2])
        return cls(series, _dots(series, series), memory, lopsided, line_to_line)

    def __getitem__(self, chosen: slice | Ints) -> "Contrasts":
        return Contrasts(*(part[chosen] for part in vars(self).values()))

    def __setitem__(self, row: int, single: "Contrasts") -> None:
        for part, new in zip(vars(self).values(), vars(single).values(), strict=True):
            part[row] = new[0]


@dataclass(frozen=True)
class Link:
    """Of n pairs of sets."""

    log_likelihoods: Floats  # (n, 6) of relabelling the first set of each pair
    strength: Floats  # (n,) about the log odds that the link can give


def link(
    first: Contrasts,
    second: Contrasts,
    rivals: float | Floats,
    uneven: float | Floats,
    named: bool = False,
) -> Link:
    """Row by row, or each of the first against a single second.

    ``rivals`` is the number of pairs from which these were picked for their likeness.
    ``uneven`` is the standard error that a set on one phase adds against a set on all three.
    ``named`` says that the second sets' phases are in their true order.
    """
    correlations = _correlations(first, second, named * _lean(first, second))
    best, gain = _gain(correlations, first, second, rivals, uneven)
    return Link(gain[:, None] * correlations, gain * best)


def link_to_source(sets: Contrasts, source: Contrasts, delta_wye: bool) -> Floats:
    """(n, 6) log likelihoods. A delta-wye transformer between them turns a contrast by 60°."""
    lean = _lean(sets, source) * (not delta_wye)
    correlations = np.stack([_correlations(sets, source, lean + k * np.pi / 3) for k in (0, 1, -1)])
    gain = _gain(correlations.max(axis=0), sets, source, 2.0, 0.0)[1]
    odds = np.array([1.0, _HALF_TURN_ODDS, _HALF_TURN_ODDS])[:, None, None]
    return np.logaddexp.reduce(gain[:, None] * correlations + np.log(odds), axis=0)


def normalised(log_odds: Floats) -> Floats:
    """Log probabilities along the last axis."""
    return log_odds - np.logaddexp.reduce(log_odds, axis=-1, keepdims=True)


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of each pair of rows. Several times as fast as einsum."""
    return (first[:, None] @ second[:, :, None])[:, 0, 0]


def _lean(first: Contrasts, second: Contrasts) -> Floats:
    return _LEAN * (second.line_to_line - first.line_to_line)


def _correlations(first: Contrasts, second: Contrasts, radians: Floats) -> Floats:
    """(n, 6), scaled so that chance gives each a variance of about 1 / T."""
    turns = np.exp(1j * radians)[:, None, None] * _TURNS
    if len(second.series) == 1:
        other = second.series[0]
        direct, mirrored = first.series @ other.conj(), first.series @ other
    else:
        direct = _dots(first.series, second.series.conj())
        mirrored = _dots(first.series, second.series)
    products = np.stack([direct, mirrored.conj()], axis=1)[..., None] * turns
    axes = np.stack([first.axis, first.axis.conj()], axis=1) * second.axis.conj()[:, None]
    variances = (1 + _SHAPE * (axes[..., None] * turns**2).real) / 2
    return (products.real / np.sqrt(variances)).reshape(-1, 6)


def _gain(
    correlations: Floats,
    first: Contrasts,
    second: Contrasts,
    rivals: float | Floats,
    uneven: float | Floats,
) -> tuple[Floats, Floats]:
    """The best correlation, and the log odds for each unit of correlation."""
    best = np.maximum(correlations.max(axis=1), 1e-9)
    memory = np.clip(first.memory * second.memory, 0, 0.9)
    steps_per_sample = _LEAST_STEPS_PER_SAMPLE * (1 + memory) / (1 - memory)
    chance = steps_per_sample / first.series.shape[1] + _ANY_TWO**2
    # The true correlation is smaller than the best that was found, by what chance adds.
    real = np.maximum(best - 2 * np.log(rivals) * chance / best, best / 10)
    shared = (_TWO_LOPSIDED * first.lopsided * second.lopsided) ** 2
    shared += (uneven * np.maximum(first.lopsided, second.lopsided)) ** 2
    return best, real / (chance + shared + (_RELATIVE * best) ** 2)
