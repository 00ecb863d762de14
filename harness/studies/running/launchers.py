"""Hand tasks to this process, or to one of Hydra's launchers."""

import importlib.util
import os
import shutil
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, cast

import joblib
from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from hydra.types import HydraContext
from joblib.externals.loky import get_reusable_executor
from omegaconf import DictConfig, OmegaConf

from harness.errors import InputError
from harness.studies.config.execution import Execution
from harness.studies.config.hydra_config import ConfigTree, quoted
from harness.studies.config.keys import SLURM_JOBS
from harness.studies.running import slurm
from harness.studies.running.endings import explain, submitted_jobs
from harness.studies.running.journal import JournalWriter
from harness.studies.running.tasks import (
    Task,
    end_with_parent,
    run_stored,
    run_stored_apart,
    store_task,
)

_BATCHES_PER_JOBLIB_WORKER = 12  # joblib deals them out as workers fall idle
_QUIET = ("hydra/hydra_logging=none", "hydra/job_logging=none", "hydra.output_subdir=null")


def check_launcher(execution: Execution) -> None:
    """Refuse a launcher that cannot work here, and settings that it lacks."""
    name = execution.launcher
    if name in ("serial", "joblib"):
        for key in execution.launcher_settings:
            raise InputError(f"launcher.{key} is a setting of launcher=slurm, not of {name}.")
        return
    if importlib.util.find_spec("hydra_plugins.hydra_submitit_launcher") is None:
        raise InputError(f'launcher={name} needs the slurm extra: pip install ".[slurm]".')
    _hydra_config(execution, Path())
    if name == "slurm" and shutil.which("sbatch") is None:
        raise InputError("launcher=slurm finds no sbatch here. Run it on a cluster's login node.")


def worker_count(execution: Execution) -> int:
    if execution.launcher == "serial":
        return 1
    default = SLURM_JOBS if execution.launcher == "slurm" else joblib.cpu_count()
    return execution.workers or default


def batch_limit(execution: Execution) -> int:
    workers = worker_count(execution)
    dealt_out = execution.launcher == "joblib" and workers > 1
    return workers * (_BATCHES_PER_JOBLIB_WORKER if dealt_out else 1)


def launch(tasks: Sequence[Task], execution: Execution, work: Path) -> None:
    """Returns when all have run. Raises if a job ends early, and then no other is left running.

    The exception is Cancelled or CutShort if that is why, and QueueError if Slurm does not answer.
    """
    stem = work / uuid.uuid4().hex[:8]
    if execution.launcher == "serial":
        for task in tasks:
            task(JournalWriter(stem.with_suffix(".journal")))
        return
    for index, task in enumerate(tasks):
        store_task(task, _task_path(stem, index))
    # joblib notices a dead worker. submitit does so late or never, unless the job outlives it.
    run = run_stored if execution.launcher == "joblib" else run_stored_apart
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(ConfigTree().loader, cast(Any, Callback())),
        task_function=partial(_run_numbered, run, stem),
        config=_hydra_config(execution, work, len(tasks)),
    )
    if execution.launcher == "joblib":
        # Keywords of joblib.Parallel for which the plug-in's schema has no place.
        cast(Any, launcher).joblib.update(initializer=end_with_parent, initargs=(os.getpid(),))
    earlier = submitted_jobs(work)
    try:
        for returned in launcher.launch([[f"+task={i}"] for i in range(len(tasks))], 0):
            if isinstance(returned.return_value, Exception):  # any other is raised by return_value
                raise returned.return_value
    except Exception as error:
        jobs, states = submitted_jobs(work) - earlier, {}
        if jobs and execution.launcher == "slurm":
            # submitit gives up at the first job that is lost, and Slurm may have requeued it.
            slurm.wait_for_jobs(work)
            states = slurm.job_states(jobs)
        if ending := explain(work, jobs, states):
            raise ending from error
        raise
    finally:
        if execution.launcher == "joblib":
            # A worker that lived on would run old code after the user has edited it.
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def _hydra_config(execution: Execution, work: Path, tasks: int = 1) -> DictConfig:
    # With n_jobs=1 joblib stays in this process, which a crash would then end.
    workers = max(2, min(worker_count(execution), tasks))
    plugin = "submitit_slurm" if execution.launcher == "slurm" else execution.launcher
    # Each job composes its config anew from these overrides.
    folder = quoted(str(work.resolve()))
    overrides = [f"hydra/launcher={plugin}", f"hydra.sweep.dir={folder}", *_QUIET]
    config = ConfigTree().compose(overrides)
    settings = (
        {"n_jobs": workers, "batch_size": "1"}
        if execution.launcher == "joblib"
        else {"name": "phaseid", "timeout_min": 720, **execution.launcher_settings}
    )
    for key, value in settings.items():
        free_form = key.startswith("additional_parameters")
        try:
            OmegaConf.update(config.hydra.launcher, key, value, force_add=free_form)
        except Exception as error:
            known = ", ".join(str(name) for name in config.hydra.launcher if name != "_target_")
            problem = str(error).splitlines()[0]
            raise InputError(f"launcher.{key}: {problem}. The settings are: {known}.") from None
    return config


def _task_path(stem: Path, index: int) -> Path:
    return stem.with_name(f"{stem.name}-{index}.task")


def _run_numbered(run: Callable[[Path], Any], stem: Path, config: DictConfig) -> Any:
    return run(_task_path(stem, config.task))
