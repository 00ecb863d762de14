"""Expectation propagation, against a sum over all values of the coefficients."""

from itertools import product

import numpy as np
import pytest
from scipy.special import softmax

from harness.evidence.regression import Regression
from harness.relabelling import PLACES

COUNT, TERMS = 6, 200
KINDS = pytest.mark.parametrize("values", [np.array([-1.0, 0, 1]), PLACES], ids=["real", "complex"])


def case(seed, values, noise):
    """Rows that are much alike, so that none can be judged by itself; the target; the truth."""
    rng = np.random.default_rng(seed)

    def normal(*shape):
        parts = rng.normal(size=(*shape, 2))
        return parts @ [1, 1j] / np.sqrt(2) if np.iscomplexobj(values) else parts[..., 0]

    rows, truth = normal(COUNT, TERMS) + normal(TERMS), rng.integers(3, size=COUNT)
    return rows, values[truth] @ rows + noise * normal(TERMS), truth


def solved(rows, target, values):
    fit = Regression(rows[:, None], target[None], [slice(0, TERMS)], values, np.full(3, 0.01))
    for _ in range(10):
        fit.step(np.zeros((COUNT, 3)))
    return softmax(fit.log_likelihoods, axis=1)


def brute_force(rows, target, values, noise):
    options = np.array(list(product(range(3), repeat=COUNT)))
    misses = (np.abs(target - values[options] @ rows) ** 2).sum(axis=1)
    chances = softmax(-misses / noise**2 / (1 if np.iscomplexobj(values) else 2))
    return np.tensordot(chances, np.eye(3)[options], 1)


@KINDS
def test_the_chances_are_those_of_brute_force(values):
    noise, ours, exact = 14 if np.iscomplexobj(values) else 5, [], []
    for seed in range(1000, 1020):
        rows, target, _ = case(seed, values, noise)
        ours.append(solved(rows, target, values))
        exact.append(brute_force(rows, target, values, noise))
    ours, exact = np.vstack(ours), np.vstack(exact)
    assert 0.7 < exact.max(axis=1).mean() < 0.97  # the case is neither hopeless nor plain
    assert np.abs(ours - exact).mean() < 0.07
    assert (ours.argmax(axis=1) == exact.argmax(axis=1))[exact.max(axis=1) > 0.9].all()
    assert -0.05 < ours.max(axis=1).mean() - exact.max(axis=1).mean() < 0.02


@KINDS
def test_a_few_wild_terms_change_nothing(values):
    rows, target, truth = case(1000, values, 1.0)
    target[:3] += 30 * rows[0, :3]
    assert solved(rows, target, values)[np.arange(COUNT), truth].min() > 0.99


@KINDS
def test_an_empty_row_learns_nothing(values):
    rows, target, truth = case(1000, values, 1.0)
    target, rows[0] = target - values[truth[0]] * rows[0], 0
    np.testing.assert_allclose(solved(rows, target, values)[0], 1 / 3, atol=1e-3)


def test_a_large_load_that_has_moved_shows_its_whole_move():
    """Weights from each term's own residual would drop just the terms that show it."""
    rng, late = np.random.default_rng(1000), np.arange(1000) >= 850
    rows = rng.standard_t(3, size=(30, 1000)) * np.r_[3, np.ones(29)][:, None]
    places = np.repeat(PLACES[np.arange(30) % 3, None], 1000, axis=1)
    places[:8, late] *= PLACES[1]
    target = (places * rows).sum(axis=0) + 0.5 * rng.normal(size=(1000, 2)) @ [1, 1j]
    fit = Regression(rows[:, None], target[None], [slice(0, 1000)], PLACES, np.full(3, 0.1))
    for _ in range(8):
        fit.step(np.zeros((30, 3)))
    offsets, _ = fit.by_period(fit.rows, late * 1, 2, np.arange(30), np.arange(1000))
    moves = np.diff(offsets[:8])[:, 0] / (places[:8, -1] - places[:8, 0])
    assert 0.85 < moves.real.mean() < 1.15


@KINDS
def test_a_round_is_left_out_only_while_the_prior_brings_no_news(values):
    rows, target, truth = case(1000, values, 5.0)
    fit = Regression(rows[:, None], target[None], [slice(0, TERMS)], values, np.full(3, 0.01))
    flat = np.zeros((COUNT, 3))
    taken = [fit.step(flat, unless_idle=True) for _ in range(30)]
    assert taken[:2] == [True, True]
    assert not taken[-1]
    assert fit.step(-1e3 * np.eye(3)[truth], unless_idle=True)
