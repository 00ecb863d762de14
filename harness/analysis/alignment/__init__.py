"""The align stage: make all readings speak of the same moments, in the same way."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from harness.analysis.alignment.clocks import Clock, find_meter_clocks, find_source_clock
from harness.analysis.alignment.currents import power_from_currents
from harness.analysis.alignment.energy_clocks import find_energy_clocks
from harness.analysis.alignment.mates import without_mates_differences
from harness.analysis.alignment.polling import at_grid_times, is_staggered, one_step_errors
from harness.analysis.alignment.removal import without_patterns
from harness.analysis.alignment.sampling import (
    find_sampling,
    make_comparable,
    source_sampling,
    swing_between_instants,
    with_averaged_source,
)
from harness.analysis.alignment.steps import (
    groups_of,
    plain_steps,
    seen_steps,
    shifted,
    voltage_steps,
)
from harness.analysis.alignment.zones import behind_regulators
from harness.analysis.structure import regulated_zones
from harness.analysis.survey import Survey
from harness.evidence.repeats import repeated
from harness.measurements import METER_SERIES, SOURCE_SERIES, Measurements
from harness.problem import Bools, Floats, Ints
from harness.wording import counted

Steps = tuple[Floats, Bools]  # as from voltage_steps, where the caller has them already


@dataclass(frozen=True)
class Aligned:
    survey: Survey  # with comparable readings
    zones: Ints  # (N,) equal behind the same regulators
    clock_offset_minutes: Floats
    filled: Bools  # (N,) it had copied or frozen stretches, which are gaps now
    notes: tuple[str, ...]


def align(survey: Survey) -> Aligned:
    measured = survey.measured
    copies = repeated(measured.voltage_v, measured.p_kw, measured.interval_minutes)
    clocks = align_clocks(measured.without(copies))
    found = voltage_steps(clocks.measured)
    if survey.layout:
        zones = regulated_zones(survey)
    else:  # they show only against a substation that is on time
        zones = behind_regulators(on_meters_clock(clocks.measured, found[0])[0]) * 1
    sampled = align_sampling(clocks.measured, zones, found)
    same = found if sampled.measured is clocks.measured else None
    measured, source_notes = align_source(sampled.measured, survey.source_base_v(), zones, same)
    by_power = _on_time(measured, find_energy_clocks(measured), "series of power")
    return Aligned(
        replace(survey, measured=by_power.measured),
        zones,
        np.fmax(clocks.clock_offset_minutes, by_power.clock_offset_minutes),
        np.asarray(copies.any(axis=0) | (False if survey.frozen is None else survey.frozen)),
        (*source_notes, *clocks.notes, *by_power.notes, *sampled.notes),
    )


def align_mates(aligned: Aligned, mates: Ints) -> Aligned:
    """Take out what still sets apart meters that share their phase."""
    measured, count = without_mates_differences(aligned.survey.measured, mates)
    if not count:
        return aligned
    note = (
        "All over the feeder, meters of one service transformer differ in the same way, as they "
        "do if they are read differently. "
        f"{counted(count, 'such pattern was', 'such patterns were')} taken out of all readings."
    )
    survey = replace(aligned.survey, measured=measured)
    return replace(aligned, survey=survey, notes=(*aligned.notes, note))


@dataclass(frozen=True)
class Alignment:
    measured: Measurements
    clock_offset_minutes: Floats  # (N,) how far a corrected clock is ahead; NaN for the others
    notes: tuple[str, ...]


def align_clocks(measured: Measurements) -> Alignment:
    """Move the readings of each meter whose clock differs from most meters'."""
    interval = measured.interval_minutes
    clocks = find_meter_clocks(*voltage_steps(measured), interval)
    minutes = measured.read_minutes
    if minutes is not None and is_staggered(minutes, interval):
        clocks = _at_true_times(measured, minutes, clocks)
    return _on_time(measured, clocks, "voltage series")


def _on_time(measured: Measurements, clocks: dict[int, Clock], series: str) -> Alignment:
    count, interval = len(measured.voltage_v), measured.interval_minutes
    offsets = np.full(measured.voltage_v.shape[1], np.nan)
    if not clocks:
        return Alignment(measured, offsets, ())
    columns = np.array(list(clocks))
    offsets[columns] = [interval * clock.latest_error(count) for clock in clocks.values()]
    note = (
        f"Wrong clocks were corrected in {len(clocks):,} {series}, most often "
        f"{_offset_words(_commonest(offsets[columns]))}: see clock_offset_minutes."
    )
    if partly := sum(clock.stretch is not None for clock in clocks.values()):
        note += (
            f" {partly:,} were off for a part of the period only, as after a change to summer time."
        )
    return Alignment(_moved(measured, clocks), offsets, (note,))


@dataclass(frozen=True)
class Sampled:
    measured: Measurements
    notes: tuple[str, ...] = ()


