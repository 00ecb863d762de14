"""``phaseid benchmark``."""

import argparse
import sys
from pathlib import Path

from harness.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  phaseid benchmark --quick"
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="where the tables go (default: results/benchmark; with --quick, outputs/benchmark)",
    )
    parser.add_argument(
        "--quick", action="store_true", help="only the two small feeders: a minute instead of ten"
    )


def execute(args: argparse.Namespace) -> int:
    if sys.platform == "win32":
        raise InputError("The benchmark reads peak memory as Linux and macOS report it. Use WSL.")
    from harness.benchmark.suite import FULL, QUICK, measure
    from harness.benchmark.tables import write_tables

    out = args.out or Path("outputs" if args.quick else "results", "benchmark")
    out.mkdir(parents=True, exist_ok=True)  # fails now, not after the work
    rows = measure(QUICK if args.quick else FULL, report=lambda line: print(line, flush=True))
    command = "phaseid benchmark" + " --quick" * args.quick
    print(f"Tables: {write_tables(rows, out, command)}")
    return 0
