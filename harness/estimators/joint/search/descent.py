"""Steps downhill under fixed weights."""

from collections.abc import Sequence

import numpy as np

from harness.estimators.joint.search.moves import Move, apply, single_moves
from harness.estimators.joint.search.posterior import Neighbourhood, Posterior
from harness.problem import Floats, Ints

_LEAST_GAIN_NATS = 1e-6
_MOST_TRIALS = 48


def step(posterior: Posterior, assignment: Ints, moves: Sequence[Move]) -> tuple[Ints, Floats]:
    """Where the moves that help lead, and the change in energy that each would make alone."""
    around = Neighbourhood(posterior, assignment)
    changes = around.changes(moves)
    helpful, free = [], np.ones(len(assignment), dtype=bool)
    for index in np.argsort(changes, kind="stable")[: np.sum(changes < -_LEAST_GAIN_NATS)]:
        if free[moves[index].members].all():
            free[moves[index].members] = False
            helpful.append(index)
    if not helpful:
        return assignment, changes

    # Moves that help alone may chase the same residual. Add them in batches, the best first,
    # and halve a batch that brings less than half of what it promised.
    reached, change = apply(assignment, [moves[helpful[0]]]), changes[helpful[0]]
    batches = [helpful[1:]] if len(helpful) > 1 else []
    for _ in range(_MOST_TRIALS):
        if not batches:
            break
        batch = batches.pop()
        trial = apply(reached, (moves[index] for index in batch))
        members = np.flatnonzero(trial != assignment)
        trial_change = around.changes([Move(members, trial[members])])[0]
        if trial_change < change + (changes[batch].sum() / 2 if len(batch) > 1 else 0):
            reached, change = trial, trial_change
        elif len(batch) > 1:
            batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
    return reached, changes


def settle(posterior: Posterior, assignment: Ints, most_sweeps: int) -> Ints:
    """Make single moves until none helps."""
    for _ in range(most_sweeps):
        before, assignment = assignment, step(posterior, assignment, single_moves(assignment))[0]
        if assignment is before:
            break
    return assignment
