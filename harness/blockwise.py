"""Work on large arrays, shared among the cores a block of meters at a time.

The blocks depend on the arrays alone, so the result is the same with any number of cores.
"""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar, cast

import numpy as np

from harness.meanwhile import spare_cores

Item = TypeVar("Item")
Result = TypeVar("Result")
Arrays = TypeVar("Arrays", bound=np.ndarray | tuple[Any, ...])

_FEWEST_VALUES = 200_000  # with fewer, threads spend their time on passing the GIL
_BLOCK_VALUES = 400_000  # few enough that a block's copies take little memory
_MOST_HELPERS = 3  # more threads would only wait for the GIL
_helpers_taken = threading.Lock()


def side_by_side(
    work: Callable[[Item], Result], items: Iterable[Item], values: int
) -> list[Result]:
    """The work on each item, in their order. ``values`` is the size of the arrays that it takes."""
    helpers = min(spare_cores(), _MOST_HELPERS) if values >= _FEWEST_VALUES else 0
    if not helpers or not _helpers_taken.acquire(blocking=False):
        return [work(item) for item in items]
    waiting, taking, failed = enumerate(items), threading.Lock(), threading.Event()
    results: dict[int, Result] = {}

    def take_turns() -> None:
        try:
            while not failed.is_set():
                with taking:
                    turn = next(waiting, None)
                if turn is None:
                    return
                results[turn[0]] = work(turn[1])
        except BaseException:
            failed.set()
            raise

    try:
        with ThreadPoolExecutor(helpers) as pool:
            # The context holds NumPy's error state.
            started = [pool.submit(copy_context().run, take_turns) for _ in range(helpers)]
            take_turns()
    finally:
        _helpers_taken.release()
    for each in started:
        each.result()
    return [results[number] for number in range(len(results))]


def blockwise(work: Callable[[slice], Arrays], count: int, width: int, axis: int = 0) -> Arrays:
    """``work(slice(None))``, for work that takes each of ``count`` meters by itself.

    A meter has about ``width`` values. The arrays that ``work`` gives have them along ``axis``.
    """
    values = count * width
    if values < _FEWEST_VALUES or count < 2:
        return work(slice(None))
    number = min(2 * max(values // (2 * _BLOCK_VALUES), 1), count)
    edges = np.linspace(0, count, number + 1).astype(int).tolist()
    wholes: list[np.ndarray] = []
    making = threading.Lock()

    def fill(block: slice) -> bool:
        found = work(block)
        parts = found if isinstance(found, tuple) else (found,)
        with making:
            if not wholes:
                wholes.extend(_room(part, count, axis) for part in parts)
        for whole, part in zip(wholes, parts, strict=True):
            whole.swapaxes(0, axis)[block] = part.swapaxes(0, axis)
        return parts is found

    several = side_by_side(fill, map(slice, edges, edges[1:]), values)[0]
    return cast(Arrays, tuple(wholes) if several else wholes[0])


def by_rows(work: Callable[..., Arrays], *arrays: np.ndarray) -> Arrays:
    """``work(*arrays)``, for arrays and results that have a row for each meter."""
    count, width = len(arrays[0]), max(x[:1].size for x in arrays)
    return blockwise(lambda own: work(*(x[own] for x in arrays)), count, width)


def by_columns(work: Callable[..., Arrays], *arrays: np.ndarray) -> Arrays:
    """``work(*arrays)``, for arrays and results that have the meters on their last axis."""
    count, width = arrays[0].shape[-1], max(x[..., :1].size for x in arrays)
    return blockwise(lambda own: work(*(x[..., own] for x in arrays)), count, width, axis=-1)


def _room(part: np.ndarray, count: int, axis: int) -> np.ndarray:
    shape = list(part.shape)
    shape[axis] = count
    return np.empty_like(part, shape=shape)
