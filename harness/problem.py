"""All that an estimator sees and returns.

Shapes use T time steps, N meters, M branches and U unmetered branches. A *branch* is one
unknown: a load on a three-phase bus, or a lateral with all its meters. Each has three
*candidates*, numbered 0 to 2: A, B, C, or AB, BC, CA where its voltage is line to line.
Consumption is positive, time steps are evenly spaced, and NaN marks a missing reading.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from harness.display import describe_estimate, describe_problem
from harness.errors import UnsuitableProblem

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

PHASES = ("A", "B", "C", "AB", "BC", "CA")
KINDS = ("single", "two", "three")
UNKNOWN = -1
CONFIDENT = 0.99  # from this confidence, an answer is acted on
SOURCE_CHANNELS = 12
MOST_DENSE = 5000  # branches, metered or not, for which a LinearModel's large arrays are made
MOST_MESHED = 3000  # metered branches in a section, which cannot be cut where it has loops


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

    A large feeder is held in ``sections``, which grow linearly with it, as do ``predict`` and
    ``own_response``. Its arrays are made when they are first read. Reading one of the first four
    raises ``UnsuitableProblem`` beyond MOST_DENSE branches.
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

    @classmethod
    def of_sections(cls, sections: Sequence["Section"]) -> "LinearModel":
        """The model of a whole feeder, none of whose arrays is made yet."""
        if len(sections) == 1:
            return sections[0].model
        return cls._unmade(sections[0].model.steps, _sections=tuple(sections))

    @classmethod
    def withheld(cls, steps: slice, reason: str) -> "LinearModel":
        """A model that is too large to make. Any use of it raises ``UnsuitableProblem``."""
        return cls._unmade(steps, _reason=reason)

    @classmethod
    def _unmade(cls, steps: slice, **held: Any) -> "LinearModel":
        model = object.__new__(cls)
        vars(model).update(held, steps=steps)
        return model

    def __getattr__(self, name: str) -> Any:
        """Make an array that is not there yet."""
        if name not in (each.name for each in fields(self)) or "steps" not in vars(self):
            raise AttributeError(f"'LinearModel' object has no attribute '{name}'")
        if "_reason" in vars(self):
            raise UnsuitableProblem(vars(self)["_reason"])
        return vars(self).setdefault(name, _whole_array(vars(self)["_sections"], name))

    def __repr__(self) -> str:
        return f"LinearModel(steps={self.steps})"

    @property
    def sections(self) -> tuple["Section", ...]:
        """Parents before their children. A small or wholly meshed feeder has one."""
        if "_sections" in vars(self):
            return tuple(vars(self)["_sections"])
        counts = self.per_kw.shape[1] // 3, self.unmetered_per_kw.shape[1] // 3
        none = self.per_kw[:, :0]
        return (Section(np.arange(counts[0]), np.arange(counts[1]), -1, np.arange(0), none, self),)

    def predict(self, candidates: Ints, p_kw: Floats, q_kvar: Floats) -> Floats:
        """(T, 3M + 12): every row's response to (T, M) powers, drawn on these (M,) candidates."""
        sections, own = self.sections, []
        for section in sections:
            at, model = section.branches, section.model
            columns = 3 * np.arange(len(at)) + candidates[at]
            by_kw, by_kvar = model.per_kw[:, columns], model.per_kvar[:, columns]
            own.append(by_kw @ p_kw[:, at].T + by_kvar @ q_kvar[:, at].T)
        return _passed_on(sections, own).T

    def own_response(self) -> tuple[Floats, Floats]:
        """(3M,) each: the diagonals of ``per_kw`` and ``per_kvar``."""
        sections = self.sections
        order = np.argsort(np.concatenate([section.rows for section in sections]))
        by_kw = np.concatenate([section.model.per_kw.diagonal() for section in sections])
        by_kvar = np.concatenate([section.model.per_kvar.diagonal() for section in sections])
        return by_kw[order], by_kvar[order]


@dataclass(frozen=True)
class Section:
    """A part of the trunk that meets each of its neighbours at a single bus.

    All that neighbours do to each other passes as a few real *signals*: a child sends the current
    that it injects at the bus, and a parent the voltage that all the rest causes there. ``model``
    is as for a feeder of this section's m branches, with a further row for each signal sent. Only
    the first section has the source; in the others, drift and unbalance are those of the bus.
    """

    branches: Ints  # (m,) in ascending order
    unmetered: Ints
    parent: int  # −1 for the first section
    links: Ints  # (L,) the neighbour that each signal goes to, and that its reply comes from
    per_signal: Floats  # (3m + 12 + L, L) the response to those received
    model: LinearModel

    @property
    def rows(self) -> Ints:
        """(3m,): the whole feeder's rows for its candidates."""
        return _candidates(self.branches)

    def sent_to(self, neighbour: int) -> Ints:
        """The rows of ``model`` that are signals to a neighbour."""
        return 3 * len(self.branches) + SOURCE_CHANNELS + np.flatnonzero(self.links == neighbour)


def _candidates(branches: Ints) -> Ints:
    return (3 * branches[:, None] + np.arange(3)).ravel()


