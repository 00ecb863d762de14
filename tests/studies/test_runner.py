import json
import shutil

import numpy as np
import pandas as pd
import pytest

from harness.errors import InputError
from harness.resources import bundled
from harness.studies.config.study import load_study
from harness.studies.running import worker
from harness.studies.store import fingerprint, jobs


def without_seconds(runs):
    return runs.drop(columns="seconds")


def test_the_result_folder(run, outside, tmp_path):
    runs = run(outside(), "mmle", seed="0,1", report="[summary,residuals]")
    out = tmp_path / "out"
    assert list(pd.read_csv(out / "runs.csv").accuracy) == list(runs.accuracy)
    assert list(runs.estimator) == ["mine", "mmle"] * 2
    assert runs.run_id.is_unique
    assert list(runs.voting_accuracy.notna()) == [False, True] * 2

    meters = pd.read_csv(out / "meters.csv")
    right = (meters.phase == meters.true_phase).groupby(meters.run_id).mean()
    assert right.to_dict() == runs[runs.seed == 0].set_index("run_id").accuracy.to_dict()
    assert pd.read_csv(out / "residuals.csv").groupby("seed").size().to_dict() == {0: 25, 1: 25}

    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seeds"]) == (1, [0, 1])
    assert manifest["config"]["days"] == [1]
    assert manifest["versions"]["numpy"] == np.__version__
    assert (
        sum(json.loads((out / "feeders.json").read_text())["ieee37"]["connections"].values()) == 25
    )


def test_one_simulation_serves_all_windows_and_no_row_depends_on_that(run, tmp_path, monkeypatch):
    simulated, simulate = [], worker.simulate
    monkeypatch.setattr(
        worker, "simulate", lambda s, progress: simulated.append(s.days) or simulate(s, progress)
    )
    shared = run("mmle", days="1,6", meter="class01,class02", placement="0,1")
    run("mmle", days=2, out=tmp_path / "other", cache=tmp_path / "out" / ".cache")
    assert simulated == [6]
    alone = run("mmle", days=1, out=tmp_path / "alone")
    pd.testing.assert_frame_equal(without_seconds(alone), without_seconds(shared[:1]))


def test_only_an_edit_to_an_estimators_code_reruns_it(run, outside):
    edited, other = outside("edited"), outside("other")
    before = run(edited, other)
    text = edited.source.read_text()
    edited.source.write_text(f'"""A docstring."""\n# A comment.\n\n{text}')
    run(edited, other)
    assert (edited.calls, other.calls) == (1, 1)
    edited.source.write_text(text.replace("self.answer),", "-1),"))
    after = run(edited, other)
    assert (edited.calls, other.calls) == (2, 1)
    assert before.accuracy[0] > after.accuracy[0] == 0


def test_a_change_of_settings_or_of_a_file_that_they_name_reruns(run, outside, tmp_path):
    method, weights = outside(), tmp_path / "weights.txt"
    for answer, content, calls in [(0, "a", 1), (0, "a", 1), (1, "a", 2), (1, "b", 3)]:
        weights.write_text(content)
        run(method, estimator__mine__answer=answer, estimator__mine__file="weights.txt")
        assert method.calls == calls


def test_measured_loads_count_by_their_content(run, outside, tmp_path):
    method = outside()
    hours = pd.date_range("2024-01-01", periods=48, freq="h", name="timestamp")
    for name, seed, calls in [("a.csv", 0, 1), ("b.csv", 0, 1), ("a.csv", 1, 2)]:
        homes = np.random.default_rng(seed).uniform(0.1, 1, (48, 125)).round(3)
        pd.DataFrame(homes, hours).add_prefix("home").to_csv(tmp_path / name)
        runs = run(method, loads="measured", loads__path=tmp_path / name)
        assert (method.calls, runs.loads[0], runs.loads_file[0]) == (calls, "measured", name)
    with pytest.raises(InputError, match="days=3"):
        run(method, loads="measured", loads__path=tmp_path / "a.csv", days="1,3")


def test_a_change_to_a_feeder_reruns(run, outside, tmp_path, monkeypatch):
    method = outside()
    shutil.copytree(bundled("feeders"), tmp_path / "feeders")
    monkeypatch.setattr(jobs, "feeder_files", lambda _: sorted(tmp_path.glob("feeders/ieee37/*")))
    run(method)
    with (tmp_path / "feeders" / "ieee37" / "network.dss").open("a") as file:
        file.write("Edit Vsource.source pu=1.01\n")
    run(method)
    assert method.calls == 2


