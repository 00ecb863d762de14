"""Lines that go to OpenDSS as written give what they would if they were taken apart."""

import pytest

from harness.grid.loading.script import PlainEdit
from harness.grid.loading.user_model import load_user_model

MODEL = """
New Circuit.c basekv=12.47 bus1=s
New Linecode.1/0 nphases=3 r1=0.3
New Line.a\tbus1=s  bus2=a linecode=1/0 length=2 ! a remark
~ units=km // another
New Line.b bus1=a bus2=b len=3
New Transformer.t phases=1 buses=[a.1, x.1] kvs=(7.2 0.24) kvas=[25 25]
New Load.h bus1=x.1 phases=1 kv=0.24 kw=(2 3 +) yearly=absent
New Load.h kw=7
New Generator.g bus1=a kw=1 debugtrace=yes
New Fuse.f monitoredobj=line.b action=open
Edit Load.absent kw=3
Edit Line.b length=1e-1
"""


def test_the_circuit_and_the_notes_are_the_same(tmp_path, monkeypatch):
    def loaded():
        model = load_user_model(tmp_path / "master.dss")
        return model.notes, model.transcript.script(), model.engine.Circuit.SystemY()

    (tmp_path / "master.dss").write_text(MODEL)
    as_written = loaded()
    monkeypatch.setattr(PlainEdit, "of", lambda line: None)
    assert loaded() == as_written


@pytest.mark.parametrize(
    "rest", ["kw=@size", "kw=(file=a.csv)", "kw=1 a.1", "kw=1//x", "bus1='a b'", "kw= 1", "kw=[1"]
)
def test_a_line_that_needs_care_is_not_plain(rest):
    assert PlainEdit.of("New Load.h kw=1")
    assert PlainEdit.of(f"New Load.h {rest}") is None
