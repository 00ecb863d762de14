"""The paper's differenced linear model, and its 3M least-squares sub-problems."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.errors import UnsuitableProblem
from harness.gaps import interpolate_gaps
from harness.problem import Bools, Floats, Ints, LinearModel, Problem


@dataclass(frozen=True)
class Period:
    """The differenced series of one topology."""

    power: Floats  # (T, 2M) [p̃, q̃]
    voltage: Floats  # (T, M) ṽ
    source: Floats  # (T, 6) from which ṽ_ref is picked
    source_read: Bools  # (6,) which of these voltages were measured
    model: LinearModel

    def relative(self, rows: Ints) -> Floats:
        """(rows, 2, 3M): these rows of −K̂ and −L̂, the responses relative to the substation.

        ṽ_ref already holds the drop in the source's impedance. Where it was not measured, the
        reference is the constant voltage behind that impedance, and the response is absolute.
        """
        reference = self.model.reference[rows]
        followed, read = len(self.model.reference) + reference, self.source_read[reference, None]
        matrices = self.model.per_kw, self.model.per_kvar
        return np.stack([matrix[rows] - read * matrix[followed] for matrix in matrices], axis=1)

    def targets(self, rows: Ints) -> Floats:
        """(T, rows): ṽ_m − ṽ_ref for the sub-problems 3m + i."""
        return self.voltage[:, rows // 3] - self.source[:, self.model.reference[rows]]

    def sensitivities(self, rows: Ints) -> Floats:
        """(rows, 2, M, 3): to each load's p and q on each candidate, with load m held on i."""
        stacked = self.relative(rows).reshape(len(rows), 2, -1, 3)
        own = np.arange(len(rows))
        stacked[own, :, rows // 3] = stacked[own, :, rows // 3, rows % 3][..., None]
        return stacked

    def residuals(self, assignment: Ints) -> Floats:
        """(T, M): the noise term n(t) under one assignment."""
        rows = 3 * np.arange(len(assignment)) + assignment
        response = self.relative(rows)[:, :, rows].reshape(len(rows), -1)
        return self.targets(rows) - self.power @ response.T

    @cached_property
    def gram(self) -> Floats:
        """(2M, 2M): G, which all sub-problems share."""
        return self.power.T @ self.power

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each target's products with the powers, (3M, 2M), and its squared norm, (3M,)."""
        load, reference = np.arange(len(self.model.reference)) // 3, self.model.reference
        cross = (self.voltage.T @ self.power)[load] - (self.source.T @ self.power)[reference]
        norms = (
            (self.voltage**2).sum(axis=0)[load]
            - 2 * (self.voltage.T @ self.source)[load, reference]
            + (self.source**2).sum(axis=0)[reference]
        )
        return cross, norms

    def squared_errors(self, rows: Ints, assignments: Ints) -> Floats:
        """T·f of each sub-problem, under its own row of ``assignments``, (rows, M)."""
        chosen = np.take_along_axis(self.sensitivities(rows), assignments[:, None, :, None], axis=3)
        response, (cross, norms) = chosen.reshape(len(rows), -1), self.moments
        return norms[rows] + ((response @ self.gram - 2 * cross[rows]) * response).sum(axis=1)


def differenced(problem: Problem) -> list[Period]:
    """The problem's periods. The step across a change of topology belongs to neither."""
    network = problem.network
    if network is None or network.branches.p_kw is None or network.branches.q_kvar is None:
        raise UnsuitableProblem("mmle needs the meters' power. Use the joint estimator.")
    power = np.hstack([network.branches.p_kw, network.branches.q_kvar])
    power, voltage, source = map(
        interpolate_gaps, (power, network.branches.voltage_pu, problem.source.voltage_pu)
    )
    return [
        Period(
            power=np.diff(power[model.steps], axis=0),
            voltage=np.diff(voltage[model.steps], axis=0),
            source=np.diff(source[model.steps], axis=0),
            source_read=np.isfinite(problem.source.voltage_pu[model.steps]).sum(axis=0) > 0,
            model=model,
        )
        for model in network.models
    ]


def residuals(problem: Problem, candidates: Ints) -> Floats:
    """(steps, M): the paper's noise term n(t), given a candidate for each meter."""
    periods = differenced(problem)
    assert problem.network is not None
    assignment = np.zeros(len(problem.network.branches), dtype=int)
    assignment[problem.network.branch_of_meter] = candidates
    return np.vstack([period.residuals(assignment) for period in periods])
