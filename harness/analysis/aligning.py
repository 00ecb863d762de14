"""The align stage, in its order."""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.alignment import (
    align_clocks,
    align_mates,
    align_sampling,
    align_source,
    on_meters_clock,
)
from harness.analysis.checks.off_feeder import lack_swing
from harness.analysis.checks.sampling_bias import UNALIGNED
from harness.analysis.places import Places, find_places
from harness.analysis.steps import voltage_steps
from harness.analysis.survey import Survey
from harness.problem import UNKNOWN, Bools, Floats, Ints


@dataclass(frozen=True)
class Aligned:
    survey: Survey  # with comparable readings
    places: Places
    clock_offset_minutes: Floats
    foreign: Bools  # as far as that shows without any phase
    manner: Ints  # equal for meters that are read alike
    notes: tuple[str, ...]
    warning: str


def align(survey: Survey) -> Aligned:
    clocks = align_clocks(survey.measured)
    steps, seen = voltage_steps(clocks.measured)
    # Without a model, the regulated zones show only against a substation that is on time.
    timely = clocks.measured if survey.layouts else on_meters_clock(clocks.measured, steps)[0]
    places = find_places(replace(survey, measured=timely))
    foreign = lack_swing(steps, seen, places.neighbourhood)
    foreign &= ~places.regulated_apart
    sampled = align_sampling(clocks.measured.columns(~foreign), places.zone[~foreign])
    ours, source_notes = align_source(
        sampled.measured, survey.source_base_v(), places.zone[~foreign]
    )
    ours, mates_notes = align_mates(ours, places.mates[~foreign])
    manner = np.full(len(survey), UNKNOWN)
    manner[~foreign] = 0 if sampled.manner is None else sampled.manner
    return Aligned(
        replace(survey, measured=ours.among(~foreign, clocks.measured)),
        places,
        np.where(foreign, np.nan, clocks.clock_offset_minutes),
        foreign,
        manner,
        (*source_notes, *clocks.notes, *sampled.notes, *mates_notes),
        UNALIGNED if sampled.polled and mates_notes and places.zone.any() else "",
    )
