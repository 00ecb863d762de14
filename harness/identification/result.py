"""What ``identify`` returns, and the folder that it is written to."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from harness.errors import InputError
from harness.grid.patch.corrections import is_patch
from harness.report.common.safe_csv import write_csv
from harness.report.identification.tables import Background

PHASES_FILE = "phases.csv"
CORRECTIONS_FILE = "corrections.dss"
REPORT_FILE = "report.html"


@dataclass(frozen=True, eq=False)
class Identification:
    """The answer for one feeder. docs/your-own-feeder.md describes the columns."""

    phases: pd.DataFrame  # a row per meter, as in phases.csv
    field_checks: pd.DataFrame = field(repr=False)  # the meters to visit, the best first
    corrections: str | None = field(repr=False)  # the text of corrections.dss; None with no model
    notes: tuple[str, ...]  # what was assumed, skipped or could not be done
    _background: Background = field(repr=False)
    _inputs: tuple[Path, ...] = field(repr=False)

    def write(self, out: str | os.PathLike[str]) -> list[Path]:
        """Write phases.csv, corrections.dss and report.html in a folder, and return their paths.

        Those of an earlier run are replaced. Raises InputError if one of them is an input.
        """
        from harness.report.identification.page import (
            write_identification,  # matplotlib is slow to import
        )

        out = Path(out)
        check_folder(out, self._inputs)
        out.mkdir(parents=True, exist_ok=True)
        names = [PHASES_FILE, REPORT_FILE]
        # All are made aside first, so that a failure leaves no mixture of two runs.
        with TemporaryDirectory(dir=out, prefix=".partial-") as aside:
            write_csv(self.phases, Path(aside, PHASES_FILE), float_format="%.4f")
            write_identification(
                Path(aside, REPORT_FILE),
                self.phases,
                self.field_checks,
                self.notes,
                self._background,
            )
            if self.corrections is not None:
                Path(aside, CORRECTIONS_FILE).write_text(self.corrections, "utf-8", newline="\n")
                names.insert(1, CORRECTIONS_FILE)
            elif is_patch(out / CORRECTIONS_FILE):
                (out / CORRECTIONS_FILE).unlink()
            return [Path(aside, name).replace(out / name) for name in names]


def check_folder(out: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder that cannot be written, or in which an output would replace an input."""
    existing = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"--out {out}: {existing} is not a folder. Give a folder to write in.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"--out {out}: {existing} is read-only. Give a folder to write in.")
    files = [path for path in inputs if path.exists()]
    for target in (out / name for name in (PHASES_FILE, CORRECTIONS_FILE, REPORT_FILE)):
        if target.is_dir():
            raise InputError(f"--out {out}: {target} is a folder. Move it, or give another --out.")
        if target.exists() and any(target.samefile(path) for path in files):
            raise InputError(
                f"--out {out}: {target} is an input of this run, and would be replaced. "
                "Give another --out."
            )
