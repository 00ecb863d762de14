"""Run a study from its config to its result folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from harness.display import with_notebook_view
from harness.output_folder import tell_user
from harness.simulation.scenario import Scenario
from harness.studies.config.hydra_config import literal
from harness.studies.config.study import Study, load_study
from harness.studies.running.dispatch import dispatch
from harness.studies.running.journal import Failure
from harness.studies.running.launchers import check_launcher, worker_count
from harness.studies.running.study_work import StudyWork
from harness.studies.store.cache import Cache, Result
from harness.studies.store.files import make_folder
from harness.studies.store.jobs import Job, plan_jobs
from harness.studies.store.result_folder import write_results
from harness.studies.store.tables import make_tables, scenario_columns
from harness.studies.store.unfinished import note_end, note_start
from harness.wording import counted

# What a notebook shows of runs.csv, beside the settings that vary.
_SHOWN = (
    "feeder",
    "estimator",
    "accuracy",
    "n_confident",
    "n_confident_wrong",
    "identify_accuracy",
    "seconds",
    "status",
    "reason",
)


def run_study(
    study: str | Path | None = None,
    overrides: Sequence[str] = (),
    *,
    out: str | Path | None = None,
    progress: bool = False,
    config_dir: str | Path | None = None,
) -> pd.DataFrame:
    """Do what ``phaseid run -m`` does, short of drawing the report.

    Args:
        study: a built-in study's name or a YAML file. None runs the overrides alone.
        overrides: ``key=value`` strings, as on the command line. Values with commas between them
            sweep a key. ``phaseid run --cfg job`` lists the keys with their defaults.
        out: the result folder; by default ``outputs/STUDY``. Work that it holds is not repeated.
        progress: show a progress bar on standard error.
        config_dir: a folder of your own studies and choices, as for ``--config-dir``.

    Returns:
        runs.csv as a DataFrame: a row per scenario and estimator, with its ``accuracy`` from 0 to
        1 and its ``seconds``. A notebook shows the main scores and the settings that vary. A run
        that failed raises nothing: its row has the ``status`` "failed" and a ``reason``.

    Raises:
        InputError: a key, a value or a file is bad. No work has been done then.

    Example:
        >>> keys = ["feeder=ieee37", "days=3,7", "estimators=[joint]", "workers=1"]
        >>> runs = harness.run_study(overrides=keys, out="short")
        >>> runs[["days", "estimator", "status"]]
           days estimator status
        0     3     joint     ok
        1     7     joint     ok
    """
    settings = [overrides] if isinstance(overrides, str) else list(overrides)
    if out is not None:
        settings.append(f"out={literal(str(out))}")
    runs = execute_study(load_study(study, settings, config_dir=config_dir), progress=progress)
    failed = int((runs.status == "failed").sum())
    heading = f"The study has {counted(len(runs), 'run')}, of which {failed or 'none'} failed."
    with_notebook_view(runs, heading, _telling_columns(runs))
    return runs


def _telling_columns(runs: pd.DataFrame) -> list[str]:
    settings = scenario_columns(Scenario()).keys() - {"dataset"}  # feeder names that too
    varying = [name for name in runs if name in settings and runs[name].nunique(dropna=False) > 1]
    return varying + [name for name in runs if name in _SHOWN and runs[name].dropna().ne("").any()]


def execute_study(study: Study, *, progress: bool) -> pd.DataFrame:
    check_launcher(study.execution)
    jobs = plan_jobs(study)
    make_folder(study.out, "out")
    cache = Cache(study.execution.cache or study.out / ".cache")
    cache.create()
    note_start(study.out, study.full_command)
    for note in study.notes:
        tell_user(note)

    results = {job.key: result for job in jobs if (result := cache.result(job.key))}
    pending = [job for job in jobs if job.key not in results]
    if progress:
        tell_user(
            f"{study.name}: {len(jobs)} runs, of which {len(jobs) - len(pending)} are cached."
        )
    failures = _run(pending, study, cache, progress) if pending else {}

    log = []
    for job in pending:
        result = cache.result(job.key)
        if result is None:
            vanished = ("its result vanished from the cache", "")
            reason, trace = failures.get(job.key) or failures.get(job.flow_key, vanished)
            log.append(f"run {job.run_id}: {job.estimator.name} on {job.scenario}\n{trace}\n")
            result = _failed(reason, cache.result(job.own_key))
        results[job.key] = result
    tables = make_tables(jobs, [results[job.key] for job in jobs])
    write_results(study, tables, "".join(log))
    note_end(study.out)
    return tables["runs"]


def _run(jobs: Sequence[Job], study: Study, cache: Cache, progress: bool) -> dict[str, Failure]:
    execution = study.execution
    if execution.launcher == "joblib" and worker_count(execution) == 1:
        execution = replace(execution, launcher="serial")
    work, scratch = StudyWork(jobs, cache), cache.folder / "work"
    return dispatch(work, execution, out=study.out, scratch=scratch, progress=progress)


def _failed(reason: str, own: Result | None) -> Result:
    """If only the stages of identify failed, the estimator's own scores stand."""
    if own is None:
        return {"row": {"status": "failed", "reason": reason}}
    return own | {"row": own["row"] | {"status": "failed", "reason": f"in identify: {reason}"}}
