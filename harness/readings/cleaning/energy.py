"""From the unit of a column to kW and kvar."""

from harness.problem import Floats
from harness.readings.cleaning.faults import clean_powers, is_register, register_to_energy
from harness.readings.opening.headers import Unit
from harness.readings.options import ReadOptions
from harness.readings.results import Quality


def to_power(
    block: Floats, units: list[Unit], interval_s: int, options: ReadOptions, quality: Quality
) -> None:
    """Turn (C, T, N) powers or energies into clean kW or kvar, in place."""
    energies = [values for values, unit in zip(block, units, strict=True) if unit.energy]
    cumulative = options.energy == "cumulative"
    if options.energy is None and any(map(is_register, energies)):
        quality.note("The energies only grow, and were read as cumulative registers (--energy).")
        cumulative = True
    for values, unit in zip(block, units, strict=True):
        if unit.energy and cumulative:
            register_to_energy(values, options.stamp, quality)
        values *= unit.factor * (3600 / interval_s if unit.energy else 1)
        clean_powers(values, quality)
