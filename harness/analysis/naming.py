"""Decide whose names for the phases count, where the substation's and the records' conflict."""

from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.answers import DISPUTED, Answers
from harness.analysis.checks.names import (
    INVERSES,
    RELABELLINGS,
    agreements,
    preferred_by_records,
    preferred_by_source,
    relabelled,
    relabelled_odds,
    with_relabelled_source,
)
from harness.analysis.connections import Solve
from harness.analysis.steps import groups_of
from harness.analysis.survey import Survey, Trust
from harness.problem import UNKNOWN, Bools, Ints

_LEAST_RECORDS_LEAD = 3
_LEAST_CREW_LEAD = 2  # one finding alone may be the crew's slip, or ours for that meter


@dataclass(frozen=True)
class Naming:
    survey: Survey  # with the losing side's labels corrected
    answers: Answers
    open_relabelling: int = 0  # turns the answers into the records' names; 0 with no conflict
    warning: str = ""  # why no name is confident
    note: str = ""


def name_phases(survey: Survey, answers: Answers, solve: Solve, kept: Bools) -> Naming:
    """Find a conflict of names, and resolve it if the user or a crew has said how."""
    across, answers = survey.line_to_line, _guessed_by_records(survey, answers)
    asked = preferred_by_source(survey.measured, answers.candidates, ~across, ~survey.three_phase)
    by_records = _by_records(survey, answers)
    if len(set(asked.values())) > 1 and survey.trust != "records":
        return Naming(survey, answers, warning=_SOURCE_DISAGREES)
    turn = by_records
    if not turn and survey.recorded_accuracy is not None and any(asked.values()):
        # The estimator went by the records, against the substation.
        by_source = max(asked.values())
        answers, turn = _renamed(answers, across, by_source), int(INVERSES[by_source])
    if not answers.named and not asked:
        return Naming(survey, answers)
    trust, turn = _decision(survey, answers, turn)
    if not turn:
        return Naming(survey, answers)
    if trust is None:
        return Naming(survey, answers, turn, _conflict_words(survey, answers, turn))

    wanted = answers.candidates
    if trust == "records":
        survey = replace(survey, measured=with_relabelled_source(survey.measured, turn))
        wanted = relabelled(wanted, across, turn)
    elif survey.recorded is not None:
        survey = replace(survey, recorded=relabelled(survey.recorded, across, INVERSES[turn]))
    if trust == "records" or survey.recorded_accuracy is not None:
        answers = solve(survey, kept)
        answers = _renamed(
            answers, across, int(agreements(answers.candidates, wanted, across).argmax())
        )
    reason = "as --trust says" if survey.trust else "as the crew's findings show"
    note = f"The substation's labels are taken as right, {reason}, although the records differ."
    if trust == "records":
        note = f"The substation's labels are taken as wrong, {reason}: {_turn_words(turn)}."
    return Naming(survey, answers, note=note)


def _by_records(survey: Survey, answers: Answers) -> int:
    if survey.recorded is None:
        return 0
    return preferred_by_records(
        answers.candidates, survey.recorded, survey.line_to_line, answers.unknown_of
    )


def _decision(survey: Survey, answers: Answers, turn: int) -> tuple[Trust | None, int]:
    """A crew's findings take a side in a conflict. Several can show a relabelling by themselves."""
    if (survey.trust and turn) or survey.verified is None:
        return survey.trust, turn
    right = agreements(answers.candidates, survey.verified, survey.line_to_line)
    if turn and right[turn] != right[0] and max(right[turn], right[0]) == right.max():
        return ("records" if right[turn] > right[0] else "source"), turn
    if right.max() - right[0] >= _LEAST_CREW_LEAD and (right == right.max()).sum() == 1:
        return "records", int(right.argmax())
    return None, turn


def _guessed_by_records(survey: Survey, answers: Answers) -> Answers:
    """Where the names of the feeder or of a region are a guess, guess as the records favour."""
    if survey.recorded is None:
        return answers
    across, whole = survey.line_to_line, np.zeros(len(survey), dtype=int)
    for regions in [whole] if answers.region_of is None else [whole, answers.region_of]:
        turns = np.zeros(len(survey), dtype=int)
        for members in groups_of(regions):
            members = members[answers.candidates[members] != UNKNOWN]
            if (answers.confidence[members] <= DISPUTED).all():
                once = members[np.unique(answers.unknown_of[members], return_index=True)[1]]
                right = agreements(answers.candidates[once], survey.recorded[once], across[once])
                turns[members] = right.argmax() * (right.max() - right[0] >= _LEAST_RECORDS_LEAD)
        answers = _renamed(answers, across, turns)
    return answers


def _renamed(answers: Answers, line_to_line: Bools, relabelling: int | Ints) -> Answers:
    return replace(
        answers,
        candidates=relabelled(answers.candidates, line_to_line, relabelling),
        lateral_candidates=relabelled(answers.lateral_candidates, line_to_line, relabelling),
        log_odds=relabelled_odds(answers.log_odds, line_to_line, relabelling),
    )


def _turn_words(turn: int) -> str:
    changes = [
        f"its {old} is {'ABC'[new]}"
        for old, new in zip("ABC", RELABELLINGS[turn], strict=True)
        if old != "ABC"[new]
    ]
    return ", ".join(changes)


def _conflict_words(survey: Survey, answers: Answers, turn: int) -> str:
    assert survey.recorded is not None
    right = agreements(answers.candidates, survey.recorded, survey.line_to_line)
    share = right / np.sum((survey.recorded != UNKNOWN) & (answers.candidates != UNKNOWN))
    side = "substation's labels" if survey.measured.has_source else "names that the model suggests"
    return (
        f"The {side} and the records conflict, so no answer is confident. As named here, "
        f"{share[0]:.0%} of the records are right; if {_turn_words(turn).replace('its ', '')}, "
        f"{share[turn]:.0%} are. No data can say which is true, but the first field check will. "
        "Then run again with --verified FILE, or decide with --trust source or --trust records."
    )


_SOURCE_DISAGREES = (
    "The substation's voltages and its power name the phases differently, so no answer is "
    "confident. One set of columns is mislabelled: correct it, or leave it out of the file."
)
