"""Where simulated and real data meet: readings and a feeder model become a Problem."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harness.blockwise import by_columns
from harness.errors import InputError
from harness.grid.linear.laterals import reduce_branches
from harness.grid.linear.layout import Branch, Layout
from harness.grid.linear.regions import naming_regions
from harness.grid.linear.sensitivities import linearise, sectioned, source_ports
from harness.measurements import Measurements
from harness.problem import Bools, Complexes, Floats, Ints, Meters, Network, Problem, Source

ASSUMED_POWER_FACTOR = 0.95
KVAR_PER_KW = float(np.tan(np.arccos(ASSUMED_POWER_FACTOR)))
# Mean demand over rating, where no meter tells.
_ASSUMED_UTILISATION = 0.4
# A meter whose median is further than this from its load's voltage reports on another base.
_BASE_TOLERANCE = 0.2


def assemble(
    layouts: Sequence[tuple[slice, Layout]],
    load_names: Sequence[str],
    readings: Measurements,
    source_bus: str | None = None,
) -> Problem:
    """The problem for meters on the named loads ("load.s1"), one meter to a load.

    ``layouts`` gives each topology with the time steps in which it holds. They may differ only
    in the trunk.
    """
    layout = layouts[0][1]
    places = {
        load.name: (b, k)
        for b, branch in enumerate(layout.branches)
        for k, load in enumerate(branch.loads)
    }
    if missing := [name for name in load_names if name not in places]:
        raise InputError(f"The model has no live load for: {', '.join(missing[:5])}.")
    in_layout, position = np.array([places[name] for name in load_names]).T
    of_meter = [layout.branches[b] for b in in_layout]
    bases = np.array([branch.base_v[k] for branch, k in zip(of_meter, position, strict=True)])
    meters = _meters(
        readings,
        bases,
        line_to_line=[branch.line_to_line for branch in of_meter],
        three_phase=[branch.three_phase for branch in of_meter],
    )
    source = _source(readings, source_ports(layout, source_bus)[1])
    network = _network(layouts, meters, in_layout, position, source_bus)
    return Problem(meters, source, network, interval_minutes=readings.interval_minutes)


def assemble_without_network(
    readings: Measurements, line_to_line: Sequence[bool], three_phase: Sequence[bool]
) -> Problem:
    """The problem when there is no model. Each voltage is in per unit of its own median."""
    meters = _meters(readings, _medians(readings.voltage_v), line_to_line, three_phase)
    volts = readings.source_voltage_v
    source = _source(readings, np.ones(6) if volts is None else _medians(volts))
    return Problem(meters, source, interval_minutes=readings.interval_minutes)


def _medians(series: Floats) -> Floats:
    """Of each column; 1 for an empty one."""
    return by_columns(_sorted_medians, series)


def _sorted_medians(series: Floats) -> Floats:
    # Sorting puts the gaps last, and is many times quicker than nanmedian.
    ordered, counts = np.sort(series.T), (~np.isnan(series)).sum(axis=0)
    middle = np.take_along_axis(ordered, np.column_stack([counts - 1, counts]) // 2, axis=1)
    return np.where(counts > 0, middle.mean(axis=1), 1.0)


def on_base(volts: Floats, bases: Floats) -> Bools:
    """Which columns are read on the voltage base that the model gives them."""
    return np.abs(_medians(volts) / bases - 1) < _BASE_TOLERANCE


def _per_unit(volts: Floats, bases: Floats) -> Floats:
    """Columns on another base (120 for 240 V, or per unit) are brought to the others' level."""
    levels = _medians(volts) / bases
    usual_base = np.abs(levels - 1) < _BASE_TOLERANCE
    usual = np.median(levels[usual_base]) if usual_base.any() else 1.0
    return volts / np.where(usual_base, bases, bases * levels / usual)


