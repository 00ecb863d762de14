"""CMEP and NEM12, whose lines each hold a run of one channel, as a table with a row per reading."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa

from harness.errors import InputError
from harness.readings.opening.table import Table, check_size

_CMEP = re.compile(rb'^"?MEP[A-Z]{2}\d\d"?([,;\t|])', re.MULTILINE)
_NEM12 = re.compile(rb'^"?(?:100"?([,;\t|]) ?"?NEM12|200([,;\t|]).*\n300\2 ?\d{8}\2)', re.MULTILINE)
_CMEP_FIELDS = 14  # before the triples of time, flag and value
_GAPS = ("", "na", "n/a", "null", "-")
_CMEP_TIME = "%Y%m%d%H%M"
_NEM12_EXPORTS = "ABCJKL"  # first letters of the suffixes for energy into the grid


def read_meter_records(data: bytes, name: str) -> Table | None:
    """None if the UTF-8 text is in neither format."""
    for read, mark in ((_cmep, _CMEP.search(data[:4096])), (_nem12, _NEM12.search(data[:4096]))):
        if mark:
            delimiter = mark[mark.lastindex or 1].decode()
            check_size(name, data.count(delimiter.encode()) // (3 if read is _cmep else 1), 1)
            table = read(_lines(data, delimiter, name), name)
            table.delimiter = delimiter
            return table
    return None


def _lines(data: bytes, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(data.decode()), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from ((reader.line_num, cells) for cells in reader if cells)
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Export it again.") from None


def _number(text: str) -> float:
    return float(text.replace(",", ".")) if text.strip().lower() not in _GAPS else np.nan


def _cmep(lines: Iterator[tuple[int, list[str]]], name: str) -> Table:
    """The California Metering Exchange Protocol's interval records."""
    heads, times, values = [], [], []
    for line, cells in lines:
        if cells[0] != "MEPMD01":
            continue
        if cells[9:10] == ["OK"]:  # some head ends write a second id
            cells[7:9] = [cells[8] or cells[7]]
        cells[-1] = cells[-1].removesuffix("#")
        try:
            count = int(cells[_CMEP_FIELDS - 1])
            triples = cells[_CMEP_FIELDS : _CMEP_FIELDS + 3 * count]
            if len(triples) < 3 * count:
                raise ValueError(f"it has fewer than its {count} readings")
            if cells[9].upper() not in ("E", ""):  # gas or water
                continue
            numbers = np.array([_number(text) for text in triples[2::3]])
            numbers[[flag.startswith("N") for flag in triples[1::3]]] = np.nan
            values.append(numbers * (_number(cells[11] or "1")))
            times.append(pa.array(_every_time(triples[::3], cells[12]), pa.string()))
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{name}, line {line}: is not a whole CMEP record ({error}). Export it again."
            ) from None
        unit = re.sub(r"(?i)^G(K\w+)", r"\1 export", re.sub(r"(?i)REG$", " register", cells[10]))
        heads.append((line, count, cells[7] or cells[5] or cells[3], cells[5] or cells[3], unit))
    if not heads:
        raise InputError(f"{name}: is CMEP without interval data. Export MEPMD01 records.")
    line_numbers, counts, *labels = zip(*heads, strict=True)
    record = np.repeat(np.arange(len(heads)), counts)
    columns = [pa.chunked_array([texts]).take(record) for texts in labels]
    columns += [pa.chunked_array(times), pa.chunked_array([np.concatenate(values)])]
    header = ["meter_id", "customer", "unit", "timestamp", "value"]
    return Table(name, header, columns, np.array(line_numbers)[record])


def _every_time(times: list[str], interval: str) -> list[str]:
    """A time that is left blank is the one before, and the record's interval (MMDDHHMM)."""
    for k, text in enumerate(times):
        times[k] = text or _next_time(times[k - 1] if k else "", interval.zfill(8))
    return times


@lru_cache(maxsize=2**16)  # most meters have the same times
def _next_time(before: str, interval: str) -> str:
    step = timedelta(int(interval[2:4]), hours=int(interval[4:6]), minutes=int(interval[6:]))
    return (datetime.strptime(before, _CMEP_TIME) + step).strftime(_CMEP_TIME)


def _nem12(lines: Iterator[tuple[int, list[str]]], name: str) -> Table:
    """The Australian market's interval records. Each reading is stamped with its start."""
    days: dict[tuple[str, str, str, int, str], dict[str, tuple[int, np.ndarray]]] = {}
    details: list[str] = []
    for line, cells in lines:
        try:
            if cells[0] == "200":
                details = cells
            elif cells[0] == "300":
                nmi, suffix, serial, unit, minutes = (details[k] for k in (1, 4, 6, 7, 8))
                count = 1440 // int(minutes)
                if not cells[2 + count][:1].isalpha():
                    raise ValueError(f"it does not have {count} readings")
                numbers = np.array([_number(text) for text in cells[2 : 2 + count]])
                numbers[:] = np.nan if cells[2 + count].startswith("N") else numbers
                if unit.casefold().endswith("h"):
                    label = f"{unit} {'export' if suffix[:1] in _NEM12_EXPORTS else 'import'}"
                else:
                    label = f"({unit}) L{suffix[1:]}" if suffix[1:] in ("1", "2", "3") else unit
                day = datetime.strptime(cells[1], "%Y%m%d").isoformat()
                key = (serial or nmi, nmi, label, count, day)
                days.setdefault(key, {})[suffix] = (line, numbers)
        except (ValueError, IndexError, ZeroDivisionError) as error:
            raise InputError(
                f"{name}, line {line}: is not a whole NEM12 record ({error}). Export it again."
            ) from None
    if not days:
        raise InputError(f"{name}: is NEM12 without interval data. Export it again.")
    *labels, counts, dates = zip(*days, strict=True)
    record = np.repeat(np.arange(len(days)), counts)
    offsets = np.concatenate([np.arange(count) * (86_400 // count) for count in counts])
    times = pd.to_datetime(dates).to_numpy("datetime64[s]")[record] + offsets
    # A meter's elements, such as general supply and hot water, add up to its demand.
    values = [np.sum([numbers for _, numbers in own.values()], axis=0) for own in days.values()]
    columns = [pa.chunked_array([texts]).take(record) for texts in labels]
    columns += [pa.chunked_array([times]), pa.chunked_array([np.concatenate(values)])]
    first_lines = np.array([min(line for line, _ in own.values()) for own in days.values()])
    header = ["meter_id", "NMI", "unit", "timestamp", "value"]
    return Table(name, header, columns, first_lines[record])
