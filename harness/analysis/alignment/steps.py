"""Steps of voltage from one reading to the next, and the patterns that meters share in them.

Steps are (T − 1, N) arrays in single precision. Zero marks a step that was not seen.
"""

from collections.abc import Iterator

import numpy as np

from harness.blockwise import by_columns
from harness.measurements import Measurements
from harness.problem import Bools, Floats, Ints

_OUTLIER_SIGMAS = 4.0
_LEAST_DAYS_FOR_PROFILE = 5
_MOST_SAMPLED = 300  # more meters add little to a shared pattern, and cost their square
_STEPS_PER_PATTERN = 20
_FOLD_BUDGET = 240


def per_unit(voltage_v: Floats) -> Floats:
    """Each column over its own mean."""
    seen = ~np.isnan(voltage_v)
    total = np.where(seen, voltage_v, 0.0).sum(axis=0)
    return voltage_v * (seen.sum(axis=0) / np.where(total > 0, total, 1.0))


def steps_of(series: Floats) -> Floats:
    steps = np.diff(series, axis=0).astype(np.float32)
    np.copyto(steps, 0.0, where=np.isnan(steps))
    return steps


def seen_steps(series: Floats) -> Bools:
    present = ~np.isnan(series)
    return present[1:] & present[:-1]


def voltage_steps(measured: Measurements) -> tuple[Floats, Bools]:
    """Per-unit steps less the daily profile and each meter's own drop; and which were seen."""
    raw, seen = by_columns(lambda x: (steps_of(per_unit(x)), seen_steps(x)), measured.voltage_v)
    swing, interval = shared_swing(raw, seen)[:, None], measured.interval_minutes
    shared = without_daily_profile(swing, np.asarray(seen.any(axis=1, keepdims=True)), interval)

    def own_steps(raw: Floats, seen: Bools, *powers: Floats) -> Floats:
        # A meter with gaps has other days in its profile, through which the swing would leak in.
        steps = without_daily_profile((raw - swing) * seen, seen, interval)
        steps += shared * seen
        earlier = None
        for power in powers:
            cause = without_daily_profile(steps_of(power) * seen, seen, interval)
            earlier = cause if earlier is None else without(cause, earlier)
            steps = without(steps, earlier)
        return clipped(steps, seen)

    powers = (x for x in (measured.p_kw, measured.q_kvar) if x is not None)
    return by_columns(own_steps, raw, seen, *powers), seen


def without(steps: Floats, cause: Floats) -> Floats:
    """Each column less what its own column of ``cause``, or the only one, explains."""
    cause = np.broadcast_to(np.c_[cause], steps.shape)
    size = dot(cause, cause)
    # What rounding leaves of a cause that repeats another, such as Q at a fixed power factor.
    real = size > 1e-10 * size.max(initial=0.0)
    return steps - cause * np.where(real, dot(steps, cause) / np.where(real, size, 1), 0)


def without_daily_profile(steps: Floats, seen: Bools, interval_minutes: float) -> Floats:
    """Homes everywhere keep the same hours, so that is no sign of a shared feeder or clock."""
    period = round(24 * 60 / interval_minutes)
    if period < 2 or len(steps) < _LEAST_DAYS_FOR_PROFILE * period - 1:
        return steps
    totals, counts = np.zeros((2, period, steps.shape[1]), dtype=np.float32)
    for start in range(0, len(steps), period):
        day = slice(start, start + period)
        totals[: len(steps[day])] += steps[day]
        counts[: len(steps[day])] += seen[day]
    profile = np.where(counts > 2, totals / np.maximum(counts, 1), 0)
    return (steps - profile[np.arange(len(steps)) % period]) * seen


def clipped(steps: Floats, seen: Bools) -> Floats:
    limit = _OUTLIER_SIGMAS * np.sqrt(dot(steps, steps) / np.maximum(seen.sum(axis=0), 1))
    limit = limit.astype(np.float32)
    return np.clip(steps, -limit, limit)


