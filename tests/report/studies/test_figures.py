import io

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from harness.report.common.bus_positions import place_buses
from harness.report.common.feeder_map import draw_feeder, map_legend
from harness.report.common.style import PHASE_COLOURS, figure_style, png_bytes
from harness.report.studies.figures.curves import curve_figure, sweeps_along
from harness.report.studies.figures.methods import method_style
from harness.report.studies.results import read_results
from tests.report.folders import FEEDER, grid, write_folder

BUILT_IN = ["joint", "mmle", "mmle_ecos", "correlation", "clustering", "voltage"]


def drawn_points(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def test_no_estimator_looks_like_a_built_in_one():
    for key in ("color", "marker"):
        taken = {method_style(name)[key] for name in BUILT_IN}
        assert len(taken) == len(BUILT_IN)
        assert not taken & {method_style(f"mine_{n}")[key] for n in range(200)}


def test_a_curve_shows_the_means_and_has_a_gap_where_all_runs_failed(tmp_path):
    runs = grid(estimator=["joint"], days=[10, 20, 30], seed=[0, 1])
    runs += [
        {"days": 10, "accuracy": 0.4},
        {"days": 10, "accuracy": 0.6, "seed": 1},
        {"days": 20, "status": "failed"},
        {"days": 30, "accuracy": 0.9},
    ]
    results = read_results(write_folder(tmp_path, runs))
    _, (axes,), _ = curve_figure(sweeps_along(results.runs, "days"), 2)
    line, *_ = (line for line in axes.lines if line.get_color() == method_style("mmle")["color"])
    np.testing.assert_allclose(line.get_xydata(), [[10, 50], [20, np.nan], [30, 90]])
    assert drawn_points(axes)["MMLE, published"] == [[30, 100]]


def test_estimators_with_equal_accuracy_do_not_hide_each_other(tmp_path):
    results = read_results(write_folder(tmp_path, grid(estimator=BUILT_IN[:3], days=[1, 2])))
    _, (axes,), _ = curve_figure(sweeps_along(results.runs, "days"), 2)
    markers = [line for line in axes.lines if line.get_marker()]
    assert len({line.get_transform().transform(line.get_xydata())[0, 0] for line in markers}) == 3


def test_map_puts_meters_on_their_buses_and_rings_the_marked():
    axes = Figure().subplots()
    meters = (["001", "004", "002", "lost"], ["A", "BC", "", "B"], [False, True, False, True])
    assert draw_feeder(axes, FEEDER["coordinates"], FEEDER["edges"], *meters) == 1
    points = drawn_points(axes)
    assert (points["A"], points["BC"], points["no phase"]) == ([[1, 1]], [[4, 0]], [[2, 0]])
    assert axes.lines[-1].get_xydata().tolist() == [[4, 0]]
    labels = [handle.get_label() for handle in map_legend(meters[1], "wrong")]
    assert labels == ["A", "B", "BC", "no phase", "wrong"]


def test_meters_of_one_bus_do_not_hide_each_other():
    axes = Figure().subplots()
    draw_feeder(axes, FEEDER["coordinates"], FEEDER["edges"], ["001"] * 9, ["A"] * 9, [False] * 9)
    points = np.array(drawn_points(axes)["A"])
    assert len(np.unique(points, axis=0)) == 9
    assert np.abs(points - [1, 1]).max() < 0.5


def test_a_bus_without_coordinates_sits_on_the_nearest_with_them():
    edges = [("a", "b"), ("b", "drop"), ("drop", "home"), ("island", "rock")]
    placed = place_buses({"a": (0, 0), "b": (1, 2), "drop": (np.nan, 0)}, edges)
    assert placed == {"a": (0, 0), "b": (1, 2), "drop": (1, 2), "home": (1, 2)}


@pytest.mark.parametrize("reach", [1, 40])
def test_5000_buses_without_coordinates_make_a_small_picture(reach):
    rng = np.random.default_rng(1000)
    edges = [(str(rng.integers(max(0, bus - reach), bus)), str(bus)) for bus in range(1, 5000)]
    assert len(set(place_buses({}, edges).values())) == 5000
    buses = [str(bus) for bus in range(0, 5000, 2)]
    phases = rng.choice(list(PHASE_COLOURS), len(buses))
    with figure_style():
        figure = Figure()
        assert draw_feeder(figure.subplots(), {}, edges, buses, phases, phases == "A") == 0
        assert len(png_bytes(figure)) < 150_000


def test_png_keeps_exact_colours_and_pale_bands_whatever_the_users_settings():
    with matplotlib.rc_context({"savefig.facecolor": "black"}), figure_style():
        figure = Figure(figsize=(3, 2))
        axes = figure.subplots()
        axes.bar(range(7), 1, color=[*PHASE_COLOURS.values(), "#F6F6F6"])
        axes.set_title("$ not \\maths{ $ 相")
        image = Image.open(io.BytesIO(png_bytes(figure))).convert("RGB")
    colours = {"#{:02X}{:02X}{:02X}".format(*rgb) for _, rgb in image.getcolors()}
    assert colours >= {*PHASE_COLOURS.values(), "#F6F6F6"}
    assert image.getpixel((0, 0)) == (255, 255, 255)
