"""``phaseid report``."""

import argparse
from pathlib import Path

from harness.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  phaseid report outputs/accuracy"
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that 'run' wrote")


def execute(args: argparse.Namespace) -> int:
    from harness.report import write_report
    from harness.studies.store.unfinished import how_to_resume

    if resume := how_to_resume(args.folder):
        if not (args.folder / "runs.csv").exists():
            raise InputError(f"the study in {args.folder} has not finished. {resume}")
        print(f"These results are older than a study that has not finished. {resume}")
    print(f"Report: {write_report(args.folder)}")
    return 0
