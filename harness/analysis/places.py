"""Which meters' voltages can be compared with each other, as far as the records tell."""

from dataclasses import dataclass

import numpy as np

from harness.analysis.alignment.zones import behind_regulators
from harness.analysis.survey import Survey
from harness.grid.linear.topology import islands, neighbours
from harness.problem import UNKNOWN, Bools, Ints

_LEAST_NEIGHBOURHOOD = 12


@dataclass(frozen=True)
class Places:
    # Numbers for the meters of each large transformer or regulated zone, and one for all others.
    neighbourhood: Ints
    # Behind a regulator with too few others: its voltage need not follow anyone's.
    regulated_apart: Bools
    zone: Ints  # numbers for the large regulated zones, and 0 for all other meters
    mates: Ints  # equal for meters that should share their phase; UNKNOWN where nothing says


def find_places(survey: Survey) -> Places:
    zones = _regulated_zones(survey) if survey.layout else behind_regulators(survey.measured) * 1
    transformers = np.array(survey.transformers or ("",) * len(survey))
    numbers = np.unique(transformers, return_inverse=True)[1]
    by_zone = np.where(_many(zones), zones, 0)
    by_transformer = _many(numbers) & (transformers != "")
    neighbourhood = np.where(by_transformer, zones.max() + 1 + numbers, by_zone)
    return Places(neighbourhood, by_zone != zones, by_zone, _mates(survey, numbers))


def _mates(survey: Survey, transformers: Ints) -> Ints:
    """Those of one transformer and lateral, or without a model of one recorded phase."""
    known = ~survey.three_phase
    if survey.layout:
        branches = survey.layout.branches
        branch_of = {load.name: b for b, branch in enumerate(branches) for load in branch.loads}
        phase = np.array([branch_of[name] for name in survey.load_names])
    else:
        phase = np.zeros(len(survey), dtype=int) if survey.recorded is None else survey.recorded
        known &= ~_many(transformers) & (np.array(survey.transformers or "") != "")
    keys = np.column_stack([transformers, phase, survey.line_to_line])
    return np.where(known, np.unique(keys, axis=0, return_inverse=True)[1].ravel(), UNKNOWN)


def _many(labels: Ints) -> Bools:
    return np.bincount(labels)[labels] >= _LEAST_NEIGHBOURHOOD


def _regulated_zones(survey: Survey) -> Ints:
    """0 for the meters that no regulator parts from the substation."""
    circuit = survey.layout.circuit if survey.layout else None
    if survey.layout is None or circuit is None or not circuit.regulated_windings:
        return np.zeros(len(survey), dtype=int)
    graph = neighbours(e for e in circuit.elements if e.name not in circuit.regulated_windings)
    buses = {bus for element in circuit.elements for bus in element.buses}
    parts = sorted(
        islands(graph, buses, set()), key=lambda part: (circuit.source_bus not in part, min(part))
    )
    zone_of = {bus: zone for zone, part in enumerate(parts) for bus in part}
    bus_of = {load.name: load.bus for branch in survey.layout.branches for load in branch.loads}
    return np.array([zone_of.get(bus_of[name], 0) for name in survey.load_names])
