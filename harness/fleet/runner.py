"""Run a fleet, from its list of feeders to its summary."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from harness.display import with_notebook_view
from harness.errors import InputError
from harness.estimators.contract.registry import find_estimator
from harness.fleet.feeder import Feeder
from harness.fleet.feeder_list import read_feeder_list
from harness.fleet.schedule import Outcome, run_steps
from harness.fleet.steps import REPORT, SCRIPT
from harness.fleet.summary import rank_feeders
from harness.identification import identify
from harness.identification.folder import PHASES_FILE
from harness.identification.geography import check_crs
from harness.identification.records import check_accuracy, check_trust
from harness.output_folder import EARLIER, replacing, tell_user
from harness.readings import ReadOptions
from harness.report.common.safe_csv import write_csv
from harness.report.fleet.page import write_fleet_page
from harness.report.identification.scripts import write_shared_script
from harness.studies.config.execution import Execution
from harness.studies.config.hydra_config import ConfigTree, defaults
from harness.studies.config.keys import LAUNCHER_PREFIX
from harness.studies.config.overrides import parse_overrides
from harness.studies.config.settings import read_settings
from harness.studies.running.launchers import check_launcher
from harness.studies.store.files import make_folder
from harness.wording import counted

SUMMARY = "summary.csv"
TIMINGS = "timings.csv"
FAILURE_LOG = "failures.log"
_OUTPUTS = (SUMMARY, REPORT, TIMINGS, FAILURE_LOG, SCRIPT)
_PER_FEEDER = ("readings", "network", "source", "meters", "verified")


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
            meters. Its paths start at its own folder. Rows may share one export with a column
            ``feeder``.
        out: gets a folder for each feeder, summary.csv and report.html. A feeder whose results
            are there, from the same inputs, is not run again.
        overrides: where to run, as in ``["launcher=slurm", "workers=50"]``. By default on all
            cores of this machine.
        progress: show a progress bar on standard error.
        options: keywords of ``identify`` for all feeders, such as ``timezone="Europe/Warsaw"``.
            A feeder's own cell in a column of that name comes first. ``previous`` is the ``out``
            of an earlier fleet.

    Returns:
        summary.csv as a DataFrame: a row per feeder, the one with the most to correct first. A
        notebook leaves out the columns that have nothing to say. A feeder that failed raises
        nothing: its row has the ``status`` "failed" and a ``reason``.

    Raises:
        InputError: the list, an override, an option or ``out`` is bad. No work has been done then.

    Example:
        >>> files = harness.simulate(["feeder=ieee37", "days=7"]).write("case")
        >>> north = {"name": "North", "readings": "readings.csv.gz", "network": "network.dss"}
        >>> pd.DataFrame([north]).to_csv("case/feeders.csv", index=False)
        >>> summary = harness.run_fleet("case/feeders.csv", "answers", ["launcher=serial"])
        >>> summary[["name", "status", "meters"]]
            name status  meters
        0  North     ok      25
    """
    path, out = Path(feeders), Path(out)
    execution = _execution([overrides] if isinstance(overrides, str) else overrides)
    listed = _feeders(path, _checked(options))
    _check_outputs(out, path, listed)
    make_folder(out, "--out")
    # First, so that the reports of a fleet that is stopped can be read.
    with replacing(out, "fleet") as new:
        write_shared_script(new / SCRIPT)
    outcome = run_steps(listed, out.absolute(), path.absolute().parent, execution, progress)
    if moved := outcome.moved_aside:
        more = f" The same goes for {counted(len(moved) - 1, 'more feeder')}." * (len(moved) > 1)
        tell_user(moved[0] + more)
    summary = _write(out, path.stem, outcome)
    failed = int((summary.status == "failed").sum())
    heading = (
        f"The fleet has {counted(len(summary), 'feeder')}, of which {failed or 'none'} failed."
    )
    filled = [name for name in summary if name != "folder" and any(summary[name].dropna())]
    with_notebook_view(summary, heading, ["to_correct", "to_check", *filled])
    return summary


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
    named.remove("found_feeders")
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
        find_estimator(given["estimator"])
    return given


def _feeders(path: Path, options: Mapping[str, Any]) -> list[Feeder]:
    columns = [name for name in _option_names() if name != "columns"]
    listed, unused = read_feeder_list(path, columns, (*_OUTPUTS, EARLIER))
    if unused:
        tell_user(f"These columns of {path} are not used: {', '.join(map(repr, unused))}.")
    common = {name: value for name, value in options.items() if name != "previous"}
    if "previous" in options:
        listed = _with_earlier_answers(listed, Path(options["previous"]))
    return [replace(one, arguments={**common, **one.arguments}) for one in listed]


def _with_earlier_answers(listed: Sequence[Feeder], previous: Path) -> list[Feeder]:
    if not any((previous / one.folder / PHASES_FILE).is_file() for one in listed):
        raise InputError(
            f"--previous {previous} has an answer for none of these feeders, such as "
            f"{Path(listed[0].folder, PHASES_FILE)}. Give the --out of an earlier 'phaseid fleet'."
        )
    return [
        one
        if "previous" in one.arguments
        else replace(one, earlier=previous.absolute() / one.folder)
        for one in listed
    ]


def _check_outputs(out: Path, path: Path, listed: Sequence[Feeder]) -> None:
    named = (value for one in listed for value in one.arguments.values())
    inputs = {os.path.realpath(file) for file in (path, *named) if isinstance(file, Path)}
    for target in (out / name for name in _OUTPUTS):
        if os.path.realpath(target) in inputs or target.is_dir():
            raise InputError(f"--out {out}: {target} would be replaced. Give another --out.")


def _write(out: Path, title: str, outcome: Outcome) -> pd.DataFrame:
    summary = rank_feeders(outcome.rows)
    with replacing(out, "fleet", [out / FAILURE_LOG]) as new:
        write_csv(summary, new / SUMMARY)
        # Apart, so that the same inputs give the same summary.
        timings = pd.DataFrame(outcome.rows, columns=["name", "meters", "cpu_seconds"]).dropna()
        write_csv(timings.astype({"meters": int}), new / TIMINGS, float_format="%.2f")
        write_fleet_page(new / REPORT, title, summary, outcome.strays)
        if outcome.log:
            (new / FAILURE_LOG).write_text(outcome.log, "utf-8", "backslashreplace")
    return summary
