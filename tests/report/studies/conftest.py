import pytest

from harness.report.studies import study


@pytest.fixture(autouse=True)
def pdf_only_where_marked(request, monkeypatch):
    """Each figure is still drawn, as a PNG. To embed its fonts in a PDF takes twice as long."""
    if not request.node.get_closest_marker("pdf"):
        monkeypatch.setattr(study, "pdf_bytes", lambda _: b"")
