"""The changes as jobs."""

import numpy as np
import pandas as pd

from harness.report.identification.crew_work import jobs, moves_in_period
from harness.report.identification.tables import as_connected


def test_jobs_go_by_lateral_and_transformer_the_largest_first():
    meters = pd.DataFrame(
        [
            ("shop", "changed", "B", 0, "", "t0", ""),
            ("home", "changed", "C", 1, "service", "t0", ""),
            ("m1", "changed", "B", 2, "oak", "t1", "2024-03-10T09:00:00+01:00"),
            ("m2", "changed", "B", 2, "oak", "t2", "2024-03-10T10:00:00+01:00"),
            ("m3", "changed", "B", 2, "oak", "t2", "2024-03-11T23:00:00+01:00"),
            ("m4", "uncertain", "C", 2, "oak", "t3", ""),
            ("m5", "confirmed", "A", 3, "elm", "t4", ""),
            ("suspect", "changed", "C", 2, "oak", "t3", ""),
        ],
        columns=["meter_id", "status", "phase", "branch", "lateral", "transformer", "changed_at"],
    ).assign(
        recorded_phase="A",
        phase_before="A",
        margin=[9, 8, 7, 6, 5, 4, 3, 2],
        recorded_transformer="t3",
    )
    meters["flags"] = np.where(meters.changed_at == "", "", "clock moved")
    meters.loc[7, "flags"] = "transformer"
    oak, street, suspect = jobs(meters)
    assert suspect.place == "meter suspect"
    assert (oak.place, oak.count, oak.moves, oak.least_margin) == ("lateral oak", 3, "A → B", 5)
    assert [(name, len(members)) for name, _, members in oak.items] == [("t2", 2), ("t1", 1)]
    assert (street.place, street.count, street.moves) == ("transformer t0", 2, "several")
    assert [move[:3] for move in moves_in_period(meters)] == [
        ("lateral oak", "A → B", "2024-03-10 10:00")
    ]


def test_two_legs_count_on_both_phases_and_a_foreign_meter_on_none():
    phases = pd.DataFrame(
        [
            ("two", "A", "AC", "", 1.0),
            ("three", "B", "BCA", "", 1.0),
            ("three", "B", "BC?", "off_feeder", 1.0),
            ("single", "C", "", "off_feeder", 0.0),
        ],
        columns=["kind", "phase", "phase_order", "flags", "confidence"],
    )
    assert as_connected(phases).phase.tolist() == ["CA", "B", "B", ""]
