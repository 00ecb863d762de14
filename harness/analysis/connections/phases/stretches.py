"""Cut one row of readings into stretches on one phase each, where the evidence is firm."""

from dataclasses import dataclass

import numpy as np

from harness.analysis.answers import CONFIDENT
from harness.problem import Bools, Floats, Ints

_FIRM_NATS = float(np.log(CONFIDENT / (1 - CONFIDENT)))
# Each stretch must favour its phase by this many standard errors, so that a meter that fits two
# references alike gets no change.
_LEAST_SIGMAS = 3.5
_FEW_STEPS_SIGMAS = 3.0  # by the stretch's own scatter, which takes at least 9 steps
_LEAST_SHARE_OF_FIT = 0.25
_MOST_CHANGES = 8


def likeliest_path(fits: Floats, log_hazard: Floats) -> Ints:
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


def rival_gains(fits: Floats, path: Ints) -> Floats:
    """(T,): in each stretch of the path, those of the best other candidate."""
    parts = []
    for steps in np.split(np.arange(len(path)), np.flatnonzero(np.diff(path)) + 1):
        gains = np.delete(fits[:, steps] - fits[path[steps[0]], steps], path[steps[0]], axis=0)
        parts.append(gains[gains.sum(axis=1).argmax()])
    return np.concatenate(parts)


@dataclass(frozen=True)
class Judge:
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
        # A meter that left for another feeder, or stuck, fits no phase afterwards.
        fit = self.products[state, span].sum() / max(count, 1)
        usual = self.products[other, other_span].sum() / max(self.read[other_span].sum(), 1)
        firm = (
            nats + log_hazard[max(span.start, other_span.start)] > _FIRM_NATS
            and nats > _LEAST_SIGMAS * self.noise * np.sqrt(count)
            and nats > _FEW_STEPS_SIGMAS * np.sqrt(gains @ gains)
            and fit > _LEAST_SHARE_OF_FIT * usual
        )
        return bool(firm), nats
