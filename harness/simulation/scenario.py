"""The settings of one simulated scenario."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.problem import Bools
from harness.scenario_keys import DECLARED, DEFAULT, FEEDERS, GENERATED
from harness.seeds import stream
from harness.simulation.conditions import CONDITIONS, Conditions, parse_conditions
from harness.simulation.random_feeder import PREFIX

# On the paper's feeders, shorter windows are the first days of a simulation this long.
STANDARD_DAYS = 90
_FINE_MINUTES = 5
DATASET_MODEL = "network.dss"
# The fields that still mean something where the readings are a data set's.
DATASET_FIELDS = ("dataset", "seed", "with_model", "analyse")


@dataclass(frozen=True)
class Loads:
    """Where household demand comes from."""

    path: str | None = DEFAULT["loads.path"]
    homes_per_load: int = DEFAULT["loads.homes_per_load"]


@dataclass(frozen=True)
class Scenario:
    """What is simulated, and how much of it the estimators are told.

    ``scenario_keys`` gives each field's meaning. Run ids depend on their order: add at the end.
    """

    feeder: str = DEFAULT["feeder"]
    meter_class: float = DEFAULT["meter.accuracy_class"]
    loads: Loads = field(default_factory=Loads)
    days: int = DEFAULT["days"]
    seed: int = DEFAULT["seed"]
    switch_day: int | None = DEFAULT["switch_day"]
    stale_model: bool = DEFAULT["stale_model"]
    noisy_source: bool = DEFAULT["noisy_source"]
    penetration: float = DEFAULT["penetration"]
    placement: int = DEFAULT["placement"]
    model_error: float = DEFAULT["model_error"]
    missing_branches: int = DEFAULT["missing_branches"]
    rating_error: float = DEFAULT["rating_error"]
    known_records: float = DEFAULT["known_records"]
    interval_minutes: int = DEFAULT["interval_minutes"]
    source_bus: str | None = DEFAULT["source_bus"]
    customers: int | None = DEFAULT["customers"]
    conditions: Conditions = ()  # may be given as ["clocks", "foreign:0.1"]
    days_since_change: float = DEFAULT["days_since_change"]
    with_model: bool = DEFAULT["with_model"]
    analyse: bool | None = DEFAULT["analyse"]
    nominal_power: str = DEFAULT["nominal_power"]
    power_factor: str = DEFAULT["power_factor"]
    class_sigmas: float = DEFAULT["class_sigmas"]
    demand_growth: float = DEFAULT["demand_growth"]
    dataset: str | None = DEFAULT["dataset"]
    world: bool = DEFAULT["world"]

    def __post_init__(self) -> None:
        object.__setattr__(self, "conditions", parse_conditions(self.conditions))

    def size(self, condition: str, absent: float = 0.0) -> float:
        return dict(self.conditions).get(condition, absent)

    @property
    def analysed(self) -> bool:
        return bool(self.conditions or self.dataset) if self.analyse is None else self.analyse

    @property
    def reads_file(self) -> bool:
        return not is_built_in(self.feeder)

    @property
    def papers_feeder(self) -> bool:
        """Its loads have sites, and each seed draws their connections in the paper's numbers."""
        return not self.reads_file and self.feeder not in GENERATED

    @property
    def step_minutes(self) -> int:
        """Between power flows. Under any condition, they are finer than the readings."""
        if not self.conditions:
            return self.interval_minutes
        return _FINE_MINUTES if self.interval_minutes > _FINE_MINUTES else 1

    @property
    def flow_steps(self) -> int:
        return self.days * 1440 // self.step_minutes

    @property
    def readings(self) -> int:
        """How many each meter takes in the window."""
        return self.days * 1440 // self.interval_minutes

    def stream(self, *parts: object) -> np.random.Generator:
        """Random draws. A user's model gets the same ones wherever its file lies."""
        return stream(self.seed, "model" if self.reads_file else self.feeder, *parts)

    def struck(self, condition: str, count: int, absent: float = 0.0) -> Bools:
        """Which of so many things a condition strikes. A larger share only adds to them."""
        share = self.size(condition, absent)
        wanted = max(round(share * count), share > 0)
        return self.stream("struck", condition).permutation(count) < wanted

    def check(self) -> None:
        """Refuse settings that do not go together."""
        DECLARED["interval_minutes"].checked(self.interval_minutes)
        if self.size("rebalanced") and not 0 < self.days_since_change < self.days:
            raise InputError(
                f"days_since_change={self.days_since_change:g} is outside the window of "
                f"days={self.days}. Give a number above 0 and below days."
            )
        if self.size("source_volts") + self.size("source_amps") > 1:
            raise InputError(
                "source_volts and source_amps together take more than the window. Leave one out."
            )
        if self.size("no_voltage") + self.size("no_power") > 1:
            raise InputError(
                "no_voltage and no_power together take more than all meters, so some would report "
                "nothing. Give shares that add up to 1 or less."
            )

    def physical(self) -> "Scenario":
        """The part that fixes the power flow. Equal values can share one simulation."""
        if self.dataset:
            return self
        as_in_paper = self.papers_feeder and not self.conditions and self.interval_minutes == 60
        kept = [entry for entry in self.conditions if CONDITIONS[entry[0]].physical]
        fine = self.conditions and self.step_minutes == _FINE_MINUTES
        return Scenario(
            feeder=self.feeder,
            loads=self.loads,
            days=max(self.days, STANDARD_DAYS) if as_in_paper else self.days,
            seed=self.seed,
            switch_day=self.switch_day,
            interval_minutes=60 if fine else self.interval_minutes,
            source_bus=self.source_bus,
            customers=self.customers,
            conditions=(("means", 1.0), *kept) if self.conditions else (),
            days_since_change=(self if self.size("rebalanced") else Scenario).days_since_change,
            power_factor=self.power_factor,
            demand_growth=self.demand_growth,
        )


def is_built_in(feeder: str) -> bool:
    return feeder in FEEDERS or feeder in GENERATED or bool(re.fullmatch(rf"{PREFIX}\d+", feeder))


def is_model_path(text: str, folder: Path = Path()) -> bool:
    """Whether a config's feeder names a master file, which may have any extension, or none."""
    return text.lower().endswith(".dss") or (
        not is_built_in(text) and os.path.isfile(folder / text)
    )
