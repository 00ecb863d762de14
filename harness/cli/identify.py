"""``phaseid identify``."""

import argparse
import atexit
import gc
import importlib
import sys
import textwrap
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cli.read_flags import READ_FLAGS, read_options

if TYPE_CHECKING:
    from harness.identification import Identification

_OBJECTS_PER_COLLECTION = 50_000
_MOST_NOTES = 8
_EPILOG = """\
It writes phases.csv, field_checks.csv, report.html and, with --network, corrections.dss.

examples:
  phaseid identify readings.csv --network Master.dss --source scada.csv --out answer
  phaseid identify volts.xlsx --meters records.csv --date-order dmy --out answer"""


class _Help(argparse.RawDescriptionHelpFormatter):
    """Fetches the readers' help only when it is shown, since they are slow to import."""

    def _get_help_string(self, action: argparse.Action) -> str | None:
        from harness.readings import ReadOptions

        texts = {option.name: option.metadata["help"] for option in fields(ReadOptions)}
        return texts.get(action.dest, action.help)


def add_arguments(parser: argparse.ArgumentParser, *, writes: bool = True) -> None:
    parser.epilog = _EPILOG
    parser.usage = "%(prog)s READINGS [--network MASTER.dss] [--source FILE] [options] --out DIR"
    add = parser.add_argument
    add("readings", metavar="READINGS", nargs="+", help="the AMI export: files, a folder or a zip")
    add("--out", metavar="DIR", required=writes, type=Path, help="the folder to write in")
    add("--network", metavar="MASTER.dss", help="the feeder's OpenDSS model")
    add("--source", metavar="FILE", help="the substation's volts, power or amps per phase (SCADA)")
    add("--source-bus", metavar="BUS", help="where they were measured (default: at the Vsource)")
    add("--meters", metavar="FILE", help="each meter_id's load, kind, recorded_phase, transformer")
    add(
        "--verified",
        metavar="FILE",
        action="append",
        help="what crews found: meter_id and phase, or a filled-in field_checks.csv; repeatable",
    )
    add("--previous", metavar="DIR", help="an earlier answer, to say what is new since")
    add(
        "--trust",
        choices=("source", "records"),
        help="whose names count, if the substation's labels and the records conflict",
    )
    add_option_flags(parser)


def add_option_flags(parser: argparse.ArgumentParser) -> None:
    """The flags that are no fact about one feeder, so that a fleet can take them too."""
    parser.formatter_class = _Help
    add = parser.add_argument
    add(
        "--estimator",
        metavar="NAME",
        help="a built-in name or a YAML file (default: joint; voltage without a model; "
        "energy if most meters have no voltage)",
    )
    add(
        "--recorded-accuracy",
        metavar="P",
        type=float,
        help="count the recorded phases as evidence, with this share of them right, as in 0.85",
    )
    add(
        "--crs",
        metavar="SYSTEM",
        help="that of the model's coordinates, as in EPSG:2263, for meters.geojson; none if they "
        "are only a drawing",
    )
    add = parser.add_argument_group("for ambiguous files").add_argument
    add("--column", dest="columns", metavar="NAME=HEADER", action="append", help="columns")
    for name, value in READ_FLAGS.items():
        flag = "--" + name.replace("_", "-")
        add(flag, metavar=value, type=int if value == "N" else str, help=name)


def options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags of ``add_option_flags``, as keywords of ``identify``."""
    names = ("estimator", "recorded_accuracy", "crs")
    return {name: getattr(args, name) for name in names} | read_options(args)


def execute(args: argparse.Namespace) -> int:
    from harness.progress import showing_progress, stage

    with showing_progress():
        stage("Starting")
        _import_and_spare_the_collector()
        from harness.identification import identify
        from harness.identification.result import check_folder

        inputs = (*args.readings, args.network, args.source, args.meters, *(args.verified or ()))
        check_folder(args.out, [Path(name) for name in inputs if name])
        result = identify(
            args.readings[0] if len(args.readings) == 1 else args.readings,
            args.network,
            args.source,
            source_bus=args.source_bus,
            meters=args.meters,
            trust=args.trust,
            verified=args.verified,
            previous=args.previous,
            **options(args),
        )
        stage("Writing the report")
        files = result.write(args.out)
    for line in _summary(result):
        print(textwrap.fill(printable(line), 100, subsequent_indent="  ", break_on_hyphens=False))
    print(f"\nWrote {', '.join(file.name for file in files)} in {args.out}.")
    return 0


def _import_and_spare_the_collector() -> None:
    """Libraries and a large model are millions of lasting objects, which each collection walks."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    if "harness.identification" in sys.modules:  # within another program, whose garbage it is
        return
    gc.disable()
    try:
        importlib.import_module("harness.identification")
    finally:
        gc.freeze()
        gc.enable()
    atexit.register(gc.freeze)


def printable(line: str) -> str:
    """Ids may hold anything, and a terminal obeys control characters."""
    return "".join(c if c.isprintable() else " " for c in line)


def _summary(result: "Identification") -> list[str]:
    from harness.report.identification.tables import (
        as_connected,
        differs_from_record,
        status_counts,
    )
    from harness.wording import counted

    counts = [f"{n:,} {status}" for status, n in status_counts(result.phases).items() if n]
    warnings = result._background.warnings
    notes = [note for note in result.notes if note not in warnings]
    lines = [f"Warning: {warning}" for warning in warnings]
    lines.append(f"{counted(len(result.phases), 'meter')}: {', '.join(counts)}.")
    flagged = result.phases["flags"].str.split().explode().value_counts()
    if len(flagged):
        lines.append(f"Flagged: {', '.join(f'{n:,} {flag}' for flag, n in flagged.items())}.")
    uncertain = as_connected(result.phases[result.phases.status == "uncertain"])
    if differing := differs_from_record(uncertain[~uncertain.foreign]).sum():
        lines.append(f"Uncertain, with a best guess that differs from the record: {differing:,}.")
    for check in result.field_checks.head(1).itertuples():
        expected = f"expected on {check.expected_phase}" if check.expected_phase else check.settles
        lines.append(f"Check first in the field: meter {check.meter_id}, {expected}.")
    if notes:
        lines += ["", *(f"- {note}" for note in notes[:_MOST_NOTES])]
    if len(notes) > _MOST_NOTES:
        lines.append(f"- report.html has {counted(len(notes) - _MOST_NOTES, 'more note')}.")
    return lines
