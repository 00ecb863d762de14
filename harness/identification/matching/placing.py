"""Each meter on its load of the model, with the kind and the phase that it has there."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from harness.errors import InputError
from harness.grid.linear.layout import Branch, Layout
from harness.grid.linear.transformers import ServiceTransformers, service_transformers
from harness.identification.matching.customers import (
    Customers,
    Metered,
    find_customers,
    power_of_root_three,
)
from harness.identification.matching.meters import (
    Match,
    as_recorded,
    by_load,
    ids_of,
    records_by_meter,
    take_turns,
)
from harness.identification.matching.names import NO_LOAD
from harness.problem import Floats
from harness.readings import MeterRecord, Readings
from harness.wording import examples, tally

_LEVEL_SAMPLE = 50


def match_meters(
    readings: Readings, records: Mapping[str, MeterRecord], layout: Layout | None
) -> tuple[list[Match], Layout | None, list[str]]:
    """Every voltage in the order of its meter's id, and the excluded meters too.

    Also returns the layout in which each meter has one load, and notes.
    """
    columns: dict[str, list[int]] = {meter: [] for meter in readings.excluded}
    for column, meter in enumerate(readings.meter_ids):
        columns.setdefault(meter, []).append(column)
    own_records, notes = records_by_meter(sorted(columns), records)
    matches = [
        match
        for meter, record in own_records.items()
        for match in as_recorded(meter, columns[meter], record, readings)
    ]
    levels = _levels_v(readings.voltage_v)
    if layout is None:
        if not any(record.kind or record.recorded_phase for record in own_records.values()):
            which = " with one voltage" if any(match.channel for match in matches) else ""
            notes.append(
                f"Every meter{which} is taken to be single-phase. --meters can give their kinds."
            )
        return _check_levels(matches, own_records, levels), None, notes
    columns |= {meter: [] for meter in readings.without_voltage}
    three = {match.meter_id for match in matches if match.channel and match.three_phase}
    metered = {
        meter: Metered(record, tuple(levels[column] for column in columns[meter]), meter in three)
        for meter, record in own_records.items()
    }
    transformers = service_transformers(layout)
    customers = find_customers(metered, layout, transformers)
    if customers.layout is not layout:
        transformers = service_transformers(customers.layout)
    loads = _Loads(customers, transformers)
    matches = [loads.place(match, own_records[match.meter_id]) for match in matches]
    matches = _exclude_case_twins(matches, own_records, readings)
    _require_a_match(matches, layout)
    notes += customers.notes + loads.transformer_notes(matches, own_records)
    return matches, customers.layout, notes + _placement_notes(matches, customers.layout)


def _levels_v(voltage_v: Floats) -> list[float]:
    """The median of each column, from a sample of its rows where that has readings."""
    sample = voltage_v[:: max(len(voltage_v) // _LEVEL_SAMPLE, 1)]
    levels = np.ma.median(np.ma.masked_invalid(sample), axis=0).filled(np.nan)
    for column in np.flatnonzero(np.isnan(levels) & np.isfinite(voltage_v).any(axis=0)):
        levels[column] = np.ma.median(np.ma.masked_invalid(voltage_v[:, column]))
    return levels.tolist()


def _check_levels(
    matches: list[Match], records: Mapping[str, MeterRecord], levels_v: Sequence[float]
) -> list[Match]:
    """Without a model, the other meters say how high a voltage to neutral is."""
    to_neutral = {
        match: levels_v[match.column]
        for match in matches
        if match.column is not None and not match.line_to_line and levels_v[match.column] > 0
    }
    usual_v = float(np.median(list(to_neutral.values()))) if to_neutral else np.nan

    def checked(match: Match) -> Match:
        level_v, record = to_neutral.get(match, np.nan), records[match.meter_id]
        stated = record.kind == "single" or (record.kind and record.recorded_phase)
        if stated or power_of_root_three(level_v / usual_v) < 1:
            return match
        conflict = (
            f"it reads {level_v:.0f} V, as from phase to phase, where most meters read "
            f"{usual_v:.0f} V; give its kind and phase in --meters"
        )
        return replace(match, conflict=conflict)

    return [checked(match) for match in matches]


class _Loads:
    def __init__(self, customers: Customers, transformers: ServiceTransformers) -> None:
        self._customers, layout = customers, customers.layout
        self._branches = layout.branches
        self._loads = {load.name: load for load in layout.circuit.loads}
        self._branch_of = {
            load.name: b for b, branch in enumerate(layout.branches) for load in branch.loads
        }
        self._transformers = transformers

    def place(self, match: Match, record: MeterRecord) -> Match:
        customers, meter = self._customers, match.meter_id
        if meter not in customers.loads:
            return replace(match, exclusion=match.exclusion or customers.reasons[meter])
        load = self._loads[customers.loads[meter]]
        if load.name not in self._branch_of:
            reason = customers.layout.left_out.get(load.name) or (
                f"no voltage reaches {load.name} in the model; check its switches and nodes"
            )
            return replace(match, load=load, exclusion=match.exclusion or reason)
        index = self._branch_of[load.name]
        branch = self._branches[index]
        transformer = self._transformers.of_load.get(load.name) or match.transformer
        match = replace(match, load=load, branch=index, transformer=transformer)
        if match.channel:
            match = self._place_channel(match, branch)
        else:
            match = _reconcile(match, record, branch)
        if match.three_phase and meter in customers.line_to_line and not record.recorded_phase:
            match = replace(match, line_to_line=customers.line_to_line[meter])
        return (
            replace(match, conflict=customers.conflicts[meter])
            if meter in customers.conflicts
            else match
        )

    def transformer_notes(
        self, matches: Sequence[Match], records: Mapping[str, MeterRecord]
    ) -> list[str]:
        differing = ids_of(
            match
            for match in matches
            if (given := records[match.meter_id].transformer)
            and given.lower().removeprefix("transformer.") != match.transformer.lower()
        )
        text = "For {}, --meters has another service transformer than the model, whose was used."
        return [text.format(tally(differing))] if differing else []

    def _place_channel(self, match: Match, branch: Branch) -> Match:
        if branch.three_phase:
            across = match.line_to_line if match.recorded_phase else branch.line_to_line
            return replace(match, three_phase=True, legs=False, line_to_line=across)
        placed = replace(match, three_phase=False, legs=False, line_to_line=branch.line_to_line)
        if match.meter_id in self._customers.legs:
            return replace(placed, legs=True, line_to_line=False, recorded_phase="")
        # Both legs of a split-phase service follow the phase of their transformer.
        return replace(
            placed, recorded_phase=match.recorded_phase or placed.phase_name(branch.recorded)
        )


def _reconcile(match: Match, record: MeterRecord, branch: Branch) -> Match:
    if branch.three_phase and record.kind in ("single", "two"):
        return match  # the load lumps smaller customers together
    if branch.three_phase and record.recorded_phase:
        return replace(match, three_phase=True)  # the record says which voltage it reads
    placed = replace(match, line_to_line=branch.line_to_line, three_phase=branch.three_phase)
    if not (match.recorded_phase or (match.load and match.load.pinned)):
        placed = replace(placed, recorded_phase=placed.phase_name(branch.recorded))
    if (record.kind or record.recorded_phase) and match.kind != placed.kind:
        conflict = (
            f"--meters makes it of kind {match.kind}, but the model's load is of kind "
            f"{placed.kind}, which was assumed; correct one of them"
        )
        return replace(placed, conflict=conflict)
    return placed


def _exclude_case_twins(
    matches: list[Match], records: Mapping[str, MeterRecord], readings: Readings
) -> list[Match]:
    """Ids such as a1 and A1 that report together are two meters, and the name fits both."""
    reasons: dict[str, str] = {}
    for load, group in by_load(matches).items():
        unmapped = (match for match in group if not records[match.meter_id].load)
        twins = list({match.meter_id: match for match in unmapped}.values())
        if len(twins) > 1 and not take_turns(
            readings.reported(np.array([x.column for x in twins]))
        ):
            ids = [match.meter_id for match in twins]
            reason = f"the ids {examples(ids)} all fit {load}; give each its load with --meters"
            reasons |= dict.fromkeys(ids, reason)
    return [
        replace(m, exclusion=reasons[m.meter_id]) if m.meter_id in reasons else m for m in matches
    ]


def _require_a_match(matches: Sequence[Match], layout: Layout) -> None:
    if not all(match.exclusion for match in matches):
        return
    if placed := next((match for match in matches if not _lacks_load(match)), None):
        raise InputError(f"No meter can be used. For {placed.meter_id!r}: {placed.exclusion}.")
    loads = [load.name.removeprefix("load.") for load in layout.circuit.loads]
    raise InputError(
        "No meter of the readings belongs to a load of the model. The meters are "
        f"{examples(ids_of(matches))} and the loads are "
        f"{examples(loads) or 'none'}. Give --meters a file with the columns meter_id and load."
    )


def _lacks_load(match: Match) -> bool:
    return not match.load and (match.column is None or match.exclusion.startswith(NO_LOAD))


def _placement_notes(matches: Sequence[Match], layout: Layout) -> list[str]:
    groups = by_load(matches)
    used = [(m, layout.branches[m.branch]) for m in matches if m.branch is not None]
    live = [load.name for branch in layout.branches for load in branch.loads]
    findings = [
        (
            "The model has no load for {}. --meters can map ids to loads.",
            "meter",
            ids_of(match for match in matches if not match.load),
        ),
        (
            "The records or the voltages contradict the model on the kind of {}.",
            "meter",
            ids_of(match for match in matches if match.conflict),
        ),
        (
            "For {}, --meters has another phase than the model. recorded_phase and status follow "
            "--meters, and corrections.dss starts from the model's.",
            "meter",
            ids_of(
                match
                for match, branch in used
                if not branch.three_phase
                and match.recorded_phase
                and match.recorded != branch.recorded
            ),
        ),
        (
            "--meters puts {} of one or two phases on three-phase loads. Each gets its own "
            "answer, and the loads stay as they are.",
            "meter",
            [m.meter_id for m, branch in used if branch.three_phase and not m.three_phase],
        ),
        (
            "There are several meters on {}. Their powers add up, and on a load of one or two "
            "phases they share an answer.",
            "load",
            [load for load, group in groups.items() if len(ids_of(group)) > 1],
        ),
        (
            "No voltage reaches {} in the model.",
            "load",
            [load.name for load in layout.dead_loads if load.name not in layout.left_out],
        ),
        (
            "The linear model cannot take {}. phases.csv has the reason for each meter.",
            "load",
            list(layout.left_out),
        ),
        (
            "No readings are used for {}, taken as unmetered and sized by the model's ratings.",
            "load",
            [name for name in live if name not in groups],
        ),
    ]
    return [text.format(tally(names, noun)) for text, noun, names in findings if names]
