"""Bus coordinates from a user's model. They only draw the map, so a fault in them is a note."""

import math
from pathlib import Path

from harness.grid.loading.load_notes import LoadNotes, Place
from harness.grid.loading.model_files import read_model_text
from harness.grid.loading.script import code_lines, split_parameters
from harness.grid.opendss.engine import Engine


class BusCoordinates:
    """Held until the script ends, because OpenDSS drops those of buses it has not yet listed."""

    def __init__(self, notes: LoadNotes) -> None:
        self._notes = notes
        self._points: dict[str, tuple[float, float]] = {}

    def read(self, path: Path, *, latitude_first: bool) -> None:
        for number, line in code_lines(read_model_text(path)):
            cells = [parameter.value for parameter in split_parameters(line)]
            if latitude_first:
                cells[1:3] = reversed(cells[1:3])
            self.add(cells, Place(path, number))

    def add(self, cells: list[str], place: Place) -> None:
        """Take a bus, its x and its y."""
        try:
            x, y = map(float, cells[1:3])
        except ValueError:
            x = y = math.nan
        if math.isfinite(x) and math.isfinite(y):
            self._points[cells[0]] = x, y
        elif any(cells):
            self._notes.add("skipped coordinates that are not a bus and two numbers", place=place)

    def place_buses(self, engine: Engine) -> None:
        for bus, (x, y) in self._points.items():
            if bus and engine.Circuit.SetActiveBus(bus) >= 0:
                engine.Bus.X(x)
                engine.Bus.Y(y)
