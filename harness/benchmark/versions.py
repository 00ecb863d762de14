"""Whole commands, run by this version of phaseid or by another."""

import json
import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from harness.benchmark.processes import run_command
from harness.benchmark.stages import Measured
from harness.errors import InputError
from harness.problem import CONFIDENT

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Version:
    python: Path
    checkout: Path | None  # None: whichever is installed for that Python

    @classmethod
    def this(cls) -> "Version":
        return cls(Path(sys.executable), Path(__file__).parents[2])

    @classmethod
    def at(cls, path: Path) -> "Version":
        """From the folder of a checkout, or the Python of an installation."""
        if (path / "harness" / "problem.py").is_file():
            return cls(Path(sys.executable), path.absolute())
        if path.is_file() and os.access(path, os.X_OK):
            return cls(path.absolute(), None)
        raise InputError(
            f"--against {path} is neither a checkout of phaseid nor a Python. Give the folder "
            "that holds harness/, or the python of the environment that has the other version."
        )

    def joint(self, problem: Path) -> Measured:
        measured, output = self._run([str(Path(__file__).with_name("probe.py")), str(problem)])
        return measured if measured.note else replace(measured, **json.loads(output))

    def identify(self, case: Path, most_seconds: float = float("inf")) -> Measured:
        """On a folder as ``phaseid simulate`` writes it."""
        truth = read_truth(case)
        words = ["identify", _readings(case), "--network", case / "network.dss"]
        if (case / "source.csv").exists():
            words += ["--source", case / "source.csv"]
        if (bus := case / "source-bus.txt").exists():
            words += ["--source-bus", bus.read_text(encoding="utf-8").strip()]
        with TemporaryDirectory() as out:
            command = ["-m", "harness.cli.main", *map(str, words), "--out", out]
            measured = replace(self._run(command, most_seconds)[0], unknowns=len(truth))
            if measured.note:
                return measured
            found = pd.read_csv(Path(out, "phases.csv"), dtype={"meter_id": str})
        found = found.set_index("meter_id").reindex(truth.index)
        right, sure = found.phase == truth, found.confidence >= CONFIDENT
        wrong = int((sure & ~right).sum())
        return replace(
            measured,
            accuracy=float(right.mean()),
            note=f"{sure.mean():.2%} confident, {wrong} of them wrong",
            confident=float(sure.mean()),
            confident_wrong=wrong,
        )

    def floor(self, case: Path) -> Measured:
        return self._run([str(Path(__file__).with_name("floor.py")), str(_readings(case))])[0]

    def ensemble(self, case: Path) -> Measured:
        files = map(str, [_readings(case), *case.glob("source.csv")])
        return self._run(["-m", "harness.benchmark.ensemble_alone", *files])[0]

    def fleet(self, feeders: Path, out: Path) -> Measured:
        """With one worker."""
        words = ["fleet", str(feeders), "--out", str(out), "workers=1"]
        return self._run(["-m", "harness.cli.main", *words])[0]

    def _run(self, words: list[str], most_seconds: float = float("inf")) -> tuple[Measured, str]:
        dropped = ("PYTHONPATH", *_THREAD_LIMITS)
        environment = {name: value for name, value in os.environ.items() if name not in dropped}
        if self.checkout:
            environment["PYTHONPATH"] = str(self.checkout)
        # −P keeps the working folder, which may be another checkout, off the path.
        return run_command([str(self.python), "-P", *words], environment, most_seconds)


def read_truth(case: Path) -> pd.Series:
    """Each meter's phase, from a folder that has all that ``identify`` is to be given."""
    lacking = [
        name for name in ("readings*", "network.dss", "truth.csv") if not any(case.glob(name))
    ]
    if lacking:
        raise InputError(
            f"--case {case} has no {' or '.join(lacking)}. Give a folder as 'phaseid simulate' "
            "writes it."
        )
    return pd.read_csv(case / "truth.csv", dtype=str).set_index("meter_id").phase


def _readings(case: Path) -> Path:
    return min(case.glob("readings*"))
