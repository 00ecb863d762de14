"""The negative log posterior over all windows, under one set of weights."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from harness.estimators.joint.model.balance import Balance
from harness.estimators.joint.model.covariance import Covariance, Weights
from harness.estimators.joint.model.likelihood import Updates
from harness.estimators.joint.search.moves import Move, apply
from harness.estimators.joint.search.prior import Prior
from harness.problem import Floats, Ints

# Beyond this share of the branches, a move is cheaper to cost afresh: the first with a short
# window, and the second with twice as many time steps as branches.
_LARGE_MOVE = 0.25, 0.45
# Evidence counts for this much of its face value. Set on tuning seeds, so that confidence holds.
TRUST = 0.5


class Posterior:
    """Energies are in nats: a difference of 4.6 is odds of 100 to 1."""

    def __init__(
        self,
        covariances: Sequence[Covariance],
        weights: Sequence[Weights],
        prior: Prior,
        assignment: Ints,
    ) -> None:
        """The samples' worth is judged under ``assignment``."""
        self.prior = prior
        self.likelihoods = [
            covariance.likelihood(own) for covariance, own in zip(covariances, weights, strict=True)
        ]
        self.balances = [Balance(each.window) for each in self.likelihoods]
        samples = np.array([each.window.samples for each in self.likelihoods])
        shares = samples / samples.sum()
        own = [each.effective_samples(assignment) for each in self.likelihoods]
        # The windows share the model's errors, so what they are worth does not simply add up.
        joint = shares * min(sum(own), max(own / shares))
        further = np.maximum([each.effective_samples for each in self.balances] - joint, 0)
        self.nats_per_cost = TRUST * np.r_[joint, further] / 2

    def costs(self, assignment: Ints) -> Floats:
        """Each window's joint cost, then its balance of power. Comparable between weights."""
        joint = [each.cost(assignment) for each in self.likelihoods]
        return np.array(joint + [each.cost(assignment) for each in self.balances])

    def energy(self, assignment: Ints) -> float:
        return float(self.nats_per_cost @ self.costs(assignment)) + self.prior.cost(assignment)


class Neighbourhood:
    """The changes in energy that moves from one assignment would make."""

    def __init__(self, posterior: Posterior, assignment: Ints) -> None:
        self._posterior, self._assignment = posterior, assignment
        self._updates = [
            *(Updates(each, assignment).changes for each in posterior.likelihoods),
            *(each.updates(assignment) for each in posterior.balances),
        ]

    @cached_property
    def _energy(self) -> float:
        return self._posterior.energy(self._assignment)

    def changes(self, moves: Sequence[Move]) -> Floats:
        by_size: dict[int, list[int]] = defaultdict(list)
        for index, move in enumerate(moves):
            by_size[len(move.members)].append(index)
        changes, count = np.empty(len(moves)), len(self._assignment)
        steps = self._posterior.likelihoods[0].window.observed.shape[1]
        largest = max(1.0, count * float(np.interp(steps, [0, 2 * count], _LARGE_MOVE)))
        for size, indices in by_size.items():
            evaluate = self._afresh if size > largest else self._by_update
            changes[indices] = evaluate([moves[k] for k in indices])
        return changes

    def _afresh(self, moves: Sequence[Move]) -> Floats:
        energies = [self._posterior.energy(apply(self._assignment, [move])) for move in moves]
        return np.array(energies) - self._energy

    def _by_update(self, moves: Sequence[Move]) -> Floats:
        posterior, assignment = self._posterior, self._assignment
        members = np.array([move.members for move in moves])
        candidates = np.array([move.candidates for move in moves])
        costs = [changes(members, candidates) for changes in self._updates]
        prior = posterior.prior.changes(assignment, members, candidates)
        return posterior.nats_per_cost @ costs + prior
