"""Changes of phase that the voltages are too faint to show, but the substation's power is not."""

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from harness.analysis.answers import Answers
from harness.analysis.findings import Connections
from harness.analysis.steps import seen_steps, steps_of
from harness.analysis.survey import Survey
from harness.problem import UNKNOWN, Bools, Floats, Ints

_LEAST_STEPS = 48
_LEAST_NATS = 3.0
_TRUST = 0.5  # steps are not independent, and what is unmetered varies with the hour
_OUTLIER_SIGMAS = 4.0
_USUAL_SPREAD = 0.2
_THREE_PHASE = 6  # the class after the six candidates


def moved_by_power(survey: Survey, answers: Answers, connections: Connections) -> Bools:
    """(N,): those whose lateral's power shows on another phase at the end of the window."""
    measured, moved = survey.measured, np.zeros(len(survey), dtype=bool)
    if measured.p_kw is None or measured.source_p_kw is None:
        return moved
    rows = np.flatnonzero(seen_steps(measured.source_p_kw).all(axis=1))
    answered = answers.candidates != UNKNOWN
    if len(rows) < _LEAST_STEPS or not answered.any():
        return moved
    powers = [
        steps_of(x)[rows] * answered for x in (measured.p_kw, measured.q_kvar) if x is not None
    ]
    now, before = (_classes(survey, x) for x in (answers.candidates, connections.candidates_before))
    earlier = rows[:, None] + 1 < connections.changed_step
    totals = np.hstack(
        [_by_class(x * ~earlier, now) + _by_class(x * earlier, before) for x in powers]
    )
    # Fitted, so that losses, unmetered loads and a delta-wye transformer need no model.
    source = steps_of(measured.source_p_kw)[rows].astype(float)
    effects = np.linalg.lstsq(totals, source, rcond=1e-6)[0]
    misfit = source - totals @ effects
    strengths, directions = np.linalg.eigh(misfit.T @ misfit / len(rows))
    whitening = directions / np.sqrt(np.maximum(strengths, 1e-4 * source.var() + 1e-12))
    misfit, effects = misfit @ whitening, (effects @ whitening).reshape(len(powers), -1, 3)
    # Unread power is misfit too, and a corrected clock leaves its gap at the very end.
    unread = ~seen_steps(measured.p_kw)[rows] @ (
        powers[0].var(axis=0) * (effects[0, now] ** 2).sum(axis=1)
    )
    weights = 1 / np.maximum(1 + unread - unread.mean(), 1)

    tested = np.flatnonzero(answered & ~survey.three_phase & (connections.changed_step == UNKNOWN))
    keys = 6 * answers.unknown_of[tested] + now[tested]
    laterals, lateral_of = np.unique(keys, return_inverse=True)
    pooling = sparse.csr_array(
        (np.ones(len(tested)), (lateral_of, tested)), (len(laterals), len(survey))
    )
    demand, own = np.stack([pooling @ x.T for x in powers]), laterals % 6
    present, found = (
        np.bincount(now[answered], minlength=6) > 0,
        np.zeros(len(laterals), dtype=bool),
    )
    for turn in (1, 2):
        other = own // 3 * 3 + (own + turn) % 3
        nats = _nats(misfit, weights, demand, effects[:, other] - effects[:, own])
        found |= (nats > _LEAST_NATS) & present[other]
    moved[tested] = found[lateral_of]
    return moved


def _classes(survey: Survey, candidates: Ints) -> Ints:
    return np.where(survey.three_phase, _THREE_PHASE, candidates.clip(0) + 3 * survey.line_to_line)


def _by_class(steps: Floats, classes: Ints) -> Floats:
    return steps @ (classes[:, None] == np.arange(_THREE_PHASE + 1)).astype(float)


def _nats(misfit: Floats, weights: Floats, demand: Floats, effects: Floats) -> Floats:
    """The log odds that each lateral's demand has these effects from some step to the end.

    ``misfit`` is (T, 3), ``demand`` (P and Q, laterals, T), and ``effects`` (P and Q, laterals, 3).
    """
    along = (demand * (effects @ misfit.T)).sum(axis=0)
    sizes = np.einsum(
        "plt,qlt,pql->lt", demand, demand, np.einsum("plk,qlk->pql", effects, effects)
    )
    # Behind a delta-wye transformer of its own, a load shows half on another phase throughout.
    early = slice(len(misfit) // 2)
    usual = along[:, early].sum(axis=1) / (sizes[:, early].sum(axis=1) + _USUAL_SPREAD**-2)
    usual = usual.clip(0, 0.5)[:, None]
    gains = (1 - usual) * (along - (1 + usual) * sizes / 2)
    gains = _TRUST * (weights * gains).clip(max=_OUTLIER_SIGMAS**2 / 2)
    return logsumexp(np.cumsum(gains[:, ::-1], axis=1), axis=1) - np.log(gains.shape[1])
