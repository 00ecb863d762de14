"""Each voltage of the readings, as the records describe it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from harness.errors import InputError
from harness.grid.opendss.circuit import Load
from harness.problem import PHASES, UNKNOWN, Bools
from harness.readings import MeterRecord, Readings
from harness.wording import examples, tally

_MOST_OVERLAP = 0.05


@dataclass(frozen=True)
class Match:
    """One voltage of the readings: a meter, or one channel of a meter with several."""

    meter_id: str
    column: int | None  # in the readings' arrays
    line_to_line: bool
    three_phase: bool
    recorded_phase: str
    exclusion: str = ""  # why it takes no part
    conflict: str = ""  # how its record or its voltage contradicts the kind assumed
    load: Load | None = None
    branch: int | None = None  # in the layout
    channel: int = 0  # 1 to 3 for L1 to L3 of a meter with several voltages
    own_power: bool = False  # a channel whose power is drawn on its own phase alone
    legs: bool = False  # a channel of a customer between two phases, which reads one of them
    transformer: str = ""  # the recorded service transformer, without its class

    @property
    def kind(self) -> str:
        if self.three_phase:
            return "three"
        return "two" if self.line_to_line or self.legs else "single"

    @property
    def apart(self) -> bool:
        """Whether it is on another phase than its meter's other voltages."""
        return bool(self.channel) and (self.three_phase or self.legs)

    @property
    def recorded(self) -> int:
        """The recorded phase as one of the meter's candidates."""
        names = [self.phase_name(candidate) for candidate in range(3)]
        return names.index(self.recorded_phase) if self.recorded_phase in names else UNKNOWN

    def phase_name(self, candidate: int) -> str:
        return "" if candidate == UNKNOWN else PHASES[candidate + 3 * self.line_to_line]


def by_load(matches: Sequence[Match]) -> dict[str, list[Match]]:
    """The voltages in use, by the name of their load."""
    groups: dict[str, list[Match]] = defaultdict(list)
    for match in matches:
        if match.load and not match.exclusion:
            groups[match.load.name].append(match)
    return groups


def take_turns(reported: Bools) -> bool:
    """Whether these meters hardly ever report together, as when one replaced another."""
    reporting = reported.sum(axis=1)
    return bool((reporting > 1).sum() <= _MOST_OVERLAP * (reporting > 0).sum())


def records_by_meter(
    ids: Sequence[str], records: Mapping[str, MeterRecord]
) -> tuple[dict[str, MeterRecord], list[str]]:
    """An id may be in another letter case, unless that is ambiguous."""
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


def as_recorded(
    meter_id: str, columns: Sequence[int], record: MeterRecord, readings: Readings
) -> list[Match]:
    phase = record.recorded_phase or ""
    match = Match(
        meter_id,
        column=columns[0] if columns else None,
        line_to_line=record.kind == "two" or len(phase) == 2,
        three_phase=record.kind == "three",
        recorded_phase=phase,
        exclusion=readings.excluded.get(meter_id, ""),
        transformer=re.sub(r"(?i)^transformer\.", "", record.transformer or ""),
    )
    if len(columns) < 2 or readings.channels is None:
        return [match]
    channels = readings.channels[columns].tolist()
    if meter_id in readings.line_to_line:
        match = replace(match, three_phase=True, line_to_line=len(phase) != 1)
    elif match.three_phase or 3 in channels:
        match = replace(
            match, three_phase=True, line_to_line=match.line_to_line and len(phase) == 2
        )
    elif match.line_to_line:
        match = replace(match, legs=True, line_to_line=False, recorded_phase="")
    own_power = readings.power_per_phase
    return [
        replace(
            match,
            column=column,
            channel=channel,
            own_power=own_power is not None and bool(own_power[column]),
            # Where they differ in phase, a meter's recorded phase is that of its first voltage.
            recorded_phase=""
            if match.three_phase and column != columns[0]
            else match.recorded_phase,
        )
        for column, channel in zip(columns, channels, strict=True)
    ]


def ids_of(matches: Iterable[Match]) -> list[str]:
    return list(dict.fromkeys(match.meter_id for match in matches))
