"""Means and their uncertainty, allowing for runs and answers that are not independent."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

Z_95 = float(ndtri(0.975))


@dataclass(frozen=True)
class Mean:
    """A mean over `n` runs. What too few runs leave unknown is NaN."""

    n: int
    value: float = math.nan
    lowest: float = math.nan
    highest: float = math.nan
    standard_error: float = math.nan
    margin: float = math.nan  # half the width of the 95% interval
    # That interval, cut off at the lowest and the highest seed. Over two seeds it is their range.
    band: tuple[float, float] = (math.nan, math.nan)

    def columns(self, name: str) -> dict[str, float]:
        """The fields, as columns of a CSV table."""
        return {
            f"{name}_mean": self.value,
            f"{name}_se": self.standard_error,
            f"{name}_min": self.lowest,
            f"{name}_max": self.highest,
        }


def mean_of(runs: pd.DataFrame, column: str = "accuracy") -> Mean:
    """The mean of the runs that have a value.

    The placements of one seed share a simulation, so seeds are the independent units. With only
    one seed the runs are, and the error then speaks for that seed alone.
    """
    values = runs[column].to_numpy(dtype=float)
    known = ~np.isnan(values)
    values, units = values[known], runs["seed"].to_numpy()[known]
    if len(values) == 0:
        return Mean(0)
    lowest, highest = float(values.min()), float(values.max())
    mean = float(np.clip(values.mean(), lowest, highest))
    if len(values) == 1:
        return Mean(1, mean, lowest, highest)
    if len(set(units)) == 1:
        units = np.arange(len(values))
    units = np.unique(units, return_inverse=True)[1]
    sums = np.bincount(units, weights=values - mean)
    error = _clustered_error(sums, len(values))
    margin, deviations = error * stdtrit(len(sums) - 1, 0.975), sums / np.bincount(units)
    band = mean + max(-margin, deviations.min()), mean + min(margin, deviations.max())
    return Mean(len(values), mean, lowest, highest, error, margin, band)


def paired_differences(runs: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """Runs of one scenario, with `difference`: their accuracy less that of the reference's run
    with the same seed and placement."""
    same_data = ["seed", "placement"]
    baseline = reference.groupby(same_data).accuracy.mean().rename("reference")
    pairs = runs.join(baseline, on=same_data)
    return pairs.assign(difference=pairs.accuracy - pairs.reference)


def share_interval(hits: np.ndarray, totals: np.ndarray) -> tuple[float, float]:
    """Wilson's 95% interval for the pooled share of hits, from counts for each run.

    A run's answers go wrong together, as when a whole region is turned. So the number of answers
    is cut down to the number of independent ones that would vary as much between runs.
    """
    n = float(totals.sum())
    share = float(hits.sum()) / n
    if len(totals) > 1 and (error := _clustered_error(hits - share * totals, n)) > 0:
        n = min(n, share * (1 - share) / error**2)
    prior = Z_95**2 / n
    centre = (share + prior / 2) / (1 + prior)
    margin = math.sqrt(prior * share * (1 - share) + prior**2 / 4) / (1 + prior)
    return (centre - margin if share > 0 else 0.0), (centre + margin if share < 1 else 1.0)


def _clustered_error(deviations: np.ndarray, n: float) -> float:
    """The standard error of a mean of `n` values, from each unit's summed deviation from it."""
    units = len(deviations)
    return math.sqrt(units / (units - 1) * float(deviations @ deviations)) / n
