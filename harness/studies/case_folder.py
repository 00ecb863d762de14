"""Simulate one scenario into a folder, in the layout that ``phaseid identify`` reads."""

import json
import shutil
import uuid
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from harness.errors import InputError
from harness.simulation.export import write_case
from harness.simulation.power_flow import simulate
from harness.studies.config.keys import HYDRA_OUT_KEYS, SCENARIO_KEYS
from harness.studies.config.overrides import parse_overrides
from harness.studies.config.study import Study, load_study
from harness.studies.scoring.stopwatch import one_thread
from harness.studies.store.files import make_folder, read_json, write_text
from harness.studies.store.fingerprint import digest, file_digest, source_digest
from harness.studies.store.jobs import plan_jobs

FILES = (
    "network.dss",
    "readings.csv.gz",
    "source.csv",
    "truth.csv",
    "meters.csv",
    "source-bus.txt",
)
DEFAULT_FOLDER = "outputs/case"
# What made the files. It lets the same command run twice, and lies apart from the case's own.
_RECORD = ".simulated.json"


def load_case(overrides: Sequence[str], config_dir: str | Path | None = None) -> Study:
    """A study of one scenario."""
    study = load_study(None, overrides, sweep=False, config_dir=config_dir)
    for key in parse_overrides(overrides, sweep=False):
        if key not in (*SCENARIO_KEYS, "out", *HYDRA_OUT_KEYS):
            raise InputError(f"{key} is a key of 'phaseid run'. Leave it out here.")
    execution = replace(study.execution, out=study.execution.out or Path(DEFAULT_FOLDER))
    return replace(study, execution=execution)


def simulate_to_folder(study: Study, *, overwrite: bool = False) -> list[Path]:
    """Unless ``overwrite``, a folder with other data under these names is left as it is."""
    [scenario], out = study.scenarios, study.out
    job = plan_jobs(study)[0]
    origin = digest(job.run_id, job.flow_key, source_digest("harness.simulation.export"))
    present = [out / name for name in FILES if (out / name).exists()]
    record = read_json(out / _RECORD)
    made = record if isinstance(record, dict) else {}
    ours = [path for path in present if path.is_file() and made.get(path.name) == file_digest(path)]
    for path in present:
        if not overwrite and (path not in ours or made.get("origin") != origin):
            raise InputError(f"{path} holds other data. Give another out=, or --overwrite.")
    make_folder(out, "out")

    # Not a TemporaryDirectory: on Windows its files stay private to their owner when moved.
    aside = out / f".partial-{uuid.uuid4().hex}"
    try:
        with one_thread(), tqdm(unit="step", leave=False, disable=None) as bar:

            def advance(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            write_case(scenario, simulate(scenario, progress=advance), aside)
        files = [path.replace(out / path.name) for path in sorted(aside.iterdir())]
    finally:
        shutil.rmtree(aside, ignore_errors=True)
    for path in set(ours) - set(files):  # of the case that this one replaces
        path.unlink()
    contents = {path.name: file_digest(path) for path in files}
    write_text(out / _RECORD, json.dumps({"origin": origin} | contents))
    return files
