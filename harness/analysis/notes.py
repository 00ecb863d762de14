"""What the analysis has to say of the whole feeder, in an engineer's words."""

import numpy as np

from harness.analysis.answers import Answers
from harness.analysis.survey import Survey
from harness.evidence.combine import Posterior
from harness.evidence.naming import Naming
from harness.evidence.summary import Evidence
from harness.problem import CONFIDENT, UNKNOWN, Bools
from harness.relabelling import RELABELLINGS, relabelled
from harness.wording import counted

_MANY_CONTRADICTED = 0.1  # share of the meters, from which the model as a whole is suspect


def warnings_of(
    survey: Survey, evidence: Evidence, posterior: Posterior, uses_model: bool
) -> list[str]:
    naming, share, warnings = posterior.naming, posterior.contradicted.mean(), []
    if evidence.unrelated:
        warnings.append(
            f"The substation's {' and '.join(evidence.unrelated)} per phase does not follow the "
            "meters' readings, and was left out. Check that the file is of this feeder and this "
            "period, and the sign of the meters' power."
        )
    if evidence.wrong_unit:
        warnings.append(
            f"The substation shows {evidence.power_scale:.2g} kW for each kW at the meters. "
            "Check the unit of the power in both files."
        )
    if naming.substation_disagrees:
        warnings.append(
            "The substation's voltages and its power name the phases differently, so the names in "
            "dispute are not confident. One set of columns is mislabelled: correct it, or leave it "
            "out of the file."
        )
    if naming.conflict:
        warnings.append(_conflict_words(survey, posterior))
    if share >= _MANY_CONTRADICTED:
        what = "model explains" if uses_model else "estimator's answer fits"
        advice = (
            " Check that the model is this feeder's, that the meters are on the right loads, "
            "and the unit of the power."
        )
        warnings.append(
            f"The {what} the readings poorly: {share:.0%} of the meters' own readings "
            "speak against "
            f"the phase that it leads to, and those answers are uncertain.{advice * uses_model}"
        )
    return warnings


def _conflict_words(survey: Survey, posterior: Posterior) -> str:
    assert survey.recorded is not None
    turn, known = (
        posterior.naming.conflict,
        (survey.recorded != UNKNOWN) & (posterior.candidates != UNKNOWN),
    )
    now, turned = (
        (relabelled(posterior.candidates, survey.line_to_line, k) == survey.recorded)[known].mean()
        for k in (0, turn)
    )
    side = "substation's labels" if survey.measured.has_source else "names that the model suggests"
    return (
        f"The {side} and the records conflict, so the names in dispute are not confident. "
        "As named here, "
        f"{now:.0%} of the records are right; if {_turn_words(turn).replace('its ', '')}, "
        f"{turned:.0%} are. No data can say which is true, but the first field check will. "
        "Then run again with --verified FILE, or decide with --trust source or --trust records."
    )


def _turn_words(turn: int) -> str:
    pairs = zip("ABC", ("ABC"[k] for k in RELABELLINGS[turn]), strict=True)
    return ", ".join(f"its {old} is {new}" for old, new in pairs if old != new)


def decision_note(survey: Survey, naming: Naming) -> str:
    reason = "as --trust says" if survey.trust else "as the crew's findings show"
    if naming.overruled == "source":
        return f"The substation's labels are taken as wrong, {reason}: {_turn_words(naming.turn)}."
    if naming.overruled == "records":
        return f"The substation's labels are taken as right, {reason}, although the records differ."
    return ""


def groups_note(answers: Answers) -> str:
    """Where only the names are lacking."""
    grouped = answers.group_confidence >= CONFIDENT
    if (grouped & ~answers.confident).mean() <= 0.5:
        return ""
    return (
        f"The groups are certain for {grouped.mean():.0%} of the voltages (see group_confidence), "
        "but not what the three groups are called. Three visits, one to each, would name them: "
        "see field_checks.csv, and give the findings with --verified."
    )


def flag_notes(flags: dict[str, Bools]) -> list[str]:
    texts = {
        "off_feeder": ("voltage series fits", "voltage series fit", "no phase of this feeder"),
        "power": (
            "series of power seems",
            "series of power seem",
            "reversed or wrongly scaled, which was allowed for",
        ),
        "filled": ("series has", "series have", "copied or frozen stretches, which went unused"),
    }
    return [
        f"{counted(int(np.sum(flags[flag])), one, many)} {rest}: see the flag {flag}."
        for flag, (one, many, rest) in texts.items()
        if flags[flag].any()
    ]


def between_note(between: Bools) -> str:
    if not between.any():
        return ""
    return (
        f"The power of {counted(int(between.sum()), 'meter')} shows on two of the substation's "
        "phases, as from a line-to-line load or from behind a delta-wye transformer, so the name "
        "of the phase is uncertain. Give the kind in the meter table, or the model."
    )


def blind_spot_note(evidence: Evidence) -> str:
    """How late a typical meter's change would pass unseen, if that is more than a day."""
    if np.isinf(evidence.blind_days):
        return "The readings are too few or too coarse to show changes of phase within the window."
    if evidence.blind_days < 1:
        return ""
    return (
        "The readings tell the phases apart slowly: a change of phase in about the last "
        f"{counted(round(evidence.blind_days), 'day')} of the window may pass unseen."
    )
