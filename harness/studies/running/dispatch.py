"""Get every job run, or a reason recorded for it, whatever happens to the workers."""

import traceback
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harness.studies.config.study import Execution
from harness.studies.running.batches import Batch, Group, make_batches
from harness.studies.running.journal import FAILED, Journal, JournalWriter
from harness.studies.running.launchers import batch_limit, launch, worker_count
from harness.studies.store.cache import Cache

_DIED = "the worker's process died: a crash, or too little memory"


class Dispatcher:
    def __init__(self, execution: Execution, cache: Cache, work: Path) -> None:
        self._execution = execution
        self._cache = cache
        self._work = work
        self._journal = Journal(work)

    def run(self, groups: Sequence[Group]) -> dict[str, tuple[str, str]]:
        """The reason and the traceback of each job that failed, by key."""
        limit = batch_limit(self._execution)
        if self._execution.launcher == "joblib" and worker_count(self._execution) == 1:
            self._execution = replace(self._execution, launcher="serial")
        while groups := self._unfinished(groups):
            batches = make_batches(groups, limit)
            shared = self._shared_simulations(batches)
            try:
                self._launch([[group] for group in shared] or batches)
            except Exception as error:
                if self._execution.launcher == "serial":
                    raise
                self._recover(groups, error)
        return self._journal.failures

    def _launch(self, batches: Sequence[Batch]) -> None:
        try:
            launch(batches, self._execution, self._cache, self._work)
        finally:
            self._journal.catch_up()

    def _unfinished(self, groups: Sequence[Group]) -> list[Group]:
        self._journal.catch_up()
        remaining = []
        for group in groups:
            jobs = tuple(job for job in group.jobs if job.key not in self._journal.finished)
            if group.flow_key in self._journal.failures:
                self._fail([job.key for job in jobs], *self._journal.failures[group.flow_key])
            elif jobs:
                remaining.append(replace(group, jobs=jobs))
        return remaining

    def _shared_simulations(self, batches: Sequence[Batch]) -> list[Group]:
        """Those that several batches need. They are run first, so that each runs once."""
        pieces = [group for batch in batches for group in batch]
        uses = Counter(group.flow_key for group in pieces)
        return [
            replace(group, jobs=())
            for key, group in {group.flow_key: group for group in pieces}.items()
            if uses[key] > 1 and not self._cache.has_flow(key, group.simulation.days)
        ]

    def _recover(self, groups: Sequence[Group], error: Exception) -> None:
        """One dead worker stops all of joblib's: run alone what each was doing, to see whose
        fault it was. Slurm's jobs are independent, and running the study again resumes it."""
        running = self._journal.running
        suspects = {
            group.flow_key: replace(group, jobs=()) for group in groups if group.flow_key in running
        } | {
            job.key: replace(group, jobs=(job,))
            for group in groups
            for job in group.jobs
            if job.key in running
        }
        if self._execution.launcher != "joblib" or not suspects:
            words = " ".join(str(error).split())[:300]
            reason = f"the launcher stopped with {type(error).__name__}: {words}"
            keys = [job.key for group in self._unfinished(groups) for job in group.jobs]
            self._fail(keys, reason, traceback.format_exc())
            return
        for key, group in suspects.items():
            try:
                self._launch([[group]])
            except Exception:
                self._fail([key], _DIED, traceback.format_exc())

    def _fail(self, keys: Sequence[str], reason: str, trace: str) -> None:
        writer = JournalWriter(self._work / "main.journal")
        for key in keys:
            writer.note(FAILED, key, [reason, trace])
        self._journal.catch_up()
