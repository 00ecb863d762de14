"""Which coordinates are places on earth."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from harness.errors import InputError
from harness.identification.geography import check_crs, locate, surveyed

FEEDERS = Path(__file__).parents[2] / "feeders"


def street(x, y, step, count=30):
    """Buses in a crooked row, and their lines."""
    offsets = np.random.default_rng(1000).uniform(0.2, 1, (count, 2)).cumsum(axis=0)
    buses = {f"b{k}": (x + step * dx, y + step * dy) for k, (dx, dy) in enumerate(offsets)}
    return buses, list(itertools.pairwise(buses))


@pytest.mark.parametrize("place", [(-97.74, 30.27), (151.2, -33.9), (-0.12, 51.5), (18.9, 69.6)])
def test_longitude_and_latitude_are_recognised_and_owned_up_to(place):
    buses, lines = street(*place, step=0.0005)
    found = locate(buses, lines, None)
    assert found.degrees == buses
    assert "taken for longitude and latitude" in found.notes[0]
    assert not locate(buses, lines, "none").degrees


def test_a_y_beyond_the_pole_is_the_longitude():
    buses, lines = street(30.27, -97.74, step=0.0005)
    assert locate(buses, lines, None).degrees["b0"] == buses["b0"][::-1]


@pytest.mark.parametrize(
    "drawing",
    [
        street(0, 0, step=0.05),  # kilometres from the substation
        street(0, 0, step=0.001),
        street(10, 10, step=2),  # centimetres on a sheet
        street(25, -21, step=0.1),
        ({f"b{k}": (25 + k / 100, 40.0) for k in range(9)}, [("b0", "b1")]),  # on a grid
        ({"b0": (25.12345, 40.12345), "b1": (25.12345, 40.12345)}, [("b0", "b1")]),
    ],
)
def test_a_drawing_within_180_is_no_place(drawing):
    found = locate(*drawing, None)
    assert not found.degrees
    assert "--crs EPSG:4326" in found.notes[0]


@pytest.mark.parametrize("feeder", ["ieee37", "ieee123", "ieee342"])
def test_our_own_drawings_are_no_places(feeder):
    table = pd.read_csv(FEEDERS / feeder / "coordinates.csv", header=None, index_col=0)
    assert not locate(dict(zip(table.index, table.to_numpy(), strict=True)), [], None).degrees


def test_a_named_system_is_transformed():
    # By UTM's definition, zone 33 has 15° E at 500 km, and a degree of its meridian at the
    # equator is 110,574 m times 0.9996.
    found = locate({"a": (500_000, 0), "b": (500_000, 110_530)}, [], "EPSG:32633")
    assert np.allclose(list(found.degrees.values()), [(15, 0), (15, 1)], atol=1e-5)
    assert "outside" not in found.notes[0]


def test_a_system_that_does_not_suit_the_coordinates_is_pointed_out():
    buses, lines = street(2_236_000, 294_000, step=100)
    assert "outside the area" in locate(buses, lines, "EPSG:32633").notes[0]
    impossible = locate(buses, lines, "EPSG:4326")
    assert not impossible.degrees and "Check --crs" in impossible.notes[0]
    assert "was not used" in locate({}, lines, "EPSG:4326").notes[0]


@pytest.mark.parametrize("crs", ["", "EPSG:0", "state plane", "EPSG:5703", "EPSG:4978"])
def test_what_is_no_maps_system_is_refused(crs):
    with pytest.raises(InputError, match="--crs is"):
        check_crs(crs)


def test_buses_at_the_origin_have_no_position_unless_the_drawing_is_there_too():
    remote, near = street(-97.74, 30.27, step=0.0005)[0], street(0, 0, step=1)[0]
    assert surveyed(remote | {"lost": (0, 0)}) == remote
    assert "source" in surveyed(near | {"source": (0, 0)})
