"""Where each meter is found: on single-phase transformers by coupling, in networks by voltage."""

from dataclasses import dataclass

import numpy as np

from harness.analysis.survey import Survey
from harness.analysis.transformers.coupling import error_memory, measure_couplings
from harness.analysis.transformers.evidence import PairEvidence
from harness.analysis.transformers.plausibility import Arrangement
from harness.analysis.transformers.search import Search
from harness.analysis.transformers.series import Series
from harness.analysis.transformers.sites import Sites
from harness.analysis.transformers.suitability import ELSEWHERE, Suitability
from harness.problem import CONFIDENT, UNKNOWN, Bools, Floats, Ints
from harness.wording import counted

_FEWEST_METERS = 6
# A record is called wrong at odds of 20 to 1. Whoever may be the cause then is a suspect.
_WRONG_NATS = 3.0
_CLEARED = 0.9
_MOST_NAMED = 3
# Per unit per kW, as of 100 kVA at 2%. A load on the primary with less has no transformer to test.
_LEAST_SERVICE_IMPEDANCE = 2e-4
_WORTH_NAMING = 0.01
_NO_SECONDARIES = (
    "The model has no service transformer for {}, so none can be confirmed or named for them. "
    "A column transformer in the meter map (--meters) would allow that."
)
_WITHOUT_POWER = (
    "Without the meters' power, service transformers were checked by voltage alone, which "
    "cannot place a meter that has no companion."
)
_NO_COUPLING = (
    "Service transformers were not checked: the readings do not show that meters recorded on "
    "one transformer share more than neighbours do."
)


@dataclass(frozen=True)
class Placement:
    """One entry per column. Filled in place."""

    chances: list[dict[int, float]]  # of sites, and of ELSEWHERE; empty where untested
    suspect: Bools
    notes: list[str]

    @classmethod
    def untested(cls, count: int) -> "Placement":
        return cls([{} for _ in range(count)], np.zeros(count, bool), [])

    def found(self, sites: Sites) -> Ints:
        """Each column's site: the recorded one, unless another is beyond doubt."""
        site = sites.recorded.copy()
        for column in np.flatnonzero(self.suspect):
            for other, chance in self.chances[column].items():
                if chance >= CONFIDENT and other != ELSEWHERE and sites.all[other].real:
                    site[column] = other
        return site

    def likely(self, column: int, sites: Sites) -> tuple[str, ...]:
        """The names of the other transformers that a suspect may be on, the best first."""
        chances = self.chances[column] if self.suspect[column] else {}
        others = sorted(
            chances.keys() - {ELSEWHERE, sites.recorded[column]}, key=lambda s: (-chances[s], s)
        )
        named = (sites.all[s].name for s in others[:_MOST_NAMED] if chances[s] >= _WORTH_NAMING)
        return tuple(named)


def place_by_coupling(
    survey: Survey,
    sites: Sites,
    usable: Bools,
    steady: Bools,
    own_log_odds: Floats,
    placement: Placement,
) -> None:
    """Test the meters of all transformers but those that supply a three-phase network."""
    tested = usable & (sites.recorded != UNKNOWN) & (sites.network == UNKNOWN)
    tested &= ~survey.three_phase & np.isfinite(survey.measured.voltage_v).any(axis=0)
    if survey.same_meter is not None:
        _, meters, voltages = np.unique(survey.same_meter, return_inverse=True, return_counts=True)
        tested &= voltages[meters] == 1
    if survey.layouts and (bare := sum(not name for name in sites.recorded_names)):
        placement.notes.append(_NO_SECONDARIES.format(counted(bare, "meter")))
    by_power = _most_have_power(survey, tested)
    # The voltages of meters that changed phase together are alike, whatever their transformers.
    columns = np.flatnonzero(tested if by_power else tested & steady)
    site, single = sites.recorded[columns], sites.single_phase[columns]
    if (single != UNKNOWN).sum() < _FEWEST_METERS or len(set(site)) < 2:
        return

    measured = survey.measured.columns(columns)
    series = Series.of(measured, error_memory(measured, site, by_power))
    del measured  # a copy of nearly all readings, at the peak of a run's memory
    couplings = measure_couplings(series, site, by_power)
    evidence = PairEvidence(couplings, single)
    if not evidence.usable:
        if any(sites.recorded_names):
            placement.notes.append(_NO_COUPLING)
        return
    if not by_power:
        placement.notes.append(_WITHOUT_POWER)

    served = np.array([sites.all[k].real for k in site]) | (evidence.own > _LEAST_SERVICE_IMPEDANCE)

    def pair_nats(first: Ints, second: Ints) -> Floats:
        nats = evidence.nats(first, second, sites.primary_share(columns[first], columns[second]))
        return nats * (served[first] & served[second])

    suitability = Suitability(sites, columns, couplings, own_log_odds)
    found = Arrangement(sites, site, suitability, pair_nats, evidence.sizes)
    search = Search(found, couplings.hints, suitability.neighbours, set(sites.network.tolist()))
    chances = search.run()
    firm = [meter for meter in found.misplaced if search.regret(meter) > _WRONG_NATS]
    involved = {s for meter in firm for s in (found.site[meter], found.recorded[meter])}
    for meter, (column, home, own) in enumerate(zip(columns, found.recorded, chances, strict=True)):
        if not by_power and search.leaves_with_all(meter):
            # Voltages show who is apart. Those of the next transformer may be just as alike.
            continue
        if search.is_outnumbered(meter):
            # Its group may be on a transformer of which nothing is known.
            own = {site: chance / 2 for site, chance in own.items()}
            own[ELSEWHERE] = own.get(ELSEWHERE, 0) + 1 / 2
            involved.add(home)
        placement.chances[column] = own
        placement.suspect[column] = home in involved and own.get(home, 0) < _CLEARED


def _most_have_power(survey: Survey, tested: Bools) -> bool:
    p_kw = survey.measured.p_kw
    if p_kw is None:
        return False
    varies = np.fmax.reduce(p_kw, axis=0) > np.fmin.reduce(p_kw, axis=0)
    return bool(2 * varies[tested].sum() >= tested.sum())
