import threading
import time

import pytest

from harness import meanwhile as module
from harness.errors import InputError
from harness.identification import inputs
from harness.meanwhile import meanwhile
from harness.readings import ReadOptions


@pytest.fixture(params=[True, False])
def spare_core(request, monkeypatch):
    monkeypatch.setattr(module, "spare_cores", lambda: request.param)
    return request.param


def test_only_a_spare_core_gets_a_thread(spare_core):
    with meanwhile(threading.get_ident) as result:
        assert (result() != threading.get_ident()) == spare_core


def test_an_error_comes_when_the_result_is_asked_for(spare_core):
    with meanwhile(lambda: 1 / 0):
        pass
    with meanwhile(lambda: 1 / 0) as result, pytest.raises(ZeroDivisionError):
        result()


@pytest.mark.parametrize("error", [KeyboardInterrupt, InputError])
@pytest.mark.filterwarnings("error")
def test_leaving_the_block_stops_the_job_and_lets_it_tidy_up(monkeypatch, error):
    monkeypatch.setattr(module, "spare_cores", lambda: 1)
    started, tidied = threading.Event(), threading.Event()

    def endless():
        try:
            started.set()
            while True:
                time.sleep(0.001)
        finally:
            tidied.set()

    with pytest.raises(error), meanwhile(endless):
        started.wait()
        raise error
    assert tidied.is_set()


def test_a_worker_and_a_limit_of_one_thread_leave_no_core_spare(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")
        assert not module.spare_cores()
    monkeypatch.setattr(module, "parent_process", object)
    assert not module.spare_cores()


def test_a_bad_model_is_named_before_a_bad_export(spare_core, tmp_path):
    (master := tmp_path / "master.dss").write_text("Nonsense")
    files = tmp_path / "absent.csv", master, None, None, None
    with pytest.raises(InputError, match="not an OpenDSS command"):
        inputs.read_inputs(*files, ReadOptions())
    master.write_text("New Circuit.c bus1=s\nNew Load.h bus1=s.1 phases=1 kv=66 kw=5")
    with pytest.raises(InputError, match=r"absent\.csv"):
        inputs.read_inputs(*files, ReadOptions())
