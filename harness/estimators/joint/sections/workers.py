"""Sections are searched side by side, on as many cores as the caller leaves to NumPy."""

from collections.abc import Callable, Iterable, Iterator
from multiprocessing import parent_process
from typing import Any, TypeVar

from threadpoolctl import threadpool_info

Result = TypeVar("Result")


def free_cores() -> int:
    """One in a worker of a study or a fleet, and wherever threads have been limited to one."""
    if parent_process() is not None:
        return 1
    from joblib import cpu_count

    return int(min([cpu_count(), *(pool["num_threads"] for pool in threadpool_info())]))


def in_parallel(
    work: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], cores: int
) -> Iterator[Result]:
    """The results in the order of the jobs. Small matrices hold the GIL, so threads won't do."""
    if cores == 1:
        yield from (work(*job) for job in jobs)
        return
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(cores, return_as="generator", max_nbytes=None, pre_dispatch="3*n_jobs")
        yield from pool(delayed(work)(*job) for job in jobs)
