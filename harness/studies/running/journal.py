"""What workers tell the main process while they run. Files reach it from any launcher."""

import json
from pathlib import Path
from typing import Any

STARTED = "started"
SIMULATED = "simulated"  # with the share of the simulation that is done
DONE = "done"
FAILED = "failed"  # with the reason and the traceback

Failure = tuple[str, str]  # the reason and the traceback


class JournalWriter:
    """One file per batch: appends from several machines to one file can be lost."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def note(self, event: str, key: str, detail: Any = None) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps([event, key, detail]) + "\n")


class Journal:
    """The state of the work, from all the journals in a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.running: set[str] = set()
        self.finished: set[str] = set()
        self.failures: dict[str, Failure] = {}
        self.simulated: dict[str, float] = {}
        self._bytes_read: dict[Path, int] = {}

    def catch_up(self) -> None:
        for path in self.folder.glob("*.journal"):
            offset = self._bytes_read.get(path, 0)
            with path.open("rb") as file:
                file.seek(offset)
                for line in file:
                    if line.endswith(b"\n"):  # else it is still being written
                        offset += len(line)
                        self.apply(*json.loads(line))
            self._bytes_read[path] = offset

    def apply(self, event: str, key: str, detail: Any) -> None:
        if event == STARTED:
            self.running.add(key)
        elif event == SIMULATED:
            self.simulated[key] = detail
        else:
            self.running.discard(key)
            self.finished.add(key)
            if event == FAILED:
                self.failures[key] = tuple(detail)
