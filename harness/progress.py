"""The stage that a long command is at. Silent unless the command line asks for it."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TextIO

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.25
_LOG_SECONDS = 10.0


class _Display:
    """One line that a terminal redraws. A log gets a line per stage, and one now and then."""

    def __init__(self, stream: TextIO) -> None:
        self.stage, self.share = "", ""
        self.finished = threading.Event()
        self._stream, self._start = stream, time.monotonic()

    def run(self) -> None:
        self.finished.wait(_QUIET_SECONDS)
        terminal, width, shown, shown_at = self._stream.isatty(), 0, "", 0.0
        while not self.finished.wait(_REDRAW_SECONDS):
            seconds = time.monotonic() - self._start
            line = f"{seconds:4.0f} s  {self.stage}{self.share}"
            if terminal:
                print(f"\r{line:<{width}}", end="", file=self._stream, flush=True)
                width = len(line)
            elif self.stage != shown or seconds > shown_at + _LOG_SECONDS:
                print(line, file=self._stream, flush=True)
                shown, shown_at = self.stage, seconds
        if width:
            print(f"\r{'':<{width}}\r", end="", file=self._stream, flush=True)


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextmanager
def showing_progress(stream: TextIO | None = None) -> Iterator[None]:
    """Show the stages, on standard error by default, once the work has taken a few seconds."""
    display = _Display(stream or sys.stderr)
    token, thread = _display.set(display), threading.Thread(target=display.run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        display.finished.set()
        thread.join()
        _display.reset(token)


def stage(text: str, done: int = 0, total: int = 0) -> None:
    """Say what is being done now, and how much of it is done. Call it from the main thread."""
    if display := _display.get():
        display.stage, display.share = text, f": {done:,} of {total:,}" if total else ""
