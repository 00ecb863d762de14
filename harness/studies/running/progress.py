"""A progress bar with the time left, fed from the workers' journals."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from harness.studies.running.batches import Group, job_cost, simulation_cost
from harness.studies.running.journal import Journal
from harness.studies.store.cache import Cache

_REDRAW_SECONDS = 0.5
_LOG_SECONDS = 15.0  # between lines, where the output is not a terminal


class _WorkDone:
    def __init__(self, groups: Sequence[Group], cache: Cache, work: Path) -> None:
        self._journal = Journal(work)
        self._jobs = {job.key: job_cost(job) for group in groups for job in group.jobs}
        self._simulations = {
            group.flow_key: simulation_cost(group.simulation)
            for group in groups
            if not cache.has_flow(group.flow_key, group.simulation.days)
        }
        self._total = sum(self._jobs.values()) + sum(self._simulations.values())
        self._start = time.monotonic()

    def line(self) -> str:
        journal = self._journal
        journal.catch_up()
        runs = journal.finished & self._jobs.keys()
        cost_done = sum(self._jobs[key] for key in runs) + sum(
            cost * (1 if key in journal.finished else journal.simulated.get(key, 0))
            for key, cost in self._simulations.items()
        )
        return tqdm.format_meter(
            round(cost_done / self._total, 6),
            1,
            time.monotonic() - self._start,
            prefix=f"{len(runs)}/{len(self._jobs)} runs",
            postfix=f"{len(runs & journal.failures.keys())} failed" if journal.failures else None,
            ascii=True,
            bar_format="{percentage:3.0f}% |{bar:24}| {desc}, {elapsed} gone, {remaining} left"
            "{postfix}",
        )


@contextmanager
def show_progress(groups: Sequence[Group], cache: Cache, work: Path) -> Iterator[None]:
    """On standard error, until the block ends."""
    work_done = _WorkDone(groups, cache, work)
    terminal = sys.stderr.isatty()
    stop = threading.Event()

    def draw() -> None:
        line = work_done.line()
        print(f"\r{line:79}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    def keep_drawing() -> None:
        while not stop.wait(_REDRAW_SECONDS if terminal else _LOG_SECONDS):
            draw()

    thread = threading.Thread(target=keep_drawing, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        draw()
        if terminal:
            print(file=sys.stderr)
