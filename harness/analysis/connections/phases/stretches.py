"""Cut a row of readings into stretches on one phase each, where the evidence is firm."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from harness.analysis.answers import CONFIDENT
from harness.analysis.connections.series import TINY, dots, spreads
from harness.problem import UNKNOWN, Bools, Floats, Ints

_TAIL_DEGREES = 6.0
_FIRM_NATS = float(np.log(CONFIDENT / (1 - CONFIDENT)))
# Each stretch must favour its phase by this many standard errors, so that a meter that fits two
# references alike gets no change.
_LEAST_SIGMAS = 3.5
_LEAST_SHARE_OF_FIT = 0.25
_CORRELATED_STEPS = 8
_TRUSTS = (1.0, 0.8, 0.6, 0.4)
_LAST_STEPS = 6
_MOST_CHANGES = 8
_JUMP_NATS = -5.6  # the log likelihood of an error of 4 sigmas
_NEGLIGIBLE_NATS = -10.0
_NEVER = -1e3  # the log likelihood of a step on a candidate that has no reference


@dataclass(frozen=True)
class Histories:
    """One entry per row. Filled in place."""

    present: Ints  # the candidate of the last firm stretch; UNKNOWN without references
    before: Ints  # that of the firm stretch before it, or UNKNOWN
    since: Ints  # the first step of the last firm stretch; 0 without a change
    log_odds: Floats  # (n, 3) of the candidates in that stretch; NaN for one without a reference
    later: Floats  # (n, 3) the chance of a later change to each candidate
    later_step: Ints  # when that would have been; 0 if the chance is negligible
    restless: Bools  # some change is more likely than none
    fit: Floats  # the highest correlation with a reference
    once: Bools  # has exactly one firm change

    @classmethod
    def blank(cls, count: int) -> "Histories":
        return cls(
            np.full(count, UNKNOWN),
            np.full(count, UNKNOWN),
            np.zeros(count, dtype=int),
            np.full((count, 3), np.nan),
            np.zeros((count, 3)),
            np.zeros(count, dtype=int),
            np.zeros(count, dtype=bool),
            np.full(count, np.nan),
            np.zeros(count, dtype=bool),
        )

    def __getitem__(self, chosen: Ints) -> "Histories":
        return Histories(*(values[chosen] for values in vars(self).values()))

    def put(self, rows: Ints, others: "Histories") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(others, name)


def trace(values: Floats, read: Bools, references: Floats, log_hazard: Floats) -> Histories:
    """Follow (n, T) rows against their (n, 3, T) references.

    ``log_hazard`` is the log of the chance, at each step, of a change to one other candidate.
    """
    known = references != 0
    offered = known.any(axis=2)
    read = read & (known | ~offered[:, :, None]).all(axis=1)
    values, references = _contrasts(values * read, read, references * read[:, None])
    found, rows = Histories.blank(len(values)), np.arange(len(values))
    # By quarters, so that a meter that moved is not taken for one that fits badly.
    quarters = zip(
        np.array_split(values, 4, axis=1), np.array_split(references, 4, axis=2), strict=True
    )
    found.fit[:] = sum(dots(x[:, None], r).max(axis=1) for x, r in quarters) / read.sum(
        axis=1
    ).clip(1)
    fits = _log_likelihoods(values, read, references, found.fit)
    fits[~offered] = _NEVER
    hazards = _hazards(log_hazard, fits, read)
    totals = fits.sum(axis=2)
    best = found.present[:] = totals.argmax(axis=1)
    rivals = (best[:, None] + (1, 2)) % 3
    gains = fits[rows[:, None], rivals] - fits[rows, best][:, None]
    closest = totals[rows[:, None], rivals].argmax(axis=1)
    trust, noise = _calibrate(gains[rows, closest], read)

    to_end = np.cumsum(gains[:, :, ::-1], axis=2)
    likeliest = (to_end - np.minimum.accumulate(to_end, axis=2).clip(max=0)).max(axis=(1, 2))
    for row in np.flatnonzero(likeliest > -hazards.max(axis=1)):
        log_hazard = hazards[row]
        path = _likeliest_path(fits[row], log_hazard)
        if (path == best[row]).all():
            continue
        (trust[row],), (noise[row],) = _calibrate(
            _rival_gains(fits[row], path)[None], read[row, None]
        )
        path = _likeliest_path(trust[row] * fits[row], log_hazard)
        judge = _Judge(
            trust[row] * fits[row],
            values[row] * references[row],
            read[row],
            trust[row] * noise[row],
        )
        starts, states = judge.firm_stretches(path, log_hazard)
        found.restless[row], found.once[row] = (path != path[0]).any(), len(states) == 2
        found.before[row], found.present[row] = [UNKNOWN, *states][-2:]
        found.since[row], rivals[row] = starts[-1], (states[-1] + np.array([1, 2])) % 3
        to_end[row] = np.cumsum((fits[row, rivals[row]] - fits[row, states[-1]])[:, ::-1], axis=1)

    to_end = to_end[:, :, ::-1] * trust[:, None, None]
    found.log_odds[rows, found.present] = 0
    found.log_odds[rows[:, None], rivals] = to_end[rows, :, found.since]
    found.log_odds[~offered] = np.nan
    for row in np.flatnonzero(to_end.max(axis=(1, 2)) + hazards.max(axis=1) > _NEGLIGIBLE_NATS):
        after = slice(found.since[row] + 1, None)
        odds = to_end[row, :, after] + hazards[row, after]
        odds[~offered[row, rivals[row]]] = -np.inf
        found.later[row, rivals[row]] = softmax([0, *np.logaddexp.reduce(odds, axis=1)])[1:]
        found.later_step[row] = after.start + odds.max(axis=0).argmax()
    found.put(np.flatnonzero((offered.sum(axis=1) < 2) | ~read.any(axis=1)), Histories.blank(1))
    return found


def _contrasts(values: Floats, read: Bools, references: Floats) -> tuple[Floats, Floats]:
    """At unit variance, and without what the references share, such as a regulator's work."""
    shared = references.sum(axis=1)
    shared /= np.sqrt(dots(shared, shared) + TINY)[:, None]
    values -= shared * dots(shared, values)[:, None]
    references -= shared[:, None] * (references @ shared[:, :, None])
    references /= spreads(references, read[:, None])
    return values / spreads(values, read), references


