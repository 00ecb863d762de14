"""Work side by side, on as many cores as the caller leaves to NumPy."""

import gc
from collections.abc import Callable, Generator, Iterable
from functools import cache
from multiprocessing import parent_process
from typing import Any, TypeVar

from threadpoolctl import threadpool_info

Result = TypeVar("Result")


def free_cores() -> int:
    """One in a worker of a study or a fleet, and wherever threads have been limited to one."""
    threads = [pool["num_threads"] for pool in threadpool_info()]
    if parent_process() is not None or 1 in threads:
        return 1
    from joblib import cpu_count

    return int(min([cpu_count(), *threads]))


def in_parallel(
    work: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], cores: int
) -> Generator[Result, None, None]:
    """The results in the order of the jobs. Small matrices hold the GIL, so threads won't do."""
    if cores == 1:
        return (work(*job) for job in jobs)
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(cores, return_as="generator", max_nbytes=None, pre_dispatch="3*n_jobs")
        return pool(delayed(_in_worker)(work, *job) for job in jobs)


def start_workers(work: Callable[..., Any], cores: int) -> None:
    """Have the workers of ``in_parallel`` import all that ``work`` needs."""
    list(in_parallel(callable, [(work,)] * cores, cores))


def _in_worker(work: Callable[..., Result], *job: Any) -> Result:
    _keep_modules()
    return work(*job)


@cache
def _keep_modules() -> None:
    """A worker collects its garbage every second, and would walk all that it has imported."""
    gc.freeze()
