"""Whole reports, drawn from made-up folders whose figures can be worked out by hand."""

import base64
from html.parser import HTMLParser

import pandas as pd
import pytest

from harness.report import write_report
from harness.report.studies.kinds import KINDS
from tests.report.folders import calibration_rows, grid, meter_rows, residual_rows, write_folder

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def draw(folder, runs, kind="summary", **tables):
    return Page(write_report(write_folder(folder, runs, [kind], **tables)))


def rows_of(folder, name):
    """A Markdown table, as a dictionary for each row."""
    lines = (folder / "tables" / f"{name}.md").read_text(encoding="utf-8").splitlines()
    header, _, *rows = [line[2:-2].split(" | ") for line in lines if line.startswith("|")]
    return [dict(zip(header, row, strict=True)) for row in rows]


def scored(accuracies, **settings):
    return [{"seed": seed, "accuracy": value, **settings} for seed, value in enumerate(accuracies)]


def figures(folder):
    return {path.stem for path in (folder / "figures").glob("*.png")}


@pytest.mark.pdf
def test_every_kind_draws_a_single_run(tmp_path):
    tables = {"calibration": calibration_rows("r0", [1.0], [True]), "meters": meter_rows("r0")}
    write_report(write_folder(tmp_path, [{}], KINDS, residuals=residual_rows([0.5]), **tables))
    without_figure = {"transformers", "changes", "worlds"}  # no curve, and no world
    assert figures(tmp_path) == {*KINDS, "map_ieee37"} - without_figure
    for kind, suffixes in (("tables", ["csv", "md", "tex"]), ("figures", ["pdf", "png"])):
        names = {path.name for path in (tmp_path / kind).iterdir()}
        assert names == {f"{name.split('.')[0]}.{end}" for name in names for end in suffixes}


@pytest.mark.parametrize("count", [0, 2])
def test_every_kind_says_so_when_no_run_finished(tmp_path, count):
    failed = {"status": "failed", "reason": "out of memory", "accuracy": None, "n_meters": None}
    runs = [failed | {"days": 1 + index} for index in range(count)]
    page = Page(write_report(write_folder(tmp_path, runs, KINDS)))
    assert "No run finished" in page.text
    assert ("out of memory" in page.text) == bool(count)
    assert figures(tmp_path) == set()


def test_unfinished_runs_are_shown_and_kept_out_of_means(tmp_path):
    runs = scored([0.8, 0.6, 0.0]) + scored([None] * 3, estimator="joint", status="skipped")
    runs[2] |= {"status": "failed", "reason": "singular matrix"}
    page = draw(tmp_path, runs + scored([1, 1, 1], estimator="clustering", field_checks=7))
    assert rows_of(tmp_path, "summary") == [
        {"Feeder": "IEEE 37-bus", "Runs": "3", "joint": "skipped"}
        | {"mmle": "70.0 (60.0–80.0), n = 2", "clustering": "100"}
    ]
    assert "Some runs failed" in page.text
    assert "singular matrix" in page.text
    costs = pd.read_csv(tmp_path / "tables" / "estimators.csv", index_col="estimator")
    assert costs.loc["mmle", ["runs", "failed", "skipped"]].tolist() == [2, 1, 0]
    assert costs.field_checks_mean["clustering"] == 7


@pytest.mark.parametrize(
    ("setting", "values"),
    [
        ("noisy_source", [False, True]),
        ("rating_error", [0.1, 0.6]),
        ("loads_file", ["a.csv", "b.csv"]),
        ("switch_day", [None, 45]),
    ],
)
def test_different_scenarios_are_never_pooled(tmp_path, setting, values):
    draw(tmp_path, [{setting: v, "accuracy": a} for v, a in zip(values, [0.5, 0.75], strict=True)])
    assert [row["mmle"] for row in rows_of(tmp_path, "summary")] == ["50.0", "75.0"]


def test_accuracy_stands_beside_the_papers(tmp_path):
    cell = {"feeder": "ieee123", "meter_class": 0.2}
    runs = scored([0.6, 0.7], days=30, target_only_accuracy=0.5, voting_accuracy=0.6, **cell)
    page = draw(tmp_path, runs + scored([1, 0.9999], seconds=2.0, **cell), "accuracy")
    assert [(row["MMLE, published"], row["mmle"]) for row in rows_of(tmp_path, "accuracy")] == [
        ("63.53", "65.0 (60.0–70.0)"),
        ("100", "\\>99.99 (99.99–100)"),
    ]
    times = rows_of(tmp_path, "times")[1]
    assert (times["MMLE, published"], times["mmle"]) == ("6.5", "2.0 (2.0–2.0)")
    assert [row["Total"] for row in rows_of(tmp_path, "loads_per_connection")] == ["6", "85"]
    (stages,) = rows_of(tmp_path, "mmle_stages")
    assert [stages[s] for s in ("Target only", "Voting", "Final")] == [
        "50.0",
        "60.0",
        "65.0 (60.0–70.0)",
    ]
    assert "W. Wang and N. Yu" in page.text


