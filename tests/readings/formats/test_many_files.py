"""Several paths, folders, archives and sheets."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from harness.errors import InputError
from harness.readings import ReadOptions, limits, read_readings
from harness.readings.formats.file_names import ids_of
from harness.readings.opening.table import Sheet


def test_files_that_differ_in_form_and_content(sample, write, tmp_path):
    frame = sample.long()
    first = frame[:96].assign(timestamp=frame["timestamp"].dt.strftime("%d/%m/%Y %H:%M"))
    paths = [
        write(first.drop(columns="q_kvar"), "a.csv", sep=";", decimal=","),
        write(frame[96:].drop(columns=["p_kw", "q_kvar"]).to_parquet(), "b.parquet"),
        write(frame[96:].assign(Wh=1000 * frame["p_kw"])[["meter_id", "Wh", "timestamp"]], "c.csv"),
        write(frame[["timestamp", "meter_id", "q_kvar"]], "d.csv"),
    ]
    for source in (paths, tmp_path, tmp_path / "*.*", [tmp_path, paths[0]]):
        readings = read_readings(source)
        sample.check(readings)
        assert readings.files == tuple(paths)
        assert [count.name for count in readings.quality.counts] == ["rows_read"]


def test_ambiguous_dates_follow_the_other_files(make_sample, write, tmp_path):
    sample = make_sample(start="2024-01-12")
    frame = sample.long().assign(
        timestamp=lambda own: own["timestamp"].dt.strftime("%m/%d/%Y %H:%M")
    )
    write(frame[:96], "a.csv")
    write(frame[96:].iloc[:, ::-1], "b.csv")
    sample.check(read_readings(tmp_path))


def test_other_files_in_a_folder_are_passed_over_by_name(sample, write, tmp_path):
    write(sample.long())
    write("Readings, of 2024.\nBy us, for you, and others.\nMore\nAnd more\n", "README.txt")
    write("meter_id,phase\n007,A\n7,B\n", "truth.csv")
    write(sample.wide().set_axis(["timestamp", "va_v", "vb_v", "vc_v", "x"], axis=1), "source.csv")
    write(b"\0\5", ".DS_Store")
    head = write(sample.wide().set_axis(["time", "U1", "U2", "U3", "x"], axis=1), "head.csv")
    readings = read_readings(tmp_path, skip=[head])
    sample.check(readings)
    assert "3 files ('README.txt', 'source.csv', 'truth.csv')" in readings.quality.notes[0]


def test_a_fault_names_its_file(sample, write, tmp_path):
    frame = sample.long().astype({"voltage_v": object})
    write(frame[:96], "a.csv")
    write(frame[96:].assign(voltage_v="high"), "b.csv")
    with pytest.raises(InputError, match=r"b\.csv, line 2, column 'voltage_v'"):
        read_readings(tmp_path)
    write(frame[:96].assign(voltage_v=200), "b.csv")
    with pytest.raises(InputError, match=r"a\.csv, line 2 and .*b\.csv, line 2"):
        read_readings(tmp_path)


@pytest.mark.parametrize(
    ("paths", "ids"),
    [
        (["x/20240101", "x/20240102"], ["20240101", "20240102"]),
        (["x/m1_2024-01-01", "x/m1_2024-01-02", "x/m2_20240101"], ["m1", "m1", "m2"]),
        (["2024-01-01/m1", "2024-01-02/m1"], ["m1", "m1"]),
        (["north/m1", "south/m2"], ["m1", "m2"]),
        (["m1/data", "m2/data"], ["m1", "m2"]),
        (["m1/20240101", "m1/20240102", "m2/20240101"], ["m1", "m1", "m2"]),
        (["m1/voltage", "m1/power", "m2/voltage"], ["m1", "m1", "m2"]),
        (["x/meter_1_voltage", "x/meter_1_kwh"], ["meter_1", "meter_1"]),
    ],
)
def test_ids_from_names(paths, ids):
    assert ids_of([Sheet(path, tuple(path.split("/"))) for path in paths]) == ids


def test_a_sheet_per_meter(sample, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for meter, own in sample.long().groupby("meter_id"):
            own.drop(columns="meter_id").to_excel(book, sheet_name=meter, index=False)
    with pytest.raises(InputError, match="--sheet all"):
        read_readings(tmp_path / "book.xlsx")
    sample.check(read_readings(tmp_path / "book.xlsx", ReadOptions(sheet="all")))


def test_a_far_cell_is_refused_before_it_takes_the_memory(sample, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        sample.long().to_excel(book, sheet_name="data")
        book.sheets["data"]["XFD1048576"] = 1
    with pytest.raises(InputError, match="limit of 20,000,000 cells"):
        read_readings(tmp_path / "book.xlsx")


@pytest.mark.parametrize(("limit", "value"), [("MAX_FILES", 4), ("MAX_BYTES", 5000)])
def test_limits_are_checked_before_any_file_is_parsed(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    (tmp_path / "folder").mkdir()
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for k in range(5):
            damaged = b"PAR1" + np.zeros(1000, np.uint8).tobytes()
            archive.writestr(f"{k}.parquet", damaged)
            (tmp_path / "folder" / f"{k}.parquet").write_bytes(damaged)
    for name in ("folder", "all.zip"):
        with pytest.raises(InputError, match=f"limit of {value:,} "):
            read_readings(tmp_path / name)
