"""The regression gate: a fixed suite, compared run by run with a baseline."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from harness.errors import InputError
from harness.resources import bundled
from harness.simulation.scenario import Scenario
from harness.studies.config.study import Study
from harness.studies.store.files import read_json, write_text
from harness.studies.store.tables import scenario_columns

FORMAT_VERSION = 2  # format 1 has no counts of confident answers
SUITE = bundled("conf") / "check.yaml"
BASELINE = bundled("results") / "baseline.json"
# Another processor rounds differently, which can tip a meter that sits on the fence.
RUN_TOLERANCE = 0.01  # share of its meters that one run may lose; at least one meter
TOTAL_TOLERANCE = 0.002  # share that an estimator may lose, net, over all runs; at least one
_SCORES = {
    "accuracy": "correct",
    "target_only_accuracy": "target_only",
    "voting_accuracy": "voting",
}
CONFIDENT_RIGHT, CONFIDENT_WRONG = "confident_right", "confident_wrong"
_TOTALLED = ("correct", CONFIDENT_RIGHT, CONFIDENT_WRONG)
ALL_RUNS = "all runs together"

# By estimator, then by scenario: "meters", how many are right by each of _SCORES, and how many
# confident answers are right and wrong.
Scores = dict[str, dict[str, dict[str, int]]]


@dataclass(frozen=True)
class Move:
    """A count of answers that differs from the baseline's."""

    estimator: str
    scenario: str
    score: str
    meters: int
    before: int
    after: int
    tolerance: float

    @property
    def worse_by(self) -> int:
        return (self.before - self.after) * (-1 if self.score == CONFIDENT_WRONG else 1)

    @property
    def is_loss(self) -> bool:
        return self.worse_by > self.tolerance


def describe(scenario: Scenario) -> str:
    """Its name in the baseline: the feeder and what differs from the defaults."""
    usual = scenario_columns(Scenario())
    changed = sorted(scenario_columns(scenario).items() - usual.items())
    return " ".join([scenario.feeder, *(f"{key}={v}" for key, v in changed if key != "feeder")])


def scores_of(study: Study, runs: pd.DataFrame) -> Scores:
    """A run that failed or was skipped has nothing right, and nothing confident."""
    names = [describe(scenario) for scenario in study.scenarios for _ in study.estimators]
    scores: Scores = {}
    for name, run in zip(names, runs.to_dict("records"), strict=True):
        meters, confident, wrong = (
            0 if pd.isna(run[column]) else int(run[column])
            for column in ("n_meters", "n_confident", "n_confident_wrong")
        )
        counts = {"meters": meters, "correct": 0}
        for column, score in _SCORES.items():
            if pd.notna(run[column]):
                counts[score] = round(run[column] * counts["meters"])
        counts |= {CONFIDENT_RIGHT: confident - wrong, CONFIDENT_WRONG: wrong}
        scores.setdefault(run["estimator"], {})[name] = counts
    return scores


def compare(baseline: Scores, scores: Scores) -> list[Move]:
    """What moved, among the runs that both have."""
    moves = []
    for estimator, runs in scores.items():
        known = baseline.get(estimator, {})
        pairs = {name: (known[name], now) for name, now in runs.items() if name in known}
        for name, (before, after) in pairs.items():
            moves += _moves(estimator, name, before, after, RUN_TOLERANCE)
        for score in _TOTALLED:
            both = [pair for pair in pairs.values() if score in pair[0]]
            if len(both) > 1:
                before, after = (_total(side, score) for side in zip(*both, strict=True))
                moves += _moves(estimator, ALL_RUNS, before, after, TOTAL_TOLERANCE)
    return moves


def _total(runs: Sequence[Mapping[str, int]], score: str) -> dict[str, int]:
    return {key: sum(run[key] for run in runs) for key in ("meters", score)}


def _moves(
    estimator: str, name: str, before: Mapping[str, int], after: Mapping[str, int], share: float
) -> list[Move]:
    meters = before["meters"]
    changes = {key: (old, after.get(key, 0)) for key, old in before.items() if key != "meters"}
    # A confident error is patched into a model, so not one more is excused.
    tolerance = dict.fromkeys(changes, max(1, share * meters)) | {CONFIDENT_WRONG: 0}
    return [
        Move(estimator, name, score, meters, old, new, tolerance[score])
        for score, (old, new) in changes.items()
        if old != new
    ]


def read_baseline(path: Path) -> Scores:
    if not path.is_file():
        raise InputError(f"{path}: no such baseline. Make one with 'phaseid check --update'.")
    content = read_json(path)
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(f"{path} is in format {version}, which is too new. Upgrade phaseid.")
    if version in range(1, FORMAT_VERSION + 1):
        try:
            if all(
                {"meters", "correct"} <= run.keys() and all(type(n) is int for n in run.values())
                for runs in content["scores"].values()
                for run in runs.values()
            ):
                return content["scores"]
        except (KeyError, AttributeError):
            pass
    raise InputError(f"{path} is not a baseline. Name another file.")


def write_baseline(path: Path, scores: Scores) -> None:
    """A line per run, so that a change reads well in a diff."""
    blocks = [
        f"  {json.dumps(estimator)}: {{\n"
        + ",\n".join(f"   {json.dumps(name)}: {json.dumps(runs[name])}" for name in sorted(runs))
        + "\n  }"
        for estimator, runs in sorted(scores.items())
    ]
    body = ",\n".join(blocks)
    write_text(path, f'{{\n "format_version": {FORMAT_VERSION},\n "scores": {{\n{body}\n }}\n}}\n')


def is_installed(path: Path) -> bool:
    """Inside the package, as the baseline of a wheel is."""
    return path.resolve().is_relative_to(Path(__file__).resolve().parents[1])
