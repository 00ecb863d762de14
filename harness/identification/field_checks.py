"""The visits that would settle the most doubt."""

import numpy as np
import pandas as pd

from harness.analysis.answers import CONFIDENT, Answers
from harness.analysis.findings import Findings
from harness.grid.linear.layout import Layout
from harness.grid.patch.corrections import describe
from harness.identification.matching import Matched
from harness.identification.matching.meters import Match
from harness.identification.verdicts import suspect_part
from harness.problem import UNKNOWN, Floats, Ints

COLUMNS = ("meter_id", "expected_phase", "settles", "meters", "doubt")
# Where an estimator gives no confidence, its word stands against the record's.
_DISAGREEMENT = 0.5
_LEAST_SHARED_DOUBT = 0.1  # less is an estimator's caution, and no doubt about names


def rank_checks(matched: Matched, findings: Findings) -> pd.DataFrame:
    """A row per meter to visit, the best first.

    ``doubt`` is the expected number of wrong answers that the visit would bring to light, over
    and above the visits for whole regions that come before it.
    """
    meters, answers, layout = matched.used, findings.answers, matched.layout
    disagrees = [
        meter.recorded not in (UNKNOWN, found)
        for meter, found in zip(meters, answers.candidates, strict=True)
    ]
    unrated = _DISAGREEMENT * (np.array(disagrees) | answers.strays)
    doubt = np.where(np.isnan(answers.confidence), unrated, 1 - answers.confidence)
    doubt[answers.confident | (answers.candidates == UNKNOWN)] = 0.0
    rows, first_doubt = [], doubt.copy()

    def visit(k: int, settles: str, count: int, gain: float) -> None:
        expected = meters[k].phase_name(answers.candidates[k])
        rows.append((meters[k].meter_id, expected, settles, count, round(gain, 3)))

    for members, chance in _regions(answers, doubt):
        removed = np.minimum(doubt[members], chance)
        if removed.max() > 1 - CONFIDENT:
            doubt[members] -= removed
            whole = len(members) == (answers.candidates != UNKNOWN).sum()
            settles = (
                f"the names of the phases in {'the whole' if whole else 'its part of the'} feeder"
            )
            witnesses = _witnesses(members, answers, first_doubt)
            for k in witnesses:
                visit(k, settles, len(members), removed.sum() / len(witnesses))

    places: dict[tuple[int, str], list[int]] = {}
    strays = answers.strays
    for k in np.flatnonzero(doubt > 1 - CONFIDENT - 1e-9).tolist():
        place = _place(meters[k], strays[k], layout)
        places.setdefault((answers.unknown_of[k], place), []).append(k)
    for (_, place), group in places.items():
        visit(group[0], place, len(group), doubt[group].sum())
    checks = pd.DataFrame(rows, columns=list(COLUMNS))
    return checks.sort_values("doubt", ascending=False, kind="stable", ignore_index=True)


def _regions(answers: Answers, doubt: Floats) -> list[tuple[Ints, float]]:
    """Those of several unknowns, the weightiest first. A doubt that all share makes one too."""
    regions = list(answers.regions)
    answered = np.flatnonzero(answers.candidates != UNKNOWN)
    shared = float(doubt[answered].min(initial=1.0)) if answers.named else 1.0
    if not regions and shared >= _LEAST_SHARED_DOUBT:
        regions.append((answered, shared))
    regions = [region for region in regions if len(set(answers.unknown_of[region[0]])) > 1]
    return sorted(regions, key=lambda region: -len(region[0]) * region[1])


def _witnesses(members: Ints, answers: Answers, doubt: Floats) -> list[int]:
    """The surest meters of two phases. One would not tell a swap of the other two phases."""
    surest_first = members[np.lexsort((doubt[members], answers.strays[members]))]
    firsts = np.unique(answers.candidates[surest_first], return_index=True)[1]
    return surest_first[np.sort(firsts)[:2]].tolist()


def _place(meter: Match, stray: bool, layout: Layout | None) -> str:
    if layout is None or meter.branch is None:
        return "this meter"
    if stray:
        return f"whether {suspect_part(layout, meter)} is on the lateral that the model gives it"
    return describe(layout.branches[meter.branch])
