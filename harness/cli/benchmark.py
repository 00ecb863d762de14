"""``phaseid benchmark``."""

import argparse
import sys
from pathlib import Path

from harness.errors import InputError

_PARTS = ("stages", "towns", "secondaries", "fleets", "comparison")
_EXAMPLES = """\
examples:
  phaseid benchmark --quick
  phaseid benchmark --part towns --resume
  phaseid benchmark --part comparison --against ../older-checkout --case my-case"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, add = _EXAMPLES, parser.add_argument
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="where the tables go (default: results/benchmark; with --quick, outputs/benchmark)",
    )
    add("--quick", action="store_true", help="only small feeders: a minute instead of ten")
    add(
        "--part",
        choices=_PARTS,
        action="append",
        help="measure only this part, and keep the stored figures of the others; can be repeated",
    )
    add("--resume", action="store_true", help="keep all stored figures, and measure the rest")
    add(
        "--against",
        type=Path,
        metavar="PATH",
        help="another version to measure beside this one: its checkout, or the python that has it",
    )
    add(
        "--case",
        type=Path,
        metavar="DIR",
        action="append",
        default=[],
        help="also time 'identify' on a folder like those of 'phaseid simulate', beside the floor "
        "and 'ensemble'; can be repeated",
    )


def execute(args: argparse.Namespace) -> int:
    if sys.platform == "win32":
        raise InputError("The benchmark reads peak memory as Linux and macOS report it. Use WSL.")
    from harness.benchmark.suite import Plan, run
    from harness.benchmark.versions import Version

    compares = bool(args.against or args.case)
    parts = args.part or (_PARTS if compares else _PARTS[:-1])
    if "comparison" in parts and not compares:
        raise InputError("--part comparison has nothing to measure. Give --against or --case.")
    other = Version.at(args.against) if args.against else None
    out = args.out or Path("outputs" if args.quick else "results", "benchmark")
    out.mkdir(parents=True, exist_ok=True)  # fails now, not after the work
    command = "phaseid benchmark" + " --quick" * args.quick
    plan = Plan(parts, args.quick, other, args.case, args.resume)
    print(f"Tables: {run(plan, out, command, lambda line: print(line, flush=True))}")
    return 0
