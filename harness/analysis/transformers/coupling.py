"""How far each meter's voltage drops with the power of the others: their mutual impedance."""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.transformers.series import Series, bisected, without_spikes
from harness.evidence.bands import TINY, dots, members, of_companions, regress_out, spreads, summing
from harness.measurements import Measurements
from harness.problem import UNKNOWN, Bools, Floats, Ints

# Of a service transformer and its secondary, roughly. It only weighs Q against P.
_REACTANCE_RATIO = 1.0
_METERS_PER_PATTERN, _SITES_PER_PATTERN = 20, 4
_MOST_PATTERNS = 24
_MOST_POWER_PATTERNS = 3
_FEWEST_SITES_IN_PATTERN = 6
_SAMPLE = 200
_BLOCK = 512
_SHORTLIST = 2048
_HINTS = 3
_HINT_SIGMAS = 3.5
_MOST_FITTED = 16  # powers of other meters. The remaining companions are fitted by their sum.


@dataclass(frozen=True)
class Couplings:
    """Of N meters. Impedances are in per unit per kW of ``P + Q``."""

    residual: Floats  # (N, T) the voltage that shared patterns and fitted powers leave
    drive: Floats | None  # (N, T) the power; None where voltages alone are compared
    fitted: dict[tuple[int, int], tuple[float, float]]  # impedance, and its standard error
    lumped: Floats  # (N,) the impedance to each recorded companion that was not fitted by itself
    own: Floats  # (N,) NaN without power
    own_error: Floats
    mix: Floats  # (N, 2) R and X give ``own`` with these weights
    hints: Ints  # (N, _HINTS) the meters off its recorded transformer that it follows most
    inflation: float  # of standard errors, since successive errors are correlated


def measure_couplings(series: Series, site: Ints, by_power: bool) -> Couplings:
    """``site`` numbers the recorded transformers."""
    voltage, loadings, patterns = _local_voltage(series, site, by_power)
    if not by_power:
        residual = without_spikes(voltage, series.read)
        unit = residual / np.sqrt(dots(residual, residual) + TINY)[:, None]
        inflation = _inflation(unit, unit)
        scale = np.float32(np.sqrt(np.median(series.read.sum(axis=1))) / inflation)
        hints = _hints(unit * scale, unit, loadings, site)
        none = np.full(len(site), np.nan)
        mix = np.c_[none, none]
        return Couplings(residual, None, {}, none, none, none, mix, hints, inflation)

    drive = series.p_kw + np.float32(_REACTANCE_RATIO) * series.q_kvar
    mix = np.c_[dots(series.p_kw, drive), dots(series.q_kvar, drive)]
    mix /= dots(drive, drive)[:, None] + TINY
    rest = regress_out(series.q_kvar, series.powered, drive)
    # Sunshine and the time of day move many homes' power at once.
    shared = _patterns(drive / spreads(drive, series.powered), site, _MOST_POWER_PATTERNS)[1]
    patterns = np.linalg.qr(np.vstack([patterns, shared]).T)[0].T
    voltage = (voltage - voltage @ patterns.T @ patterns) * series.read
    drive = (drive @ patterns.T @ patterns - drive) * series.powered  # the sign of the drop
    rest = (rest - rest @ patterns.T @ patterns) * series.powered

    unexplained = regress_out(voltage, series.read, drive, rest, of_companions(drive, site))
    left = without_spikes(unexplained, series.read)
    inflation = _inflation(left, drive)
    unit = drive / np.sqrt(dots(drive, drive) + TINY)[:, None]
    hints = _hints(left / spreads(left, series.read) / inflation, unit, loadings, site)
    # The fit sees no outlier of the voltage, yet the whole of each real drop.
    voltage += left - unexplained
    del unexplained
    empty = np.zeros(len(site))
    found = Couplings(voltage, drive, {}, empty, empty, empty, mix, hints, inflation)
    return _fit(found, drive, rest, series.read, site, len(patterns))


def error_memory(measured: Measurements, site: Ints, by_power: bool) -> float:
    """The correlation of successive errors of the voltage, which the filter should take out."""
    sample = np.argsort(site, kind="stable")[:_SAMPLE]
    some = Series.of(measured.columns(sample))
    left = _local_voltage(some, site[sample], by_power)[0]
    if by_power:
        left = regress_out(left, some.read, *_powers(some, site[sample]))
    # Differences of a process with the memory m have the correlation (m - 1) / 2.
    return float(np.clip(1 + 2 * _lag_correlation(left), 0.3, 1))


def _powers(series: Series, site: Ints) -> list[Floats]:
    return [series.p_kw, series.q_kvar, of_companions(series.p_kw + series.q_kvar, site)]


