"""Time a call on one thread, leaving out the modules that it imports."""

import builtins
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@contextmanager
def one_thread() -> Iterator[None]:
    """Threads change the order of sums, and so the last digits of results."""
    before = {name: os.environ.get(name) for name in _THREAD_VARIABLES}
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))  # for libraries not yet loaded
    try:
        with threadpool_limits(1):
            yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


class Stopwatch:
    """A lazy import of scikit-learn or cvxpy would add a second to a worker's first job."""

    seconds = 0.0

    def __enter__(self) -> "Stopwatch":
        self._import = builtins.__import__
        builtins.__import__ = self._untimed_import
        self._start = time.perf_counter()
        return self

    def __exit__(self, *error: object) -> None:
        self.seconds = time.perf_counter() - self._start
        builtins.__import__ = self._import

    def _untimed_import(self, *args: Any, **kwargs: Any) -> Any:
        start, called = self._start, time.perf_counter()
        try:
            return self._import(*args, **kwargs)
        finally:
            # From the saved start, so that nested imports are left out only once.
            self._start = start + time.perf_counter() - called
