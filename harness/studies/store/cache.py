"""Finished simulations and results, by key. Several studies and processes may share a cache."""

import json
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from harness.simulation.power_flow import PowerFlow
from harness.studies.store.files import atomic_file, make_folder, read_json, write_text

# What a job gives: "row", and where they apply "calibration", "meters" and "residuals".
Result = dict[str, Any]


@dataclass(frozen=True)
class Cache:
    folder: Path

    def create(self) -> None:
        make_folder(self.folder, "cache")
        # One for each part, since the folder itself may hold a user's files.
        for part in ("flows", "rows", "work"):
            if not (self.folder / part).exists():
                write_text(self.folder / part / ".gitignore", "*\n")

    def result(self, key: str) -> Result | None:
        return read_json(self._result_path(key))

    def store_result(self, key: str, result: Result) -> None:
        write_text(self._result_path(key), json.dumps(result))

    def has_flow(self, key: str, days: int) -> bool:
        return bool(self._flow_paths(key, days))

    def flow(self, key: str, days: int) -> PowerFlow | None:
        """A simulation of at least so many days."""
        for path in self._flow_paths(key, days):
            try:
                with path.open("rb") as file, np.load(file) as arrays:
                    return PowerFlow(**arrays)
            except (OSError, ValueError, EOFError, zipfile.BadZipFile):
                continue  # damaged, by a power cut perhaps: it is simulated again
        return None

    def store_flow(self, key: str, days: int, flow: PowerFlow) -> None:
        with atomic_file(self.folder / "flows" / key / f"{days}.npz") as file:
            np.savez(file, **{field.name: getattr(flow, field.name) for field in fields(flow)})

    def _flow_paths(self, key: str, days: int) -> list[Path]:
        stored = (self.folder / "flows" / key).glob("[0-9]*.npz")
        return [path for path in stored if int(path.stem) >= days]

    def _result_path(self, key: str) -> Path:
        return self.folder / "rows" / key[:2] / f"{key}.json"
