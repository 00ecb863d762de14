"""A job on a second thread, beside a stage that does not depend on it.

NumPy and Arrow let go of the GIL in their long calls, and a thread needs no copy of the data.
The job must not limit NumPy's threads, which all threads share. Nor may it use OpenDSS, which can
crash when one engine serves several threads in turn.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from multiprocessing import parent_process
from typing import TypeVar

Result = TypeVar("Result")

_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait


@contextmanager
def meanwhile(job: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Start the job, and give a function to call once for its result or its error.

    Without a spare core, that call does the job. So errors come in the same order either way.
    A job that is still running when the block is left is stopped.
    """
    if not spare_cores():
        yield job
        return
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    def result() -> Result:
        _wait_for(thread)
        return outcome.result()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield result
    finally:
        if thread.is_alive() and not outcome.done():
            # As Ctrl-C does in the main thread, so that the job closes and removes its files.
            ident, stop = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, stop)
        _wait_for(thread)


def _wait_for(thread: threading.Thread) -> None:
    while thread.is_alive():
        thread.join(_POLL_SECONDS)


def spare_cores() -> int:
    """None in a worker of a study or a fleet, nor where the user allows one thread."""
    limited = any(os.environ.get(x) == "1" for x in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (cores or 1) - 1 if parent_process() is None and not limited else 0
