"""Get all the work done, or a reason recorded for it, whatever happens to the workers."""

import shutil
import tempfile
import traceback
from collections.abc import Collection, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Protocol

from harness.studies.config.execution import Execution
from harness.studies.running import slurm
from harness.studies.running.journal import FAILED, Failure, Journal, JournalWriter
from harness.studies.running.launchers import batch_limit, launch
from harness.studies.running.progress import Costs, show_progress
from harness.studies.running.tasks import Cancelled, Task
from harness.studies.store.fingerprint import digest

_DIED = "the worker's process died: a crash, or too little memory"


class Work(Protocol):
    """Pieces of work, each with the key under which a task notes it in the journal."""

    @property
    def costs(self) -> Costs: ...

    def unfinished(self, journal: Journal) -> list[str]: ...

    def tasks(self, keys: Collection[str], at_most: int) -> Sequence[Task]:
        """Tasks that do these pieces, or that prepare for them."""


def dispatch(
    work: Work, execution: Execution, *, out: Path, scratch: Path, progress: bool
) -> dict[str, Failure]:
    """The reason and the traceback of each piece that failed, by key."""
    on_slurm = execution.launcher == "slurm"
    # By this name a run knows the jobs that a killed one, with the same results, left behind.
    prefix = digest(out.resolve())[:12] + "-"
    if on_slurm:
        slurm.cancel_jobs(scratch / prefix, " of an earlier run")
    folder = Path(tempfile.mkdtemp(dir=scratch, prefix=prefix))
    try:
        with show_progress(work.costs, folder) if progress else nullcontext():
            failures = _Dispatcher(work, execution, folder).run()
    except BaseException:
        if on_slurm:
            slurm.cancel_jobs(folder)
        raise
    if not failures:  # else a cluster's logs may be wanted
        shutil.rmtree(folder, ignore_errors=True)
    return failures


class _Dispatcher:
    def __init__(self, work: Work, execution: Execution, folder: Path) -> None:
        self._work = work
        self._execution = execution
        self._folder = folder
        self._journal = Journal(folder)

    def run(self) -> dict[str, Failure]:
        while keys := self._work.unfinished(self._journal):
            try:
                self._run_until_a_death(keys)
            except Exception as error:
                if self._execution.launcher == "serial":
                    raise
                words = " ".join(str(error).split())[:300]
                reason = f"the launcher stopped with {type(error).__name__}: {words}"
                self._fail(self._work.unfinished(self._journal), reason)
        return self._journal.failures

    def _run_until_a_death(self, keys: Sequence[str]) -> None:
        """A worker may die of another's fault, or of the memory that they took together.
        So what was cut short is tried once more, alone."""
        try:
            self._launch(keys, batch_limit(self._execution))
        except Exception as error:
            suspects = sorted(self._journal.running)
            if isinstance(error, Cancelled) or not suspects or self._execution.launcher == "serial":
                raise
            for key in suspects:
                try:
                    self._launch([key], 1)
                except Cancelled:
                    raise
                except Exception:
                    self._fail([key], _DIED)

    def _launch(self, keys: Sequence[str], at_most: int) -> None:
        try:
            launch(self._work.tasks(set(keys), at_most), self._execution, self._folder)
        finally:
            self._journal.catch_up()

    def _fail(self, keys: Sequence[str], reason: str) -> None:
        writer = JournalWriter(self._folder / "main.journal")
        for key in keys:
            writer.note(FAILED, key, [reason, traceback.format_exc()])
        self._journal.catch_up()
