"""What was skipped or corrected while a model was loaded, and where."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple


class Place(NamedTuple):
    path: Path
    line: int

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"


class LoadNotes:
    """One note for each kind of event, since a model may repeat one thousands of times."""

    def __init__(self, master: Path) -> None:
        self.place = Place(master, 1)  # of the line being read
        self._first: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def add(self, message: str, *, kind: str = "", place: Place | None = None) -> None:
        path, line = place or self.place
        self._first.setdefault(kind or message, f"{path.name}, line {line}: {message}")
        self._counts[kind or message] += 1

    def sentences(self) -> tuple[str, ...]:
        return tuple(
            f"{self._first[kind]} (and {count - 1} more like it)."
            if count > 1
            else f"{self._first[kind]}."
            for kind, count in self._counts.items()
        )
