import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from harness.errors import InputError
from harness.studies.running import batches


def test_serial_joblib_and_submitit_agree(run, outside, tmp_path, monkeypatch):
    pytest.importorskip("submitit")
    # So short a study is otherwise one batch. Split, its simulation is shared by several.
    monkeypatch.setattr(batches, "_SHORTEST_BATCH_SECONDS", 0.3)
    threads = outside(
        body="import threadpoolctl; "
        "assert {pool['num_threads'] for pool in threadpoolctl.threadpool_info()} == {1}"
    )
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    serial, *others = (
        run(
            "mmle",
            threads,
            days="2,3",
            penetration="0.6,1",
            placement="0,1",
            launcher=launcher,
            workers=2,
            out=tmp_path / f"it's {launcher}",
        ).drop(columns="seconds")
        for launcher in ("serial", "joblib", "submitit_local")
    )
    assert set(serial.status) == {"ok"}
    assert serial.accuracy.nunique() > 2
    for other in others:
        pd.testing.assert_frame_equal(other, serial)


def test_a_study_killed_with_sigkill_resumes_to_the_same_rows(run, outside, tmp_path):
    hold = tmp_path / "hold"
    hold.touch()
    method = outside(body=f"while days == 3 and os.path.exists({str(hold)!r}): time.sleep(0.05)")
    command = [sys.executable, "-m", "harness.cli.main", "run", "-m", "days=1,2,3,4", "workers=2"]
    command += [f"estimators=[mmle,{method.yaml}]", f"out={tmp_path / 'out'}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as study:
        try:
            while method.calls < 3 and study.poll() is None:
                time.sleep(0.05)
            study.kill()
            # The workers hold this pipe too, so it closes only when they have ended.
            output, _ = study.communicate(timeout=60)
        finally:
            hold.unlink()
    assert study.returncode == -signal.SIGKILL, output
    assert not (tmp_path / "out" / "runs.csv").exists()

    resumed = run("mmle", method, days="1,2,3,4")
    assert method.calls == 3 + 2
    unbroken = run("mmle", method, days="1,2,3,4", out=tmp_path / "unbroken")
    pd.testing.assert_frame_equal(resumed.drop(columns="seconds"), unbroken.drop(columns="seconds"))


def test_a_dead_worker_fails_its_own_job_alone(run, outside):
    method = outside(body="days == 2 and os._exit(9)")
    runs = run(method, days="1,2,3", launcher="joblib", workers=2)
    assert list(runs.status) == ["ok", "failed", "ok"]
    assert "process died" in runs.reason[1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"launcher__partition": "short"}, "launcher=slurm"),
        ({"launcher": "slurm", "launcher__partiton": "short"}, "partition"),
        ({"launcher": "slurm", "launcher__timeout_min": "long"}, "timeout_min"),
        ({"launcher": "slurm", "launcher__partition": "short"}, "no sbatch"),
    ],
)
def test_bad_launcher_settings_are_refused(run, monkeypatch, settings, words):
    pytest.importorskip("submitit")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=words):
        run("mmle", **settings)


def test_settings_reach_sbatch_and_its_refusal_is_recorded(run, tmp_path, monkeypatch):
    pytest.importorskip("submitit")
    for name in ("sbatch", "srun"):
        (tmp_path / name).write_text(
            f'#!/bin/sh\ncp "$1" "{tmp_path}/submitted"\necho no room >&2\nexit 1\n'
        )
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    settings = {"launcher__partition": "short", "launcher__additional_parameters__mail-type": "END"}
    runs = run("mmle", launcher="slurm", **settings)
    assert list(runs.status) == ["failed"]
    assert "FailedJobError: no room" in runs.reason[0]
    script = (tmp_path / "submitted").read_text()
    assert all(line in script for line in ("--partition=short", "--mail-type=END", "--time=720"))
