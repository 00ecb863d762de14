"""Which load each meter is on, what kind it is, and what the records say of its phase."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.errors import InputError
from harness.grid.linear.layout import Branch, Layout
from harness.grid.opendss.circuit import Load
from harness.problem import PHASES, UNKNOWN, Floats
from harness.readings import MeterRecord, Readings
from harness.wording import examples, tally

_MOST_OVERLAP = 0.05


@dataclass(frozen=True)
class Match:
    """One meter of the readings."""

    meter_id: str
    column: int | None  # in the readings' arrays
    line_to_line: bool
    three_phase: bool
    recorded_phase: str
    exclusion: str = ""  # why it takes no part
    conflict: str = ""  # how its record contradicts the model
    load: Load | None = None
    branch: int | None = None  # in the layout
    channel: int = 0  # 1 to 3 for L1 to L3 of a meter with several voltages

    @property
    def kind(self) -> str:
        return "three" if self.three_phase else "two" if self.line_to_line else "single"

    @property
    def recorded(self) -> int:
        """The recorded phase as one of the meter's candidates."""
        names = [self.phase_name(candidate) for candidate in range(3)]
        return names.index(self.recorded_phase) if self.recorded_phase in names else UNKNOWN

    def phase_name(self, candidate: int) -> str:
        return "" if candidate == UNKNOWN else PHASES[candidate + 3 * self.line_to_line]


def match_meters(
    readings: Readings, records: Mapping[str, MeterRecord], layout: Layout | None
) -> tuple[list[Match], list[str]]:
    """Every meter in the order of its id, the excluded ones too; and notes."""
    ids = sorted([*readings.meter_ids, *readings.excluded])
    own_records, notes = _records_by_meter(ids, records)
    columns = {meter: column for column, meter in enumerate(readings.meter_ids)}
    matches = [
        _as_recorded(meter, columns.get(meter), record, readings.excluded.get(meter, ""))
        for meter, record in own_records.items()
    ]
    if layout is None:
        if not any(record.kind or record.recorded_phase for record in own_records.values()):
            notes.append("Every meter is taken to be single-phase. --meters can give their kinds.")
        return matches, notes
    loads = _Loads(layout)
    matches = [loads.place(match, own_records[match.meter_id]) for match in matches]
    matches = _exclude_case_twins(matches, own_records, readings.voltage_v)
    _require_a_match(matches, layout)
    return matches, notes + _placement_notes(matches, layout)


def by_load(matches: Sequence[Match]) -> dict[str, list[Match]]:
    """The meters in use, by the name of their load."""
    groups: dict[str, list[Match]] = defaultdict(list)
    for match in matches:
        if match.load and not match.exclusion:
            groups[match.load.name].append(match)
    return groups


def take_turns(voltage_v: Floats) -> bool:
    """Whether these meters hardly ever report together, as when one replaced another."""
    reporting = np.isfinite(voltage_v).sum(axis=1)
    return bool((reporting > 1).sum() <= _MOST_OVERLAP * (reporting > 0).sum())


def _records_by_meter(
    ids: Sequence[str], records: Mapping[str, MeterRecord]
) -> tuple[dict[str, MeterRecord], list[str]]:
    """An id may be in another letter case, unless that leaves a doubt."""
    spellings = defaultdict(list)
    for name in records.keys() - set(ids):
        spellings[name.lower()].append(name)
    keys = {meter: meter for meter in ids if meter in records}
    for meter in set(ids) - keys.keys():
        if len(spellings[meter.lower()]) == 1:
            keys[meter] = spellings[meter.lower()][0]
    if records and not keys:
        raise InputError(
            f"--meters has no meter of the readings: it has {examples(list(records))}, and the "
            f"readings have {examples(ids)}. Give both the same ids."
        )
    notes = []
    if silent := sorted(records.keys() - set(keys.values())):
        notes.append(f"--meters lists {tally(silent)} with no readings.")
    if records and (unlisted := [meter for meter in ids if meter not in keys]):
        notes.append(f"--meters does not list {tally(unlisted)} of the readings.")
    return {meter: records[keys[meter]] if meter in keys else MeterRecord() for meter in ids}, notes


def _as_recorded(meter_id: str, column: int | None, record: MeterRecord, exclusion: str) -> Match:
    phase = record.recorded_phase or ""
    line_to_line = record.kind == "two" or len(phase) == 2
    return Match(meter_id, column, line_to_line, record.kind == "three", phase, exclusion)


