"""``phaseid run``."""

import argparse

from harness.resources import bundled

SCENARIO_HELP = """\
scenario keys, with their defaults:
  feeder=ieee37          ieee37, ieee123 or ieee342
  meter=class01          class01 or class02: accuracy class 0.1 or 0.2
  loads=synthetic        or loads=measured loads.path=FILE
  loads.homes_per_load=5 homes that make up one load
  days=90                hourly readings for so many days
  seed=0                 draws the phases, the loads and the noise
  penetration=1          share of loads with a meter
  placement=0            draws the metered loads and the model's errors
  model_error=0          3 sigma of the error in line admittances, as a fraction
  missing_branches=0     secondary branches that the model lacks (ieee342)
  switch_day=null        the topology changes after so many days (ieee123)
  stale_model=false      the estimators are not told of that change
  noisy_source=false     the source's voltage, too, is read by a meter of that class
  rating_error=0.3       sigma of the log of the error in the model's load ratings
  known_records=0        share of the model's recorded phases that come from the truth
"""
_EPILOG = f"""\
{SCENARIO_HELP}
other keys:
  estimators=[mmle,joint]  also mmle_ecos, correlation, clustering, voltage, or FILE.yaml
  estimator.NAME.KEY=V     a setting of one estimator
  out=outputs/STUDY        the result folder
  cache=OUT/.cache         finished work; studies can share one
  launcher=joblib          or serial, slurm, submitit_local
  workers=N                all cores by default

examples:
  phaseid run feeder=ieee123 meter=class02 days=30 'estimators=[mmle,joint]'
  phaseid run -m feeder=ieee37,ieee123 days=3,14 'seed=range(5)' out=sweep
  phaseid run accuracy feeder=ieee37 days=30
  phaseid run my_study.yaml

A run that was stopped resumes when the same command is given again."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    studies = ", ".join(sorted(path.stem for path in bundled("experiments").glob("*.yaml")))
    parser.usage = "phaseid run [STUDY] [-m] [key=value ...]"
    parser.epilog = _EPILOG
    parser.add_argument("words", nargs="*", metavar="STUDY", help=f"a YAML file, or: {studies}")
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="sweep over comma lists and range(N)"
    )


def execute(args: argparse.Namespace) -> int:
    from harness.studies.config.study import load_study

    name, overrides = _split(args.words)
    study = load_study(name, overrides, sweep=args.multirun or name is not None)

    from harness.cli.summary import print_problems, print_summary
    from harness.studies.runner import execute_study

    runs = execute_study(study, progress=True)
    print_summary(runs)
    print_problems(runs, study.out)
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
