"""What the answers rest on, for the report."""

from collections.abc import Mapping

import numpy as np

from harness.analysis.findings import Connections, PowerBalance
from harness.analysis.opinion import Opinion
from harness.analysis.survey import Survey
from harness.assembly import KVAR_PER_KW
from harness.estimators.common.power_match import power_split
from harness.evidence.combine import Doubt, Posterior, as_believed
from harness.evidence.summary import Evidence
from harness.gaps import interpolate_gaps
from harness.problem import UNKNOWN, Floats, Ints
from harness.relabelling import INVERSES, RELABELLINGS, axes_of, by_candidate, one_hot


def grounds_of(evidence: Evidence, opinion: Opinion, posterior: Posterior) -> dict[str, Floats]:
    """(N, 3) log odds of each candidate, by what speaks. They overlap, and so do not add up.

    A row of equal values says nothing, and -inf rules a candidate out.
    """
    by_axis = {
        "voltage": evidence.own_log_odds,
        "power": evidence.power_log_odds,
        "company": evidence.log_odds,
    }
    if opinion.whole:
        role = "estimator" if opinion.whole.cautious else "deciding estimator"
        by_axis[role] = as_believed(opinion.whole, evidence)
    if opinion.latest:
        by_axis["latest estimator"] = as_believed(opinion.latest, evidence)
    followed = np.isfinite(evidence.change_log_odds).any(axis=1) & (evidence.axes != UNKNOWN)
    rivals = followed[:, None] & (one_hot(evidence.axes) == 0)
    by_axis["history"] = np.where(rivals, evidence.change_log_odds, 0)
    in_names = RELABELLINGS[INVERSES[posterior.relabelling]]
    by_name = {name: odds[:, in_names] for name, odds in by_axis.items()}
    group = one_hot(axes_of(posterior.candidates, evidence.line_to_line))
    group = group[:, RELABELLINGS[posterior.relabelling]]
    by_name["names"] = np.log(
        group[:, RELABELLINGS[INVERSES]].mT @ posterior.naming.chances + 1e-300
    )
    return {name: by_candidate(odds, evidence.line_to_line) for name, odds in by_name.items()}


def doubts_of(posterior: Posterior, doubts: Mapping[str, Doubt]) -> dict[str, Floats]:
    """(N,) the share of the confidence that each would take off. The greatest does."""
    chances = {name: doubt.meters * doubt.chance for name, doubt in doubts.items()}
    return {"foreign": posterior.foreign} | chances


def power_balance(
    survey: Survey, evidence: Evidence, candidates: Ints, changes: Connections
) -> PowerBalance | None:
    """``candidates`` is UNKNOWN for a meter whose power is no part of the substation's as read."""
    measured = survey.measured
    head = measured.source_p_kw
    if measured.p_kw is None or head is None or np.isnan(head).all():
        return None
    splits = np.array([power_split(across, evidence.delta_wye) for across in (False, True)])
    now, before = (
        splits[survey.line_to_line.astype(int), x] for x in (candidates, changes.candidates_before)
    )
    for shares in (now, before):
        shares[survey.three_phase], shares[candidates == UNKNOWN] = 1 / 3, 0
    movers = np.flatnonzero(changes.changed_step != UNKNOWN)
    earlier = np.arange(len(head))[:, None] < changes.changed_step[movers]

    def summed(power: Floats) -> np.ndarray:
        power = interpolate_gaps(power)
        moved = (power[:, movers] * earlier) @ (before - now)[movers]
        # In two parts, or all the readings would be copied as complex numbers.
        return np.asarray(power @ now.real + 1j * (power @ now.imag) + moved)

    metered = summed(measured.p_kw).real
    if np.abs(now.imag).max() > 1e-9:
        q_kvar = measured.p_kw * KVAR_PER_KW if measured.q_kvar is None else measured.q_kvar
        metered -= summed(q_kvar).imag
    metered[np.isnan(measured.p_kw).all(axis=1)] = np.nan
    return PowerBalance(head, metered)
