"""The table of phases.csv: each meter's status, and the reason for it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from harness.analysis.answers import CONFIDENT, Answers
from harness.grid.linear.layout import Layout
from harness.grid.patch.corrections import Patch
from harness.identification.matching.meters import Match
from harness.identification.matching.model import service_transformer
from harness.problem import UNKNOWN

COLUMNS = ("meter_id", "kind", "phase", "confidence", "recorded_phase", "status", "reason")


def confident_branches(meters: Sequence[Match], answers: Answers) -> dict[int, int]:
    """The candidate of each branch of the layout that has a confident answer."""
    return {
        meter.branch: int(candidate)
        for meter, candidate, sure in zip(
            meters, answers.candidates, answers.confident, strict=True
        )
        if sure and meter.branch is not None
    }


def suspect_part(layout: Layout, meter: Match) -> str:
    """What the model probably has wrong, if the meter does not fit its lateral."""
    assert meter.load and meter.branch is not None
    transformer = service_transformer(layout, layout.branches[meter.branch], meter.load)
    return transformer or f"the connection of {meter.load.name} at bus {meter.load.bus}"


def phase_table(
    matches: Sequence[Match], answers: Answers, layout: Layout | None, patch: Patch | None
) -> pd.DataFrame:
    """A row per match. ``answers`` runs over those that are not excluded."""
    judge = _Judge([match for match in matches if not match.exclusion], answers, layout, patch)
    rows = []
    for match in matches:
        phase, confidence, status, reason = judge.verdict(match)
        rows.append(
            (match.meter_id, match.kind, phase, confidence, match.recorded_phase, status, reason)
        )
    return pd.DataFrame(rows, columns=list(COLUMNS))


class _Judge:
    def __init__(
        self, meters: Sequence[Match], answers: Answers, layout: Layout | None, patch: Patch | None
    ) -> None:
        self._answers, self._layout, self._patch = answers, layout, patch
        self._index = {meter.meter_id: k for k, meter in enumerate(meters)}
        self._strays, self._confident = answers.strays, answers.confident
        self._settled = confident_branches(meters, answers)
        self._region_doubt = np.zeros(len(meters))
        for members, doubt in answers.regions:
            self._region_doubt[members] = np.maximum(self._region_doubt[members], doubt)

    def verdict(self, meter: Match) -> tuple[str, float, str, str]:
        """Phase, confidence, status and reason."""
        if meter.exclusion:
            return "", np.nan, "excluded", meter.exclusion
        k = self._index[meter.meter_id]
        if self._answers.candidates[k] == UNKNOWN:
            return "", np.nan, "excluded", "the estimator found nothing to go by in its readings"
        phase = meter.phase_name(self._answers.candidates[k])
        if not self._confident[k]:
            status, reason = "uncertain", self._doubt(meter, k)
        elif not meter.recorded_phase:
            status, reason = "new", "no phase is recorded"
            if meter.three_phase:
                reason = "a three-phase meter: this is the voltage that it reads"
        elif phase == meter.recorded_phase:
            status, reason = "confirmed", ""
        else:
            status, reason = "changed", f"recorded on {meter.recorded_phase}, but it fits {phase}"
        reasons = filter(None, [reason, self._fate_in_model(meter, status)])
        return phase, self._answers.confidence[k], status, "; ".join(reasons)

    def _doubt(self, meter: Match, k: int) -> str:
        answers = self._answers
        if meter.conflict:
            return meter.conflict
        if self._strays[k] and self._layout:
            own, lateral = answers.candidates[k], answers.lateral_candidates[k]
            return (
                f"its voltage fits {meter.phase_name(own)}, but its lateral is on "
                f"{meter.phase_name(lateral)}: {suspect_part(self._layout, meter)} may be wrongly "
                "recorded"
            )
        if not answers.named:
            return (
                "meters with the same phase belong together, but the name of the phase is a guess"
            )
        if np.isnan(answers.confidence[k]):
            return "this estimator gives no confidence"
        if self._region_doubt[k] > max(1 - CONFIDENT, (1 - answers.confidence[k]) / 2):
            return "the phases of its whole part of the feeder may be wrongly named"
        if meter.recorded not in (UNKNOWN, answers.candidates[k]):
            return f"it differs from the record, but the confidence is below {CONFIDENT}"
        return f"the confidence is below {CONFIDENT}"

    def _fate_in_model(self, meter: Match, status: str) -> str:
        """What corrections.dss does with its load, where the status does not say so."""
        if self._layout is None or self._patch is None or meter.branch is None:
            return ""
        b, branch = meter.branch, self._layout.branches[meter.branch]
        if b in self._patch.refused:
            return f"corrections.dss leaves it, since {self._patch.refused[b]}"
        moved_to = self._patch.displaced.get(b, self._settled.get(b, branch.recorded))
        if branch.three_phase or moved_to == branch.recorded:
            unmoved = status == "changed" and not branch.three_phase
            return "the model has it there already" if unmoved else ""
        if status == "changed":
            return ""
        old, new = meter.phase_name(branch.recorded), meter.phase_name(moved_to)
        company = " with its lateral" if status == "uncertain" else ""
        return f"corrections.dss moves it{company} from {old} to {new}"
