import os

import pytest

from harness.workers import meanwhile


def test_with_one_core_a_job_is_done_only_when_it_is_asked_for():
    done = []
    with meanwhile(done.append, ("unwanted",), 1), meanwhile(done.append, ("wanted",), 1) as ask:
        assert done == []
        ask()
    assert done == ["wanted"]


@pytest.mark.filterwarnings("error")
def test_with_two_it_is_done_in_another_process_and_may_be_dropped():
    with meanwhile(os.getpid, (), 2):
        pass
    with meanwhile(os.getpid, (), 2) as ask:
        assert ask() != os.getpid()
