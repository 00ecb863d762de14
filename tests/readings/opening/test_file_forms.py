"""However a file is saved, it gives the arrays from which it was made."""

import bz2
import csv
import gzip
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.errors import InputError
from harness.readings import ReadOptions, read_meter_map, read_readings, read_source

DATE_FORMATS = (
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.000",
    "%Y/%m/%d %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%d/%m/%Y %H:%M",
    "%d.%m.%Y %H:%M",
    "%d-%b-%Y %H:%M",
    "%d%b%Y:%H:%M:%S",
    "%b %d, %Y %I:%M %p",
    "%a, %d %B %Y %H:%M",
    "%Y%m%d%H%M",
    "%Y%m%dT%H%M%S",
)
HEADERS = (
    ("timestamp", "meter_id", "voltage_v", "p_kw", "q_kvar"),
    ("Date/Time", "Meter ID", "Voltage (V)", "kW", "kVAr"),
    (" READ_TIME ", "MeterNo", "AvgVoltage", "Active Power [kW]", "Reactive Power [kvar]"),
    ("Interval Start", "Service Point", "Volts", "P (kW)", "Q (kvar)"),
)
TITLES = ("", "Meter export\n\n", "Date:{0}2024-02-01\nFeeder{0}Süd\n{0}{0}\n", "# a, b; c\n")


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(
    wide=st.booleans(),
    minutes=st.integers(1, 60),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    date_format=st.sampled_from(DATE_FORMATS),
    headers=st.sampled_from(HEADERS),
    title=st.sampled_from(TITLES),
    pack=st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]),
    seed=st.integers(1000, 2000),
)
def test_text_forms(
    make_sample, tmp_path_factory, wide, minutes, marks, encoding, line_end, quoting,
    date_format, headers, title, pack, seed,
):  # fmt: skip
    sample = make_sample(30, minutes, seed=seed)
    frame = sample.wide() if wide else sample.long()
    frame["timestamp"] = frame["timestamp"].dt.strftime(date_format)
    frame = frame.rename(columns=dict(zip(HEADERS[0], headers, strict=True)))
    frame = frame.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    lines = frame.to_csv(index=False, sep=marks[0], decimal=marks[1], quoting=quoting).splitlines()
    lines.insert(2 + seed % 20, marks[0] * (seed % 7))
    text = (title.format(marks[0]) + "\n".join(lines) + "\n" * (seed % 3)).replace("\n", line_end)
    path = tmp_path_factory.getbasetemp() / "form.csv"
    path.write_bytes(pack(text.encode(encoding)))
    readings = read_readings(path)
    sample.check(readings, power=not wide)
    assert readings.interval_minutes == minutes
    assert {count.name: count.count for count in readings.quality.counts} == {
        "rows_read": len(frame)
    }


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    edits=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 30),
            st.sampled_from([b"", b'"', b",", b";", b"\n", b"\0", b"\xff", b"-", b"9", b"e99"]),
        ),
        min_size=1,
        max_size=4,
    ),
    kind=st.sampled_from(["long", "wide", "source", "map"]),
)
def test_damage_gives_a_result_or_a_message(make_sample, tmp_path_factory, edits, kind):
    sample = make_sample(8)
    frame = {
        "long": sample.long(),
        "wide": sample.wide(),
        "source": sample.wide().set_axis(["timestamp", "va", "vb", "pa_kw", "qa_kvar"], axis=1),
        "map": pd.DataFrame({"meter_id": sample.ids, "phase": list("ABCA")}),
    }[kind]
    data = frame.to_csv(index=False).encode()
    for where, length, insert in edits:
        at = int(where * len(data))
        data = data[:at] + insert + data[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(data)
    try:
        if kind == "map":
            assert all(read_meter_map(path))
        elif kind == "source":
            assert read_source(path, read_readings(sample.long())).voltage_v.shape == (8, 6)
        else:
            assert np.nanmin(read_readings(path).voltage_v) > 0
    except InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("form", ["frame", "indexed", "objects", "parquet", "xlsx", "zip"])
def test_stored_forms(sample, tmp_path, form, wide):
    frame = sample.wide() if wide else sample.long()
    source = tmp_path / f"readings.{form}"
    if form == "parquet":
        frame.set_index("timestamp").to_parquet(source)
    elif form == "xlsx":
        frame.to_excel(source, startrow=2, startcol=1)
    elif form == "zip":
        with zipfile.ZipFile(source, "w") as archive:
            archive.writestr("readings.csv", frame.to_csv())
    else:
        indexed = frame.set_index(list(frame.columns[: 1 if wide else 2]))
        source = {"frame": frame, "indexed": indexed, "objects": frame.astype(object)}[form]
    sample.check(read_readings(source), power=not wide)


def test_workbook_keeps_shown_zeros_and_needs_its_sheet_named(make_sample, tmp_path):
    sample = make_sample(ids=["007"])
    book = openpyxl.Workbook()
    book.active.append(["Notes on the export"])
    for title, shift in (("January", 0), ("February", 1)):
        sheet = book.create_sheet(title)
        sheet.append(["Date", "Time", "Meter", "Voltage"])
        for time, voltage in zip(sample.times, sample.voltage[:, 0], strict=True):
            sheet.append([time.date(), time.time(), 7, voltage + shift])
            sheet.cell(sheet.max_row, 3).number_format = "000"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="'January', 'February' with --sheet"):
        read_readings(tmp_path / "book.xlsx")
    sample.check(read_readings(tmp_path / "book.xlsx", ReadOptions(sheet="january")), power=False)


