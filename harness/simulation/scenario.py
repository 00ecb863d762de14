"""The settings of one simulated scenario."""

from dataclasses import dataclass, field

FEEDERS = ("ieee37", "ieee123", "ieee342")
# Shorter windows are the first days of a simulation this long, so that they can share it.
STANDARD_DAYS = 90


@dataclass(frozen=True)
class Loads:
    """Where household demand comes from."""

    path: str | None = None  # a wide CSV of measured homes; None for the synthetic generator
    homes_per_load: int = 5


@dataclass(frozen=True)
class Scenario:
    """What is simulated, and how much of it the estimators are told."""

    feeder: str = "ieee37"
    meter_class: float = 0.1  # 3σ of the meters' noise, in percent of nominal
    loads: Loads = field(default_factory=Loads)
    days: int = STANDARD_DAYS
    seed: int = 0
    switch_day: int | None = None  # ieee123 only: the topology changes after this many days
    stale_model: bool = False  # the estimators are not told of the switching
    noisy_source: bool = False  # the source's voltage, too, is read by a meter of that class
    penetration: float = 1.0  # share of loads with a meter
    placement: int = 0  # which draw of the metered loads and of the model's errors
    model_error: float = 0.0  # 3σ of the error in line admittances, as a fraction
    missing_branches: int = 0  # ieee342 only: secondary branches that the model lacks
    rating_error: float = 0.3  # σ of the log of the error in the model's load ratings
    known_records: float = 0.0  # share of recorded phases taken from the truth; the rest are random

    def physical(self) -> "Scenario":
        """The part that fixes the power flow. Equal values can share one simulation."""
        return Scenario(
            feeder=self.feeder,
            loads=self.loads,
            days=max(self.days, STANDARD_DAYS),
            seed=self.seed,
            switch_day=self.switch_day,
        )
