"""The relaxed sub-problems one at a time, with cvxpy and ECOS: the reference."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harness.estimators.mmle.batch import Relaxed
from harness.estimators.mmle.model import Period
from harness.problem import Floats, Ints


class EcosSolver:
    """Each sub-problem as the paper writes it, with its T rows compressed by one shared QR."""

    chunk_rows = 1

    def __init__(self, periods: Sequence[Period]) -> None:
        self._periods = [_compressed(period) for period in periods]

    def solve(self, rows: Ints) -> Relaxed:
        weights, errors = zip(*(self._solve_one(row) for row in rows), strict=True)
        return Relaxed(np.array(weights), np.array(errors), np.full(len(rows), np.nan))

    def _solve_one(self, row: int) -> tuple[Floats, float]:
        import cvxpy

        blocks, targets, unreachable = [], [], 0.0
        for period in self._periods:
            width = period.power.shape[1]
            power = period.power[:width].reshape(-1, 2, width // 2)
            design = np.einsum("tdm,dmj->tmj", power, period.sensitivities(np.array([row]))[0])
            target = period.targets(np.array([row]))[:, 0]
            blocks.append(design.reshape(len(design), -1))
            targets.append(target[:width])
            unreachable += float(target[width:] @ target[width:])
        design, target = np.vstack(blocks), np.concatenate(targets)
        # With data far from order 1, ECOS marks wrong answers as optimal.
        scale = np.linalg.norm(target) or 1.0
        x = cvxpy.Variable((design.shape[1] // 3, 3), nonneg=True)
        misfit = cvxpy.norm(design / scale @ cvxpy.vec(x, order="C") - target / scale)
        program = cvxpy.Problem(cvxpy.Minimize(misfit), [cvxpy.sum(x, axis=1) == 1])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            program.solve(solver=cvxpy.ECOS)
        if x.value is None:
            raise RuntimeError(f"ECOS ended sub-problem {row} with status '{program.status}'.")
        error = design @ x.value.ravel() - target
        return x.value, float(error @ error + unreachable)


def _compressed(period: Period) -> Period:
    """The same inner products in fewer rows, with the powers confined to the first 2M."""
    width, loads = period.power.shape[1], period.voltage.shape[1]
    upper = np.linalg.qr(np.hstack([period.power, period.voltage, period.source]), mode="r")
    power, voltage, source = np.split(upper, [width, width + loads], axis=1)
    return replace(period, power=power, voltage=voltage, source=source)
