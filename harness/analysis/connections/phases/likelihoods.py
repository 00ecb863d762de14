"""How well each step of a row fits each candidate, and how far that can be believed."""

import numpy as np

from harness.analysis.connections.series import TINY, dots, spreads
from harness.problem import Bools, Floats

_TAIL_DEGREES = 6.0
_JUMP_NATS = -5.6  # the log likelihood of an error of 4 sigmas
_CORRELATED_STEPS = 8
_TRUSTS = (1.0, 0.8, 0.6, 0.4)
_LAST_STEPS = 6


def contrasts(values: Floats, read: Bools, references: Floats) -> tuple[Floats, Floats]:
    """At unit variance, and without what the references share, such as a regulator's work."""
    shared = references.sum(axis=1)
    shared /= np.sqrt(dots(shared, shared) + TINY)[:, None]
    values -= shared * dots(shared, values)[:, None]
    references -= shared[:, None] * (references @ shared[:, :, None])
    references /= spreads(references, read[:, None])
    return values / spreads(values, read), references


def best_correlation(values: Floats, read: Bools, references: Floats) -> Floats:
    """(n,): by quarters, so that a meter that moved is not taken for one that fits badly."""
    edges = np.linspace(0, read.shape[1], 5).astype(int)
    quarters = map(slice, edges, edges[1:])
    total = sum(dots(values[:, None, k], references[:, :, k]).max(axis=1) for k in quarters)
    return total / read.sum(axis=1).clip(1)


def log_likelihoods(values: Floats, read: Bools, references: Floats, correlation: Floats) -> Floats:
    """(n, 3, T), with heavy tails, so that no single step counts for much."""
    gain = correlation.clip(0.05, 0.995).astype(np.float32)[:, None, None]
    misfit = values[:, None] - gain * references
    misfit *= misfit
    misfit *= read[:, None] / ((_TAIL_DEGREES - 2) * (1 - gain**2))
    return np.log1p(misfit, out=misfit) * np.float32(-(_TAIL_DEGREES + 1) / 2)


def log_hazards(hazard: Floats, fits: Floats, read: Bools) -> Floats:
    """(n, T): half of each row's chance of a change goes to its jumps and the ends of its gaps.

    The phases differ in level, and a crew may interrupt the supply.
    """
    events = fits.max(axis=1) < _JUMP_NATS
    events[:, 2:] |= read[:, 2:] & ~read[:, 1:-1]
    half = np.float32(hazard.min() / 2)  # of what is not known from other meters
    share = read.shape[1] / events.sum(axis=1, keepdims=True, dtype=np.float32).clip(1)
    return np.log(hazard.astype(np.float32) - half + events * (half * share))


def calibrate(gains: Floats, read: Bools) -> tuple[Floats, Floats]:
    """What to multiply each row's log likelihoods by, and their standard deviation per step.

    ``gains`` are those of a wrong candidate, whose true likelihood ratio has a mean of 1. Errors
    that last for several steps, and references that fit badly, give it more.
    """
    # A change in the last steps must not pass for a sign that the gains mislead.
    steps = max(read.shape[1] - _LAST_STEPS, read.shape[1] * 3 // 4, 1)
    gains, read = gains[:, :steps], read[:, :steps]
    count = read.sum(axis=1, dtype=np.float32).clip(1)
    starts = np.arange(0, read.shape[1], _CORRELATED_STEPS)
    mean = gains.sum(axis=1) / count
    errors = gains - mean[:, None] * read
    blocks = np.add.reduceat(errors, starts, axis=1)
    variance = np.maximum(dots(errors, errors), dots(blocks, blocks)) / count + 1e-12
    trust = (-2 * mean / variance).clip(1e-3, 1)  # exact for normal gains
    # That is too timid where the contrast between the phases comes and goes.
    blocks = np.add.reduceat(gains, starts, axis=1)
    for factor in _TRUSTS:
        rows = np.flatnonzero(trust < factor)
        ratios = [np.exp((factor * x[rows]).clip(-30, 30)).mean(axis=1) for x in (gains, blocks)]
        trust[rows[np.maximum(*ratios) < 1]] = factor
    return trust, np.sqrt(variance)
