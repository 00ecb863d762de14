"""The match stage: each meter on its load, and the survey that they make."""

from collections.abc import Mapping
from dataclasses import dataclass

from harness.analysis.survey import Survey
from harness.grid.linear.layout import Layout
from harness.identification.matching.meters import Match, match_meters
from harness.identification.matching.survey import make_survey
from harness.readings import MeterRecord, Readings, SourceReadings


@dataclass(frozen=True)
class Matched:
    matches: list[Match]  # one per voltage column of each meter, the excluded ones too
    used: list[Match]  # those that are not excluded: the survey's columns, in its order
    layout: Layout | None  # the model's own, which Match.branch indexes
    survey: Survey
    notes: tuple[str, ...]


def match(
    readings: Readings,
    source: SourceReadings | None,
    records: Mapping[str, MeterRecord],
    layout: Layout | None,
    source_bus: str | None,
) -> Matched:
    matches, match_notes = match_meters(readings, records, layout)
    used = [meter for meter in matches if not meter.exclusion]
    survey, assumptions = make_survey(used, readings, source, layout, source_bus)
    return Matched(matches, used, layout, survey, (*assumptions, *match_notes))
