"""Where on earth the model's buses are, and meters.geojson."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.problem import Floats
from harness.report.common.bus_positions import place_buses

if TYPE_CHECKING:
    from pyproj import CRS

Point = tuple[float, float]
NO_SYSTEM = "none"
_OPENING = '{"type": "FeatureCollection", "generator": "phaseid", "features": ['
_METRES_PER_DEGREE = 111_200
_WIDEST_FEEDER_DEGREES = 3.0
_USUAL_SPAN_METRES = (1.0, 3000.0)
# No land is this near to 0° N 0° E, where drawings have their origin.
_OPEN_SEA_DEGREES = 4.5
_DRAWING_DECIMALS = 3  # a hundred metres: too coarse for a survey of poles
_AREA_SLACK_DEGREES = 1.0


@dataclass(frozen=True)
class Geography:
    degrees: Mapping[str, Point] = field(default_factory=dict)  # longitude and latitude, by bus
    notes: tuple[str, ...] = ()


def check_crs(crs: str | None) -> None:
    """Raise InputError unless ``crs`` is None, "none" or a system of map coordinates."""
    if crs is not None and str(crs).lower() != NO_SYSTEM:
        _system(crs)


def surveyed(coordinates: Mapping[str, Point]) -> dict[str, Point]:
    """Without the buses that an export has put at 0, 0 for want of a position."""
    finite = {bus: xy for bus, xy in coordinates.items() if np.isfinite(xy).all()}
    others = {bus: xy for bus, xy in finite.items() if any(xy)}
    if len(set(others.values())) < 2:
        return finite
    points = np.array(list(others.values()))
    remote = np.hypot(*points.T).min() > 3 * np.ptp(points, axis=0).max()
    return others if remote else finite


def nearest_positions(
    coordinates: Mapping[str, Point], edges: Sequence[tuple[str, str]]
) -> Mapping[str, Point]:
    """A bus without coordinates gets those of the nearest that has some, as a service would."""
    # With fewer than two places, place_buses would make up a drawing.
    return place_buses(coordinates, edges) if len(set(coordinates.values())) > 1 else coordinates


def locate(
    coordinates: Mapping[str, Point], edges: Sequence[tuple[str, str]], crs: str | None
) -> Geography:
    """The buses in WGS 84, if ``crs`` names their system or they are plainly degrees."""
    if str(crs).lower() == NO_SYSTEM and crs is not None:
        return Geography()
    if not coordinates:
        unused = "--crs was not used, and there is no meters.geojson: no bus has coordinates."
        return Geography(notes=() if crs is None else (unused,))
    points = np.array(list(coordinates.values()), dtype=float)
    if crs is None:
        row = {bus: k for k, bus in enumerate(coordinates)}
        lines = [(row[one], row[other]) for one, other in edges if one in row and other in row]
        degrees, note = _recognise(points, lines)
    else:
        degrees, note = _transform(points, _system(crs))
    if degrees is None:
        return Geography(notes=(note,) if note else ())
    return Geography(dict(zip(coordinates, map(tuple, degrees.tolist()), strict=True)), (note,))


def geojson_text(phases: pd.DataFrame, positions: Mapping[str, Point]) -> str:
    """A point per row of phases.csv. ``positions`` is by meter; the others have no geometry."""
    features = []
    for row in json.loads(phases.to_json(orient="records", date_format="iso")):
        position = positions.get(row["meter_id"])
        point = position and {"type": "Point", "coordinates": [round(x, 7) for x in position]}
        properties = {name: None if value == "" else value for name, value in row.items()}
        features.append(
            json.dumps({"type": "Feature", "geometry": point, "properties": properties})
        )
    return _OPENING + "\n" + ",\n".join(features) + "\n]}\n"


def is_our_geojson(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_OPENING)) == _OPENING.encode()


def _system(crs: str) -> "CRS":
    import pyproj  # slow to import, and seldom needed

    advice = "Give the system of the model's coordinates, as in --crs EPSG:2263."
    try:
        system = pyproj.CRS.from_user_input(crs)
        if system.is_geographic or system.is_projected:
            pyproj.Transformer.from_crs(system, "EPSG:4326")
            return system
    except pyproj.exceptions.ProjError:
        raise InputError(f"--crs is {crs!r}, which is no known system on earth. {advice}") from None
    raise InputError(f"--crs is {crs!r} ({system.name}), which is not a map's system. {advice}")


def _transform(points: Floats, system: "CRS") -> tuple[Floats | None, str]:
    import pyproj

    to_degrees = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    degrees = np.column_stack(to_degrees.transform(*points.T.tolist()))
    if not (np.abs(degrees) <= (180, 90)).all():
        return None, (
            f"There is no meters.geojson: some of the model's coordinates cannot be in "
            f"{system.name}. Check --crs."
        )
    note = f"In {system.name}, the model's coordinates put the feeder at {_place(degrees)}."
    if area := system.area_of_use:
        longitude, latitude = np.median(degrees, axis=0)
        slack = _AREA_SLACK_DEGREES
        width = (area.east - area.west) % 360 or 360  # an area may cross the date line
        inside = (longitude - area.west + slack) % 360 <= width + 2 * slack
        if not (inside and area.south - slack <= latitude <= area.north + slack):
            note += " That is outside the area of this system: check --crs, and its unit of length."
    return degrees, note


def _recognise(points: Floats, lines: Sequence[tuple[int, int]]) -> tuple[Floats | None, str]:
    """A drawing's coordinates may lie within ±180 too, but hardly make a feeder of real size."""
    latitude_first = np.abs(points[:, 1]).max() > 90
    degrees = points[:, ::-1] if latitude_first else points
    if not (np.abs(degrees) <= (180, 90)).all():
        return None, ""
    metres = degrees * _METRES_PER_DEGREE * (np.cos(np.radians(degrees[:, 1].mean())), 1)
    ends = np.array(lines or [(0, k) for k in range(len(points))])
    spans = np.hypot(*(metres[ends[:, 0]] - metres[ends[:, 1]]).T)
    shortest, longest = _USUAL_SPAN_METRES
    if not (
        spans.any()
        and shortest <= np.median(spans[spans > 0]) <= longest
        and np.ptp(degrees, axis=0).max() <= _WIDEST_FEEDER_DEGREES
        and np.hypot(*degrees.T).min() >= _OPEN_SEA_DEGREES
        and np.mean(np.abs(degrees - degrees.round(_DRAWING_DECIMALS)) > 1e-9) >= 0.5
    ):
        return None, (
            "The model's coordinates are taken for a drawing's, so there is no meters.geojson. "
            "If they are longitude and latitude, give --crs EPSG:4326."
        )
    order = "latitude and longitude" if latitude_first else "longitude and latitude"
    return degrees, (
        f"The model's x and y are taken for {order} (WGS 84), which puts the feeder at "
        f"{_place(degrees)}. If that is wrong, give their system with --crs, or --crs none."
    )


def _place(degrees: Floats) -> str:
    longitude, latitude = np.median(degrees, axis=0)
    north, east = "N" if latitude >= 0 else "S", "E" if longitude >= 0 else "W"
    return f"{abs(latitude):.3f} {north}, {abs(longitude):.3f} {east}"
