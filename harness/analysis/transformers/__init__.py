"""Which service transformer each meter is on."""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.survey import Survey
from harness.analysis.transformers.networks import place_in_networks
from harness.analysis.transformers.placement import Placement, place_by_coupling
from harness.analysis.transformers.sites import Sites
from harness.evidence.structure import Structure
from harness.evidence.summary import Evidence
from harness.problem import UNKNOWN, Bools, Floats, Ints
from harness.relabelling import by_candidate, candidates_of

_FEWEST_STEPS = 24  # to fit a meter's own impedance and a few others
_FEWEST_METERS = 4


@dataclass(frozen=True)
class Placed:
    """One entry per column."""

    transformers: tuple[str, ...]  # as found; the recorded one unless the evidence is confident
    suspect: Bools  # not on its recorded transformer, whether or not the right one is known
    known: Bools  # the right one is
    likely: tuple[tuple[str, ...], ...]  # a suspect's likely transformers, the best first
    confidence: Floats  # that the found transformer is right; NaN where untested
    structure: Structure  # with each suspect among its new mates, or alone
    notes: tuple[str, ...]


def place_meters(survey: Survey, structure: Structure, evidence: Evidence, rows: Floats) -> Placed:
    """``rows`` are the signals of the evidence."""
    usable = (evidence.axes != UNKNOWN) & (evidence.foreign < 0.5) & rows.any(axis=1)
    candidates = np.where(usable, candidates_of(evidence.axes, survey.line_to_line), UNKNOWN)
    sites, placement = Sites(survey, candidates), Placement.untested(len(survey))
    if evidence.steps >= _FEWEST_STEPS and usable.sum() >= _FEWEST_METERS:
        steady = evidence.changed_step == UNKNOWN
        phases = np.where(usable, candidates + 3 * survey.line_to_line, UNKNOWN)
        place_in_networks(rows, phases, steady, sites, survey.same_meter, placement)
        own_odds = by_candidate(evidence.own_log_odds, survey.line_to_line)
        place_by_coupling(survey, sites, usable, steady, own_odds, placement)
    found = placement.found(sites)
    known = found != sites.recorded
    names = [
        sites.all[site].name if moved else name
        for name, site, moved in zip(sites.recorded_names, found, known, strict=True)
    ]
    confidence = [
        chances.get(site, 0.0) if chances and name else np.nan
        for chances, site, name in zip(placement.chances, found, names, strict=True)
    ]
    likely = tuple(placement.likely(column, sites) for column in range(len(found)))
    regrouped = corrected(
        structure, placement.suspect, np.where(known, found, UNKNOWN), sites.recorded
    )
    notes = tuple(placement.notes)
    return Placed(
        tuple(names), placement.suspect, known, likely, np.array(confidence), regrouped, notes
    )


def corrected(structure: Structure, suspect: Bools, found: Ints, recorded: Ints) -> Structure:
    """Each suspect takes its place from a meter that is rightly recorded where it was found."""
    mate_at = {site: k for k, site in enumerate(recorded) if not suspect[k] and site != UNKNOWN}
    mate = np.array([mate_at.get(site, UNKNOWN) for site in found])
    single = np.bincount(structure.lateral + 1)[structure.lateral[mate] + 1] > 1
    transformer, lateral, region = (
        np.where(suspect, np.where((mate != UNKNOWN) & shared, groups[mate], UNKNOWN), groups)
        for groups, shared in (
            (structure.transformer, single),
            (structure.lateral, single),
            (structure.region, True),
        )
    )
    return replace(structure, transformer=transformer, lateral=lateral, region=region)
