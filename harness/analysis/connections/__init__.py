"""Which service transformer each meter is on, and since when it is on its phase."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from harness.analysis.answers import Answers
from harness.analysis.connections.phases.changes import Changes, blind_spot_note, find_changes
from harness.analysis.connections.phases.profiles import Profiles, Rows, meter_rows
from harness.analysis.connections.revision import Revision
from harness.analysis.connections.series import Series
from harness.analysis.connections.transformers.networks import place_in_networks
from harness.analysis.connections.transformers.placement import Placement, place_by_coupling
from harness.analysis.connections.transformers.sites import Sites
from harness.analysis.findings import Connections
from harness.analysis.survey import Survey
from harness.errors import UnsuitableProblem
from harness.problem import UNKNOWN, Bools, Ints

# Estimates again from a revised survey, with only the marked columns. The others get UNKNOWN.
Solve = Callable[[Survey, Bools], Answers]

_FEWEST_STEPS = 24
_FEWEST_METERS = 4
_MOST_RELABELLED = 0.02  # if more answers change, the references are built again


def trace_connections(survey: Survey, first: Answers, solve: Solve) -> tuple[Answers, Connections]:
    """The answers for the end of the window, and each meter's transformer and change of phase."""
    usable = first.candidates != UNKNOWN
    if len(survey.measured.voltage_v) < _FEWEST_STEPS or usable.sum() < _FEWEST_METERS:
        return first, Connections.as_recorded(len(survey), survey.transformers)
    series, sites = Series.of(survey.measured), Sites(survey, first.candidates)
    placement = Placement.untested(len(survey))
    meters = _rows(survey, series, sites, first.candidates)
    if len(set(sites.network[usable]) - {UNKNOWN}) > 1:
        profiles = Profiles(meters, first.candidates, np.zeros(meters.family.max() + 1, bool))
        network = place_in_networks(meters, profiles, usable, sites, survey.same_meter, placement)
        meters = replace(meters, network=network, family=_apart(meters.family, placement.suspect))

    def changes_by(labels: Ints) -> Changes:
        labels = np.where(placement.suspect, UNKNOWN, labels)
        return find_changes(meters, labels, usable, survey.measured.interval_minutes)

    changes = changes_by(first.candidates)
    place_by_coupling(survey, sites, usable, changes, placement)
    revised = Revision(first, first, changes, placement, sites, meters.network)

    aside = placement.suspect | revised.moved
    kept = usable & ~aside
    if _may_have_misled(first, revised, aside) and kept.sum() >= _FEWEST_METERS:
        with suppress(UnsuitableProblem):
            steady = solve(survey, kept)
            if (steady.candidates != first.candidates)[kept].mean() > _MOST_RELABELLED:
                changes = changes_by(steady.candidates)
            revised = Revision(first, steady, changes, placement, sites, meters.network)
    note = blind_spot_note(changes, survey.measured.interval_minutes, series.read.shape[1])
    answers = revised.answers.capped(survey.disputed is not None and survey.disputed)
    return answers, _connections(revised, placement, sites, note)


def _rows(survey: Survey, series: Series, sites: Sites, labels: Ints) -> Rows:
    family = sites.branch if survey.layouts else sites.single_phase
    # Columns of two kinds have different candidates.
    family = _apart(2 * family + survey.line_to_line, family == UNKNOWN)
    return meter_rows(
        series, labels, sites.single_phase, family, survey.line_to_line, sites.network
    )


def _apart(groups: Ints, alone: Bools) -> Ints:
    """The groups numbered from 0, with the marked columns in groups of their own."""
    return np.unique(np.where(alone, -1 - np.arange(len(alone)), groups), return_inverse=True)[1]


def _may_have_misled(first: Answers, revised: Revision, aside: Bools) -> bool:
    """A meter on a wrong transformer of the right phase does the other answers no harm."""
    answers = revised.answers
    on_another_phase = (answers.candidates != first.lateral_candidates) | ~answers.confident
    return bool((aside & (on_another_phase | revised.moved)).any())


def _connections(revised: Revision, placement: Placement, sites: Sites, note: str) -> Connections:
    found, histories = placement.found(sites), revised.histories
    names = [
        name if site == recorded else sites.all[site].name
        for name, site, recorded in zip(sites.recorded_names, found, sites.recorded, strict=True)
    ]
    confidence = [
        chances.get(site, 0.0) if chances and name else np.nan
        for chances, site, name in zip(placement.chances, found, names, strict=True)
    ]
    return Connections(
        transformers=tuple(names),
        suspect=placement.suspect,
        likely=tuple(placement.likely(column, sites) for column in range(len(found))),
        transformer_confidence=np.array(confidence),
        changed_step=np.where(histories.before == UNKNOWN, UNKNOWN, histories.since),
        candidates_before=histories.before,
        maybe_changed=revised.maybe_changed,
        notes=tuple(filter(None, [*placement.notes, note])),
    )