def _passed_on(sections: Sequence[Section], own: Sequence[Floats]) -> Floats:
    """The whole feeder's rows, from each section's response to its own causes. Spoils ``own``."""
    cuts = [(child, section.parent) for child, section in enumerate(sections)][1:]
    for sender, receiver in [*reversed(cuts), *(cut[::-1] for cut in cuts)]:
        to, signals = sections[receiver], own[sender][sections[sender].sent_to(receiver)]
        if signals.any():
            own[receiver][:] += to.per_signal[:, to.links == sender] @ signals
    count = sum(3 * len(section.branches) for section in sections)
    whole = np.empty((count + SOURCE_CHANNELS, own[0].shape[1]))
    for section, rows in zip(sections, own, strict=True):
        whole[section.rows] = rows[: 3 * len(section.branches)]
    whole[count:] = own[0][3 * len(sections[0].branches) :][:SOURCE_CHANNELS]
    return whole


def _whole_array(sections: Sequence[Section], name: str) -> Floats | Ints:
    parts = [getattr(section.model, name) for section in sections]
    if name == "reference":
        return np.concatenate(parts)[np.argsort(np.concatenate([s.rows for s in sections]))]

    def caused_by(number: int) -> Floats:
        columns = parts[number].reshape(len(parts[number]), -1)
        own = [np.zeros((len(part), columns.shape[1])) for part in parts]
        own[number][:] = columns
        return _passed_on(sections, own)

    if name.startswith("source_"):
        return caused_by(0).reshape(-1, *parts[0].shape[1:])
    if name == "control_steps":
        return np.hstack([caused_by(k) for k, part in enumerate(parts) if part.size or not k])
    count = sum(len(section.branches) + len(section.unmetered) for section in sections)
    if count > MOST_DENSE:
        raise UnsuitableProblem(
            f"The estimator reads {name}, which is made for at most {MOST_DENSE:,} branches, and "
            f"this feeder has {count:,}. Use the joint estimator."
        )
    places = [_candidates(s.unmetered if "unmetered" in name else s.branches) for s in sections]
    whole = np.empty((sum(len(s.rows) for s in sections) + SOURCE_CHANNELS, sum(map(len, places))))
    for number, columns in enumerate(places):
        whole[:, columns] = caused_by(number)
    return whole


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
    """One identification task, as an estimator gets it. The truth does not follow from it.

    Attributes:
        meters: their ``voltage_pu``, ``p_kw`` and ``q_kvar``, each (T, N), and their kinds.
        source: the substation's ``voltage_pu`` (T, 6), and ``p_kw`` and ``q_kvar`` (T, 3).
        network: the laterals and the linear model of the feeder; None without a model.
        records: the recorded phases, if they are offered as evidence.
        interval_minutes: the time between two steps.
        seed: for all of the estimator's random numbers.
        field_check: gives a meter's true candidate, if the estimator has ``max_field_checks``.
        transformers: (N,) equal numbers share a recorded service transformer; -1 is no record.

    Example:
        >>> harness.simulate(["feeder=ieee37", "days=2"]).problem.meters.voltage_pu.shape
        (48, 25)
    """

    meters: Meters
    source: Source
    network: Network | None = None
    records: Records | None = None
    interval_minutes: float = 60.0
    seed: int = 0
    field_check: Callable[[int], int] | None = None
    transformers: Ints | None = None

    def __repr__(self) -> str:
        return describe_problem(self)


@dataclass(frozen=True)
class Estimate:
    """An estimator's answer, one entry per meter, and what it declares about that answer.

    Args:
        candidates: (N,) 0, 1, 2 for A, B, C, or for AB, BC, CA from line to line; -1 abstains.
        confidence: (N,) the probability that each candidate is right.
        named: False if equal candidates form a group, but its name is a guess.
        notes: sentences for the user.
        details: the author's own; never read.
        log_odds: (N, 3) the log of each candidate's probability, but for a constant in each row.
        doubtful_groups: sets of meters that may be misnamed together, each with that chance.
        better_fit: (N,) the candidate that a meter fits if it does not fit its lateral; else -1.
        model_free: it does not rest on the model, so the model is not blamed for it.
        cautious: ``identify`` may raise its confidence, and correct it, by its own evidence.
        partial_answers: those of the method's parts. Studies score "target_only" and "voting".
        from_evidence: it is the answer of ``voltage``, which ``identify`` must not count twice.

    Example:
        >>> harness.Estimate(np.array([0, 2, -1]), confidence=np.array([0.999, 0.7, 0.0]))
        <Estimate: 2 answers, 1 abstention, 1 confident>
    """

    candidates: Ints
    confidence: Floats | None = None
    named: bool = True
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    log_odds: Floats | None = None
    doubtful_groups: Sequence[tuple[Ints, float]] = ()
    better_fit: Ints | None = None
    model_free: bool = False
    cautious: bool = False
    partial_answers: Mapping[str, Ints] = field(default_factory=dict)
    from_evidence: bool = False

    def __repr__(self) -> str:
        return describe_estimate(self, CONFIDENT)


class Estimator(Protocol):
    """The contract of a method. Raise ``UnsuitableProblem`` to refuse a problem."""

    def estimate(self, problem: Problem) -> Estimate: ...


def rounded_down(confidence: Floats | float, decimals: int = 4) -> Floats:
    """So that what is written never reads as confident when it is not."""
    return np.floor(np.asarray(confidence) * 10**decimals + 1e-6) / 10**decimals
