"""``phaseid fleet``."""

import argparse
from pathlib import Path

from harness.cli.identify import add_option_flags, options
from harness.cli.key_help import key_help
from harness.studies.config.keys import KEYS, shown

_MOST_SHOWN = 10
_EPILOG = f"""\
FEEDERS.csv has a row per feeder: name, readings, and if you have them network, source,
source_bus and meters, as in 'phaseid identify'. Its paths start at its own folder.
Several rows may name one export whose column feeder holds their names.
It writes DIR/NAME/ for each feeder, DIR/summary.csv and DIR/report.html.

keys:
{key_help(shown({name: KEYS[name] for name in ("launcher", "workers")}))}

examples:
  phaseid fleet feeders.csv --out answers
  phaseid fleet feeders.csv --out answers launcher=slurm workers=50 launcher.mem_gb=4

The same command resumes a stopped fleet, and repeats only the feeders whose inputs changed."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FEEDERS.csv --out DIR [key=value ...] [options]"
    parser.epilog = _EPILOG
    add = parser.add_argument
    add("feeders", metavar="FEEDERS.csv", type=Path, help="the list of feeders")
    add("overrides", nargs="*", default=[], metavar="key=value", help="where to run")
    add("--out", metavar="DIR", required=True, type=Path, help="the folder to write in")
    add("--previous", metavar="DIR", help="an earlier fleet's --out, to say what is new since")
    add_option_flags(parser)


def execute(args: argparse.Namespace) -> int:
    from harness.cli.summary import print_table
    from harness.fleet.runner import FAILURE_LOG, REPORT, SUMMARY, run_fleet

    given = options(args) | {"previous": args.previous}
    summary = run_fleet(args.feeders, args.out, args.overrides, progress=True, **given)
    done, failed = summary[summary.status == "ok"], summary[summary.status != "ok"]
    counts = ["meters", "to_correct", "to_check"]
    lines = [
        [_printable(row["name"]), *(f"{row[column]:,}" for column in counts)]
        for row in done.head(_MOST_SHOWN).to_dict("records")
    ]
    lines.append([f"all {len(done):,}", *(f"{done[column].sum():,}" for column in counts)])
    print()
    print_table(["feeder", "meters", "to correct", "to check"], lines)
    if strays := done.found_elsewhere.sum():
        print(f"\nMeters that fit another feeder than their own: {strays:,}. See the report.")
    if done.changed_since_previous.notna().any():
        print(f"\nOn another phase than in the last run: {done.changed_since_previous.sum():,}.")
    if warned := (done.warning != "").sum():
        print(f"\nFeeders with a warning about their whole answer: {warned:,}. See the report.")
    if len(failed):
        print(f"\n{len(failed):,} failed. {args.out / FAILURE_LOG} has the details.")
    for row in failed.head(_MOST_SHOWN).itertuples():
        print(_printable(f"- {row.name}: {row.reason}"))
    print(f"\nSummary: {args.out / SUMMARY}\nReport:  {args.out / REPORT}")
    return int(len(failed) > 0)


def _printable(text: str) -> str:
    """A terminal obeys control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