def test_another_code_page_needs_its_flag(make_sample, write):
    sample = make_sample(ids=["Дом 1", "Дом 2"])
    path = write(sample.long().to_csv(index=False).encode("cp1251"))
    with pytest.raises(InputError, match="--encoding"):
        read_readings(path)
    sample.check(read_readings(path, ReadOptions(encoding="cp1251")))


def test_joined_files_units_row_and_footer(sample, write):
    header, *rows = sample.long().to_csv(index=False).splitlines()
    header = "time,meter,voltage,active,reactive"
    lines = ["sep=,", header, ",,V,kW,kvar", *rows[:50], "\ufeff" + header, *rows[50:], "192 rows"]
    readings = read_readings(write("\n".join(lines)))
    sample.check(readings)
    assert readings.quality["repeated_headers"] == readings.quality["unreadable_times"] == 1
    assert readings.quality.examples["unreadable_times"].startswith("line 197,")
    assert not readings.excluded


def test_blanks_around_and_within_ids_do_not_split_a_meter(sample, write):
    text = sample.long().to_csv(index=False)
    for spelling in ("Mü\xa01", "Mü 1\0", " Mu\u0308 1 ", '"=""Mü 1"""'):
        text = text.replace(",Mü 1,", f",{spelling},", 1)
    sample.check(read_readings(write(text)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2024-01-13 01:00:00,7,240,1,1,5,0,2", "line 4: has more cells"),
        ('2024-01-13 01:00:00,"7,240,1,1', "line 4: a quotation mark"),
        ("timestamp,meter_id,voltage_v,q_kvar,p_kw", "line 4.*second header"),
        ("2024-01-13 01:00:00,1.23457E+11,240,1,1", "rounded the id"),
    ],
)
def test_a_broken_line_is_named(sample, write, line, message):
    lines = sample.long().to_csv(index=False).splitlines()
    with pytest.raises(InputError, match=message):
        read_readings(write("\n".join([*lines[:3], line, *lines[3:]])))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"timestamp,meter_id,voltage_v\n", "no rows"),
        (b"2024-01-01 00:00,m1,240\n2024-01-01 01:00,m1,241\n", "header row"),
        (gzip.compress(b"timestamp,a\n" * 99)[:-9], "cannot be unpacked"),
        (b"PAR1 and no more", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xlsx or CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a table"),
    ],
    ids=range(7),
)
def test_files_without_readings(write, content, message):
    with pytest.raises(InputError, match=message):
        read_readings(write(content))


def test_absent_file_and_folder(tmp_path):
    for path, message in ((tmp_path, "no files"), (tmp_path / "absent.csv", "cannot be read")):
        with pytest.raises(InputError, match=message):
            read_readings(path)
