"""All that an estimator sees and returns.

Shapes use T time steps, N meters, M branches and U unmetered branches. A *branch* is one
unknown: a load on a three-phase bus, or a lateral with all its meters. Each has three
*candidates*, numbered 0 to 2: A, B, C, or AB, BC, CA where its voltage is line to line.
Consumption is positive, time steps are evenly spaced, and NaN marks a missing reading.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

PHASES = ("A", "B", "C", "AB", "BC", "CA")
KINDS = ("single", "two", "three")
UNKNOWN = -1
SOURCE_CHANNELS = 12


@dataclass(frozen=True)
class Meters:
    """The readings as they were taken, one column per meter."""

    voltage_pu: Floats  # (T, N)
    p_kw: Floats | None  # (T, N); None when the meters report no power
    q_kvar: Floats | None  # (T, N); None exactly when p_kw is
    line_to_line: Bools  # (N,) the candidates are AB, BC, CA
    three_phase: Bools  # (N,) draws on all phases, and reads the voltage of one candidate
    # (N,) columns with equal numbers are the voltages of one meter, so their phases differ
    same_meter: Ints | None = None

    def __len__(self) -> int:
        return len(self.line_to_line)

    @property
    def kinds(self) -> list[str]:
        """``single``, ``two`` or ``three`` for each meter."""
        return [KINDS[k] for k in np.where(self.three_phase, 2, self.line_to_line)]

    def phase_names(self, candidates: Ints) -> list[str]:
        """The name of each meter's candidate, or an empty string for ``UNKNOWN``."""
        return [
            "" if candidate == UNKNOWN else PHASES[candidate + 3 * across]
            for candidate, across in zip(candidates, self.line_to_line, strict=True)
        ]


@dataclass(frozen=True)
class Source:
    """Readings of known phase at the head of the feeder. An absent column is all NaN."""

    voltage_pu: Floats  # (T, 6) in the order of PHASES
    p_kw: Floats  # (T, 3) into the feeder
    q_kvar: Floats  # (T, 3)

    @classmethod
    def absent(cls, steps: int) -> "Source":
        """A source of which nothing was measured."""
        return cls(*(np.full((steps, width), np.nan) for width in (6, 3, 3)))

    @property
    def channels(self) -> Floats:
        """(T, 12): the voltages, then P, then Q."""
        return np.hstack([self.voltage_pu, self.p_kw, self.q_kvar])


@dataclass(frozen=True)
class LinearModel:
    """How the feeder responds while one topology holds.

    Row 3m + i is the voltage of branch m on candidate i, in per unit. The last 12 rows are
    ``Source.channels``. Column 3k + j is branch k consuming on candidate j. The responses are
    absolute. The paper's −K̂ and −L̂ are the first 3M rows of ``per_kw`` and ``per_kvar``, each less
    the row of the source voltage that it follows (the paper counts injection as positive).
    """

    steps: slice  # the time steps in which this model holds
    per_kw: Floats  # (3M + 12, 3M)
    per_kvar: Floats  # (3M + 12, 3M)
    unmetered_per_kw: Floats  # (3M + 12, 3U)
    unmetered_per_kvar: Floats  # (3M + 12, 3U)
    source_drift: Floats  # (3M + 12,) response to 1 pu on all phases of the source
    source_unbalance: Floats  # (3M + 12, 4) to 1 pu of negative and of zero sequence
    control_steps: Floats  # (3M + 12, C) to one step of each regulator or switched capacitor
    reference: Ints  # (3M,) the column of Source.voltage_pu that each candidate follows


@dataclass(frozen=True)
class Network:
    """The paper's reduced network: each branch as one load at its tap."""

    branch_of_meter: Ints  # (N,)
    lifted_voltage_pu: Floats  # (T, N) each meter's voltage, lifted to its tap
    branches: Meters  # M columns
    noise_share: Floats  # (M,) variance of a branch's voltage noise, over that of one meter
    lateral_variance: Floats  # (M,) rough pu² that the lateral adds: unmetered loads, regulators
    rating_kw: Floats  # (M,) rough size of the metered load of each branch
    unmetered_rating_kw: Floats  # (U,)
    models: tuple[LinearModel, ...]  # one per topology, in time order
    # (M,) equal numbers are behind the same three-phase transformers and regulators. Their
    # voltages can be compared directly, so their names are right or wrong together.
    region_of_branch: Ints | None = None


@dataclass(frozen=True)
class Records:
    """The utility's recorded phases, offered as evidence."""

    candidates: Ints  # (N,) UNKNOWN where there is no record
    accuracy: float  # the share of records believed right


@dataclass(frozen=True)
class Problem:
    """One identification task. It holds nothing from which the truth follows."""

    meters: Meters
    source: Source
    network: Network | None = None
    records: Records | None = None
    interval_minutes: float = 60.0
    seed: int = 0
    # Meter index to true candidate. Given, and counted, only if the estimator declares a
    # ``max_field_checks`` attribute.
    field_check: Callable[[int], int] | None = None
    # (N,) equal numbers share a recorded service transformer; UNKNOWN where there is no record
    transformers: Ints | None = None


@dataclass(frozen=True)
class Estimate:
    """An estimator's answer, one entry per meter."""

    candidates: Ints  # (N,) 0 to 2, or UNKNOWN to abstain
    confidence: Floats | None = None  # (N,) probability that the candidate is right
    named: bool = True  # False: equal candidates form a group, but its name is a guess
    notes: tuple[str, ...] = ()  # sentences for the user
    details: Mapping[str, Any] = field(default_factory=dict)  # the method's inner results
    # (N, 3) the log of each candidate's probability, but for a constant in each row
    log_odds: Floats | None = None


class Estimator(Protocol):
    """The contract of a method. Raise ``UnsuitableProblem`` to refuse a problem."""

    def estimate(self, problem: Problem) -> Estimate: ...