def align_sampling(
    measured: Measurements, zones: Ints | None = None, found: Steps | None = None
) -> Sampled:
    """Bring meters that are polled at different minutes, or that average, into step.

    Regulators change the shared swing, so each of the ``zones`` has its own.
    """
    minutes, interval = measured.read_minutes, measured.interval_minutes
    count, notes = measured.voltage_v.shape[1], []
    on_time = np.ones(count, dtype=bool)
    polled = minutes is not None and is_staggered(minutes, interval)
    if minutes is not None and polled:
        on_time[:] = ~np.nan_to_num(minutes).any(axis=0)
    zones, sampling = np.zeros(count, dtype=int) if zones is None else zones, None
    if found and on_time.all():
        sampling = find_sampling(*found, zones)
    elif on_time.any():
        sampling = find_sampling(*voltage_steps(measured.columns(on_time)), zones[on_time])
    instants = np.ones(count, dtype=bool)
    if sampling:
        instants[on_time] = sampling.instants
    if polled:
        measured = _unpolled(measured, np.where(instants, zones, -1))
        notes.append(
            "The meters are polled at different minutes. The swing that they share was taken out "
            "at each reading's own time, before the readings were brought to common times."
        )
    if sampling:
        measured = make_comparable(measured, replace(sampling, instants=instants))
        notes.append(
            f"{(~instants).sum():,} voltage series are means over their interval, and "
            f"{instants.sum():,} are instants. The instants were averaged, to make them comparable."
        )
    return Sampled(measured, tuple(notes))


def _unpolled(measured: Measurements, zones: Ints) -> Measurements:
    """Each zone's readings at common times."""
    minutes, interval = measured.read_minutes, measured.interval_minutes
    assert minutes is not None
    volts = np.empty_like(measured.voltage_v)
    for zone in groups_of(zones):
        volts[:, zone] = at_grid_times(measured.voltage_v[:, zone], minutes[:, zone], interval)
    return replace(measured, voltage_v=volts, read_minutes=None)


def align_source(
    measured: Measurements,
    base_v: float | None,
    zones: Ints | None = None,
    found: Steps | None = None,
) -> tuple[Measurements, list[str]]:
    """Bring the substation's readings onto the meters' clock, and into their form."""
    if all(getattr(measured, name) is None for name in SOURCE_SERIES):
        return measured, []
    steps, seen = found or voltage_steps(measured)
    measured, notes = on_meters_clock(measured, steps)
    if far_end := source_sampling(measured, steps, seen):
        measured = with_averaged_source(measured, far_end)
        notes.append("The substation logs instants, which were averaged like the meters' readings.")
    with_power = power_from_currents(measured, base_v)
    if with_power is not measured:
        notes.append("The substation's power per phase was worked out from its currents.")
    unregulated = np.ones(steps.shape[1], dtype=bool) if zones is None else zones == 0
    if not far_end and (between := swing_between_instants(measured, unregulated)) is not None:
        with_power = without_patterns(with_power, between)
        notes.append(
            "The substation logs means and the meters instants. What only one of them saw of the "
            "shared swing was taken out of all readings."
        )
    return with_power, notes


def on_meters_clock(measured: Measurements, steps: Floats) -> tuple[Measurements, list[str]]:
    """Move the substation's readings in time, to where they fit the meters' voltage ``steps``."""
    series = [x for name in SOURCE_SERIES if (x := getattr(measured, name)) is not None]
    if not series or not (clock := _source_clock(np.hstack(series), measured, steps)):
        return measured, []
    count = len(measured.voltage_v)
    lags = clock.lags(count)[:, None]
    offset = _offset_words(measured.interval_minutes * clock.latest_error(count))
    period = " for a part of the period" if clock.stretch else ""
    note = (
        f"The substation's clock is {offset}{period}, against the meters'. Its readings were "
        "moved to the meters' time."
    )
    return measured.with_source(lambda series: shifted(series, lags, np.nan)), [note]


def _at_true_times(
    measured: Measurements, minutes: Floats, clocks: dict[int, Clock]
) -> dict[int, Clock]:
    """Decide the errors of one step afresh, for meters that are polled far from the grid."""
    interval, count = measured.interval_minutes, len(minutes)
    halfway = np.abs(np.nan_to_num(minutes)).max(axis=0) > interval / 4
    clocks = {k: c for k, c in clocks.items() if not halfway[k] or abs(c.lags(count)).max() > 1}
    errors = one_step_errors(_moved(measured, clocks).voltage_v, minutes, interval)
    for column in np.flatnonzero(errors).tolist():
        clock, error = clocks.get(column, Clock(0)), int(errors[column])
        clocks[column] = replace(clock, lag=clock.lag + error, other_lag=clock.other_lag + error)
    return {column: clock for column, clock in clocks.items() if clock.lags(count).any()}


def _moved(measured: Measurements, clocks: dict[int, Clock]) -> Measurements:
    if not clocks:
        return measured
    columns = list(clocks)
    lags = np.column_stack([clock.lags(len(measured.voltage_v)) for clock in clocks.values()])
    moved = {
        name: x.copy("K") for name in METER_SERIES if (x := getattr(measured, name)) is not None
    }
    for series in moved.values():
        series[:, columns] = shifted(series[:, columns], lags, absent=np.nan)
    return replace(measured, **moved)


def _source_clock(channels: Floats, measured: Measurements, peers: Floats) -> Clock | None:
    prepared = partial(plain_steps, interval_minutes=measured.interval_minutes)
    channels = channels[:, ~np.isnan(channels).all(axis=0)]
    totals = [prepared(x).sum(axis=1) for x in (measured.p_kw, measured.q_kvar) if x is not None]
    return find_source_clock(
        prepared(channels),
        seen_steps(channels),
        peers,
        np.array(totals, dtype=np.float32).reshape(len(totals), len(peers)).T,
        measured.interval_minutes,
    )


def _commonest(values: Floats) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def _offset_words(minutes: float) -> str:
    return f"{abs(minutes):g} minutes {'ahead' if minutes > 0 else 'behind'}"
