"""Run a fleet, from its list of feeders to its summary."""

import inspect
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from harness._version import __version__
from harness.errors import InputError
from harness.estimators.contract.registry import find_estimator
from harness.fleet.feeder_list import Feeder, read_feeder_list
from harness.fleet.ledger import Ledger
from harness.fleet.summary import rank_feeders
from harness.fleet.work import FleetWork
from harness.identification import identify
from harness.identification.geography import check_crs
from harness.identification.records import check_accuracy, check_trust
from harness.readings import ReadOptions
from harness.report.common.safe_csv import write_csv
from harness.report.fleet.page import write_fleet_page
from harness.studies.config.execution import Execution
from harness.studies.config.hydra_config import ConfigTree, defaults
from harness.studies.config.keys import LAUNCHER_PREFIX
from harness.studies.config.overrides import parse_overrides
from harness.studies.config.settings import read_settings
from harness.studies.running.dispatch import dispatch
from harness.studies.running.journal import Failure
from harness.studies.running.launchers import check_launcher
from harness.studies.store.files import atomic_path, make_folder, write_text
from harness.studies.store.fingerprint import digest, source_digest
from harness.studies.store.jobs import estimator_digest, library_versions
from harness.wording import counted

SUMMARY = "summary.csv"
REPORT = "report.html"
TIMINGS = "timings.csv"
FAILURE_LOG = "failures.log"
_OUTPUTS = (SUMMARY, REPORT, TIMINGS, FAILURE_LOG)
_PER_FEEDER = ("readings", "network", "source", "meters", "verified")
_USUAL_ESTIMATORS = ("joint", "voltage")


