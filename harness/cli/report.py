"""``phaseid report``."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  phaseid report outputs/accuracy"
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that 'run' wrote")


def execute(args: argparse.Namespace) -> int:
    from harness.report import write_report

    print(f"Report: {write_report(args.folder)}")
    return 0
