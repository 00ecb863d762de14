from itertools import product

import numpy as np

from harness.estimators.joint.confidence import count_odds, weigh
from harness.estimators.joint.search.moves import Move, single_moves


def test_confidence_is_the_posterior_of_independent_branches():
    nats = np.random.default_rng(0).exponential(2.0, (5, 3))
    best, branches = nats.argmin(axis=1), np.arange(5)
    weighed = [
        (move, float(nats[move.members[0], move.candidates[0]] - nats[move.members[0]].min()))
        for move in single_moves(best)
    ]
    belief = weigh(best, [(branches, count_odds(weighed, np.ones(5), True, []))])

    everything = np.array(list(product(range(3), repeat=5)))
    posterior = np.exp(-nats[branches, everything].sum(axis=1))
    marginals = np.array([posterior @ (everything == k) for k in range(3)]).T / posterior.sum()
    np.testing.assert_allclose(belief.probability, marginals[branches, best])
    np.testing.assert_allclose(belief.log_odds, np.log(marginals / marginals.max(axis=1)[:, None]))


def test_a_region_shares_its_doubt_and_a_move_counts_once():
    answer, turn = np.zeros(4, dtype=int), Move(np.array([0, 1]), np.array([1, 1]))
    odds = count_odds([(turn, 9.0), (turn, np.log(4))], np.ones(2), True, [turn])
    belief = weigh(answer, [(np.array([1, 3]), odds)])
    np.testing.assert_allclose(belief.probability, [1, 0.8, 1, 0.8])
    ((members, doubt),) = belief.doubtful_regions
    assert members.tolist() == [1, 3]
    np.testing.assert_allclose([doubt, belief.naming], [0.2, 0.8])
