"""Against a real Slurm of one node with two processors, which with-slurm.sh sets up."""

import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from harness.fleet.runner import run_fleet

pytestmark = pytest.mark.skipif(
    "PHASEID_TEST_SLURM" not in os.environ, reason="no Slurm: run tests/slurm/with-slurm.sh"
)

# So short a study is otherwise one job. A shell may start pytest with Ctrl-C ignored.
PHASEID = """\
import signal, sys
from harness.cli.main import main
from harness.studies.running import batches
signal.signal(signal.SIGINT, signal.default_int_handler)
batches._SHORTEST_BATCH_SECONDS = 0.001
sys.exit(main())"""


def queue():
    """The state of each job, by its id."""
    listing = subprocess.check_output(["squeue", "-h", "--array", "-o", "%i %T"], text=True)
    return dict(line.split() for line in listing.splitlines())


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, queue()
        time.sleep(0.5)


@pytest.fixture
def study(outside, tmp_path):
    """Starts four jobs, of which two run until the file "hold" goes, and two wait."""
    hold = tmp_path / "hold"
    hold.touch()
    method = outside(body=f"while os.path.exists({str(hold)!r}): time.sleep(0.1)")
    command = [sys.executable, "-c", PHASEID, "run", "-m", "days=1", "seed=0,1,2,3"]
    command += [f"estimators=[{method.yaml}]", "launcher=slurm", "workers=4", "out=results"]
    processes = []

    def start():
        calls = method.calls
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True))
        wait_until(lambda: method.calls >= calls + 2)
        assert sorted(queue().values()) == ["PENDING", "PENDING", "RUNNING", "RUNNING"]
        return processes[-1], set(queue())

    yield start, hold, method
    hold.unlink(missing_ok=True)
    for process in processes:
        process.kill()


def test_a_study_is_interrupted_then_killed_and_then_finished(study, run, tmp_path):
    start, hold, method = study
    submit = ["sbatch", "--parsable", "--hold", "--job-name=phaseid", "--wrap=true"]

    first, jobs = start()
    bystander = subprocess.check_output(submit, text=True).strip()
    first.send_signal(signal.SIGINT)
    assert "Cancelling 4 Slurm jobs" in first.communicate(timeout=60)[1]
    assert first.returncode == 130
    wait_until(lambda: set(queue()) == {bystander})
    subprocess.run(["scancel", bystander], check=True)

    second, left = start()
    second.kill()
    second.wait()
    assert set(queue()) == left != jobs

    third, jobs = start()
    assert not jobs & left
    hold.unlink()
    assert "4 Slurm jobs of an earlier run" in third.communicate(timeout=120)[1]
    assert third.returncode == 0
    rows = pd.read_csv(tmp_path / "results/runs.csv", dtype={"run_id": str})
    here = run(method, seed="0,1,2,3")
    for column in ("run_id", "status", "accuracy", "voltage_min_pu"):
        assert list(rows[column]) == pytest.approx(list(here[column]))
    wait_until(lambda: not queue())


def test_a_fleet_goes_on_past_a_feeder_whose_process_is_killed(feeder_list, outside, tmp_path):
    killed = outside(body="os.kill(os.getpid(), 9)")  # as when memory runs out
    path = feeder_list(a={"estimator": killed.yaml}, b={}, c={})
    summary = run_fleet(path, tmp_path / "out", ["launcher=slurm", "workers=2"])
    assert list(summary.name + " " + summary.status) == ["b ok", "c ok", "a failed"]
    assert "process died" in summary.reason[2]
    wait_until(lambda: not queue())
