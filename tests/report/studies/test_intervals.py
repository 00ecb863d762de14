"""Wherever a 95% interval is drawn, it covers the true mean 93% to 97% of the time.

``python -m tests.report.studies.test_intervals`` prints each coverage.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from harness.report.studies.statistics import LEAST_SEEDS, mean_difference, mean_of, pooled_share

TRIALS = 4000  # measures a coverage to 0.35 points
SEEDS = [LEAST_SEEDS, 11, 13, 16, 20, 30, 100]
PLACEMENTS = 5


def meters(rng, chance, count=85):
    return rng.binomial(count, chance) / count


def placements(rng, size):
    """Each seed is easy or hard for all its placements."""
    return meters(rng, rng.beta(8, 2, size).repeat(PLACEMENTS, axis=1))


def paired(ours, theirs):
    """Two estimators, whose errors are multiples of one difficulty of the seed."""

    def draw(rng, size):
        hard = rng.beta(4, 36, size)
        return meters(rng, 1 - ours * hard) - meters(rng, 1 - theirs * hard)

    return draw, 0.1 * (theirs - ours)


def half_perfect(rng, size):
    return 1 - (rng.random(size) < 0.5) * rng.uniform(0, 0.4, size)


# A draw for each trial and run, and the true mean.
MEANS = {
    "normal": (lambda rng, size: rng.normal(0.8, 0.04, size), 0.8),
    "uniform": (lambda rng, size: rng.uniform(0.4, 1, size), 0.7),
    "skewed": (lambda rng, size: rng.beta(20, 1, size), 20 / 21),
    "25 meters": (lambda rng, size: meters(rng, np.full(size, 0.92), 25), 0.92),
    "a quarter at 100%": (lambda rng, size: meters(rng, rng.beta(30, 1, size)), 30 / 31),
    "half at 100%": (half_perfect, 0.9),
    "placements": (placements, 0.8),
    "difference: none": paired(1, 1),
    "difference: small": paired(1, 0.8),
    "difference: large": paired(1, 0.1),
    "difference: mostly ties": paired(0.1, 0.05),
    "difference: normal": (lambda rng, size: rng.normal(0.05, 0.05, size), 0.05),
    "difference: skewed loss": (lambda rng, size: rng.beta(20, 1, size) - 1, -1 / 21),
    "difference: half ties": (lambda rng, size: 1 - half_perfect(rng, size), 0.1),
}
# Where it does not hold. docs/reference/result-folders.md quotes the collapse.
LIMITS = {
    "very skewed": (lambda rng, size: rng.beta(9, 0.5, size), 9 / 9.5),
    "a tenth of seeds collapse": (
        lambda rng, size: meters(rng, np.where(rng.random(size) < 0.1, 0.5, 0.98)),
        0.932,
    ),
    "one error in 100 seeds": (lambda rng, size: meters(rng, np.full(size, 0.9996), 25), 0.9996),
    "difference: none, ties": paired(0.03, 0.03),
    "difference: both skewed": (
        lambda rng, size: rng.beta(20, 1, size) - rng.beta(60, 1, size),
        20 / 21 - 60 / 61,
    ),
}
# A bin of confidence: the mean number of a seed's answers, and the beta of their chance.
BINS = {
    "few answers": (4, (70, 30)),
    "many answers": (200, (900, 100)),
    "wrong together": (60, (4, 1)),
    "rarely wrong": (500, (400, 2)),
}


class Columns(dict):
    """As much of a DataFrame as a mean needs, and a hundred times quicker to make."""

    def __getitem__(self, name):
        return Column(super().__getitem__(name))


class Column:
    def __init__(self, values):
        self.to_numpy = lambda dtype=None: np.asarray(values, dtype)


def covered(means, truth):
    drawn = [mean.interval for mean in means if mean.interval]
    return np.mean([low <= truth <= high for low, high in drawn])


def coverage_of_mean(name, seeds):
    draw, truth = (MEANS | LIMITS)[name]
    mean = mean_difference if "difference" in name else mean_of
    trials = draw(np.random.default_rng(1000), (TRIALS, seeds))
    seed = np.arange(seeds).repeat(trials.shape[1] // seeds)
    return covered((mean(Columns(seed=seed, accuracy=x, difference=x)) for x in trials), truth)


def coverage_of_bin(answers, beta, seeds):
    rng, size = np.random.default_rng(1000), (TRIALS, seeds)
    totals = rng.geometric(1 / answers, size)
    trials = zip(rng.binomial(totals, rng.beta(*beta, size)), totals, strict=True)
    bins = (Columns(seed=np.arange(seeds), right=right, n=n) for right, n in trials)
    return covered((pooled_share(runs, "right", "n") for runs in bins), beta[0] / sum(beta))


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("name", MEANS)
def test_means_and_paired_differences(name, seeds):
    assert 0.93 <= coverage_of_mean(name, seeds) <= 0.97


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("name", BINS)
def test_bins_of_confidence(name, seeds):
    assert 0.93 <= coverage_of_bin(*BINS[name], seeds) <= 0.97


@pytest.mark.parametrize("seeds", range(1, LEAST_SEEDS))
def test_too_few_seeds_are_shown_as_they_are_however_many_runs_they_have(seeds):
    right = np.random.default_rng(1000).integers(100, size=(seeds, 20))
    runs = pd.DataFrame({"seed": np.arange(seeds).repeat(20), "right": right.ravel(), "n": 100})
    for mean in (mean_of(runs.assign(accuracy=runs.right / 100)), pooled_share(runs, "right", "n")):
        assert mean.interval is None
        assert mean.points == pytest.approx(right.mean(axis=1) / 100 if seeds > 1 else ())


@pytest.mark.parametrize("value", [0, 0.1, 1])
def test_seeds_that_agree_have_no_interval(value):
    mean = mean_of(pd.DataFrame({"seed": np.arange(30) % 11, "accuracy": value}))
    assert (mean.value, mean.interval, mean.points) == (value, None, ())


def test_each_seed_counts_once_however_many_of_its_runs_finished():
    mean = mean_of(pd.DataFrame({"seed": [0, 0, 0, 1, 1], "accuracy": [1, 0.9, 0.8, 0.5, None]}))
    assert (mean.n, mean.lowest, mean.highest) == (4, 0.5, 1)
    assert (mean.value, mean.standard_error) == pytest.approx((0.7, stats.sem([0.9, 0.5])))


def test_one_odd_seed_is_no_significant_difference():
    pairs = pd.DataFrame({"seed": range(10), "difference": [-0.2] + [0] * 9})
    low, high = mean_difference(pairs).interval
    assert low < -0.02 < 0 < high


if __name__ == "__main__":
    print(f"{'seeds':26}", *(f"{seeds:4}" for seeds in SEEDS))
    for name in MEANS | LIMITS:
        print(f"{name:26}", *(f"{100 * coverage_of_mean(name, n):4.1f}" for n in SEEDS))
    for name, how in BINS.items():
        print(f"{name:26}", *(f"{100 * coverage_of_bin(*how, n):4.1f}" for n in SEEDS))
