"""Swings that only a part of the feeder has, as behind a regulator or a tap changer.

Such a part looks like one phase. But which meters have the swing, and when, has nothing to do
with what the witnesses say of the phases.
"""

from dataclasses import dataclass

import numpy as np

from harness.estimators.common.series_changes import principal_components, unit_columns
from harness.estimators.voltage.naming.witnesses import Witnesses
from harness.problem import Bools, Floats

_MOST_PATTERNS = 16
_METERS_PER_PATTERN = 6
_LEAST_CHI_SQUARE = 5.0
_OF_THE_BEST = 0.25  # laterals share their phase and their errors, so chance alone gives more
_LARGER, _FAR_LARGER = (
    1.5,
    3.0,
)  # times the variance of the first pattern that does follow the phases
_ALONE = 4.0  # times the variance of the next pattern
_FEEDER_WIDE = 0.08  # share of the records' variance that such a pattern explains


@dataclass(frozen=True)
class Regions:
    """Each row of weights sums the meters to one swing."""

    weights: Floats  # (k, N)
    # These and smaller ones; or a pattern that stands alone, since phases' come in pairs.
    suspected: Floats
    # Only records bear the swings out, and only in places. They might be the phases after all,
    # and the rest wrongly recorded laterals.
    doubtful: bool


def regional_swings(rows: Floats, sound: Bools, witnesses: Witnesses) -> Regions:
    """The main patterns of the ``rows`` that are larger than any that follows the phases."""
    count = min(_MOST_PATTERNS, int(sound.sum()) // _METERS_PER_PATTERN, rows.shape[1] // 4)
    none = np.zeros((0, len(rows)), dtype=rows.dtype)
    if count < 2:
        return Regions(none, none, doubtful=False)
    scores = np.zeros((len(rows), count), dtype=rows.dtype)
    scores[sound] = principal_components(rows[sound], count)
    loadings, variances = unit_columns(scores), (scores**2).sum(axis=0)

    places = witnesses.places() * sound
    told = np.abs(places) > 0
    places = (places - places.sum() / max(told.sum(), 1)) * told
    by_meter = np.abs(places @ loadings) ** 2 / (np.abs(places) ** 2 @ loadings**2 + 1e-12)
    related = by_meter + witnesses.chi_square_with_source(loadings.T @ rows)
    clear = related > max(_LEAST_CHI_SQUARE, _OF_THE_BEST * related.max())
    first = int(clear.argmax())
    regional = variances[:first] > _LARGER * variances[first]
    if not regional.any():
        return Regions(
            none, loadings.T[: int(variances[0] > _ALONE * variances[1])], doubtful=False
        )
    weights = loadings.T[:first][regional]
    doubtful = not witnesses.has_source and by_meter.max() < _FEEDER_WIDE * told.sum()
    return Regions(
        loadings.T[:first][variances[:first] > _FAR_LARGER * variances[first]],
        weights,
        bool(doubtful),
    )
