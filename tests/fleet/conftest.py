import shutil

import pandas as pd
import pytest

from harness.cli.main import main
from tests.studies.conftest import outside  # noqa: F401


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("case")
    assert main(["simulate", "days=3", f"out={folder}"]) == 0
    (folder / "Master.dss").write_text("Redirect network.dss\n")
    return folder


@pytest.fixture
def feeder_list(simulated, tmp_path):
    """Write a list of copies of one small feeder. Each keyword is a feeder, with its own cells."""

    def write(**feeders):
        rows = []
        for name, cells in feeders.items():
            shutil.copytree(simulated, tmp_path / name, dirs_exist_ok=True)
            files = {"readings": "readings.csv.gz", "network": "Master.dss", "source": "source.csv"}
            rows.append({"name": name} | {k: f"{name}/{file}" for k, file in files.items()} | cells)
        pd.DataFrame(rows).to_csv(tmp_path / "feeders.csv", index=False)
        return tmp_path / "feeders.csv"

    return write