def _meters(
    readings: Measurements, bases: Floats, line_to_line: Sequence[bool], three_phase: Sequence[bool]
) -> Meters:
    p_kw, q_kvar = readings.p_kw, None
    if p_kw is not None:
        given = np.nan if readings.q_kvar is None else readings.q_kvar
        q_kvar = np.where(np.isnan(given), p_kw * KVAR_PER_KW, given)
    voltage_pu = _per_unit(readings.voltage_v, bases)
    return Meters(voltage_pu, p_kw, q_kvar, np.array(line_to_line), np.array(three_phase))


def _source(readings: Measurements, bases: Floats) -> Source:
    source = Source.absent(len(readings.voltage_v))
    if readings.source_voltage_v is not None:
        source = replace(source, voltage_pu=_per_unit(readings.source_voltage_v, bases))
    if readings.source_p_kw is not None:
        source = replace(source, p_kw=readings.source_p_kw)
    if readings.source_q_kvar is not None:
        source = replace(source, q_kvar=readings.source_q_kvar)
    return source


def _power_kva(meters: Meters) -> Complexes:
    if meters.p_kw is None or meters.q_kvar is None:
        return np.full(meters.voltage_pu.shape, complex(np.nan, np.nan))
    return meters.p_kw + 1j * meters.q_kvar


def _network(
    layouts: Sequence[tuple[slice, Layout]],
    meters: Meters,
    in_layout: Ints,
    position: Ints,
    source_bus: str | None,
) -> Network:
    layout, power = layouts[0][1], _power_kva(meters)
    ratings = [np.array([load.rating_kw for load in branch.loads]) for branch in layout.branches]
    unmetered_kw = [rating.copy() for rating in ratings]
    has_power = ~np.isnan(power).all(axis=0)
    for b, k in zip(in_layout[has_power], position[has_power], strict=True):
        unmetered_kw[b][k] = 0.0
    metered_kw = np.array([r.sum() - u.sum() for r, u in zip(ratings, unmetered_kw, strict=True)])
    utilisation = _ASSUMED_UTILISATION
    if metered_kw.sum() > 0:
        demand_kw = np.nanmean(np.abs(power.real[:, has_power]), axis=0).sum()
        utilisation = float(np.clip(demand_kw / metered_kw.sum(), 0.02, 2.0))

    with_meters, branch_of_meter = np.unique(in_layout, return_inverse=True)
    metered: list[Branch] = [layout.branches[b] for b in with_meters]
    typical_kw = [unmetered_kw[b] * utilisation for b in with_meters]
    reduced = reduce_branches(
        metered, branch_of_meter, position, meters.voltage_pu, power, typical_kw
    )
    without = [b for b, rating in enumerate(unmetered_kw) if rating.any()]
    unmetered = [layout.branches[b] for b in without]
    unmetered_rating_kw = np.array([unmetered_kw[b].sum() for b in without])
    totals = reduced.power_kva
    silent = np.isnan(totals)
    typical_kva = np.r_[
        np.where(silent, 0, totals).sum(axis=0) / np.maximum((~silent).sum(axis=0), 1),
        unmetered_rating_kw * utilisation * complex(1, KVAR_PER_KW),
    ]
    plan = sectioned([topology for _, topology in layouts], metered, unmetered, source_bus)
    return Network(
        branch_of_meter=branch_of_meter,
        lifted_voltage_pu=reduced.lifted_pu,
        branches=Meters(
            voltage_pu=reduced.voltage_pu,
            p_kw=None if meters.p_kw is None else totals.real.copy(),
            q_kvar=None if meters.p_kw is None else np.where(silent, np.nan, totals.imag),
            line_to_line=np.array([branch.line_to_line for branch in metered]),
            three_phase=np.array([branch.three_phase for branch in metered]),
        ),
        noise_share=reduced.noise_share,
        lateral_variance=reduced.lateral_variance,
        rating_kw=metered_kw[with_meters],
        unmetered_rating_kw=unmetered_rating_kw,
        models=tuple(
            linearise(topology, metered, unmetered, typical_kva, steps, source_bus, plan)
            for steps, topology in layouts
        ),
        region_of_branch=naming_regions(layout, metered),
    )
