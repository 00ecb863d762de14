"""The one form to which every export is brought: a list of readings by meter and time."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from harness.errors import InputError
from harness.problem import Ints
from harness.readings import limits
from harness.readings.layouts.packing import Packed, Records
from harness.readings.opening.files import too_large
from harness.readings.opening.quantities import Measure, Unit
from harness.readings.opening.table import Table
from harness.readings.recognising.zones import offsets_in, zone_with
from harness.readings.results import Quality


class Channel(NamedTuple):
    """One series of a meter, in V, A, kW or kvar; in kWh or kvarh if ``energy``."""

    quantity: str  # as in Measure, and so are the others
    phase: str = ""
    energy: bool = False
    form: str = ""
    register: bool = False
    rank: int = 0

    @classmethod
    def of(cls, measure: Measure, unit: Unit) -> "Channel":
        register = measure.register and unit.energy
        return cls(
            measure.quantity, measure.phase, unit.energy, measure.form, register, measure.rank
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
class Piece:
    """A part as it is kept, with a table that has only its rows' places left."""

    table: Table
    names: list[str]
    channels: list[Channel]
    packed: Packed
    zone: tzinfo | None
    advice: str
    recorded: dict[str, str]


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
    pieces: Sequence[Piece]
    numbers: Sequence[Ints]  # for each piece, the place of each of its names in ``ids``
    zone: tzinfo | None
    origin: Origin
    recorded: dict[str, str]
    stamp: str | None  # what the times mark, where the format says

    def __len__(self) -> int:
        return sum(len(piece.packed) for piece in self.pieces)

    @property
    def records(self) -> Records:
        return self.of_meters(np.arange(len(self.ids)))

    def batches(self) -> list[Ints]:
        """The meters in groups that can be cleaned by themselves, each from all over the feeder."""
        most = len(self.ids) // limits.FEWEST_BATCH_METERS
        count = max(min(len(self) // limits.BATCH_READINGS, most), 1)
        return [np.arange(first, len(self.ids), count) for first in range(count)]

    def of_meters(self, meters: Ints) -> Records:
        """The readings of these meters, each under its place among them."""
        places = np.full(len(self.ids) + 1, -1)
        places[meters] = np.arange(len(meters))
        parts = [
            x.packed.of_meters(places[n]) for x, n in zip(self.pieces, self.numbers, strict=True)
        ]
        values, start = np.full((sum(map(len, parts)), len(self.channels)), np.nan), 0
        for piece, own in zip(self.pieces, parts, strict=True):
            span = slice(start, start := start + len(own))
            for channel, column in zip(piece.channels, own.values.T, strict=True):
                values[span, self.channels.index(channel)] = column
        rows = [own.rows + first for own, first in zip(parts, self.origin.first_rows, strict=True)]
        return Records(
            np.concatenate([own.meters for own in parts]),
            np.concatenate([own.seconds for own in parts]),
            np.concatenate(rows),
            values,
        )


def join(pieces: Sequence[Piece], name: str, zone_flag: str) -> LongForm:
    """The pieces as one export, with the channels that any of them has."""
    ids = sorted({meter for piece in pieces for meter in piece.names} - {""})
    if len(ids) > limits.MAX_METERS:
        raise too_large(name, "meters", limits.MAX_METERS)
    channels = list(dict.fromkeys(channel for piece in pieces for channel in piece.channels))
    if sum(len(x.packed) * len(x.channels) for x in pieces) > limits.MAX_TABLE_CELLS:
        raise too_large(name, "cells", limits.MAX_TABLE_CELLS)
    position = {meter: index for index, meter in enumerate(ids)}
    tables = [piece.table for piece in pieces]
    first_rows = np.cumsum([0, *map(len, tables[:-1])]).tolist()
    advice = pieces[0].advice
    if len({sheet for table in tables for sheet in table.sheets}) > 1:
        advice = f"Give only one file for each meter, quantity and period. {advice}"
    stamps = {table.stamp for table in tables}
    return LongForm(
        ids,
        channels,
        pieces,
        [np.array([position.get(meter, -1) for meter in x.names], np.int32) for x in pieces],
        _common_zone(pieces, zone_flag),
        Origin(name, tables[0].quality, tables, first_rows, advice),
        {meter: phase for piece in pieces for meter, phase in piece.recorded.items()},
        stamps.pop() if len(stamps) == 1 else None,
    )


def _common_zone(parts: Sequence[Piece], flag: str) -> tzinfo | None:
    zones = [part.zone for part in parts]
    if None in zones and any(zones):
        raise InputError(
            f"{parts[zones.index(None)].table.name}: its times have no zone, unlike those of "
            f"other files. Give their zone with {flag}."
        )
    if all(zone == zones[0] for zone in zones):
        return zones[0]
    # Files from both sides of a clock change each have an offset of their own.
    times = [(x.zone, x.packed.seconds.distinct) for x in parts]
    offsets = [offset for zone, own in times if zone for offset in offsets_in(zone, own)]
    return (
        zone_with(np.concatenate([own for _, own in times]), np.array(offsets)) if offsets else UTC
    )
