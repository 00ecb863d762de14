"""Random radial feeders of any size, for measuring how time and memory grow."""

import yaml

from harness.problem import PHASES
from harness.seeds import stream

PREFIX = "random"
_PEAK_KW = 8000
_TOTAL_LENGTH_FT = 300_000
_NEWEST_BUSES = 30  # a bus hangs from one of these, which gives long trunks and short spurs

# The impedances are those of configuration 1 of the IEEE 123-bus feeder.
_HEAD = """\
New Circuit.random bus1=b0 basekv=12.47 pu=1.05 r1=0 x1=0.0001 r0=0 x0=0.0001
New LineCode.overhead nphases=3 units=mi
~ rmatrix=[0.4576 | 0.156 0.4666 | 0.1535 0.158 0.4615]
~ xmatrix=[1.078 | 0.5017 1.0482 | 0.3849 0.4236 1.0651]
Set VoltageBases=[12.47]
"""


def random_feeder_files(unknowns: int) -> dict[str, str]:
    """The text of the files of a folder in feeders/, with one load on each three-phase bus."""
    rng = stream(0, PREFIX, unknowns)
    lines, loads = [], []
    for bus in range(1, unknowns + 1):
        parent = rng.integers(max(0, bus - _NEWEST_BUSES), bus)
        lines.append(
            f"New Line.l{bus} bus1=b{parent} bus2=b{bus} linecode=overhead "
            f"length={_TOTAL_LENGTH_FT / unknowns:.0f} units=ft\n"
        )
        size_kw = _PEAK_KW / unknowns * rng.uniform(0.5, 1.5)
        loads.append(f"New Load.s{bus} bus1=b{bus} phases=3 kv=12.47 kw={size_kw:.1f}\n")
    connections = dict(zip(PHASES, [unknowns // 5] * 3 + [unknowns // 9] * 3, strict=True))
    connections["ABC"] = unknowns - sum(connections.values())
    facts = {"connections": connections, "peak_kw": _PEAK_KW, "source_kv": 12.47}
    return {
        "network.dss": _HEAD + "".join(lines),
        "loads.dss": "".join(loads),
        "feeder.yaml": yaml.safe_dump(facts),
        "coordinates.csv": "",
    }
