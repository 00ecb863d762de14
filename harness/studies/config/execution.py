"""Where and how work is done, for a study or a fleet. No result depends on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.studies.config.keys import LAUNCHER_PREFIX, under


@dataclass(frozen=True)
class Execution:
    out: Path | None
    cache: Path | None
    launcher: str
    workers: int | None
    launcher_settings: Mapping[str, Any]

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Execution":
        """From checked settings, the defaults included."""
        return cls(
            out=settings["out"] and Path(settings["out"]),
            cache=settings["cache"] and Path(settings["cache"]),
            launcher=settings["launcher"],
            workers=settings["workers"],
            launcher_settings=under(LAUNCHER_PREFIX, settings),
        )
