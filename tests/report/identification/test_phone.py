"""On a phone, every column of the meters' table and of a job's sheet is in view."""

from pathlib import Path

import pandas as pd

import harness
from tests.report.identification.browsing import PHONE, opened

CASE = Path(__file__).resolve().parents[2] / "stored" / "fleet-2" / "north"
LONG = "a_utilitys_long_meter_number_"


def test_the_tables_fit(browser, tmp_path):
    readings = pd.read_csv(CASE / "readings.csv.gz")
    loads = pd.Series(readings.meter_id.unique())
    harness.identify(
        readings.assign(meter_id=LONG + readings.meter_id),
        CASE / "network.dss",
        CASE / "source.csv",
        source_bus="head",
        meters=pd.DataFrame({"meter_id": LONG + loads, "load": loads}),
    ).write(tmp_path)
    overflow = "table => table.scrollWidth - table.parentNode.clientWidth"
    with opened(browser, tmp_path, PHONE) as page:
        assert page.locator("#table").evaluate(overflow) <= 0
        page.locator('.job a[href*="sheet"]').first.click()
        assert page.locator("#sheet table").evaluate(overflow) <= 0
