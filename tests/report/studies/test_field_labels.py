"""The field figure has no column headings, so its rows are in words."""

from pathlib import Path

from harness.report.studies.kinds.field import field
from harness.report.studies.results import read_results

RESULTS = Path(__file__).resolve().parents[3] / "results"


def test_rows_name_their_settings_and_the_caption_what_they_share():
    chart = field(read_results(RESULTS / "energy")).charts[0]
    rows = [text.get_text().replace("\n", " ") for text in chart.figure.axes[0].get_yticklabels()]
    assert len(set(rows)) == len(rows)
    assert {"2 days, 50 customers", "7 days, 25% metered, 200 customers"} <= set(rows)
    assert "100% without voltage, 100% metered, every 60 minutes" in chart.caption
