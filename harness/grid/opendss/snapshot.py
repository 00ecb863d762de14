"""An engine's circuit as one script that needs no other file."""

import re

from harness.grid.opendss.engine import Engine

# DSS C-API's DSSSaveFlags: voltage bases, disabled and open elements, no default objects, and
# everything in one string in the order of its definition.
_SAVE_FLAGS = 2 | 8 | 16 | 32 | 64 | 128 | 256 | 512
# A simulation brings its own series. These stay, flat, since other objects name them.
_SERIES = {"loadshape": "mult=[1]", "tshape": "temp=[25]", "priceshape": "price=[1]"}
# Meters only cost time, and protection must not trip. What it has opened stays open.
_LEFT_OUT = {"monitor", "energymeter", "sensor", "fuse", "relay", "recloser", "swtcontrol"}
_OBJECT = re.compile(r'(?:New|Edit) ("(\w+)\.[^"]*")', re.IGNORECASE)


def circuit_script(engine: Engine) -> str:
    """The circuit as it stands, with no trace of the edits that led to it."""
    engine.Text.Command("makebuslist")
    lines = []
    for line in engine.Circuit.Save("", _SAVE_FLAGS).splitlines():
        defined = _OBJECT.match(line)
        kind = defined[2].lower() if defined else ""
        if defined and kind in _SERIES:
            lines.append(f"New {defined[1]} npts=1 interval=1 {_SERIES[kind]}")
        elif line.strip() and not line.startswith("!") and kind not in _LEFT_OUT:
            lines.append(line)
    return "\n".join(lines) + "\n"


def line_lengths(engine: Engine) -> dict[str, float]:
    """Of each line that is no switch, in its own units, by names such as "line.l1"."""
    return {f"line.{line.Name()}": line.Length() for line in engine.Lines if not line.IsSwitch()}


def source_settings(engine: Engine) -> tuple[float, float]:
    """The first Vsource's nominal kV, line to line, and its per-unit voltage."""
    engine.Vsources.First()
    return engine.Vsources.BasekV(), engine.Vsources.PU()
