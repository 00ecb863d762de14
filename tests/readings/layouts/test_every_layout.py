"""One data set gives the same readings in every layout, however its files are saved."""

import re
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from harness.errors import InputError
from harness.readings import ReadOptions, read_readings
from harness.readings.layouts.gather import gather
from tests.readings.layouts.writers import WRITERS, Style, save

IDS = ("007", "7", "M 2", "Mü1", "NA", "x-9")
DAMAGES = 20


def read(path, layout, sample, **options):
    if layout == "without_times":
        minutes = (sample.times[1] - sample.times[0]).seconds // 60
        options |= {"start": str(sample.times[0]), "interval_minutes": minutes}
    return read_readings(path, ReadOptions(**options))


@pytest.mark.parametrize("layout", WRITERS)
@settings(derandomize=True, deadline=None, max_examples=6, database=None, phases=[Phase.generate])
@given(
    minutes=st.sampled_from([60, 30, 15]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    date=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%Y", "%b %d, %Y"]),
    clock=st.sampled_from(["%H:%M", "%H:%M:%S", "%I:%M %p"]),
    zipped=st.booleans(),
    seed=st.integers(1000, 2000),
)
def test_same_readings(
    make_sample, tmp_path_factory, layout, minutes, marks, encoding, line_end, date, clock,
    zipped, seed,
):  # fmt: skip
    sample = make_sample(2 * 1440 // minutes, minutes, IDS, start="2024-01-12", seed=seed)
    folder = tmp_path_factory.mktemp("layout")
    path = save(WRITERS[layout](sample, Style(date, clock)), folder, *marks, encoding, line_end)
    if zipped:
        path = shutil.make_archive(folder, "zip", folder)
    readings = read(path, layout, sample)
    sample.check(readings, power=layout != "without_times")
    assert [count.name for count in readings.quality.counts] == ["rows_read"]
    assert readings.channels is readings.read_minutes is None


@pytest.mark.parametrize("layout", ["row_per_day", "row_per_meter", "file_per_day", "tags"])
def test_ambiguous_dates_are_refused_by_their_cause(make_sample, tmp_path, layout):
    sample = make_sample(ids=IDS, start="2024-02-01")
    path = save(WRITERS[layout](sample, Style("%d/%m/%Y")), tmp_path)
    with pytest.raises(InputError, match="--date-order dmy"):
        read_readings(path)
    sample.check(read(path, layout, sample, date_order="dmy"))


@pytest.mark.parametrize("layout", ["row_per_channel", "row_per_day", "row_per_meter"])
def test_layouts_in_a_workbook_and_a_frame(make_sample, tmp_path, layout):
    sample = make_sample(ids=IDS)
    header, *rows = WRITERS[layout](sample, Style())["a.csv"]
    frame = pd.DataFrame(rows, columns=header)
    sample.check(read_readings(frame))
    if layout != "row_per_channel":
        stored = pd.to_datetime(
            header[-24:] if layout == "row_per_day" else header[2:], format="mixed"
        )
        own = stored.time if layout == "row_per_day" else stored
        frame.columns = [*header[: -len(own)], *own]
    frame.to_excel(tmp_path / "book.xlsx", index=False)
    sample.check(read_readings(tmp_path / "book.xlsx"))


@pytest.mark.parametrize("layout", ["row_per_channel", "row_per_day", "file_per_meter", "cmep"])
def test_memory_grows_with_the_rows(make_sample, tmp_path, layout):
    peaks = []
    for meters in (6, 60):
        sample = make_sample(96, ids=[f"m{k:02}" for k in range(meters)])
        path = save(WRITERS[layout](sample, Style()), tmp_path / str(meters))
        tracemalloc.start()
        read_readings(path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 12 * peaks[0]


@pytest.mark.parametrize("layout", WRITERS)
def test_damage_gives_a_result_or_a_message(make_sample, tmp_path, layout):
    sample = make_sample(24, ids=IDS[:3])
    path = save(WRITERS[layout](sample, Style()), tmp_path)
    file = min(tmp_path.rglob("*.*"))
    whole, rng = file.read_bytes(), np.random.default_rng(1000)
    for _ in range(DAMAGES):
        data = whole
        for _ in range(rng.integers(1, 4)):
            at = int(rng.random() ** 3 * len(data))  # mostly near the header
            insert = rng.choice(["", '"', ",", ";", "\n", "\0", "ÿ", "-", "9", "e99", "V", "L2"])
            data = data[:at] + insert.encode("latin-1") + data[at + rng.integers(12) :]
        file.write_bytes(data)
        try:
            assert np.nanmin(read(path, layout, sample).voltage_v) > 0
        except InputError as error:
            assert str(error).startswith(str(tmp_path))


def test_a_days_columns_in_reverse_and_a_row_of_totals(make_sample, tmp_path):
    sample = make_sample(ids=IDS)
    rows = WRITERS["row_per_day"](sample, Style())["a.csv"]
    rows.append(["Total", "", "", *[999] * 24])
    sample.check(read_readings(save({"a.csv": [row[::-1] for row in rows]}, tmp_path)))


def test_a_day_that_ends_at_midnight(make_sample, tmp_path):
    sample = make_sample(ids=IDS)
    rows = WRITERS["row_per_day"](sample, Style())["a.csv"]
    sample.times += pd.Timedelta("1h")
    for clocks in ([*rows[0][4:], "00:00"], [f"HE{hour}" for hour in range(1, 25)]):
        sample.check(read_readings(save({"a.csv": [rows[0][:3] + clocks, *rows[1:]]}, tmp_path)))


def test_the_manuals_samples_are_recognised(write):
    text = (Path(__file__).parents[3] / "docs/reference/file-formats.md").read_text("utf-8")
    samples = [
        block for block in re.findall(r"\n\n```\n(.*?)```", text, re.DOTALL) if "..." not in block
    ]
    assert len(samples) == 14
    for block in samples:
        options = ReadOptions(start="2024-01-31", interval_minutes=60)
        long, _ = gather(write(block, "007.csv"), "readings", options)
        voltages = [k for k, channel in enumerate(long.channels) if channel.quantity == "v"]
        assert long.ids[0] in ("007", "customer_0")
        assert 241.3 in long.records.values[:, voltages]