def _log_likelihoods(
    values: Floats, read: Bools, references: Floats, correlation: Floats
) -> Floats:
    """(n, 3, T), with heavy tails, so that no single step counts for much."""
    gain = correlation.clip(0.05, 0.995).astype(np.float32)[:, None, None]
    misfit = values[:, None] - gain * references
    misfit *= misfit
    misfit *= read[:, None] / ((_TAIL_DEGREES - 2) * (1 - gain**2))
    return np.log1p(misfit, out=misfit) * np.float32(-(_TAIL_DEGREES + 1) / 2)


def _hazards(log_hazard: Floats, fits: Floats, read: Bools) -> Floats:
    """(n, T): half of each row's chance of a change goes to its jumps and the ends of its gaps."""
    events = fits.max(axis=1) < _JUMP_NATS
    events[:, 2:] |= read[:, 2:] & ~read[:, 1:-1]
    hazard = np.exp(log_hazard, dtype=np.float32)
    half = hazard.min() / 2  # of what is not known from other meters
    share = read.shape[1] / events.sum(axis=1, keepdims=True, dtype=np.float32).clip(1)
    return np.log(hazard - half + events * (half * share))


def _rival_gains(fits: Floats, path: Ints) -> Floats:
    """(T,): in each stretch of the path, those of the best other candidate."""
    parts = []
    for steps in np.split(np.arange(len(path)), np.flatnonzero(np.diff(path)) + 1):
        gains = np.delete(fits[:, steps] - fits[path[steps[0]], steps], path[steps[0]], axis=0)
        parts.append(gains[gains.sum(axis=1).argmax()])
    return np.concatenate(parts)


def _calibrate(gains: Floats, read: Bools) -> tuple[Floats, Floats]:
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


def _likeliest_path(fits: Floats, log_hazard: Floats) -> Ints:
    """(T,): Viterbi's path, found one change at a time so as not to loop over the steps."""
    sums = np.cumsum(fits, axis=1, dtype=float)
    scores, entries = sums, []
    for _ in range(_MOST_CHANGES):
        # What a candidate has on top of its own sum, if it is entered at each step.
        entry = np.zeros_like(sums)
        entry[:, 1:] = scores.max(axis=0)[:-1] + log_hazard[1:] - sums[:, :-1]
        better = sums + np.maximum.accumulate(entry, axis=1)
        if (better <= scores + 1e-6).all():
            break
        entries.append((entry, scores))
        scores = better
    path, end = np.full(fits.shape[1], scores[:, -1].argmax()), fits.shape[1]
    for entry, earlier in reversed(entries):
        end = int(entry[path[0], :end].argmax())
        if not end:
            break
        path[:end] = earlier[:, end - 1].argmax()
    return path


@dataclass(frozen=True)
class _Judge:
    """Tests the stretches of one row."""

    fits: Floats  # (3, T) log likelihoods
    products: Floats  # (3, T) the row times each reference
    read: Bools
    noise: float  # of the difference of two candidates' fits, per step

    def firm_stretches(self, path: Ints, log_hazard: Floats) -> tuple[list[int], list[int]]:
        """The first step and the candidate of each, after the weak ones are merged away."""
        path = path.copy()
        while True:
            starts = [0, *(np.flatnonzero(np.diff(path)) + 1).tolist()]
            states = path[starts].tolist()
            spans = list(map(slice, starts, [*starts[1:], len(path)]))
            tests = [
                (*self._strength(spans[k], states[k], spans[j], states[j], log_hazard), k, j)
                for k in range(len(spans))
                for j in (k - 1, k + 1)
                if 0 <= j < len(spans)
            ]
            if not tests or min(tests)[0]:
                return starts, states
            _, _, weak, beside = min(tests)
            path[spans[weak]] = states[beside]

    def _strength(
        self, span: slice, state: int, other_span: slice, other: int, log_hazard: Floats
    ) -> tuple[bool, float]:
        """Whether a stretch stands against the candidate of the one beside it; and its nats."""
        gains = self.fits[state, span] - self.fits[other, span]
        nats, count = float(gains.sum()), self.read[span].sum()
        error = max(self.noise * np.sqrt(count), np.sqrt(gains @ gains) * 0.85)
        # A meter that left for another feeder, or stuck, fits no phase afterwards.
        fit = self.products[state, span].sum() / max(count, 1)
        usual = self.products[other, other_span].sum() / max(self.read[other_span].sum(), 1)
        firm = (
            nats + log_hazard[max(span.start, other_span.start)] > _FIRM_NATS
            and nats > _LEAST_SIGMAS * error
            and fit > _LEAST_SHARE_OF_FIT * usual
        )
        return bool(firm), nats
