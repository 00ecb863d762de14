"""A progress bar with the time left, fed from the workers' journals."""

import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tqdm import tqdm

from harness.studies.running.journal import Journal

_REDRAW_SECONDS = 0.5
_LOG_SECONDS = 15.0  # between lines, where the output is not a terminal


@dataclass(frozen=True)
class Costs:
    """How long each piece of work takes, by key, in any one unit."""

    noun: str  # for the counted pieces, in the plural
    counted: Mapping[str, float]
    preparations: Mapping[str, float] = field(default_factory=dict)


class _WorkDone:
    def __init__(self, costs: Costs, work: Path) -> None:
        self._journal = Journal(work)
        self._costs = costs
        self._all = {**costs.counted, **costs.preparations}
        self._total = sum(self._all.values())
        self._start = time.monotonic()

    def line(self) -> str:
        journal = self._journal
        journal.catch_up()
        done = journal.finished & self._costs.counted.keys()
        cost_done = sum(
            cost * (1 if key in journal.finished else journal.simulated.get(key, 0))
            for key, cost in self._all.items()
        )
        return tqdm.format_meter(
            round(cost_done / self._total, 6),
            1,
            time.monotonic() - self._start,
            prefix=f"{len(done)}/{len(self._costs.counted)} {self._costs.noun}",
            postfix=f"{len(done & journal.failures.keys())} failed" if journal.failures else None,
            ascii=True,
            bar_format="{percentage:3.0f}% |{bar:24}| {desc}, {elapsed} gone, {remaining} left"
            "{postfix}",
        )


@contextmanager
def show_progress(costs: Costs, work: Path) -> Iterator[None]:
    """On standard error, until the block ends."""
    work_done = _WorkDone(costs, work)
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
