"""The read stage: a user's files, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from harness.errors import InputError
from harness.identification.folder import answers_in
from harness.identification.matching.model import Model, read_model
from harness.meanwhile import meanwhile
from harness.progress import stage
from harness.readings import (
    MeterRecord,
    Readings,
    ReadOptions,
    SourceReadings,
    read_meter_map,
    read_readings,
    read_source,
)
from harness.readings.crew_findings import Finding, read_findings
from harness.wording import tally

_LEAST_SOURCE_READINGS = 24
_READING = "Reading the meters' export"


@dataclass(frozen=True)
class Inputs:
    readings: Readings
    source: SourceReadings | None
    records: Mapping[str, MeterRecord]
    model: Model | None
    verified: tuple[Finding, ...]  # by crews, in the order of their sheets
    names: Mapping[str, str]  # what was given, by its label
    files: tuple[Path, ...]  # all that was read
    sheet_notes: tuple[str, ...] = ()  # on how the crews' sheets and the meter map were read

    @property
    def notes(self) -> list[str]:
        notes = list(self.readings.quality.notes)
        notes += [f"Source: {note}" for note in self.source.quality.notes] if self.source else ()
        return notes + list(self.model.notes if self.model else ())


def read_inputs(
    readings: Any, network: Any, source: Any, meters: Any, verified: Any, options: ReadOptions
) -> Inputs:
    if not isinstance(network, str | PathLike | None):
        raise InputError(
            f"network must be the path of an OpenDSS master file, not a {type(network).__name__}."
        )
    read_tables = partial(_read_tables, readings, network, source, meters, verified, options)
    if network is None:
        stage(_READING)
        return read_tables()
    with meanwhile(read_tables) as tables:
        stage("Loading the model")
        model = read_model(Path(network))
        stage(_READING)
        inputs = tables()
    files = dict.fromkeys([*inputs.files, *map(Path.absolute, model.files)])
    return replace(inputs, model=model, files=tuple(files))


def _read_tables(
    readings: Any, network: Any, source: Any, meters: Any, verified: Any, options: ReadOptions
) -> Inputs:
    """All but the model."""
    given = {"Readings": readings, "Network": network, "Source": source, "Meters": meters}
    tables = {label: _listed(x) for label, x in (given | {"Verified": verified}).items()}
    others = [path for label, own in tables.items() if label != "Readings" for path in _paths(own)]
    sheets = [read_findings(table, options) for table in tables["Verified"]]
    found = tuple(finding for findings, _ in sheets for finding in findings)
    notes = [note for _, own in sheets for note in own]
    records = {} if meters is None else dict(read_meter_map(meters, options, notes.append))
    skip = [*others, *(file for path in _paths(tables["Readings"]) for file in answers_in(path))]
    data = read_readings(readings, options, skip=skip, for_analysis=True)
    head = None if source is None else read_source(source, data, options)
    needs_steps = network is None or 2 * len(data.without_voltage) > len(data.meter_ids)
    if head and needs_steps and options.interval_minutes is None and (stride := _stride(head)) > 1:
        # Without a model, or voltages, the source's steps tell the phases, and gaps leave it none.
        minutes = round(stride * data.interval_minutes)
        options = replace(options, interval_minutes=minutes)
        data = read_readings(readings, options, skip=skip, for_analysis=True)
        head = read_source(source, data, options)
        data.quality.note(f"The readings were brought to the substation's {minutes} minutes.")
    data = _admit_energy_alone(data, head, _name(tables["Readings"]))
    for meter, phase in data.recorded_phases.items():
        record = records.get(meter, MeterRecord())
        records[meter] = replace(record, recorded_phase=record.recorded_phase or phase)
    files = [*_paths(tables["Readings"]), *others]
    files += [file for own in (data, head) if own for file in own.files]
    names = {label: _name(own) for label, own in tables.items() if own}
    read = tuple(dict.fromkeys(map(Path.absolute, files)))
    return Inputs(data, head, records, None, found, names, read, tuple(notes))


def _admit_energy_alone(data: Readings, source: SourceReadings | None, name: str) -> Readings:
    """A meter without a voltage can be placed only by its share in the substation's load."""
    alone = data.without_voltage
    if not alone:
        return data
    if source and source.has_load:
        data.quality.note(
            f"There is energy alone, and no usable voltage, for {tally(list(alone))}. The "
            "substation's power or amps per phase place such meters."
        )
        return data
    if len(alone) == len(data.meter_ids):
        meter, reason = next(iter(alone.items()))
        unused = "".join(f" {note}" for note in data.quality.notes if " not used: " in note)
        raise InputError(
            f"{name}: no meter has a usable voltage. For {meter!r}: {reason}. Export the meters' "
            "voltages, or give the substation's power or amps per phase with --source, which "
            f"places meters by their energy alone.{unused}"
        )
    way = "the substation's power per phase (--source) would place it by its energy"
    return data.excluding({meter: f"{reason}; {way}" for meter, reason in alone.items()})


def _stride(source: SourceReadings) -> int:
    """How many of the meters' steps there usually are between two of the source's readings."""
    series = [x for x in (source.voltage_v, source.p_kw, source.current_a) if x is not None]
    read = np.flatnonzero(~np.isnan(np.hstack(series)).all(axis=1))
    return int(np.median(np.diff(read))) if len(read) > _LEAST_SOURCE_READINGS else 1


def _paths(tables: list[Any]) -> list[Path]:
    return [Path(table) for table in tables if isinstance(table, str | PathLike)]


def _listed(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _name(tables: list[Any]) -> str:
    first = Path(tables[0]).name if isinstance(tables[0], str | PathLike) else "a DataFrame"
    return first if len(tables) == 1 else f"{first} and {len(tables) - 1:,} more"
