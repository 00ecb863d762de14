"""Sharing an array's work among the cores changes no result."""

import threading

import numpy as np
import pandas as pd
import pytest

from harness import blockwise, identify
from harness.blockwise import by_columns, by_rows, side_by_side
from harness.cli.main import main


def use(monkeypatch, spare_cores, values):
    monkeypatch.setattr(blockwise, "spare_cores", lambda: spare_cores)
    monkeypatch.setattr(blockwise, "_FEWEST_VALUES", values)
    monkeypatch.setattr(blockwise, "_BLOCK_VALUES", values)


@pytest.mark.parametrize("spare_cores", [0, 3])
@pytest.mark.parametrize("count", [0, 1, 2, 3, 41])
def test_the_blocks_add_up_to_the_whole(monkeypatch, spare_cores, count):
    use(monkeypatch, spare_cores, 10)
    rows, scales = np.random.default_rng(0).normal(size=(count, 30)), np.arange(count)
    scaled, signs = by_rows(lambda x, k: (x * k[:, None], x.sum(axis=1) > 0), rows, scales)
    np.testing.assert_array_equal(scaled, rows * scales[:, None], strict=True)
    np.testing.assert_array_equal(signs, rows.sum(axis=1) > 0, strict=True)
    sums = by_columns(lambda x: x.cumsum(axis=0), rows.T)
    np.testing.assert_array_equal(sums, rows.T.cumsum(axis=0), strict=True)


def on_both_threads(work):
    """Each of two items waits for the other, so that the helper must take one."""
    both = threading.Barrier(2, timeout=60)

    def met(item):
        both.wait()
        return work(item)

    return side_by_side(met, range(2), 10)


def test_a_helper_keeps_the_error_state_and_may_share_out_work_itself(monkeypatch):
    use(monkeypatch, 1, 10)
    with np.errstate(divide="ignore"):
        found = on_both_threads(lambda k: (np.geterr()["divide"], side_by_side(abs, [-k], 10)))
    assert found == [("ignore", [0]), ("ignore", [1])]


@pytest.mark.parametrize("in_helper", [False, True])
def test_an_error_in_either_thread_is_raised_and_frees_the_helpers(monkeypatch, in_helper):
    use(monkeypatch, 1, 10)
    caller = threading.current_thread()

    def fail(_):
        if (threading.current_thread() is not caller) == in_helper:
            raise MemoryError

    with pytest.raises(MemoryError):
        on_both_threads(fail)
    assert on_both_threads(str) == ["0", "1"]


def test_identify_answers_the_same_in_blocks_and_with_any_cores(tmp_path, monkeypatch):
    world = ["feeder=village", "source_bus=head", "days=7", "conditions=[clocks,foreign]"]
    assert main(["simulate", *world, "seed=1000", f"out={tmp_path}"]) == 0
    files = [tmp_path / name for name in ("readings.csv.gz", "network.dss", "source.csv")]
    answers = []
    for spare_cores, values in (0, np.inf), (0, 2000), (2, 2000):
        use(monkeypatch, spare_cores, values)
        answers.append(identify(*files, source_bus="head").phases)
    whole, alone, shared = answers
    assert shared.equals(alone)
    assert whole.clock_offset_minutes.notna().any()
    pd.testing.assert_frame_equal(alone, whole, atol=0.02, rtol=0.01)