def dot(first: Floats, second: Floats) -> Floats:
    """Of each pair of columns."""
    return np.einsum("tn,tn->n", first, second)


def unit(steps: Floats) -> Floats:
    """Columns of length 1, or 0."""
    return steps / np.maximum(np.sqrt(dot(steps, steps)), np.float32(1e-20))


def shared_swing(steps: Floats, seen: Bools) -> Floats:
    """(T − 1,) the mean step of the columns that were seen."""
    return steps.sum(axis=1) / np.maximum(seen.sum(axis=1), 1).astype(np.float32)


def sample_of(columns: Ints, most: int = _MOST_SAMPLED) -> Ints:
    """At most so many, evenly spread."""
    return columns[np.linspace(0, len(columns) - 1, min(most, len(columns))).astype(int)]


def shifted(series: Floats, lag: int | Ints, absent: float = 0.0) -> Floats:
    """Row t of the result is row t + lag. The lag may differ by column, or by cell."""
    if np.ndim(lag) == 0:
        moved, ahead = np.full_like(series, absent), min(abs(int(lag)), len(series))
        early, late = slice(len(series) - ahead), slice(ahead, None)
        moved[early if lag > 0 else late] = series[late if lag > 0 else early]
        return moved
    rows = np.broadcast_to(np.arange(len(series))[:, None] + lag, series.shape)
    inside = (rows >= 0) & (rows < len(series))
    taken = np.take_along_axis(series, np.where(inside, rows, 0), axis=0)
    return np.where(inside, taken, series.dtype.type(absent))


def patterns(steps: Floats, rank: int) -> Floats:
    """(T − 1, at most rank) orthonormal: the strongest patterns among the columns."""
    series = unit(steps)
    strengths, mixes = np.linalg.eigh(series.T @ series)
    rank = min(rank, max(len(steps) // _STEPS_PER_PATTERN, 1), int((strengths > 1e-4).sum()))
    return unit(series @ mixes[:, ::-1][:, :rank])


def patterns_of_others(steps: Floats, peers: Bools, rank: int) -> Iterator[tuple[Ints, Floats]]:
    """The columns in a few parts, each with the patterns of the peers outside it.

    A meter that helped to make a pattern would always fit it.
    """
    columns = np.arange(steps.shape[1])
    count = min(len(columns), max(2, _FOLD_BUDGET // max(len(columns), 1)))
    # Not by position, as phases often take turns in the list of meters.
    part = np.random.default_rng(0).permutation(len(columns)) % max(count, 1)
    for k in range(count):
        others = sample_of(columns[(part != k) & peers[columns]])
        yield columns[part == k], patterns(steps[:, others], rank)


def explained_share(basis: Floats, steps: Floats, seen: Bools) -> Floats:
    """The share of each column's variance that orthonormal patterns explain beyond chance."""
    coverage = np.maximum((basis**2).mean(axis=1) @ seen if basis.size else 1.0, 1e-6)
    share = ((basis.T @ steps) ** 2).sum(axis=0) / np.maximum(dot(steps, steps), 1e-30) / coverage
    return beyond_chance(share, basis.shape[1], seen.sum(axis=0))


def beyond_chance(share: Floats, rank: int, samples: Ints) -> Floats:
    chance = np.minimum(rank / np.maximum(samples, 1), 0.99)
    return np.clip((share - chance) / (1 - chance), 0.0, 0.999)


def upper_group(values: Floats) -> Bools:
    """The upper of the two groups that differ most."""
    ordered, counts = np.sort(values), np.arange(1, len(values))
    below = np.cumsum(ordered - ordered.mean())[:-1]
    return values > ordered[np.argmax(below**2 / (counts * counts[::-1]))]


def groups_of(labels: Ints) -> list[Ints]:
    """The columns that have each label, in the labels' order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def plain_steps(series: Floats, interval_minutes: float) -> Floats:
    """The steps of any series, less their daily profile and their outliers."""
    seen = seen_steps(series)
    return clipped(without_daily_profile(steps_of(series), seen, interval_minutes), seen)
