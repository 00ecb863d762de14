"""A study reads one substation, and says so where a model has more."""

import pytest

from harness.cli.main import main

ONE = """\
new circuit.t basekv=12.47 bus1=west
new line.w bus1=west bus2=a length=1
new load.a1 bus1=a.1 phases=1 kv=7.2 kw=100
new load.a2 bus1=a.2 phases=1 kv=7.2 kw=100
"""
SECOND = """\
new vsource.second basekv=12.47 bus1=east
new line.e bus1=east bus2=b length=1
new load.b3 bus1=b.3 phases=1 kv=7.2 kw=100
"""


@pytest.mark.parametrize("model", [ONE, ONE + SECOND], ids=["one", "two"])
def test_a_second_source_is_named_beside_the_score(model, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("harness.report.write_report", lambda folder: folder)
    (tmp_path / "Master.dss").write_text(f"{model}set voltagebases=[12.47]\ncalcv\n")
    words = ["feeder=Master.dss", "days=1", "estimators=[guess]", "launcher=serial"]
    assert main(["run", *words]) == 0
    printed = capsys.readouterr().out
    assert ("vsource.second" in printed and "only at bus west" in printed) == (SECOND in model)
