"""Users' files in, clean arrays out. docs/reference/file-formats.md has the formats."""

from harness.readings.crew_findings import read_verified
from harness.readings.layouts.wide import read_wide_table
from harness.readings.meter_map import read_meter_map
from harness.readings.meters import read_readings
from harness.readings.options import ReadOptions
from harness.readings.results import Count, MeterRecord, Quality, Readings, SourceReadings
from harness.readings.source import read_source

__all__ = [
    "Count",
    "MeterRecord",
    "Quality",
    "ReadOptions",
    "Readings",
    "SourceReadings",
    "read_meter_map",
    "read_readings",
    "read_source",
    "read_verified",
    "read_wide_table",
]
