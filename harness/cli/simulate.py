"""``phaseid simulate``."""

import argparse

from harness.cli.run import SCENARIO_HELP

_EPILOG = f"""\
{SCENARIO_HELP}  out=outputs/case       where the files go

It writes network.dss, readings.csv.gz, source.csv and truth.csv.

example:
  phaseid simulate feeder=ieee123 days=14 out=case
  phaseid identify case/readings.csv.gz --network case/network.dss \\
      --source case/source.csv --out answer"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="the scenario")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace files of these names in the folder"
    )


def execute(args: argparse.Namespace) -> int:
    from harness.studies.case_folder import simulate_to_folder

    files = simulate_to_folder(args.overrides, overwrite=args.overwrite)
    print(f"Wrote {', '.join(file.name for file in files)} in {files[0].parent}.")
    return 0
