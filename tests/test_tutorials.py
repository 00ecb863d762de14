"""The notebooks as they are kept. .ci/notebooks runs them."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[1] / "docs/tutorials"


def cells_of(name):
    return json.loads((FOLDER / f"{name}.ipynb").read_text("utf-8"))["cells"]


@pytest.mark.parametrize("name", ["engineer", "researcher"])
def test_no_output_is_kept_to_go_stale(name):
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells_of(name))
