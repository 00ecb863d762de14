"""Each part of reading dates that is ours has a case here that pandas, left alone, gets wrong."""

import warnings

import pandas as pd
import pytest

from harness.readings import ReadOptions, read_wide_table


@pytest.mark.parametrize(
    ("texts", "last", "zone"),
    [
        (["13/02/2024 00:00", "01/03/2024 00:00"], "2024-03-01", None),
        (["2024-01-31 23:00", "2024-01-31 24:00"], "2024-02-01", None),
        (["45322", "45322.5"], "2024-01-31 12:00", None),
        (["2024-07-01 00:00 GMT+2", "2024-07-01 01:00 GMT+2"], "2024-06-30 23:00Z", None),
        (["2024-07-01 00:00 NZST", "2024-07-01 01:00 NZST"], "2024-06-30 13:00Z", None),
        (["2024-07-01 00:00 IST", "2024-07-01 06:00 IST"], "2024-07-01 00:30Z", "Asia/Kolkata"),
    ],
    ids=["one order", "24:00", "serial days", "sign after GMT", "abbreviation", "stated zone"],
)
def test_what_pandas_misreads(texts, last, zone):
    frame = pd.DataFrame({"time": texts, "home": 1.0})
    assert read_wide_table(frame, ReadOptions(timezone=zone))[0][-1] == pd.Timestamp(last)
    with warnings.catch_warnings(action="ignore"):
        theirs = pd.to_datetime(texts, format="mixed", errors="coerce")[-1]
    assert theirs != pd.Timestamp(last)
