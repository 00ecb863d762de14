"""The negative log posterior over all windows, under one set of weights."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from harness.estimators.joint.balance import Balance
from harness.estimators.joint.covariance import Covariance, Weights
from harness.estimators.joint.likelihood import Likelihood, Updates
from harness.estimators.joint.moves import Move, apply
from harness.problem import Floats, Ints

# Beyond this share of the branches, a move is cheaper to cost afresh.
_LARGE_MOVE = 0.4
# Evidence counts for this much of its face value. Set on tuning seeds, so that confidence holds.
TRUST = 0.5


class Posterior:
    """Energies are in nats: a difference of 4.6 is odds of 100 to 1."""

    def __init__(
        self,
        covariances: Sequence[Covariance],
        weights: Sequence[Weights],
        prior: Floats,
        assignment: Ints,
    ) -> None:
        """``prior`` is (M, 3) in nats. The samples' worth is judged under ``assignment``."""
        self._prior = prior
        self._likelihoods = [
            Likelihood(covariance.window, covariance.shared(own), covariance.noise(own))
            for covariance, own in zip(covariances, weights, strict=True)
        ]
        self._balances = [Balance(each.window) for each in self._likelihoods]
        samples = np.array([each.window.samples for each in self._likelihoods])
        shares = samples / samples.sum()
        own = [each.effective_samples(assignment) for each in self._likelihoods]
        # The windows share the model's errors, so what they are worth does not simply add up.
        joint = shares * min(sum(own), max(own / shares))
        further = np.maximum([each.effective_samples for each in self._balances] - joint, 0)
        self.nats_per_cost = TRUST * np.r_[joint, further] / 2

    def costs(self, assignment: Ints) -> Floats:
        """Each window's joint cost, then its balance of power. Comparable between weights."""
        return np.array([each.cost(assignment) for each in (*self._likelihoods, *self._balances)])

    def prior(self, assignment: Ints) -> float:
        return float(self._prior[np.arange(len(assignment)), assignment].sum())

    def energy(self, assignment: Ints) -> float:
        return float(self.nats_per_cost @ self.costs(assignment)) + self.prior(assignment)

    def changes(self, assignment: Ints, moves: Sequence[Move]) -> Floats:
        """The change in energy that each move would make."""
        by_size: dict[int, list[int]] = defaultdict(list)
        large = []
        for index, move in enumerate(moves):
            is_large = len(move.members) > max(1, _LARGE_MOVE * len(assignment))
            (large if is_large else by_size[len(move.members)]).append(index)
        changes = np.empty(len(moves))
        if large:
            present = self.energy(assignment)
            changes[large] = [self.energy(apply(assignment, [moves[k]])) - present for k in large]
        updates = [Updates(each, assignment) for each in self._likelihoods] if by_size else []
        for indices in by_size.values():
            members = np.array([moves[k].members for k in indices])
            candidates = np.array([moves[k].candidates for k in indices])
            costs = [each.changes(members, candidates) for each in updates]
            costs += [each.changes(assignment, members, candidates) for each in self._balances]
            prior = self._prior[members, candidates] - self._prior[members, assignment[members]]
            changes[indices] = self.nats_per_cost @ costs + prior.sum(axis=1)
        return changes
