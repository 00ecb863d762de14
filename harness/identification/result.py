"""What ``identify`` returns, and the files that it is written as."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from harness.grid.patch.corrections import is_patch
from harness.identification.crew_sheet import crew_sheet, is_blank_sheet
from harness.identification.display import as_html, describe
from harness.identification.folder import (
    CHECKS_FILE,
    CORRECTIONS_FILE,
    GEOJSON_FILE,
    PHASES_FILE,
    REPORT_FILE,
    check_folder,
    free_name,
    is_among,
    leftovers,
)
from harness.identification.geography import geojson_text, is_our_geojson
from harness.output_folder import replacing, tell_user
from harness.report.common.safe_csv import write_csv
from harness.report.identification.background import Background
from harness.report.identification.follow_up import FollowUp


@dataclass(frozen=True, eq=False)
class Identification:
    """The phases of one feeder's meters, as ``harness.identify`` returns them.

    In a notebook it shows the counts of its statuses and flags, and its notes.

    Attributes:
        phases: a row per meter, as in phases.csv, with its ``meter_id``, ``phase``,
            ``confidence`` (a probability), ``status``, ``flags`` and ``reason``, among others.
        field_checks: the meters for a crew to visit, the best first, each with its ``purpose``.
        corrections: the OpenDSS commands that correct the model; None without a model.
        notes: what was assumed, skipped or could not be done. Warnings come first.

    Example:
        >>> files = harness.simulate(["feeder=ieee37", "days=7"]).write("case")
        >>> result = harness.identify("case/readings.csv.gz", "case/network.dss", "case/source.csv")
        >>> len(result.phases)
        25
        >>> first_visit = result.field_checks.iloc[0]
    """

    phases: pd.DataFrame
    field_checks: pd.DataFrame
    corrections: str | None
    notes: tuple[str, ...]
    _background: Background
    _inputs: tuple[Path, ...]
    _follow_up: FollowUp = field(default_factory=FollowUp)
    _previous_file: Path | None = None

    def __repr__(self) -> str:
        return describe(self.phases, self.field_checks, self.notes)

    def _repr_html_(self) -> str:
        return as_html(self.phases, self.field_checks, self.notes)

    def write(
        self,
        out: str | os.PathLike[str],
        *,
        title: str | None = None,
        fleet_page: str | None = None,
        shared_script: str | None = None,
        tell: Callable[[str], None] = tell_user,
    ) -> list[Path]:
        """Write the answer in the folder ``out``, which is made if need be.

        The files of an earlier run are replaced or removed. One that was edited since, or is the
        user's own, is moved to ``earlier/N``, and so is the answer that served as ``previous``.
        A field_checks.csv that a crew has filled in, or a meters.geojson from elsewhere, stays:
        the new file then gets a number, as in field_checks_2.csv.

        Args:
            out: the folder.
            title: the heading of report.html, in place of one with the circuit's name.
            fleet_page: the path, from ``out``, of a page that report.html links back to.
            shared_script: the path, from ``out``, of a file that ``write_shared_script`` wrote.
                report.html then loads that, and is 4.7 MB smaller.
            tell: gets the note on files that were moved. By default it goes to standard error.

        Returns:
            The paths of phases.csv, corrections.dss (with a model), report.html,
            field_checks.csv and meters.geojson (where the meters' places on earth are known),
            in this order.

        Raises:
            InputError: ``out`` is no folder that can be written; one of the first three files is
                an input of this run; or another program keeps a file from being replaced.
                Nothing has been changed then.

        Example:
            >>> files = harness.simulate(["feeder=ieee37", "days=7"]).write("case")
            >>> result = harness.identify("case/readings.csv.gz", source="case/source.csv")
            >>> [path.name for path in result.write("answer")]
            ['phases.csv', 'report.html', 'field_checks.csv']
        """
        from harness.report.identification.page import write_identification

        out = Path(out)
        check_folder(out, self._inputs)
        out.mkdir(parents=True, exist_ok=True)
        stale = leftovers(out, CHECKS_FILE, is_blank_sheet, self._inputs)
        stale += leftovers(out, GEOJSON_FILE, is_our_geojson, self._inputs)
        if is_patch(out / CORRECTIONS_FILE):
            stale.append(out / CORRECTIONS_FILE)
        sheet, geojson = (free_name(out, name, stale) for name in (CHECKS_FILE, GEOJSON_FILE))
        background = self._background
        compared = self._previous_file is not None and is_among(
            out / PHASES_FILE, [self._previous_file]
        )
        with replacing(out, "identify", stale, keep_all=compared, tell=tell) as aside:
            write_csv(_with_full_coordinates(self.phases), aside / PHASES_FILE, "%.4f")
            if self.corrections is not None:
                (aside / CORRECTIONS_FILE).write_text(self.corrections, "utf-8", newline="\n")
            write_identification(
                aside / REPORT_FILE,
                self.phases,
                self.field_checks,
                self.notes,
                background,
                self._follow_up,
                sheet,
                title,
                fleet_page,
                shared_script,
            )
            write_csv(crew_sheet(self.field_checks, self.phases), aside / sheet)
            if background.meter_degrees:
                text = geojson_text(self.phases, background.meter_degrees)
                (aside / geojson).write_text(text, "utf-8", newline="\n")
            names = (PHASES_FILE, CORRECTIONS_FILE, REPORT_FILE, sheet, geojson)
            return [out / name for name in names if (aside / name).exists()]


def _with_full_coordinates(phases: pd.DataFrame) -> pd.DataFrame:
    """Four decimals suit a confidence, but of a degree they are ten metres."""
    coordinates = phases[["x", "y"]]
    return phases.assign(**coordinates.map(str, na_action="ignore"))
