"""An OpenDSS script in the making, with a place for every bus."""

import cmath
from dataclasses import dataclass, field

import numpy as np

_SIZE_SPREAD = 0.45  # σ of the log of customers' ratings


@dataclass
class Drawing:
    """Places are in metres, as complex numbers."""

    rng: np.random.Generator
    commands: list[str] = field(default_factory=list)
    places: dict[str, complex] = field(default_factory=dict)
    customers: int = 0

    def line(
        self, start: str, end: str, code: str, metres: float, heading: float, nodes: str = ""
    ) -> str:
        """Add a line, named after the new bus at its end, and return that bus."""
        self.places[end] = self.places[start] + cmath.rect(metres, heading)
        self.commands.append(
            f"New Line.{end} bus1={start}{nodes} bus2={end}{nodes} linecode={code} "
            f"length={metres:.1f} units=m"
        )
        return end

    def customer(self, wiring: str, usual_kw: float) -> None:
        """Add a load. Its name says nothing of its place or its phase."""
        self.customers += 1
        rating_kw = usual_kw * np.exp(_SIZE_SPREAD * (self.rng.normal() - _SIZE_SPREAD / 2))
        self.commands.append(f"New Load.c{self.customers} {wiring} kw={rating_kw:.2f} pf=0.95")

    def script(self) -> str:
        places = (
            f"SetBusXY bus={bus} x={place.real:.1f} y={place.imag:.1f}"
            for bus, place in self.places.items()
        )
        return "\n".join([*self.commands, "MakeBusList", *places, ""])
