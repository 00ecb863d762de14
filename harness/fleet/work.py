"""A fleet's feeders as work for the launchers, and what a worker does with each."""

import heapq
import os
import time
import traceback
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

from harness.errors import InputError
from harness.fleet.feeder_list import Feeder
from harness.fleet.ledger import Ledger, files_of
from harness.fleet.summary import count_findings
from harness.identification import identify
from harness.studies.running.journal import DONE, FAILED, STARTED, Journal, JournalWriter
from harness.studies.running.progress import Costs
from harness.studies.running.tasks import Task
from harness.studies.scoring.stopwatch import one_thread

_OVERHEAD_BYTES = 1_000_000  # the least feeder takes about as long as so many bytes of readings


class FleetWork:
    def __init__(self, feeders: Mapping[str, Feeder], ledger: Ledger) -> None:
        self._feeders = feeders
        self._ledger = ledger
        self.costs = Costs("feeders", {key: _cost(feeder) for key, feeder in feeders.items()})

    def unfinished(self, journal: Journal) -> list[str]:
        return [key for key in self._feeders if key not in journal.finished]

    def tasks(self, keys: Collection[str], at_most: int) -> list[Task]:
        """Batches of about equal cost, each with its largest feeder first."""
        costs = self.costs.counted
        batches: list[tuple[float, int, list[tuple[str, Feeder]]]]
        batches = [(0, index, []) for index in range(min(at_most, len(keys)))]
        for key in sorted(keys, key=lambda key: (-costs[key], self._feeders[key].name)):
            cost, index, batch = batches[0]
            batch.append((key, self._feeders[key]))
            heapq.heapreplace(batches, (cost + costs[key], index, batch))
        return [partial(_run_batch, batch, self._ledger) for *_, batch in sorted(batches)[::-1]]


def _cost(feeder: Feeder) -> float:
    files = files_of(feeder.arguments["readings"]) if "readings" in feeder.arguments else []
    return _OVERHEAD_BYTES + sum(os.path.getsize(file) for file in files if os.path.isfile(file))


def _run_batch(batch: Sequence[tuple[str, Feeder]], ledger: Ledger, journal: JournalWriter) -> None:
    for key, feeder in batch:
        journal.note(STARTED, key)
        try:
            # Slurm may have requeued this batch.
            if not ledger.is_current(feeder, key):
                with one_thread():
                    _identify(feeder, key, ledger)
        except (Exception, SystemExit) as error:
            journal.note(FAILED, key, [" ".join(_reason(error).split()), traceback.format_exc()])
        else:
            journal.note(DONE, key)


def _identify(feeder: Feeder, key: str, ledger: Ledger) -> None:
    if "readings" not in feeder.arguments:
        raise InputError("its row has no readings. Give the path of its AMI export.")
    started_ns, started_cpu = time.time_ns(), time.process_time()
    result = identify(**feeder.arguments)
    ledger.forget(feeder)  # so that no kill leaves the new files under the old entry
    outputs = result.write(ledger.out / feeder.folder)
    named = [value for value in feeder.arguments.values() if isinstance(value, Path)]
    inputs = {file for path in (*named, *result._inputs) for file in (path, *files_of(path))}
    row = count_findings(result.phases) | {
        "warning": " ".join(result._background.warnings),
        "cpu_seconds": time.process_time() - started_cpu,
    }
    ledger.store(feeder, key, row, inputs=inputs, outputs=outputs, started_ns=started_ns)


def _reason(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "too little memory. Give fewer workers, or on Slurm a larger launcher.mem_gb."
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
