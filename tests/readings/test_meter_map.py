import pandas as pd
import pytest

from harness.errors import InputError
from harness.readings import MeterRecord, read_meter_map


@pytest.mark.parametrize(
    ("spellings", "kind", "phase"),
    [
        (["A", "an", "A-N", "1", "1.0", "L1", "Phase A", "Ａ"], None, "A"),
        (["CA", "AC", "c-a", "L3-L1", "1.3"], None, "CA"),
        (["ABC", "abcn", "1.2.3", "3ph", "Three-phase"], "three", None),
        (["", "?", "n/a", "Unknown"], None, None),
    ],
)
def test_phase_spellings(spellings, kind, phase):
    records = read_meter_map(pd.DataFrame({"Meter": range(len(spellings)), "Phase": spellings}))
    assert list(records.values()) == [MeterRecord(None, kind, phase)] * len(spellings)


def test_all_columns(write):
    text = (
        "Meter ID;Load;Kind;Phase\nNA;Load.s1;1-phase;b\n007;;three;AB\n007;;three;AB\n7;x;two;\n"
    )
    assert read_meter_map(write(text)) == {
        "007": MeterRecord(None, "three", "AB"),
        "7": MeterRecord("x", "two", None),
        "NA": MeterRecord("s1", "single", "B"),
    }


def test_phases_are_counts_or_letters(write):
    assert read_meter_map(write("meter,phases\nm,3\n")) == {"m": MeterRecord(kind="three")}
    assert read_meter_map(write("meter,phases\nm,C\n")) == {"m": MeterRecord(recorded_phase="C")}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,single,D", "line 3.*not a phase"),
        ("b,single,1ph", "line 3.*not a phase"),
        ("b,big,A", "line 3.*not a kind"),
        ("b,two,A", "line 3.*does not fit"),
        ("a,single,B", "line 3.*another record in line 2"),
        (",single,B", "line 3.*is empty"),
    ],
)
def test_bad_record_is_named(write, row, message):
    with pytest.raises(InputError, match=message):
        read_meter_map(write(f"meter_id,kind,phase\na,single,A\n{row}\n"))
