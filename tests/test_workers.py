import os
import sys

from harness.workers import in_parallel, start_workers


def test_with_one_core_no_worker_is_started(monkeypatch):
    monkeypatch.setitem(sys.modules, "joblib", None)
    start_workers(os.getpid, 1)
    assert list(in_parallel(os.getpid, [()], 1)) == [os.getpid()]


def test_starting_the_workers_does_none_of_their_work():
    start_workers(sys.exit, 2)
    assert os.getpid() not in in_parallel(os.getpid, [(), ()], 2)
