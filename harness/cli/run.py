"""``phaseid run``."""

import argparse

from harness.cli.key_help import key_help
from harness.resources import bundled
from harness.studies.config.keys import EXECUTION_KEYS, SCENARIO_KEYS, STUDY_KEYS, shown

_SIMULATED = [key for key in shown(SCENARIO_KEYS) if key.name != "dataset"]
SCENARIO_HELP = f"scenario keys, with their defaults:\n{key_help(_SIMULATED)}\n"
_EPILOG = f"""\
{SCENARIO_HELP}{key_help([SCENARIO_KEYS["dataset"]])}

other keys:
{key_help(shown(STUDY_KEYS | EXECUTION_KEYS))}

examples:
  phaseid run feeder=ieee123 meter=class02 days=30 "estimators=[mmle,joint]"
  phaseid run -m "feeder=ieee37,ieee123" "days=3,14" "seed=range(5)" out=sweep
  phaseid run accuracy feeder=ieee37 days=30
  phaseid run feeder=Master.dss days=7 interval_minutes=15 meter=class05
  phaseid run dataset=my_feeder "estimators=[voltage,kmeans,ensemble]"
  phaseid run my_study.yaml --cfg job

A run that was stopped resumes when the same command is given again."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    studies = ", ".join(sorted(path.stem for path in bundled("experiments").glob("*.yaml")))
    parser.usage = "phaseid run [STUDY] [-m] [key=value ...]"
    parser.epilog = _EPILOG
    parser.add_argument("words", nargs="*", metavar="STUDY", help=f"a YAML file, or: {studies}")
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="sweep over comma lists and range(N)"
    )
    parser.add_argument("--config-name", "-cn", metavar="STUDY", help="Hydra's name for STUDY")
    add_hydra_flags(parser)


def add_hydra_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--cfg", "-c", choices=["job"], help="show every key's value, and run nothing")
    add("--resolve", action="store_true", help=argparse.SUPPRESS)  # --cfg always does
    add(
        "--config-dir",
        "-cd",
        metavar="DIR",
        help="your own studies, and choices in feeder/, meter/, loads/ and estimator/",
    )


def execute(args: argparse.Namespace) -> int:
    from harness.studies.config.study import load_study

    name, overrides = (args.config_name, args.words) if args.config_name else _split(args.words)
    sweep = args.multirun or name is not None
    study = load_study(name, overrides, sweep=sweep, config_dir=args.config_dir)
    if args.cfg:
        print(study.as_yaml(), end="")
        return 0

    from harness.cli.summary import print_problems, print_summary
    from harness.simulation.feeder import source_warnings
    from harness.studies.runner import execute_study

    runs = execute_study(study, progress=True)
    print_summary(runs)
    print_problems(runs, study.out)
    for warning in source_warnings(study.scenarios):
        print(f"\nWarning: {warning}")
    print(f"\nResults: {study.out / 'runs.csv'}", flush=True)
    if (runs.status == "ok").any():
        from harness.report import write_report

        print(f"Report:  {write_report(study.out)}")
    return int((runs.status == "failed").any())


def _split(words: list[str]) -> tuple[str | None, list[str]]:
    """The first word without an equals sign names the study."""
    for index, word in enumerate(words):
        if "=" not in word and not any(earlier.endswith(",") for earlier in words[:index]):
            return word, words[:index] + words[index + 1 :]
    return None, words
