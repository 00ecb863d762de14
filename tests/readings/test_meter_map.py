import pandas as pd
import pytest

from harness.errors import InputError
from harness.readings import MeterRecord, read_meter_map, read_verified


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


def test_a_row_per_load_and_a_transformer(write):
    rows = ["a,h1,A,Transformer.t1", "a,h2,,", "a,H1,A,t1", "b,x,C,", "b,y,A,"]
    rows += ["c,p,A,", "c,q,B,", "c,r,C,n/a"]
    assert read_meter_map(write("\n".join(["meter,load,phase,xfmr", *rows]))) == {
        "a": MeterRecord("h1", None, "A", ("h2",), "t1"),
        "b": MeterRecord("x", "two", "CA", ("y",)),
        "c": MeterRecord("p", "three", None, ("q", "r")),
    }
    with pytest.raises(InputError, match="another record"):
        read_meter_map(write("meter,load,transformer\na,h1,t1\na,h2,t2\n"))


def test_verified_phases(write):
    text = "Meter No;Phase\n007;b\n8;L2-L3-L1\n9;ac\n10;3ph\n"
    assert read_verified(write(text)) == {"007": "B", "8": "BCA", "9": "CA"}
    checks = "meter_id,expected_phase,recorded_phase,found_phase\n'=1,A,A,C\n'x,A,A,B\nm,B,B,\n"
    assert read_verified(write(checks)) == {"'x": "B", "=1": "C"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("meter_id,expected_phase,recorded_phase\nm,A,A\n", "--column found_phase="),
        ("meter_id,phase\nm,D\n", "line 2.*not a phase"),
        ("meter_id,phase\nm,A\nm,B\n", "line 3.*contradicts"),
    ],
)
def test_bad_findings_are_named(write, text, message):
    with pytest.raises(InputError, match=message):
        read_verified(write(text))