def test_confident_answers_are_pooled_by_answer_and_in_the_hardest_runs_alone(tmp_path):
    easy = {"estimator": "joint", "n_meters": 90, "n_confident": 90, "n_confident_wrong": 0}
    hard = easy | {"days": 1, "n_meters": 10, "n_confident": 5, "n_confident_wrong": 1}
    draw(tmp_path, [easy, hard, {}], "window")
    assert [list(row.values()) for row in rows_of(tmp_path, "confidence")] == [
        ["all", "joint", "2", "100", "95.0", "1", "1.05"],
        ["1 day", "joint", "1", "10", "50.0", "1", "20.00"],
    ]


def test_ablation_takes_differences_pair_by_pair(tmp_path):
    runs = scored([0.9, 0.5, 0.7], estimator="joint") + scored([0.8, 0.3, 0], estimator="variant")
    runs[-1]["status"] = "failed"
    draw(tmp_path, runs + scored([1, 1], estimator="joint", days=1), "ablation")
    variant = rows_of(tmp_path, "ablation")[-1]
    assert (variant["Pairs"], variant["Difference"]) == ("2", "−15.0 (−20.0 to −10.0)")


def test_topology_sets_the_stale_model_against_the_current(tmp_path):
    runs = scored([1, 0.9], switch_day=45) + scored([0.6, 0.7], switch_day=45, stale_model=True)
    draw(tmp_path, runs, "topology")
    (row,) = rows_of(tmp_path, "topology")
    assert list(row.values())[-3:] == [
        "95.0 (90.0–100)",
        "65.0 (60.0–70.0)",
        "−30.0 (−40.0 to −20.0)",
    ]


def test_calibration_pools_bins_over_runs(tmp_path):
    bins = calibration_rows("r0", [0.62, 0.68, 1], [True, False, True])
    bins += calibration_rows("r1", [0.65, 0.65], [True, True])
    draw(tmp_path, scored([1, 1], estimator="joint"), "calibration", calibration=bins)
    table = pd.read_csv(tmp_path / "tables" / "calibration.csv")
    columns = ["bin_low", "answers", "wrong", "confidence_mean", "accuracy"]
    assert table[columns].to_numpy().tolist() == [[0.6, 4, 1, 0.65, 0.75], [0.999, 1, 0, 1, 1]]


def test_residuals_are_counted_run_by_run(tmp_path):
    runs = grid(feeder=["ieee342"], source_bus=["head"], penetration=[1, 0.5], seed=[0, 1])
    p_values = [[0.01, 0.02, 0.5, 0.9], [0.06, 0.2, 0.5, 0.9], [0.01], [0.01]]
    series = [
        row
        for index, (run, values) in enumerate(zip(runs, p_values, strict=True))
        for row in residual_rows(values, run_id=f"r{index}", feeder="ieee342", seed=run["seed"])
    ]
    draw(tmp_path, runs, "residuals", residuals=series)
    assert [list(row.values())[1:] for row in rows_of(tmp_path, "residuals_gaussian")] == [
        ["50%", "2", "1", "1.0 (1–1)", "100", "–"],
        ["100%", "2", "4", "1.0 (0–2)", "25.0", "9"],
    ]
    assert rows_of(tmp_path, "residuals_autocorrelation")[0]["Lag 1"] == "−0.30"


def test_a_map_names_the_estimators_it_has_no_room_for(tmp_path):
    runs = grid(estimator=["joint", "mmle", "voltage", "mine"])
    meters = [row for index in range(4) for row in meter_rows(f"r{index}", wrong=range(index))]
    assert "Not drawn: voltage, 2 wrong." in draw(tmp_path, runs, "accuracy", meters=meters).text


@pytest.mark.pdf
def test_the_page_is_self_contained_and_users_text_stays_text(tmp_path):
    name = "=<script>$\\x{$_"
    runs = grid(estimator=[name, "_mine"], penetration=[1, 0.5])
    runs.append({"status": "failed", "reason": "<iframe>"})
    manifest = {"title": "<b>", "command": "phaseid run '<i>'", "config": {"<u>": 1}}
    page = draw(tmp_path, runs, "penetration", manifest=manifest, meters=meter_rows("r0"))
    assert not page.tags & {"script", "iframe", "b", "i", "u"}
    for text in (name, "<iframe>", "<b>", "phaseid run '<i>'", "<u>: 1"):
        assert text in page.text
    files = {tmp_path / a for a in page.addresses if not a.startswith(("#", "data:"))}
    assert files == {tmp_path / "runs.csv", *tmp_path.glob("*/*")}
    png = (tmp_path / "figures" / "penetration.png").read_bytes()
    assert "data:image/png;base64," + base64.b64encode(png).decode() in page.addresses
    assert "'" + name in set(pd.read_csv(tmp_path / "tables" / "penetration.csv").estimator)


@pytest.mark.pdf
def test_a_redraw_gives_the_same_bytes_on_any_date(tmp_path, monkeypatch):
    def redraw(epoch):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", epoch)
        draw(tmp_path, grid(days=[1, 30], seed=[0, 1]), meters=meter_rows("r0", wrong=[1]))
        return {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    assert redraw("1000000000") == redraw("2000000000")


def test_a_redraw_removes_its_own_stale_files_and_no_others(tmp_path):
    draw(tmp_path, [{}], "window")
    (tmp_path / "figures" / "mine.png").write_bytes(b"mine")
    draw(tmp_path, [{}], "summary")
    assert figures(tmp_path) == {"summary", "mine"}
    assert not list(tmp_path.rglob("window.*"))
