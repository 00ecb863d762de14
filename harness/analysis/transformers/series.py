"""Readings as rows of changes, and what is taken out of them. Rows are columns of the survey."""

from dataclasses import dataclass

import numpy as np

from harness.blockwise import by_rows
from harness.evidence.bands import TINY, dots
from harness.measurements import Measurements
from harness.problem import Bools, Floats, Ints

_SPIKE_SIGMAS = 6.0
_FEWEST_OF_A_KIND = 2
_CLEAR_SHARE = 0.35  # of the variance


@dataclass(frozen=True)
class Series:
    """(N, T) each. A change is zero at the first step, and wherever ``read`` is not set."""

    voltage: Floats  # in per unit of the column's mean
    read: Bools
    p_kw: Floats  # zero without power
    q_kvar: Floats
    powered: Bools  # p_kw is known

    @classmethod
    def of(cls, measured: Measurements, memory: float = 1.0) -> "Series":
        """Each reading less ``memory`` times the one before it, about the column's mean."""

        def changes(readings: Floats) -> tuple[Floats, Bools, Floats]:
            return by_rows(lambda rows: _changes(rows, memory), readings.T)

        voltage, read, level = changes(measured.voltage_v)
        voltage /= np.where(level > 0, level, 1)
        p_kw = q_kvar = np.zeros_like(voltage)
        powered = np.zeros_like(read)
        if measured.p_kw is not None:
            p_kw, powered, _ = changes(measured.p_kw)
            if measured.q_kvar is not None:
                q_kvar = changes(measured.q_kvar)[0]
        return cls(voltage, read, p_kw, q_kvar, powered)


def _changes(readings: Floats, memory: float) -> tuple[Floats, Bools, Floats]:
    rows = np.array(readings, dtype=np.float32, order="C")
    present = np.isfinite(rows)
    rows[~present] = 0
    level = rows.sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    rows -= level
    changes, read = np.zeros_like(rows), np.zeros_like(present)
    read[:, 1:] = present[:, 1:] & present[:, :-1]
    changes[:, 1:] = rows[:, 1:] - np.float32(memory) * rows[:, :-1]
    changes *= read
    return changes, read, level


def without_spikes(rows: Floats, read: Bools) -> Floats:
    """Clipped, so that one bad reading or one step of a regulator decides nothing."""
    typical = np.abs(rows).sum(axis=1) / read.sum(axis=1).clip(1) * np.sqrt(np.pi / 2)
    limit = (_SPIKE_SIGMAS * typical).astype(np.float32)[:, None]
    return np.clip(rows, -limit, limit)


def bisected(rows: Floats, largest: int) -> list[Ints]:
    """Groups of similar rows: halved until none has more than ``largest``, or two clear kinds."""
    done: list[Ints] = []
    waiting: list[Ints] = [np.arange(len(rows))]
    while waiting:
        group = waiting.pop()
        count = len(group)
        if count < 2 * _FEWEST_OF_A_KIND:
            done.append(group)
            continue
        centred = rows[group] - rows[group].mean(axis=0)
        lengths = dots(centred, centred)
        score = centred @ centred[lengths.argmax()]
        for _ in range(5):
            direction = score / (np.abs(score).max() + TINY) @ centred
            score = centred @ (direction / (np.linalg.norm(direction) + TINY))
        order, sizes = np.argsort(score, kind="stable"), np.arange(1, count)
        between = np.cumsum(score[order], dtype=float)[:-1] ** 2 * count / (sizes * (count - sizes))
        # Even noise has a best split, which explains about two rows' worth.
        clear = between > lengths.sum() * max(_CLEAR_SHARE, 2.5 / count)
        smaller = np.minimum(sizes, count - sizes)
        allowed = clear & (smaller >= _FEWEST_OF_A_KIND)
        if count > largest:
            allowed |= smaller >= max(1, count // 10)  # a tenth bounds the depth
        if allowed.any():
            waiting += np.split(group[order], [sizes[(between * allowed + allowed).argmax()]])
        else:
            done.append(group)
    return done
