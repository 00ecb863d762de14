"""A crew's findings beside the readings: which of them stand, and which are in conflict."""

from dataclasses import replace

import numpy as np

from harness.analysis.answers import Answers
from harness.analysis.findings import CrewCheck, Findings
from harness.analysis.survey import Survey
from harness.analysis.transformers import Placed, corrected
from harness.evidence.combine import EVEN_CHANCE, Posterior
from harness.evidence.crew import CREW_ACCURACY, CrewRecords
from harness.evidence.structure import Structure
from harness.evidence.summary import Evidence
from harness.problem import CONFIDENT, UNKNOWN, Ints
from harness.relabelling import axes_of, best_relabelling, one_hot, relabelled


def crew_records(survey: Survey, unaided: Answers) -> CrewRecords:
    crew = survey.crew
    grouped = np.nan_to_num(unaided.group_confidence, nan=1.0)
    steps_per_day = 1440 / survey.measured.interval_minutes
    return CrewRecords(crew.candidates, CREW_ACCURACY, crew.step, steps_per_day, grouped)


def with_other_feeders(evidence: Evidence, survey: Survey) -> Evidence:
    """The readings cannot rule out the next feeder of a substation, so the crew's word leads."""
    elsewhere = CREW_ACCURACY * survey.crew.elsewhere
    return replace(evidence, foreign=evidence.foreign + elsewhere * (1 - evidence.foreign))


def with_found_transformers(placed: Placed, survey: Survey, structure: Structure) -> Placed:
    """``structure`` is as recorded. A finding against clear readings leaves the meter a suspect."""
    crew = survey.crew
    found, ours = crew.transformers, np.array(placed.transformers, dtype=object)
    if not (visited := found != "").any():
        return placed
    recorded = np.array(survey.transformers or ("",) * len(survey), dtype=object)
    disputed = visited & (found != ours) & (placed.confidence >= CONFIDENT)
    disputed &= ~crew.transformer_repeated
    stands = visited & ~disputed
    names = np.where(stands, found, np.where(disputed, recorded, ours))
    suspect = np.where(stands & (recorded != ""), found != recorded, placed.suspect | disputed)
    known = np.where(visited, stands & suspect, placed.known)
    likely = tuple(
        tuple(name for name in (found[k], ours[k]) if disputed[k] and name != recorded[k])
        if visited[k]
        else own
        for k, own in enumerate(placed.likely)
    )
    now, before = np.unique([names, recorded], return_inverse=True)[1].reshape(2, -1)
    return replace(
        placed,
        transformers=tuple(names),
        suspect=suspect,
        known=known,
        likely=likely,
        confidence=np.select([stands, disputed], [1.0, EVEN_CHANCE], placed.confidence),
        structure=corrected(
            structure,
            suspect,
            np.where(known, now, UNKNOWN),
            np.where(recorded == "", UNKNOWN, before),
        ),
    )


def check_findings(
    survey: Survey, unaided: Findings | None, evidence: Evidence, posterior: Posterior, before: Ints
) -> CrewCheck:
    """``posterior`` has weighed the findings. ``before`` is each candidate before a change."""
    if unaided is None:
        return CrewCheck.none(len(survey))
    crew, answers = survey.crew, unaided.answers
    found, visited = crew.candidates, crew.candidates != UNKNOWN
    may_be_earlier, may_be_later = crew_records(survey, answers).sides(evidence.changed_step)
    of_earlier = visited & may_be_earlier & (~may_be_later | (found == before))
    older = crew.step < 0  # it may have been moved before the readings began
    borne_out = ~of_earlier & (posterior.chances[np.arange(len(found)), found] >= CONFIDENT)
    fits = np.where(of_earlier, found == before, borne_out)
    clear = answers.group_confidence >= CONFIDENT
    disputed = visited & clear & ~fits & ~older & ~crew.repeated
    disputed |= crew.elsewhere & clear & ~crew.repeated
    # Only the readings can say that a meter has stayed since a finding within their period.
    final = np.isinf(crew.step) | (crew.repeated & ~older & ~of_earlier)
    stands = visited & ~disputed & (borne_out | final)
    past = visited & ~disputed & ~stands & (of_earlier | older)

    then = unaided.connections.candidates_before
    expected = np.where(of_earlier & (then != UNKNOWN), then, answers.candidates)
    if not answers.confident.any() and unaided.conflicting is None:  # the names were a guess
        ours, theirs = (
            one_hot(axes_of(x, survey.line_to_line))
            for x in (answers.candidates, posterior.candidates)
        )
        expected = relabelled(expected, survey.line_to_line, best_relabelling(ours, theirs))
    return CrewCheck(stands, disputed, past, np.where(visited | crew.elsewhere, expected, UNKNOWN))
