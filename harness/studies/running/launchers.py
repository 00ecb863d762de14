"""Hand batches to this process, or to one of Hydra's launchers."""

import importlib.util
import os
import pickle
import shutil
import uuid
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, cast

import joblib
from hydra._internal.callbacks import Callbacks
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from joblib.externals.loky import get_reusable_executor
from omegaconf import DictConfig, OmegaConf

from harness.errors import InputError
from harness.studies.config.hydra_config import compose, config_loader
from harness.studies.config.study import Execution
from harness.studies.running.batches import Batch
from harness.studies.running.journal import JournalWriter
from harness.studies.running.orphans import end_with_parent
from harness.studies.running.worker import run_batch
from harness.studies.store.cache import Cache

SLURM_JOBS = 32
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
        raise InputError(f"launcher={name} needs the slurm extra: pip install '.[slurm]'.")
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


def launch(batches: Sequence[Batch], execution: Execution, cache: Cache, work: Path) -> None:
    """Returns when all have run. Raises whatever the launcher does if a worker dies."""
    stem = uuid.uuid4().hex[:8]
    if execution.launcher == "serial":
        for batch in batches:
            run_batch(batch, cache, JournalWriter(work / f"{stem}.journal"))
        return
    for index, batch in enumerate(batches):
        (work / f"{stem}-{index}.batch").write_bytes(pickle.dumps(batch))
    config = _hydra_config(execution, work, len(batches))
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(config_loader(), Callbacks()),
        task_function=partial(_task, work / stem, cache),
        config=config,
    )
    if execution.launcher == "joblib":
        # Keywords of joblib.Parallel for which the plug-in's schema has no place.
        cast(Any, launcher).joblib.update(initializer=end_with_parent, initargs=(os.getpid(),))
    try:
        returns = launcher.launch([[f"+batch={i}"] for i in range(len(batches))], 0)
    finally:
        if execution.launcher == "joblib":
            # A worker that lived on would run old code after the user has edited it.
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)
    for returned in returns:
        _ = returned.return_value  # raises what the task raised


def _hydra_config(execution: Execution, work: Path, batches: int = 1) -> DictConfig:
    # With n_jobs=1 joblib stays in this process, which a crash would then end.
    workers = max(2, min(worker_count(execution), batches))
    plugin = "submitit_slurm" if execution.launcher == "slurm" else execution.launcher
    # Each job composes its config anew from these overrides.
    folder = QuotedString(str(work.resolve()).replace("${", "\\${"), Quote.single).with_quotes()
    config = compose([f"hydra/launcher={plugin}", f"hydra.sweep.dir={folder}", *_QUIET])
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


def _task(stem: Path, cache: Cache, config: DictConfig) -> None:
    path = stem.with_name(f"{stem.name}-{config.batch}.batch")
    run_batch(pickle.loads(path.read_bytes()), cache, JournalWriter(path.with_suffix(".journal")))
