"""Work that ``identify`` must not do. The benchmark shows what that saves."""

import subprocess
import sys

import pytest

from harness import identify, meanwhile
from harness.cli.main import main
from harness.grid.opendss.engine import fresh_engine
from harness.identification.matching.model import read_model

HEAVY = (
    *("cvxpy", "hydra", "joblib", "matplotlib", "omegaconf"),
    *("scipy.optimize", "scipy.stats", "sklearn"),
)
MODEL = """
New Circuit.c basekv=12.47 bus1=s
New Transformer.r phases=3 buses=[s a] kvs=[12.47 12.47] kvas=[5000 5000] xhl=0.1
New RegControl.r transformer=r winding=2
New Capacitor.c bus1=a kv=12.47 kvar=300
New CapControl.c element=transformer.r capacitor=c
New Load.h bus1=a.1 phases=1 kv=7.2 kw=5
"""


def test_a_small_feeder_loads_no_heavy_library(tmp_path):
    assert main(["simulate", "days=3", f"out={tmp_path}"]) == 0
    script = "import sys; from harness.cli.main import main; main(); print(*sys.modules)"
    words = ["identify", tmp_path / "readings.csv.gz", "--network", tmp_path / "network.dss"]
    command = [sys.executable, "-c", script, *words, "--out", tmp_path / "answer"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "harness.estimators.joint" in loaded
    assert not set(HEAVY) & set(loaded)


def test_the_engine_serves_the_patch_until_it_is_used_for_something_else(tmp_path):
    (tmp_path / "master.dss").write_text(MODEL)
    model = read_model(tmp_path / "master.dss")
    assert model.engine_as_loaded is model.engine
    fresh_engine()
    assert model.engine_as_loaded is None


@pytest.mark.parametrize(
    "line",
    ["Edit Transformer.r wdg=2 tap=1.05", "Edit Capacitor.c states=[0]", "Open Capacitor.c 1"],
)
def test_an_engine_whose_controls_were_put_at_rest_does_not(tmp_path, line):
    (tmp_path / "master.dss").write_text(MODEL + line)
    assert read_model(tmp_path / "master.dss").engine_as_loaded is None


def test_a_second_core_changes_no_file(tmp_path, monkeypatch):
    assert main(["simulate", "days=3", "known_records=0.6", f"out={tmp_path}"]) == 0
    files = [tmp_path / name for name in ("readings.csv.gz", "network.dss", "source.csv")]
    monkeypatch.setattr(meanwhile, "spare_cores", lambda: 0)
    alone = identify(*files)
    monkeypatch.setattr(meanwhile, "spare_cores", lambda: 1)
    shared = identify(*files)
    assert "Edit" in alone.corrections
    assert (shared.corrections, shared.notes) == (alone.corrections, alone.notes)
    assert shared.phases.equals(alone.phases)
