"""The read stage: a user's files, as data."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.identification.matching.model import Model, read_model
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


@dataclass(frozen=True)
class Inputs:
    readings: Readings
    source: SourceReadings | None
    records: Mapping[str, MeterRecord]
    model: Model | None
    names: Mapping[str, str]  # what was given, by its label
    files: tuple[Path, ...]  # all that was read

    @property
    def notes(self) -> list[str]:
        notes = list(self.readings.quality.notes)
        notes += [f"Source: {note}" for note in self.source.quality.notes] if self.source else ()
        return notes + list(self.model.notes if self.model else ())


def read_inputs(
    readings: Any, network: Any, source: Any, meters: Any, options: ReadOptions
) -> Inputs:
    if not isinstance(network, str | PathLike | None):
        raise InputError(
            f"network must be the path of an OpenDSS master file, not a {type(network).__name__}."
        )
    stage("Loading the model")
    model = None if network is None else read_model(Path(network))
    stage("Reading the meters' export")
    records = {} if meters is None else read_meter_map(meters, options)
    data = read_readings(readings, options)
    head = None if source is None else read_source(source, data, options)
    given = {"Readings": readings, "Network": network, "Source": source, "Meters": meters}
    paths = {label: Path(x) for label, x in given.items() if isinstance(x, str | PathLike)}
    names = {
        label: paths[label].name if label in paths else "a DataFrame"
        for label, value in given.items()
        if value is not None
    }
    files = (*paths.values(), *(model.files if model else ()))
    return Inputs(data, head, records, model, names, tuple(path.absolute() for path in files))
