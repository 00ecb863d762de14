"""From the weighed evidence to the findings: answers, flags, warnings and notes."""

from dataclasses import replace

import numpy as np

from harness.analysis.alignment import Aligned
from harness.analysis.answers import Answers, of_laterals
from harness.analysis.crew import check_findings
from harness.analysis.doubts import DOUBTS, Draft
from harness.analysis.findings import Connections, Findings
from harness.analysis.grounds import doubts_of, grounds_of, power_balance
from harness.analysis.notes import (
    between_note,
    blind_spot_note,
    decision_note,
    flag_notes,
    groups_note,
    warnings_of,
)
from harness.analysis.opinion import Opinion
from harness.analysis.structure import laterals_of
from harness.analysis.traces import traces
from harness.analysis.transformers import Placed
from harness.evidence.bands import numbered
from harness.evidence.combine import combine, pool
from harness.evidence.naming import naming_notes
from harness.evidence.outlook import outlook_notes
from harness.evidence.summary import Evidence
from harness.problem import CONFIDENT, UNKNOWN
from harness.relabelling import RELABELLINGS, candidates_of, relabelled

_FLAGGED = 0.9  # the chance from which a fault is named


def conclude(
    aligned: Aligned,
    evidence: Evidence,
    placed: Placed,
    opinion: Opinion,
    unaided: Findings | None = None,
) -> Findings:
    """``unaided`` is the conclusion without the crew, if the evidence has a crew's findings."""
    survey, across = aligned.survey, aligned.survey.line_to_line
    estimate = opinion.whole
    posterior = pool(
        evidence, estimate, opinion.latest, survey.trust, survey.recorded_accuracy is not None
    )
    naming, draft = posterior.naming, combine(posterior)
    off_feeder, moved = evidence.foreign > _FLAGGED, evidence.changed >= CONFIDENT
    suspect = placed.suspect & ~off_feeder
    earlier = candidates_of(RELABELLINGS[posterior.relabelling, evidence.axes_before], across)
    crew = check_findings(survey, unaided, evidence, posterior, earlier)

    # Where as many stayed as moved, the lateral stayed.
    recorded_lateral = laterals_of(survey)
    votes = np.nan_to_num(draft.confidence, nan=1) * ~(suspect | off_feeder) * (1 - moved / 100)
    of_lateral = of_laterals(draft.candidates, votes, recorded_lateral)
    elsewhere = off_feeder | (suspect & placed.known)
    unexplained = (draft.candidates != of_lateral) & ~moved & ~elsewhere
    confident = draft.confidence >= CONFIDENT
    # Where as many speak firmly against a lateral's phase as for it, both sides are in doubt.
    backing, dissent = (
        np.bincount(recorded_lateral, confident & side)[recorded_lateral]
        for side in (draft.candidates == of_lateral, unexplained)
    )
    unexplained |= (dissent >= backing.clip(1)) & ~moved & ~elsewhere
    apart = suspect | off_feeder | (moved & (draft.candidates != of_lateral))
    lateral = numbered(np.where(apart, UNKNOWN, recorded_lateral))
    before = Draft(survey, draft.candidates, confident, lateral, of_lateral, unexplained, crew)
    doubts = [find(before) for find in DOUBTS]

    guesses = None
    if survey.recorded is not None:
        guesses = np.where(off_feeder | survey.keep_recorded, survey.recorded, UNKNOWN)
    final = combine(
        posterior, doubts, guesses, np.where(crew.stands, survey.crew.candidates, UNKNOWN)
    )
    alone = (np.bincount(lateral)[lateral] == 1) & ~moved
    whole = [(np.flatnonzero(final.candidates != UNKNOWN), naming.doubt)] * naming.doubtful
    groups = [*evidence.doubtful_sets, *(estimate.doubtful_groups if estimate else ())]
    guessed = (
        (guesses is not None) & (final.candidates != draft.candidates) & (final.confidence < 1)
    )
    answers = Answers(
        final.candidates,
        final.confidence,
        final.group_confidence,
        final.log_odds,
        lateral,
        np.where(alone | suspect | guessed, final.candidates, of_lateral),
        naming.named,
        (
            *whole,
            *(group for group in groups if not (final.confidence[group[0]] >= CONFIDENT).all()),
        ),
    )
    moved &= earlier != final.candidates
    connections = Connections(
        placed.transformers,
        suspect,
        placed.likely,
        placed.confidence,
        np.where(moved, evidence.changed_step, UNKNOWN),
        np.where(moved, earlier, UNKNOWN),
        (evidence.may_have_left > 1 - CONFIDENT) | ((evidence.changed > 0) & ~moved),
    )
    steady = np.where(suspect | moved | off_feeder, UNKNOWN, final.candidates)
    uses_model = bool(survey.layouts and estimate and not estimate.model_free)
    wrong_power = evidence.wrong_power > _FLAGGED
    summed = np.where(off_feeder | wrong_power, UNKNOWN, final.candidates)
    findings = Findings(
        answers,
        connections,
        np.where(off_feeder, np.nan, aligned.clock_offset_minutes),
        off_feeder,
        misfit=posterior.contradicted | (unexplained & confident & ~suspect),
        wrong_power=wrong_power,
        filled=aligned.filled,
        traces=traces(survey.measured, steady, placed.structure, across),
        balance=power_balance(survey, evidence, summed, connections),
        grounds=grounds_of(evidence, opinion, posterior),
        doubts=doubts_of(posterior, {f.__name__: x for f, x in zip(DOUBTS, doubts, strict=True)}),
        warnings=(
            *warnings_of(survey, evidence, posterior, uses_model),
            *filter(None, (doubt.warning for doubt in doubts)),
        ),
        conflicting=relabelled(final.candidates, across, naming.conflict)
        if naming.conflict
        else None,
        unaided=unaided.answers if unaided else None,
        crew=crew,
    )
    # A cautious estimator's notes explain doubts that the rest of the evidence may have settled.
    outdated = estimate and estimate.cautious and answers.confident.mean() > 0.9
    notes = (
        decision_note(survey, naming),
        groups_note(answers),
        *naming_notes(replace(naming, conflict=0), evidence.delta_wye),
        *outlook_notes(evidence.days_lacking),
        *opinion.notes,
        *(estimate.notes if estimate and not outdated else ()),
        *aligned.notes,
        *flag_notes(findings.flags),
        *placed.notes,
        between_note((evidence.between > 1 - _FLAGGED) & ~answers.confident),
        blind_spot_note(evidence),
    )
    return replace(findings, notes=tuple(filter(None, notes)))
