"""Run a study from its config to its result folder."""

import shutil
import sys
import tempfile
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import pandas as pd

from harness.studies.config.study import Study, load_study
from harness.studies.running.batches import group_jobs
from harness.studies.running.dispatch import Dispatcher
from harness.studies.running.launchers import check_launcher
from harness.studies.running.progress import show_progress
from harness.studies.store.cache import Cache, Result
from harness.studies.store.files import make_folder
from harness.studies.store.jobs import Job, plan_jobs
from harness.studies.store.result_folder import write_results
from harness.studies.store.tables import make_tables


def run_study(
    study: str | Path | None = None,
    overrides: Sequence[str] = (),
    *,
    out: str | Path | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Do what ``phaseid run -m`` does, short of drawing the report, and return runs.csv.

    ``study`` is a built-in name or a YAML path, and ``overrides`` are ``key=value`` strings.
    Bad input raises InputError before any work. A failed job is a row with its ``reason``.
    """
    settings = [overrides] if isinstance(overrides, str) else list(overrides)
    if out is not None:
        settings.append(f"out={out}")
    return execute_study(load_study(study, settings), progress=progress)


def execute_study(study: Study, *, progress: bool) -> pd.DataFrame:
    check_launcher(study.execution)
    jobs = plan_jobs(study)
    make_folder(study.out, "out")
    cache = Cache(study.execution.cache or study.out / ".cache")
    cache.create()
    for note in study.notes:
        _tell(note)

    results = {job.key: result for job in jobs if (result := cache.result(job.key))}
    pending = [job for job in jobs if job.key not in results]
    if progress:
        _tell(f"{study.name}: {len(jobs)} runs, of which {len(jobs) - len(pending)} are cached.")
    failures = _run(pending, study, cache, progress) if pending else {}

    log = []
    for job in pending:
        result = cache.result(job.key)
        if result is None:
            reason, trace = failures.get(job.key, ("its result vanished from the cache", ""))
            log.append(f"run {job.run_id}: {job.estimator.name} on {job.scenario}\n{trace}\n")
            result = _failed(reason)
        results[job.key] = result
    tables = make_tables(jobs, [results[job.key] for job in jobs])
    if earlier := write_results(study, tables, "".join(log)):
        _tell(f"What {study.out} held before is now in {earlier}.")
    return tables["runs"]


def _run(
    jobs: Sequence[Job], study: Study, cache: Cache, progress: bool
) -> dict[str, tuple[str, str]]:
    groups = group_jobs(jobs)
    work = Path(tempfile.mkdtemp(dir=cache.folder / "work"))
    with show_progress(groups, cache, work) if progress else nullcontext():
        failures = Dispatcher(study.execution, cache, work).run(groups)
    if not failures:  # else a cluster's logs may be wanted
        shutil.rmtree(work, ignore_errors=True)
    return failures


def _failed(reason: str) -> Result:
    return {"row": {"status": "failed", "reason": reason}}


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
