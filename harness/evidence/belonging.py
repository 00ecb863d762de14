"""Whether a meter is on this feeder, and whether its power is sound."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from harness.evidence.balance import GAIN_CHANCES, GAINS, ON_TWO_PHASES
from harness.evidence.bands import TINY, dots, robust_spread
from harness.evidence.links import chance_variance
from harness.evidence.logs import logsumexp, softmax
from harness.evidence.periods import References
from harness.evidence.signals import Voltages
from harness.problem import Floats

_FAINT = (
    0.02  # share of a feeder's own meters that follow it far less than most, as beside its head
)
# The share of a feeder's meters that are foreign, and the prior chance of each.
_FOREIGN_SHARES, _FOREIGN_CHANCES = np.array(
    [(0.0001, 0.45), (0.003, 0.2), (0.02, 0.2), (0.07, 0.15)]
).T
_LEAST_METERS = 6  # to know what is usual
_USUAL_WORTH = 20.0  # meters: how firmly the usual shares of faults are held against this feeder's
_MOST_SIGN_NATS = 10.0  # a regulator with line-drop compensation can raise a voltage with its load


@dataclass(frozen=True)
class Belonging:
    foreign: Floats  # (N,) the chance that it is not on this feeder
    wrong_power: Floats  # (N,) that it is, and that its power is reversed or wrongly scaled
    between: Floats  # (N,) that it lies between two phases, as far as its power has shown it
    by_power: Floats  # (N, 3) the log likelihood of each axis, if it is on this feeder


def judge(shown: Floats, log_odds: Floats, rises: Floats, foreign: Floats) -> Belonging:
    """``shown`` is (N, gains, 3), and ``foreign`` each voltage's log likelihood ratio for that.

    ``rises`` is in standard errors: how a voltage moves with its meter's own power.
    """
    by_sign = np.minimum(rises**2 / 2, _MOST_SIGN_NATS) * np.sign(rises)
    shown = shown + (by_sign[:, None] * (GAINS < 0))[..., None]
    by_gain = logsumexp(shown + log_odds[:, None], axis=2) + foreign[:, None] * (GAINS == 0)
    shares = GAIN_CHANCES
    for _ in range(5):
        chances = softmax(by_gain + np.log(shares), axis=1)
        shares = (chances.sum(axis=0) + _USUAL_WORTH * GAIN_CHANCES) / (len(chances) + _USUAL_WORTH)
    # Most feeders have hardly a foreign meter, and some have many: all meters together show which.
    ratios = by_gain[:, -1] - logsumexp(
        by_gain[:, :-1] + np.log(shares[:-1] / shares[:-1].sum()), axis=1
    )
    foreign = np.log(_FOREIGN_SHARES) + ratios[:, None]
    each = np.logaddexp(foreign, np.log1p(-_FOREIGN_SHARES))
    foreign = np.exp(foreign - each) @ softmax(each.sum(axis=0) + np.log(_FOREIGN_CHANCES))
    chances = softmax(by_gain[:, :-1] + np.log(shares[:-1]), axis=1) * (1 - foreign[:, None])
    ours = (shown + np.log(shares)[:, None])[:, GAINS != 0]
    between = (chances[:, ON_TWO_PHASES] - 2 * GAIN_CHANCES[ON_TWO_PHASES]).clip(0)
    return Belonging(foreign, chances @ (GAINS[:-1] != 1), between, logsumexp(ours, axis=1))


def voltage_is_foreign(
    voltages: Voltages, rows: Floats, references: References, chance: float
) -> Floats:
    """(N,) log likelihood ratios. A foreign voltage moves as much as ours, but not with them."""
    live, nats = rows.any(axis=1), np.zeros(len(rows))
    if live.sum() < _LEAST_METERS:
        return nats
    read = (rows != 0).sum(axis=1)[live]
    error = np.sqrt(chance_variance(chance * np.median(read) / read))
    rows, contrasts = rows[live], references.contrasts[live] * (rows[live] != 0)
    pointing = np.abs(dots(contrasts, rows)) / np.sqrt(
        dots(contrasts, contrasts.conj()).real / 2 + TINY
    )
    usual, faint, absent = _densities(pointing, error, 2)
    # One on the next feeder of the same substation shares the swing.
    with_swing, faint_swing, no_swing = _densities(voltages.with_swing[live], error, 1)
    usual, faint = usual + with_swing, faint + faint_swing
    absent += np.logaddexp(with_swing, no_swing) - np.log(2)
    # A meter beside a stiff substation follows nothing either, but it hardly moves.
    whole = np.log(voltages.sizes[live] + TINY)
    left = whole + np.log1p(-(np.minimum(pointing, 0.99) ** 2)) / 2
    faint += np.minimum(
        _heavy_tailed(np.maximum(whole, np.median(left)), left)
        - _heavy_tailed(np.minimum(whole, np.median(whole)), whole),
        0,
    )
    absent += _heavy_tailed(np.minimum(whole, np.median(whole)), whole) - _heavy_tailed(
        np.median(whole), whole
    )
    nats[live] = absent - np.logaddexp(usual + np.log1p(-_FAINT), faint + np.log(_FAINT))

    mated = references.recorded[live] & references.company[live].any(axis=1)
    if mated.sum() >= _LEAST_METERS:
        usual, _, absent = _densities(dots(rows, references.company[live])[mated], error[mated], 1)
        # A meter that is recorded on the wrong transformer lacks its company too.
        nats[np.flatnonzero(live)[mated]] += np.maximum(
            absent - np.logaddexp(usual + np.log(0.9), absent + np.log(0.1)), -3
        )
    return nats


def _densities(values: Floats, error: Floats, parts: int) -> tuple[Floats, Floats, Floats]:
    """Of correlations: if they are as usual, anywhere below that, and absent. Logarithms."""
    middle, spread = (
        max(float(np.median(values)), 0.0),
        np.maximum(np.ptp(np.quantile(values, [0.16, 0.5])), error),
    )
    values = np.minimum(values, middle)  # more than the usual is no sign of anything
    usual = -(((values - middle) / spread) ** 2) / 2 - np.log(spread * np.sqrt(2 * np.pi))
    bias = error * 1.25 * (parts - 1)  # the length of a vector of noise is above 0
    faint = np.log(
        (ndtr(values / error) - ndtr((values - middle - error) / error)) / (middle + error) + TINY
    )
    absent = -((np.maximum(values - bias, 0) / error) ** 2) / 2 - np.log(error * np.sqrt(2 * np.pi))
    return usual, np.maximum(faint, -np.log(2 * (middle + error))), absent


def _heavy_tailed(values: Floats | float, among: Floats) -> Floats:
    """But for a constant, the log density of a Student t that is fitted to log sizes."""
    spread = max(robust_spread(among), 0.15)
    return -2 * np.log1p(((values - np.median(among)) / spread) ** 2 / 3)
