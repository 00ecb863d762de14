"""The survey of the matched meters, and what had to be assumed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harness.analysis.survey import Survey
from harness.assembly import ASSUMED_POWER_FACTOR, on_base
from harness.grid.linear.layout import Branch, Layout, candidate_ports, mean_magnitude
from harness.identification.matching.meters import Match, by_load, take_turns
from harness.measurements import Measurements
from harness.problem import Bools, Floats
from harness.readings import Readings, SourceReadings
from harness.wording import tally


def make_survey(
    meters: Sequence[Match],
    readings: Readings,
    source: SourceReadings | None,
    layout: Layout | None,
    source_bus: str | None,
) -> tuple[Survey, list[str]]:
    """The survey of these meters, in their order; and notes."""
    measured = _measurements(meters, readings, source)
    notes = _power_notes(meters, measured)
    if source_bus and (source is None or layout is None):
        notes.append("--source-bus was not used: it needs both --source and --network.")
    survey = Survey(
        measured,
        line_to_line=np.array([meter.line_to_line for meter in meters]),
        three_phase=np.array([meter.three_phase for meter in meters]),
        recorded=np.array([meter.recorded for meter in meters]),
        disputed=np.array([bool(meter.conflict) for meter in meters]),
    )
    if layout is None:
        return survey, notes
    layout, load_names = _one_load_each(layout, meters)
    survey = replace(
        survey,
        layouts=((slice(0, len(readings.times)), layout),),
        load_names=tuple(load_names),
        source_bus=source_bus,
    )
    bases = {
        load.name: base
        for branch in layout.branches
        for load, base in zip(branch.loads, branch.base_v, strict=True)
    }
    base_v = np.array([bases[name] for name in load_names])
    if rebased := _ids(meters, ~on_base(measured.voltage_v, base_v)):
        notes.append(
            f"The voltages of {tally(rebased)} are on another base than the load's in the model, "
            "and were scaled to it."
        )
    return survey, notes


def _measurements(
    meters: Sequence[Match], readings: Readings, source: SourceReadings | None
) -> Measurements:
    columns = np.array([meter.column for meter in meters])
    voltage_v = readings.voltage_v[:, columns]
    p_kw, q_kvar = (None if x is None else x[:, columns] for x in (readings.p_kw, readings.q_kvar))
    position = {meter.meter_id: k for k, meter in enumerate(meters)}
    for group in by_load(meters).values():
        own = [position[meter.meter_id] for meter in group]
        if len(own) > 1 and take_turns(voltage_v[:, own]):
            # Bridging the gaps of each would count the load's demand several times.
            for power in (x for x in (p_kw, q_kvar) if x is not None):
                gaps = np.isnan(power[:, own])
                power[:, own] = np.where(
                    gaps & ~gaps.all(axis=1, keepdims=True), 0.0, power[:, own]
                )
    if p_kw is None or np.isnan(p_kw).all():
        p_kw = q_kvar = None
    measured = Measurements(voltage_v, p_kw, q_kvar, interval_minutes=readings.interval_minutes)
    measured = replace(
        measured,
        current_a=None if readings.current_a is None else readings.current_a[:, columns],
        read_minutes=None if readings.read_minutes is None else readings.read_minutes[:, columns],
    )
    if source is None:
        return measured
    return replace(
        measured,
        source_voltage_v=source.voltage_v,
        source_p_kw=source.p_kw,
        source_q_kvar=source.q_kvar,
        source_current_a=source.current_a,
    )


def _ids(meters: Sequence[Match], chosen: Bools) -> list[str]:
    return [meter.meter_id for meter, is_chosen in zip(meters, chosen, strict=True) if is_chosen]


def _power_notes(meters: Sequence[Match], measured: Measurements) -> list[str]:
    if measured.p_kw is None:
        return ["The readings have no power, so only the meters' voltages are used."]

    def absent(power: Floats | None) -> Bools:
        return np.full(len(meters), True if power is None else np.isnan(power).all(axis=0))

    notes = []
    if without_p := _ids(meters, absent(measured.p_kw)):
        notes.append(f"There is no power for {tally(without_p)}: only the voltage is used.")
    if without_q := _ids(meters, absent(measured.q_kvar) & ~absent(measured.p_kw)):
        which = "in the readings" if measured.q_kvar is None else f"for {tally(without_q)}"
        notes.append(
            f"There is no reactive power {which}, so a power factor of {ASSUMED_POWER_FACTOR} "
            "lagging is assumed."
        )
    return notes


def _one_load_each(layout: Layout, meters: Sequence[Match]) -> tuple[Layout, list[str]]:
    """A layout in which loads are split among their meters, and the name of each meter's part."""
    counts: Counter[str] = Counter()
    names, parts_of_three = [], []
    for meter in meters:
        assert meter.load and meter.branch is not None
        names.append(_part_name(meter.load.name, counts[meter.load.name]))
        counts[meter.load.name] += 1
        if layout.branches[meter.branch].three_phase:
            parts_of_three.append((meter, names[-1]))
    branches = [_split(branch, counts) for branch in layout.branches]
    # The meters of a three-phase load need not read the same phase: each is a branch.
    separate = [_own_branch(layout, branches, *part) for part in parts_of_three]
    replaced = {meter.branch for meter, _ in parts_of_three}
    kept = [branch for b, branch in enumerate(branches) if b not in replaced]
    ordered = sorted(kept + separate, key=lambda branch: branch.loads[0].name)
    return replace(layout, branches=tuple(ordered)), names


def _part_name(load: str, part: int) -> str:
    return f"{load}\n{part}" if part else load  # no name of a model has a line break


def _split(branch: Branch, counts: Counter[str]) -> Branch:
    shares = [max(counts[load.name], 1) for load in branch.loads]
    if max(shares) == 1:
        return branch
    origin = np.repeat(np.arange(len(shares)), shares)
    return replace(
        branch,
        loads=tuple(
            replace(load, name=_part_name(load.name, part), rating_kw=load.rating_kw / count)
            for load, count in zip(branch.loads, shares, strict=True)
            for part in range(count)
        ),
        base_v=branch.base_v[origin],
        impedance=branch.impedance[np.ix_(origin, origin)],
        regulated=branch.regulated[origin],
    )


def _own_branch(layout: Layout, branches: Sequence[Branch], meter: Match, name: str) -> Branch:
    assert meter.branch is not None
    branch = branches[meter.branch]
    ports = candidate_ports(branch.tap, meter.line_to_line, branch.neutral)
    return replace(
        branch,
        line_to_line=meter.line_to_line,
        three_phase=meter.three_phase,
        loads=tuple(load for load in branch.loads if load.name == name),
        base_v=np.array([mean_magnitude(ports, layout.volts)]),
        impedance=branch.impedance[:1, :1],
        regulated=branch.regulated[:1],
    )
