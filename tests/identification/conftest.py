import numpy as np
import pytest

from harness.analysis import checking, stages
from harness.analysis.findings import Connections
from tests.grid import small_feeders as small
from tests.identification.field_data import FieldData


@pytest.fixture(scope="session")
def services(tmp_path_factory):
    """The laterals of split1 and split2 (on B) and across1 and across2 (on BC) are wrong."""
    folder = tmp_path_factory.mktemp("services")
    return FieldData(folder, small.services, true=["B", "BC", "C"], recorded=["A", "AB", "C"])


@pytest.fixture
def unchecked(monkeypatch):
    """For tests that dictate the answers, which the readings would contradict."""

    def as_recorded(survey, answers, _):
        return answers, Connections.as_recorded(len(survey), survey.transformers)

    monkeypatch.setattr(checking, "better_elsewhere", lambda fits, *_: np.zeros(len(fits), bool))
    monkeypatch.setattr(checking, "moved_by_power", lambda survey, *_: np.zeros(len(survey), bool))
    monkeypatch.setattr(checking, "trace_connections", as_recorded)
    monkeypatch.setattr(stages, "_second_opinion", lambda *_: None)
