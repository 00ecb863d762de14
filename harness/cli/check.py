"""``phaseid check``."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from harness.cli.run import add_hydra_flags
from harness.errors import InputError
from harness.wording import counted

if TYPE_CHECKING:
    from harness.studies.config.study import Study
    from harness.studies.gate import Move, Scores

_EPILOG = """\
It fails if fewer meters are right, fewer confident answers are right, or more are wrong.
The keys are those of 'phaseid run'. Nothing is kept unless out=DIR is given.

examples:
  phaseid check
  phaseid check "estimators=[mmle]" feeder=ieee123
  phaseid check "estimators=[mine.yaml]" --baseline mine.json --update"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="narrow the suite")
    parser.add_argument("--baseline", type=Path, metavar="FILE", help="in place of the project's")
    parser.add_argument("--update", action="store_true", help="store these scores as the baseline")
    add_hydra_flags(parser)


def execute(args: argparse.Namespace) -> int:
    from harness.cli.summary import print_problems
    from harness.studies import gate
    from harness.studies.config.study import load_study
    from harness.studies.runner import execute_study

    study = load_study(gate.SUITE, args.overrides, config_dir=args.config_dir)
    if args.cfg:
        print(study.as_yaml(), end="")
        return 0
    path = args.baseline or gate.BASELINE
    baseline = _baseline_for(study, path, args.update)
    with tempfile.TemporaryDirectory() as scratch:
        execution = replace(study.execution, out=study.execution.out or Path(scratch))
        runs = execute_study(replace(study, execution=execution), progress=True)

    scores = gate.scores_of(study, runs)
    moves = gate.compare(baseline, scores)
    _print_totals(baseline, scores)
    _print_moves(moves)
    print_problems(runs, study.execution.out)
    if (runs.status == "failed").any():
        print("\nFAILED: some runs did not finish." + " The baseline is unchanged." * args.update)
        return 1
    if args.update:
        # A narrowed suite updates only its own runs. The whole one also drops those it has lost.
        whole = set(study.scenarios) == set(load_study(gate.SUITE).scenarios)
        for name, new in scores.items():
            baseline[name] = new if whole else baseline.get(name, {}) | new
        gate.write_baseline(path, baseline)
        print(f"\nUpdated {path}.")
        return 0
    losers = dict.fromkeys(move.estimator for move in moves if move.is_loss)
    print(f"\nREGRESSION in {', '.join(losers)}." if losers else "\nNo regression.")
    return int(bool(losers))


def _baseline_for(study: "Study", path: Path, update: bool) -> "Scores":
    from harness.studies import gate
    from harness.studies.store.files import make_folder

    if update:
        if gate.is_installed(path):
            raise InputError("the baseline is part of the installation. Add --baseline FILE.")
        make_folder(path.parent, "--baseline")
        return gate.read_baseline(path) if path.exists() else {}
    baseline = gate.read_baseline(path)
    names = {gate.describe(scenario) for scenario in study.scenarios}
    if not any(names & baseline.get(spec.name, {}).keys() for spec in study.estimators):
        raise InputError(
            f"{path} has none of these runs. Make a baseline for them with "
            "--baseline FILE --update, then check with --baseline FILE."
        )
    return baseline


def _print_totals(baseline: "Scores", scores: "Scores") -> None:
    from harness.cli.summary import print_table
    from harness.report.common.formatting import percent
    from harness.studies.gate import CONFIDENT_RIGHT, CONFIDENT_WRONG

    def accuracy(runs: list[dict[str, int]]) -> str:
        meters = sum(run["meters"] for run in runs)
        return f"{percent(sum(run['correct'] for run in runs) / meters)}%" if meters else "-"

    def count(runs: list[dict[str, int]], score: str) -> str:
        return f"{sum(r[score] for r in runs):,}" if runs and all(score in r for r in runs) else "-"

    lines, accuracy_alone = [], 0
    for estimator, runs in scores.items():
        known = [run for name, run in baseline.get(estimator, {}).items() if name in runs]
        accuracy_alone += sum(CONFIDENT_WRONG not in run for run in known)
        now, then = (
            [str(len(r)), accuracy(r), count(r, CONFIDENT_RIGHT), count(r, CONFIDENT_WRONG)]
            for r in (list(runs.values()), known)
        )
        lines.append([estimator, *(f"{a} ({b})" for a, b in zip(now, then, strict=True))])
    print("\nNow, and in brackets in the baseline:")
    print_table(["estimator", "runs", "accuracy", "confident, right", "confident, wrong"], lines)
    if accuracy_alone:
        print(
            f"For {counted(accuracy_alone, 'run')} the baseline has accuracy alone (format 1). "
            "After --update, confidence is guarded too."
        )


def _print_moves(moves: list["Move"]) -> None:
    from harness.cli.summary import print_table

    lines = [
        [
            "LOSS" if move.is_loss else "better" if move.worse_by < 0 else "tolerated",
            move.estimator,
            move.scenario,
            move.score.replace("_", " "),
            *map(str, (move.before, move.after, move.meters)),
        ]
        for move in moves
    ]
    if lines:
        print("\nWhat moved, in meters:")
        print_table(["", "estimator", "scenario", "count", "before", "now", "of"], lines, left=4)
