"""One simulated scenario: as a problem in Python, or as the files that ``identify`` reads."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from tqdm import tqdm

from harness.errors import InputError
from harness.estimators.contract.answer import checked
from harness.output_folder import file_digest, replacing
from harness.problem import Estimate, Ints, Problem
from harness.simulation import power_flow
from harness.simulation.case import make_survey
from harness.simulation.export import write_case
from harness.studies.config.keys import HYDRA_OUT_KEYS, SCENARIO_KEYS
from harness.studies.config.overrides import parse_overrides
from harness.studies.config.study import Study, load_study
from harness.studies.scoring.labelled import LabelledReadings
from harness.studies.scoring.scores import score
from harness.studies.scoring.stopwatch import one_thread
from harness.studies.store.files import make_folder, read_json, write_text
from harness.studies.store.fingerprint import digest, source_digest
from harness.studies.store.jobs import plan_jobs
from harness.wording import counted

FILES = (
    "network.dss",
    "readings.csv.gz",
    "source.csv",
    "truth.csv",
    "meters.csv",
    "source-bus.txt",
)
DEFAULT_FOLDER = "outputs/case"
# What made the files. It lets the same command run twice, and lies apart from the case's own.
_RECORD = ".simulated.json"


class Simulation:
    """One scenario, as ``harness.simulate`` returns it. The truth is kept apart from the problem.

    Attributes:
        problem: what a study gives to its estimators.
        truth: (N,) the true candidate of each of the problem's meters; -1 on another feeder.
        meter_ids: the id of each. A meter with three voltages stands three times.

    Example:
        >>> case = harness.simulate(["feeder=ieee37", "days=2"])
        >>> true_phases = dict(zip(case.meter_ids, case.problem.meters.phase_names(case.truth)))
        >>> sorted(set(true_phases.values()))
        ['A', 'AB', 'B', 'BC', 'C', 'CA']
    """

    def __init__(self, study: Study, flow: power_flow.PowerFlow) -> None:
        survey, truth = make_survey(study.scenarios[0], flow)
        self._study, self._flow = study, flow
        self._readings = LabelledReadings.simulated(survey, truth)
        self.truth: Ints = truth.candidates.copy()
        self.meter_ids: list[str] = list(truth.meter_ids)

    def __repr__(self) -> str:
        scenario = self._study.scenarios[0]
        parts = [
            counted(len(set(self.meter_ids)), "meter") + f" of class {scenario.meter_class:g}",
            f"{counted(scenario.days, 'day')} at {scenario.interval_minutes} minutes",
            f"seed {scenario.seed}",
        ]
        faults = f"; with {', '.join(dict(scenario.conditions))}" * bool(scenario.conditions)
        return f"<Simulation of {scenario.feeder}: {', '.join(parts)}{faults}>"

    @cached_property
    def problem(self) -> Problem:
        """What a study gives to its estimators."""
        with one_thread():
            return self._readings.problem

    def score(self, estimate: Estimate) -> dict[str, Any]:
        """Score an answer as a study does, meter by meter.

        Args:
            estimate: an estimator's answer to ``problem``.

        Returns:
            ``n_meters``, and ``accuracy`` and ``grouped_accuracy`` from 0 to 1. With confidences,
            also ``n_confident``, ``n_confident_wrong``, ``grouped_n_confident_wrong`` and
            ``brier``, the mean of (confidence − right)².

        Raises:
            InputError: the estimate breaks the contract, as with too few candidates.

        Example:
            >>> case = harness.simulate(["feeder=ieee37", "days=2"])
            >>> case.score(harness.Estimate(case.truth))
            {'n_meters': 25, 'accuracy': 1.0, 'grouped_accuracy': 1.0}
        """
        key = self._readings.key
        estimate = checked(estimate, len(key.columns), "given")
        return score(key.truth, key.labels(estimate.candidates, estimate.confidence))

    def write(self, folder: str | Path, *, overwrite: bool = False) -> list[Path]:
        """Write the files that ``identify`` reads, and the truth, as ``phaseid simulate`` does.

        Args:
            folder: where they go. It is made if need be, and is then a data set for a study.
            overwrite: write them even if the folder has other data under the same names. Files
                that you made or edited then move to ``earlier/N``.

        Returns:
            The paths of the files, in the order of their names.

        Raises:
            InputError: the folder holds other data, or cannot be made.

        Example:
            >>> files = harness.simulate(["feeder=ieee37", "days=2"]).write("case")
            >>> [path.name for path in files]
            ['network.dss', 'readings.csv.gz', 'source.csv', 'truth.csv']
        """
        study = replace(self._study, execution=replace(self._study.execution, out=Path(folder)))
        return simulate_to_folder(study, overwrite=overwrite, flow=self._flow)


def simulate(overrides: Sequence[str] = (), *, config_dir: str | Path | None = None) -> Simulation:
    """Simulate one scenario, just as a study does. Nothing is written.

    Args:
        overrides: its keys, as ``key=value`` strings, such as "days=7" or "interval_minutes=15".
            ``phaseid simulate --cfg job`` lists them with their defaults.
        config_dir: a folder of your own feeders, meters and loads, as for ``--config-dir``.

    Returns:
        A Simulation, with ``problem``, ``truth``, ``meter_ids``, ``score`` and ``write``.

    Raises:
        InputError: a key, a value or a file is bad, or a key is swept.

    Example:
        >>> case = harness.simulate(["feeder=ieee37", "days=7"])
        >>> case
        <Simulation of ieee37: 25 meters of class 0.1, 7 days at 60 minutes, seed 0>
        >>> estimate = harness.make_estimator("joint").estimate(case.problem)
        >>> case.score(estimate)["accuracy"]
        1.0
    """
    study = load_case([overrides] if isinstance(overrides, str) else list(overrides), config_dir)
    plan_jobs(study)  # it refuses bad files and buses
    with one_thread():
        return Simulation(study, power_flow.simulate(study.scenarios[0]))


def load_case(overrides: Sequence[str], config_dir: str | Path | None = None) -> Study:
    """A study of one scenario."""
    study = load_study(None, overrides, sweep=False, config_dir=config_dir)
    for key in parse_overrides(overrides, sweep=False):
        if key == "dataset" or key not in (*SCENARIO_KEYS, "out", *HYDRA_OUT_KEYS):
            raise InputError(f"{key} is a key of 'phaseid run'. Leave it out here.")
    execution = replace(study.execution, out=study.execution.out or Path(DEFAULT_FOLDER))
    return replace(study, execution=execution)


def simulate_to_folder(
    study: Study, *, overwrite: bool = False, flow: power_flow.PowerFlow | None = None
) -> list[Path]:
    """Unless ``overwrite``, a folder with other data under these names is left as it is."""
    [scenario], out = study.scenarios, study.out
    job = plan_jobs(study)[0]
    origin = digest(job.run_id, job.flow_key, source_digest("harness.simulation.export"))
    present = [out / name for name in FILES if (out / name).exists()]
    record = read_json(out / _RECORD)
    made = record if isinstance(record, dict) else {}
    ours = [path for path in present if path.is_file() and made.get(path.name) == file_digest(path)]
    for path in present:
        if not overwrite and (path not in ours or made.get("origin") != origin):
            raise InputError(f"{path} holds other data. Give another out=, or --overwrite.")
    make_folder(out, "out")

    with replacing(out, "simulate", ours) as folder:
        with one_thread(), tqdm(unit="step", leave=False, disable=None) as bar:

            def advance(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            write_case(scenario, flow or power_flow.simulate(scenario, progress=advance), folder)
        contents = {path.name: file_digest(path) for path in sorted(folder.iterdir())}
        write_text(folder / _RECORD, json.dumps({"origin": origin} | contents))
    return [out / name for name in contents]
