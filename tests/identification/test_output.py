"""The command, its folder and its report."""

import argparse
import subprocess
import sys
from dataclasses import fields
from html.parser import HTMLParser

import pandas as pd
import pytest

from harness.cli import identify as command
from harness.errors import InputError
from harness.readings import ReadOptions
from harness.report.identification.tables import load_balance, unbalance

RELEASED_FILES = ["phases.csv", "corrections.dss", "report.html"]


def run(*words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return command.execute(parser.parse_args([str(word) for word in words]))


@pytest.fixture
def readings(services, tmp_path):
    services.readings.to_csv(tmp_path / "readings.csv", index=False)
    return tmp_path / "readings.csv"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.text += " ".join(data.split()) + " "


def test_the_command_writes_what_python_returns(services, tmp_path, capsys):
    odd = services.readings.rename(columns={"voltage_v": "U7"})
    odd.to_csv(tmp_path / "r.csv", index=False, date_format="%d/%m/%Y %H:%M")
    services.source.to_csv(tmp_path / "s.csv", index=False)
    out = tmp_path / "new" / "out"
    code = run(
        *(tmp_path / "r.csv", "--network", services.network, "--source", tmp_path / "s.csv"),
        *("--column", "voltage_v=U7", "--date-order", "dmy", "--out", out),
    )
    assert code == 0
    assert "11 meters: 7 confirmed, 4 changed." in capsys.readouterr().out
    assert {path.name for path in out.iterdir()} == {*RELEASED_FILES, "field_checks.csv"}
    written = pd.read_csv(out / "phases.csv", keep_default_na=False)
    assert ",".join(written).startswith(
        "meter_id,kind,phase,confidence,recorded_phase,status,reason"
    )
    released = written.columns[:7]
    pd.testing.assert_frame_equal(
        written[released], services.identify().phases[released], atol=2e-4
    )


def test_every_read_option_has_a_flag_with_its_help(capsys):
    assert {"columns", *command.READ_FLAGS} == {option.name for option in fields(ReadOptions)}
    with pytest.raises(SystemExit):
        run("--help")
    shown = "".join(capsys.readouterr().out.split())
    for option in fields(ReadOptions):
        assert "".join(option.metadata["help"].split()) in shown


def test_adding_the_arguments_imports_nothing_heavy():
    script = "import argparse, sys; from harness.cli import identify\n"
    script += "identify.add_arguments(argparse.ArgumentParser()); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


@pytest.mark.parametrize("pairs", [["voltage_v"], ["p_kw=a", "p_kw=b"]])
def test_a_malformed_column_flag_is_refused(readings, tmp_path, pairs):
    with pytest.raises(InputError, match="--column"):
        run(readings, *(f"--column={pair}" for pair in pairs), "--out", tmp_path)


def test_an_output_never_replaces_an_input(services, readings, tmp_path):
    records = tmp_path / "phases.csv"
    records.write_text("meter_id,recorded_phase\nplain,C\n")
    with pytest.raises(InputError, match=r"phases\.csv is an input"):
        run(readings, "--meters", records, "--out", tmp_path)
    assert records.read_text() == "meter_id,recorded_phase\nplain,C\n"

    out = tmp_path / "out"
    services.identify().write(out)
    before = {path: path.read_bytes() for path in out.iterdir()}
    both = tmp_path / "both.dss"
    both.write_text(f'Redirect "{services.network}"\nRedirect OUT\\Corrections.dss\n')
    with pytest.raises(InputError, match=r"corrections\.dss is an input"):
        run(readings, "--network", both, "--out", out)
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_out_must_be_a_folder(readings):
    for out in (readings, readings / "below"):
        with pytest.raises(InputError, match="not a folder"):
            run(readings, "--out", out)


def test_a_run_without_a_model_removes_an_earlier_patch_but_not_the_users_file(services, tmp_path):
    services.identify().write(tmp_path)
    result = services.identify(network=None)
    names = [path.name for path in result.write(tmp_path)]
    assert names == ["phases.csv", "report.html", "field_checks.csv"]
    assert not (tmp_path / "corrections.dss").exists()
    (tmp_path / "corrections.dss").write_text("! mine")
    result.write(tmp_path)
    assert (tmp_path / "corrections.dss").read_text() == "! mine"


def test_the_report_has_every_count_and_users_text_stays_text(services, tmp_path):
    name = "=1+<script>x</script>"
    extra = [services.meter("plain", meter_id=name), services.meter("t1_1").head(7)]
    result = services.identify(pd.concat([services.readings, *extra]))
    result.write(tmp_path)
    page = Page(tmp_path / "report.html")
    text = " ".join(page.text.split())
    assert page.tags.count("script") == 3  # the data, plotly's and ours
    assert f"{name} the model has no enabled load" in text
    assert "Repeated readings, used once 7" in text
    assert f"\n'{name}," in (tmp_path / "phases.csv").read_text()


def test_load_balance_by_hand():
    meters = pd.DataFrame(
        [
            ("single", "A", "B", "changed", 10.0),
            ("single", "A", "C", "uncertain", 4.0),
            ("two", "AB", "AB", "confirmed", 6.0),
            ("three", "", "A", "new", 9.0),
            ("single", "", "C", "new", 2.0),
            ("single", "B", "", "excluded", 50.0),
        ],
        columns=["kind", "recorded_phase", "phase", "status", "mean_kw"],
    )
    balance, in_kw = load_balance(meters)
    assert in_kw
    assert balance.to_numpy().tolist() == [[20, 6, 3, 2], [10, 16, 5, 0], [6, 16, 9, 0]]
    assert unbalance([10, 16, 4]) == pytest.approx(0.6)
