"""``phaseid simulate``."""

import argparse

from harness.cli.run import SCENARIO_HELP, add_hydra_flags

_EPILOG = f"""\
{SCENARIO_HELP}  out=outputs/case          Where the files go.

It writes network.dss, readings.csv.gz, source.csv and truth.csv; where they apply, also
meters.csv and source-bus.txt.

example:
  phaseid simulate feeder=ieee123 days=14 out=.
  phaseid identify readings.csv.gz --network network.dss --source source.csv --out answer"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="the scenario")
    parser.add_argument(
        "--overwrite",
        action="store_true",
        help="write in a folder that has other data; files of yours move to earlier/",
    )
    add_hydra_flags(parser)


def execute(args: argparse.Namespace) -> int:
    from harness.studies.case_folder import load_case, simulate_to_folder

    case = load_case(args.overrides, args.config_dir)
    if args.cfg:
        print(case.as_yaml(scenarios_only=True), end="")
        return 0
    files = simulate_to_folder(case, overwrite=args.overwrite)
    print(f"Wrote {', '.join(file.name for file in files)} in {files[0].parent}.")
    return 0
