"""The one form to which every export is brought: a list of readings by meter and time."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from harness.errors import InputError
from harness.problem import Bools, Floats, Ints
from harness.readings import limits
from harness.readings.opening.files import too_large
from harness.readings.opening.table import Table
from harness.readings.results import Quality


class Channel(NamedTuple):
    """One series of a meter, in V, A, kW or kvar; in kWh or kvarh if ``energy``."""

    quantity: str  # as in Measure
    phase: str = ""
    energy: bool = False


@dataclass(frozen=True)
class Records:
    """R readings of C channels."""

    meters: Ints  # (R,)
    seconds: Ints  # (R,)
    rows: Ints  # (R,) for Origin.place
    values: Floats  # (R, C)

    def __len__(self) -> int:
        return len(self.meters)

    def take(self, which: Ints | Bools) -> "Records":
        if which.dtype == bool and which.all():
            return self
        return Records(
            self.meters[which], self.seconds[which], self.rows[which], self.values[which]
        )


@dataclass(frozen=True)
class Part:
    """The readings of one table. A reading may fill only some of the channels."""

    table: Table
    names: list[str]  # what Records.meters indexes; may repeat, and is empty for what is no meter
    channels: list[Channel]
    records: Records
    zone: tzinfo | None
    advice: str  # for when most times have several readings
    date_order: str | None  # where the dates show it
    recorded: dict[str, str] = field(default_factory=dict)  # phases that the table gives


@dataclass(frozen=True)
class Origin:
    """Where readings came from, for messages. Rows are counted on through the tables."""

    name: str
    quality: Quality
    tables: Sequence[Table]
    first_rows: Sequence[int]
    advice: str

    def place(self, row: int | np.integer) -> str:
        index = bisect_right(self.first_rows, row) - 1
        table = self.tables[index]
        place = table.place(row - self.first_rows[index])
        return place if table.name == self.name else f"{table.name}, {place}"


@dataclass(frozen=True)
class LongForm:
    """All the readings of an export."""

    ids: list[str]  # sorted
    channels: list[Channel]
    records: Records
    zone: tzinfo | None
    origin: Origin
    recorded: dict[str, str]


def join(parts: Sequence[Part], name: str, zone_flag: str) -> LongForm:
    """The parts as one list, with the channels that any of them has."""
    ids = sorted({meter for part in parts for meter in part.names} - {""})
    if len(ids) > limits.MAX_METERS:
        raise too_large(name, "meters", limits.MAX_METERS)
    channels = list(dict.fromkeys(channel for part in parts for channel in part.channels))
    total = sum(len(part.records) for part in parts)
    if total * len(channels) > limits.MAX_TABLE_CELLS:
        raise too_large(name, "cells", limits.MAX_TABLE_CELLS)
    position = {meter: index for index, meter in enumerate(ids)}
    first_rows = np.cumsum([0, *(len(part.table) for part in parts[:-1])]).tolist()
    meters, rows, start = [], [], 0
    values = parts[0].records.values if len(parts) == 1 else np.full((total, len(channels)), np.nan)
    for part, first_row in zip(parts, first_rows, strict=True):
        own = part.records
        meters.append(np.array([position.get(n, -1) for n in part.names], np.int32)[own.meters])
        rows.append(own.rows + first_row)
        if len(parts) > 1:
            values[start : start + len(own), [*map(channels.index, part.channels)]] = own.values
        start += len(own)
    seconds = np.concatenate([part.records.seconds for part in parts])
    tables = [part.table for part in parts]
    advice = parts[0].advice
    if len(parts) > 1:
        advice = f"Give only one file for each meter, quantity and period. {advice}"
    return LongForm(
        ids,
        channels,
        Records(np.concatenate(meters), seconds, np.concatenate(rows), values),
        _common_zone(parts, zone_flag),
        Origin(name, tables[0].quality, tables, first_rows, advice),
        {meter: phase for part in parts for meter, phase in part.recorded.items()},
    )


def _common_zone(parts: Sequence[Part], flag: str) -> tzinfo | None:
    zones = [part.zone for part in parts]
    if None in zones and any(zones):
        raise InputError(
            f"{parts[zones.index(None)].table.name}: its times have no zone, unlike those of "
            f"other files. Give their zone with {flag}."
        )
    return zones[0] if all(zone == zones[0] for zone in zones) else UTC
