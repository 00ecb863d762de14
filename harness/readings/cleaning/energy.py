"""From energies and registers to kW and kvar."""

import numpy as np

from harness.problem import Floats
from harness.readings.cleaning.faults import clean_powers, is_register, register_to_energy
from harness.readings.options import ReadOptions
from harness.readings.results import Quality


def to_power(
    series: list[Floats],
    energy: list[bool],
    interval_s: int,
    options: ReadOptions,
    quality: Quality,
) -> None:
    """Turn (T, N) powers, or energies where ``energy`` says so, into clean powers, in place."""
    energies = [values for values, is_energy in zip(series, energy, strict=True) if is_energy]
    registers = energies if options.energy == "cumulative" else []
    if options.energy is None and any(map(is_register, energies)):
        quality.note("The energies only grow, and were read as cumulative registers (--energy).")
        # An export register may stand still, and a net one may fall.
        registers = [values for values in energies if is_register(values) or _is_steady(values)]
    for values in registers:
        register_to_energy(values, options.stamp, quality)
    for values in energies:
        values *= 3600 / interval_s
    for values in series:
        clean_powers(values, quality)


def _is_steady(values: Floats) -> bool:
    """Whether the steps are small beside the level, as those of energy per interval are not."""
    return bool(np.nansum(np.abs(np.diff(values, axis=0))) <= 0.1 * np.nansum(np.abs(values)))