def run_fleet(
    feeders: str | PathLike[str],
    out: str | PathLike[str],
    overrides: Sequence[str] = (),
    *,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Identify the phases on many feeders, as ``phaseid fleet`` does.

    Args:
        feeders: a CSV file with the columns name, readings, network, source, source_bus and
            meters. Its paths start at its own folder.
        out: gets a folder for each feeder, summary.csv and report.html. A feeder whose results
            are there, from the same inputs, is not run again.
        overrides: where to run, as in ``["launcher=slurm", "workers=50"]``. By default on all
            cores of this machine.
        progress: show a progress bar on standard error.
        options: keywords of ``identify`` for all feeders, such as ``timezone="Europe/Warsaw"``.
            A feeder's own cell in a column of that name comes first.

    Returns:
        summary.csv as a DataFrame: a row per feeder, the one with the most to correct first.
        A feeder that failed raises nothing: its row has the ``status`` "failed" and a ``reason``.

    Raises:
        InputError: the list, an override, an option or ``out`` is bad. No work has been done then.

    Example:
        summary = harness.run_fleet("feeders.csv", "answers", ["workers=4"])
        print(summary[["name", "to_correct", "to_check"]].head(10))
    """
    path, out = Path(feeders), Path(out)
    execution = _execution([overrides] if isinstance(overrides, str) else overrides)
    listed = _feeders(path, _checked(options))
    _check_outputs(out, path, listed)
    ledger = Ledger(out.absolute(), path.absolute().parent)
    code = cache(_code_digest)
    keys = {ledger.key(one, code(one.arguments.get("estimator"))): one for one in listed}
    make_folder(out, "--out")
    ledger.create()

    pending = {key: feeder for key, feeder in keys.items() if not ledger.is_current(feeder, key)}
    if progress:
        _tell(
            f"{counted(len(keys), 'feeder')}, of which {len(keys) - len(pending):,} are up to date."
        )
    failures: dict[str, Failure] = {}
    if pending:
        work = FleetWork(pending, ledger)
        failures = dispatch(work, execution, out=out, scratch=ledger.scratch, progress=progress)
    rows = [_row(feeder, failures.get(key), ledger) for key, feeder in keys.items()]
    log = [f"feeder {keys[key].name}:\n{failures[key][1]}\n" for key in keys if key in failures]
    return _write(out, path.stem, rows, "".join(log))


def _execution(overrides: Sequence[str]) -> Execution:
    for key in parse_overrides(overrides, sweep=False):
        if key not in ("launcher", "workers") and not key.startswith(LAUNCHER_PREFIX):
            raise InputError(
                f"a fleet has no key {key}. Use launcher, workers or launcher.SETTING."
            )
    execution = Execution.of(
        defaults() | read_settings(None, overrides, ConfigTree(), sweep=False).given
    )
    check_launcher(execution)
    return execution


def _option_names() -> list[str]:
    parameters = inspect.signature(identify).parameters.values()
    named = [one.name for one in parameters if one.kind != one.VAR_KEYWORD]
    return [*named, *(field.name for field in fields(ReadOptions))]


def _checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """A fault that all feeders would share is refused once."""
    given = {name: value for name, value in options.items() if value not in (None, {})}
    common = [name for name in _option_names() if name not in _PER_FEEDER]
    for name in given.keys() - common:
        raise InputError(f"{name} is no option of a whole fleet. Those are: {', '.join(common)}.")
    ReadOptions(**{f.name: given[f.name] for f in fields(ReadOptions) if f.name in given})
    check_accuracy(given.get("recorded_accuracy"))
    check_trust(given.get("trust"))
    check_crs(given.get("crs"))
    if estimator := given.get("estimator"):
        if not isinstance(estimator, str | PathLike):
            raise InputError("a fleet's estimator is a name or a YAML file, and not an instance.")
        given["estimator"] = Path(estimator).absolute() if os.path.isfile(estimator) else estimator
    return given


def _feeders(path: Path, options: Mapping[str, Any]) -> list[Feeder]:
    columns = [name for name in _option_names() if name != "columns"]
    listed, unused = read_feeder_list(path, columns, _OUTPUTS)
    if unused:
        _tell(f"These columns of {path} are not used: {', '.join(map(repr, unused))}.")
    return [replace(one, arguments={**options, **one.arguments}) for one in listed]


def _check_outputs(out: Path, path: Path, listed: Sequence[Feeder]) -> None:
    named = (value for one in listed for value in one.arguments.values())
    inputs = {os.path.realpath(file) for file in (path, *named) if isinstance(file, Path)}
    for target in (out / name for name in _OUTPUTS):
        if os.path.realpath(target) in inputs or target.is_dir():
            raise InputError(f"--out {out}: {target} would be replaced. Give another --out.")


def _code_digest(estimator: str | Path | None) -> str:
    specs = [find_estimator(name) for name in ([estimator] if estimator else _USUAL_ESTIMATORS)]
    methods = [(spec.target, spec.settings, estimator_digest(spec)) for spec in specs]
    return digest(__version__, source_digest("harness.fleet.work"), methods, library_versions())


def _row(feeder: Feeder, failure: Failure | None, ledger: Ledger) -> dict[str, Any]:
    row = {"name": feeder.name, "folder": feeder.folder}
    counts = ledger.row(feeder)
    if counts and not failure:
        return row | {"status": "ok"} | counts
    reason = failure[0] if failure else "its result vanished from the cache"
    if counts:
        reason = f"{reason.rstrip('.')}. Its folder holds the results of an earlier run."
    return row | {"status": "failed", "reason": reason}


def _write(out: Path, title: str, rows: list[dict[str, Any]], log: str) -> pd.DataFrame:
    summary = rank_feeders(rows)
    with atomic_path(out / SUMMARY) as path:
        write_csv(summary, path)
    # Apart, so that the same inputs give the same summary.
    with atomic_path(out / TIMINGS) as path:
        timings = pd.DataFrame(rows, columns=["name", "meters", "cpu_seconds"]).dropna()
        write_csv(timings.astype({"meters": int}), path, float_format="%.2f")
    with atomic_path(out / REPORT) as path:
        write_fleet_page(path, title, summary)
    if log:
        write_text(out / FAILURE_LOG, log)
    else:
        (out / FAILURE_LOG).unlink(missing_ok=True)
    return summary


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
