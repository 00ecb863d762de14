import sys
import uuid

import pytest

from harness.studies.runner import run_study

METHOD = """\
import os
import time
from pathlib import Path

import numpy as np

from harness.errors import UnsuitableProblem
from harness.problem import Estimate


class Method:
    def __init__(self, answer=0, file=None, sure=None):
        self.answer = answer
        self.sure = sure
        self.file = file

    def estimate(self, problem):
        with Path(__file__).with_suffix(".calls").open("a") as calls:
            calls.write(".")
        days = len(problem.meters.voltage_pu) // 24
        BODY
        count = len(problem.meters)
        return Estimate(np.full(count, self.answer), self.sure and np.full(count, self.sure))
"""


class Outside:
    """A user's estimator, in a folder of its own. ``body`` is one line run before it answers."""

    def __init__(self, folder, name, body):
        self.module = f"method_{uuid.uuid4().hex}"
        self.source = folder / f"{self.module}.py"
        self.yaml = folder / f"{name}.yaml"
        self.source.write_text(METHOD.replace("BODY", body))
        self.yaml.write_text(f"_target_: {self.module}.Method\n")

    @property
    def calls(self):
        counter = self.source.with_suffix(".calls")
        return len(counter.read_text()) if counter.exists() else 0


@pytest.fixture
def outside(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    return lambda name="mine", body="pass": Outside(tmp_path, name, body)


@pytest.fixture
def run(tmp_path):
    """Run in this process, for a day unless told otherwise, into tmp_path/out."""

    def run(*estimators, study=None, **settings):
        names = ",".join(str(getattr(one, "yaml", one)) for one in estimators)
        usual = {"days": 1, "launcher": "serial", "out": tmp_path / "out"}
        pairs = usual | {key.replace("__", "."): value for key, value in settings.items()}
        return run_study(study, [f"estimators=[{names}]", *(f"{k}={v}" for k, v in pairs.items())])

    return run