class _Loads:
    def __init__(self, layout: Layout) -> None:
        self._branches = layout.branches
        self._loads = {load.name: load for load in layout.circuit.loads}
        self._branch_of = {
            load.name: b for b, branch in enumerate(layout.branches) for load in branch.loads
        }

    def place(self, match: Match, record: MeterRecord) -> Match:
        name = (record.load or match.meter_id).lower()
        # With its class, a name can stand for a generator too.
        load = self._loads.get(f"load.{name}") or self._loads.get(name)
        if load is None:
            reason = "the model has no enabled load of this name; --meters can give its load"
            if record.load:
                reason = f"the model has no enabled load {record.load!r}, which --meters gives it"
            return replace(match, exclusion=match.exclusion or reason)
        if load.name not in self._branch_of:
            reason = f"no voltage reaches {load.name} in the model; check its switches and nodes"
            return replace(match, load=load, exclusion=match.exclusion or reason)
        index = self._branch_of[load.name]
        return _reconcile(replace(match, load=load, branch=index), record, self._branches[index])


def _reconcile(match: Match, record: MeterRecord, branch: Branch) -> Match:
    if branch.three_phase and record.kind in ("single", "two"):
        return match  # the load lumps smaller customers together
    if branch.three_phase and record.recorded_phase:
        return replace(match, three_phase=True)  # the record says which voltage it reads
    placed = replace(match, line_to_line=branch.line_to_line, three_phase=branch.three_phase)
    placed = replace(
        placed, recorded_phase=match.recorded_phase or placed.phase_name(branch.recorded)
    )
    if (record.kind or record.recorded_phase) and match.kind != placed.kind:
        conflict = (
            f"--meters makes it of kind {match.kind}, but the model's load is of kind "
            f"{placed.kind}, which was assumed; correct one of them"
        )
        return replace(placed, conflict=conflict)
    return placed


def _exclude_case_twins(
    matches: list[Match], records: Mapping[str, MeterRecord], voltage_v: Floats
) -> list[Match]:
    """Ids such as a1 and A1 that report together are two meters, and the name fits both."""
    reasons: dict[str, str] = {}
    for load, group in by_load(matches).items():
        twins = [match for match in group if not records[match.meter_id].load]
        columns = np.array([match.column for match in twins])
        if len(twins) > 1 and not take_turns(voltage_v[:, columns]):
            ids = [match.meter_id for match in twins]
            reason = f"the ids {examples(ids)} all fit {load}; give each its load with --meters"
            reasons |= dict.fromkeys(ids, reason)
    return [
        replace(m, exclusion=reasons[m.meter_id]) if m.meter_id in reasons else m for m in matches
    ]


def _require_a_match(matches: Sequence[Match], layout: Layout) -> None:
    if not all(match.exclusion for match in matches):
        return
    if placed := next((match for match in matches if match.load), None):
        raise InputError(f"No meter can be used. For {placed.meter_id!r}: {placed.exclusion}.")
    loads = [load.name.removeprefix("load.") for load in layout.circuit.loads]
    raise InputError(
        "No meter of the readings belongs to a load of the model. The meters are "
        f"{examples([match.meter_id for match in matches])} and the loads are "
        f"{examples(loads) or 'none'}. Give --meters a file with the columns meter_id and load."
    )


def _placement_notes(matches: Sequence[Match], layout: Layout) -> list[str]:
    groups = by_load(matches)
    used = [(m, layout.branches[m.branch]) for m in matches if m.branch is not None]
    live = [load.name for branch in layout.branches for load in branch.loads]
    findings = [
        (
            "The model has no load for {}. --meters can map ids to loads.",
            "meter",
            [match.meter_id for match in matches if not match.load],
        ),
        (
            "--meters contradicts the model on the kind of {}.",
            "meter",
            [match.meter_id for match in matches if match.conflict],
        ),
        (
            "For {}, --meters has another phase than the model. recorded_phase and status follow "
            "--meters, and corrections.dss corrects the model.",
            "meter",
            [
                match.meter_id
                for match, branch in used
                if not branch.three_phase and match.recorded != branch.recorded
            ],
        ),
        (
            "--meters puts {} of one or two phases on three-phase loads. Each gets its own "
            "answer, and the loads stay as they are.",
            "meter",
            [m.meter_id for m, branch in used if branch.three_phase and not m.three_phase],
        ),
        (
            "There are several meters on {}. Their powers add up, and on a load of one or two "
            "phases they share an answer.",
            "load",
            [load for load, group in groups.items() if len(group) > 1],
        ),
        (
            "No voltage reaches {} in the model.",
            "load",
            [load.name for load in layout.dead_loads],
        ),
        (
            "No readings are used for {}, taken as unmetered and sized by the model's ratings.",
            "load",
            [name for name in live if name not in groups],
        ),
    ]
    return [text.format(tally(names, noun)) for text, noun, names in findings if names]
