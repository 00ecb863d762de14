import io
import time

from harness import progress


def test_a_quick_run_says_nothing():
    stream = io.StringIO()
    with progress.showing_progress(stream):
        progress.stage("Reading")
    assert stream.getvalue() == ""


def test_a_long_run_shows_its_stage(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    stream, deadline = io.StringIO(), time.monotonic() + 30
    with progress.showing_progress(stream):
        progress.stage("Estimating", 3, 1200)
        while "Estimating" not in stream.getvalue() and time.monotonic() < deadline:
            time.sleep(0.05)
    assert "Estimating: 3 of 1,200\n" in stream.getvalue()