def _local_voltage(series: Series, site: Ints, by_power: bool) -> tuple[Floats, Floats, Floats]:
    """The voltage without the patterns that many meters share; their loadings; the patterns."""
    # With as many patterns as transformers, mixtures of theirs would pass for the primary's.
    most = min(
        min(series.voltage.shape) // _METERS_PER_PATTERN, len(set(site)) // _SITES_PER_PATTERN
    )
    count = np.clip(most, 3, _MOST_PATTERNS)
    weights = np.ones(len(series.read), dtype=np.float32)
    swing = weights @ series.voltage / (weights @ series.read + TINY)
    voltage = regress_out(series.voltage, series.read, swing)
    primary = regress_out(voltage, series.read, *_powers(series, site)) if by_power else voltage
    scale = spreads(primary, series.read)
    loadings, patterns = _patterns(primary / np.maximum(scale, np.median(scale)), site, int(count))
    # A gap would otherwise read as a step against the patterns.
    gaps = ~series.read * (primary @ patterns.T @ patterns)
    voltage = (voltage - (primary + gaps) @ patterns.T @ patterns) * series.read
    return voltage, loadings, np.vstack([patterns, swing / (np.linalg.norm(swing) + TINY)])


def _patterns(rows: Floats, site: Ints, count: int) -> tuple[Floats, Floats]:
    """The leading principal components, but for those that belong to a few transformers."""
    random = np.random.default_rng(0)
    basis = random.standard_normal((rows.shape[1], count + 6), dtype=np.float32)
    for _ in range(3):
        basis = np.linalg.qr(rows.T @ (rows @ basis))[0]
    left, lengths, turn = np.linalg.svd(rows @ basis, full_matrices=False)
    fewest = min(_FEWEST_SITES_IN_PATTERN, len(set(site)) / 3)
    shares = summing(site) @ left[:, :count] ** 2
    wide = np.flatnonzero((shares**2).sum(axis=0) * fewest < 1)
    return (left * lengths)[:, wide], (turn @ basis.T)[wide]


def _lag_correlation(rows: Floats) -> float:
    return float(np.median(dots(rows[:, 1:], rows[:, :-1]) / (dots(rows, rows) + TINY)))


def _inflation(first: Floats, second: Floats) -> float:
    return float(np.sqrt(max(1 + 2 * _lag_correlation(first) * _lag_correlation(second), 1)))


def _hints(effects: Floats, causes: Floats, loadings: Floats, site: Ints) -> Ints:
    """Each block of meters is compared only with those whose shared patterns are most alike."""
    count = len(site)
    hints, sigmas = np.full((count, _HINTS), UNKNOWN), np.zeros((count, _HINTS))
    for block in bisected(loadings, _BLOCK) if count > _SHORTLIST else [np.arange(count)]:
        offsets = loadings - loadings[block].mean(axis=0)
        near = np.union1d(np.argsort(dots(offsets, offsets))[:_SHORTLIST], block)
        scores = effects[block] @ causes[near].T
        if len(near) == len(block):
            # The power of each shows in the other's voltage.
            scores = np.maximum(scores, (scores + scores.T) * np.float32(np.sqrt(0.5)))
        scores[site[block, None] == site[near]] = 0
        for k in range(_HINTS):
            best = np.arange(len(block)), scores.argmax(axis=1)
            hints[block, k], sigmas[block, k], scores[best] = near[best[1]], scores[best], 0
    return np.where(sigmas > _HINT_SIGMAS, hints, UNKNOWN)


def _fit(
    found: Couplings, drive: Floats, rest: Floats, read: Bools, site: Ints, spent: int
) -> Couplings:
    """Fit each voltage to its own power, its recorded companions' and that of its hints."""
    sizes = dots(drive, drive)
    groups = [g[np.argsort(-sizes[g], kind="stable")[: _MOST_FITTED + 1]] for g in members(site)]
    partners = [set(row) for row in found.hints.tolist()]
    for meter, hints in enumerate(found.hints.tolist()):
        for other in (hint for hint in hints if hint != UNKNOWN):
            partners[other].add(meter)
    own, own_error = np.full((2, len(site)), np.nan)
    counts, lumped = read.sum(axis=1) - spent, np.zeros(len(site))
    totals, on_site = summing(site) @ drive, np.bincount(site, sizes > 0)
    for meter, extra in enumerate(partners):
        others = extra.union(groups[site[meter]].tolist()) - {meter, UNKNOWN}
        ranked = sorted((k for k in others if sizes[k]), key=lambda k: (k not in extra, -sizes[k]))
        chosen = [meter, *ranked[: max(min(_MOST_FITTED, counts[meter] // 4), 0)]]
        mates = [k for k in chosen if site[k] == site[meter] and sizes[k]]
        remaining = totals[site[meter]] - drive[mates].sum(axis=0)
        lump = [remaining] * bool(len(mates) < on_site[site[meter]])
        columns = np.vstack([drive[chosen], rest[meter], *lump]) * read[meter]
        gram = (columns @ columns.T).astype(float)
        gram.flat[:: len(gram) + 1] += 1e-5 * gram.diagonal() + 1e-9 * gram.trace() + TINY
        inverse = np.linalg.inv(gram)
        slopes = inverse @ (columns @ found.residual[meter])
        left = found.residual[meter] = found.residual[meter] - slopes.astype(np.float32) @ columns
        variance = float(left @ left) / max(counts[meter] - len(gram), 1)
        errors = found.inflation * np.sqrt(variance * inverse.diagonal())
        lumped[meter] = slopes[-1] * len(lump)
        if sizes[meter]:
            own[meter], own_error[meter] = slopes[0], errors[0]
        for other, slope, error in zip(chosen[1:], slopes[1:], errors[1:], strict=False):
            found.fitted[meter, other] = slope, error
    return replace(found, lumped=lumped, own=own, own_error=own_error)