def test_a_damaged_cache_is_made_again(run, tmp_path):
    before = run("mmle")
    for pattern in ("*.json", "*.npz"):
        [path] = (tmp_path / "out" / ".cache").rglob(pattern)
        path.write_bytes(path.read_bytes()[:100])
    pd.testing.assert_frame_equal(without_seconds(run("mmle")), without_seconds(before))


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("1 / (days - 2)", "ZeroDivisionError: division by zero"),
        ("days == 2 and exit(3)", "SystemExit: 3"),
    ],
)
def test_a_failure_is_recorded_and_never_cached(run, outside, tmp_path, body, reason):
    method = outside(body=body)
    runs = run(method, days="1,2,3")
    assert list(runs.status) == ["ok", "failed", "ok"]
    assert runs.reason[1] == reason
    assert np.isnan(runs.accuracy[1])
    assert body in (tmp_path / "out" / "failures.log").read_text()
    run(method, days="1,2,3")
    assert method.calls == 4


def test_a_failed_simulation_fails_its_own_runs_alone(run, monkeypatch):
    simulate = worker.simulate
    monkeypatch.setattr(worker, "simulate", lambda s, progress: 1 / s.seed and simulate(s))
    runs = run("mmle", seed="0,1")
    assert list(runs.status) == ["failed", "ok"]
    assert "ZeroDivisionError" in runs.reason[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("_target_: nowhere.Method", "No module named 'nowhere'"),
        ("_target_: MODULE.Other", "no attribute 'Other'"),
        ("_target_: MODULE.Method\nanser: 1", "Its settings are: answer, file"),
        ("_target_: pathlib.PurePath", "a method estimate"),
        ("_target_: os.getcwd", "must name a class"),
    ],
)
def test_a_bad_estimator_is_refused_before_any_work(run, outside, tmp_path, text, words):
    method = outside()
    method.yaml.write_text(text.replace("MODULE", method.module))
    with pytest.raises(InputError, match=words):
        run(method)
    assert not (tmp_path / "out").exists()


def test_another_run_into_the_same_folder_loses_nothing(run, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "runs.csv").write_text("the user's own")
    (out / "notes.txt").write_text("untouched")
    run("mmle", seed=0)
    run("mmle", seed="0,1")  # holds the run before it, so that need not be kept
    both = (out / "runs.csv").read_text()
    run("mmle", seed=2)
    kept = [path.read_text() for path in sorted(out.glob("earlier/*/runs.csv"))]
    assert kept == ["the user's own", both]
    assert json.loads((out / "earlier/2/manifest.json").read_text())["seeds"] == [0, 1]
    assert list(pd.read_csv(out / "runs.csv").seed) == [2]
    assert (out / "notes.txt").read_text() == "untouched"


def test_a_name_or_reason_is_no_formula_in_a_spreadsheet(run, outside, tmp_path):
    run(outside("@sum", body="raise UnsuitableProblem('=1+1')"))
    [row] = pd.read_csv(tmp_path / "out" / "runs.csv").itertuples()
    assert (row.estimator, row.status, row.reason) == ("'@sum", "skipped", "'=1+1")


def test_a_change_to_any_file_of_a_users_model_reruns(run, outside, tmp_path):
    method, master, loads = outside(), tmp_path / "Master.dss", tmp_path / "parts" / "loads.dss"
    loads.parent.mkdir()
    master.write_text(
        "New Circuit.c basekv=12.47 bus1=a\nNew Line.l bus1=a bus2=b\nRedirect parts/loads.dss\n"
    )
    for kw, calls in [(10, 1), (10, 1), (20, 2)]:
        loads.write_text(
            "".join(f"New Load.h{k} bus1=b.{k} phases=1 kv=7.2 kw={kw}\n" for k in "123")
        )
        assert (list(run(method, feeder=master).status), method.calls) == (["ok"], calls)


def test_the_code_of_the_analysis_counts_only_where_a_run_uses_it(monkeypatch):
    study = load_study(None, ["estimators=[mmle]", "analyse=false,true"])
    before, real = jobs.plan_jobs(study), fingerprint._read

    def edited(path, package):
        code, imports = real(path, package)
        return code + "edited" * path.match("analysis/stages.py"), imports

    monkeypatch.setattr(fingerprint, "_read", edited)
    monkeypatch.setattr(fingerprint, "_digest_when_loaded", {})
    after = jobs.plan_jobs(study)
    assert [old.key == new.key for old, new in zip(before, after, strict=True)] == [True, False]
    assert before[1].flow_key == after[1].flow_key
