"""A crew's findings, as candidates of the survey's columns; and how our answers fared."""

from collections.abc import Mapping, Sequence

import numpy as np

from harness.analysis.answers import Answers
from harness.errors import InputError
from harness.identification.matching.meters import Match
from harness.problem import UNKNOWN, Ints
from harness.wording import counted, examples, tally


def verified_candidates(
    meters: Sequence[Match], found: Mapping[str, str]
) -> tuple[Ints | None, list[str]]:
    """None if the crew found nothing; and notes."""
    if not found:
        return None, []
    ids = {meter.meter_id for meter in meters}
    by_lower_case = {meter.lower(): meter for meter in ids}
    phases = {
        name if name in ids else by_lower_case.get(name.lower(), name): phase
        for name, phase in found.items()
    }
    if not ids & phases.keys():
        raise InputError(
            f"--verified has no meter that is in use: it has {examples(list(found))}, and the "
            f"readings have {examples(sorted(ids))}. Give both the same ids."
        )
    unused = sorted(phases.keys() - ids)
    notes = [f"--verified lists {tally(unused)} without usable readings."] if unused else []
    return np.array([_candidate(m, phases.get(m.meter_id, "")) for m in meters]), notes


def score_note(meters: Sequence[Match], verified: Ints, unaided: Answers) -> str:
    """How many of the verified meters we had right without the crew."""
    ids, known = np.array([meter.meter_id for meter in meters]), verified != UNKNOWN
    visited, wrong = set(ids[known]), set(ids[known & (unaided.candidates != verified)])
    confident = visited - set(ids[known & ~unaided.confident])
    return (
        f"Of {counted(len(visited), 'verified meter')} we had {len(visited - wrong):,} right, and "
        f"{len(confident - wrong):,} of the {len(confident):,} that were confident."
    )


def _candidate(meter: Match, phase: str) -> int:
    """One phase stands for a meter's first voltage, and an order such as BCA for all."""
    if not phase:
        return UNKNOWN
    own = phase
    if meter.channel and not meter.line_to_line:
        own = phase[meter.channel - 1 : meter.channel]
    if not own or (meter.channel > 1 and meter.line_to_line):
        return UNKNOWN
    names = [meter.phase_name(candidate) for candidate in range(3)]
    fitting = [k for k, name in enumerate(names) if sorted(name) == sorted(own)]
    if not fitting:
        raise InputError(
            f"--verified gives meter {meter.meter_id!r} the phase {phase}, but its voltage is "
            f"across one of {', '.join(names)}. Correct that row, or its kind in --meters."
        )
    return fitting[0]
