import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from harness.report.common.formatting import duration, percent, signed
from harness.report.studies import published
from harness.report.studies.kinds.penetration import spread
from harness.report.studies.statistics import mean_of, paired_differences, share_interval
from tests.report.folders import USUAL


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (1, "100"),
        (0, "0"),
        (0.964, "96.4"),
        (2079 / 2080, "99.95"),
        (1 - 1e-9, ">99.99"),
        (1e-9, "<0.01"),
        (math.nan, "–"),
    ],
)
def test_percent(share, text):
    assert percent(share) == text


@settings(derandomize=True)
@given(st.floats(1e-12, 0.01), st.integers(0, 3))
def test_only_all_reads_as_100_and_only_none_as_0(gap, decimals):
    assert not percent(1 - gap, decimals).startswith("100")
    assert percent(gap, decimals).strip("0.")


def test_durations_and_differences():
    assert [duration(s) for s in (0.0002, 0.0314, 1.3, 9.97, 256)] == [
        *("<0.001", "0.031", "1.3", "10", "256")
    ]
    assert [signed(d) for d in (0, 1.26, -0.04, -0.001)] == ["0", "+1.3", "−0.04", "0.00"]


def test_placements_of_a_seed_count_as_one_observation():
    accuracy = np.random.default_rng(1000).random((6, 5))
    mean = mean_of(pd.DataFrame({"seed": np.repeat(range(6), 5), "accuracy": accuracy.ravel()}))
    seed_means = accuracy.mean(axis=1)
    low, high = stats.ttest_1samp(seed_means, 0).confidence_interval()
    assert (mean.n, mean.lowest, mean.highest) == (30, accuracy.min(), accuracy.max())
    assert mean.standard_error == pytest.approx(stats.sem(seed_means))
    assert (mean.value - mean.margin, mean.value + mean.margin) == pytest.approx((low, high))


def test_with_one_seed_the_error_is_between_placements():
    mean = mean_of(pd.DataFrame({"seed": 0, "accuracy": [0.5, 0.9, math.nan, 0.6]}))
    assert (mean.n, mean.standard_error) == (3, pytest.approx(stats.sem([0.5, 0.9, 0.6])))


def test_one_run_has_no_error():
    assert math.isnan(mean_of(pd.DataFrame({"seed": [0], "accuracy": [0.5]})).standard_error)


def test_runs_are_paired_by_seed_and_placement_not_by_position():
    runs = pd.DataFrame({"seed": [0, 0, 1], "placement": [0, 1, 0], "accuracy": [0.5, 0.6, 0.7]})
    reference = pd.DataFrame({"seed": [1, 0], "placement": [0, 0], "accuracy": [1.0, 0.6]})
    np.testing.assert_allclose(paired_differences(runs, reference).difference, [-0.1, np.nan, -0.3])


@pytest.mark.parametrize("hits", [0, 7, 40])
def test_interval_of_one_run_is_wilsons(hits):
    expected = stats.binomtest(hits, 40).proportion_ci(method="wilson")
    assert share_interval(np.array([hits]), np.array([40])) == pytest.approx(tuple(expected))


def test_interval_covers_the_truth_when_whole_runs_go_wrong_together():
    rng, totals = np.random.default_rng(1000), np.full(50, 100)
    intervals = [share_interval(totals * (rng.random(50) < 0.8), totals) for _ in range(400)]
    assert 0.92 < np.mean([low <= 0.8 <= high for low, high in intervals]) < 0.99


def test_labels_are_moved_apart_only_where_they_crowd():
    np.testing.assert_allclose(spread([0.1, 0.5, 0.5], 0.1), [0.1, 0.45, 0.55])
    np.testing.assert_allclose(spread([1, 1], 0.1), [0.85, 0.95])


def test_published_figures_apply_to_the_papers_scenarios_only():
    point = USUAL | {"feeder": "ieee342", "switch_day": 0}
    assert published.accuracy(point | {"model_error": 0.3, "missing_branches": 8}) == 0.97
    for change in ({"days": 7}, {"penetration": 0.9}, {"model_error": 0.3}, {"switch_day": 45}):
        assert math.isnan(published.accuracy(point | change))


def test_published_tables_are_the_papers(shared):
    rows = [
        [cell.strip(" \\%") for cell in line.split(r"\\")[0].split("&")]
        for line in (shared / "paper" / "wang-yu-mmle.tex").read_text().splitlines()
    ]
    loads = {
        "ieee" + row[0].removesuffix("-bus"): tuple(map(int, row[1:8]))
        for row in rows
        if len(row) == 9 and row[0].endswith("-bus")
    }
    assert loads == published.LOADS_PER_CONNECTION
    in_paper = [float(c) for row in rows if row[1:2] in (["0.1"], ["0.2"]) for c in row[2:]]
    ours = [
        100
        * published.accuracy(USUAL | {"feeder": f, "meter_class": c, "days": d, "switch_day": 0})
        for f in loads
        for c in (0.1, 0.2)
        for d in (30, 60, 90)
    ]
    assert ours == pytest.approx(in_paper)
