"""The faults of customers' meters."""

from dataclasses import dataclass, replace

import numpy as np

from harness.measurements import Measurements
from harness.problem import Bools, Floats, Ints
from harness.simulation.field.sampling import sample, without
from harness.simulation.field.scada import sample_source, with_source_faults
from harness.simulation.meters import read_meters
from harness.simulation.placement import Placement
from harness.simulation.power_flow import PowerFlow
from harness.simulation.scenario import Scenario
from harness.simulation.series.upstream import upstream_pu

_CLOCK_ERRORS_MINUTES = (-120, -60, -60, 60, 60, 120)
_OUTAGE_DAYS = (1, 4)
_LOST_SHARE = 0.002  # of single readings, under any condition


@dataclass(frozen=True)
class Columns:
    """What stands behind each column of the readings. A meter with three voltages has three."""

    load: Ints
    candidates: Ints  # of its load at the end of the window, even if the meter is foreign
    foreign: Bools
    clock_minutes: Floats  # how far its clock is ahead at the end of the window


def read_field(
    scenario: Scenario, flow: PowerFlow, placement: Placement, metered: Ints
) -> tuple[Measurements, Columns]:
    """The readings of the metered loads and of the substation, under the scenario's conditions."""
    count = len(placement.names)
    load, candidates, volts = _channels(scenario, flow, placement)
    foreign = scenario.struck("foreign", count)
    p_kw, q_kvar = (part[:, load] for part in (flow.power_kva.real, flow.power_kva.imag))
    _from_another_feeder(scenario, foreign[load], volts, p_kw, q_kvar)

    polled, ahead = scenario.struck("polled", count), _clock_errors(scenario, ~foreign)
    half = scenario.interval_minutes / 2
    stamped = (
        np.ceil(scenario.stream("polled").uniform(-half, half - 1, count)).astype(int) * polled
    )
    late, means = (stamped - ahead)[:, load], scenario.struck("means", count, 1.0) & ~polled
    exact = PowerFlow(
        sample(scenario, volts, means[load], late),
        sample(scenario, p_kw, True, late) + 1j * sample(scenario, q_kvar, True, late),
        *sample_source(scenario, flow),
        flow.nominal_v[load],
    )
    read = read_meters(scenario, exact, placement.rating_kw[load], np.arange(len(load)))
    assert read.p_kw is not None and read.q_kvar is not None

    kept = np.flatnonzero(np.isin(load, metered))
    at = load[kept]
    first, share = np.searchsorted(load, at), 1 / np.bincount(load)[at]
    lost = _lost(scenario, count)[:, at]
    no_p = lost | scenario.struck("no_power", count)[at]
    no_q = no_p | scenario.struck("no_q", count)[at]
    read = replace(
        read,
        voltage_v=np.where(lost, np.nan, read.voltage_v[:, kept]),
        # A meter has one total, which its channels share evenly.
        p_kw=without(read.p_kw[:, first] * share, no_p),
        q_kvar=without(read.q_kvar[:, first] * share, no_q),
        read_minutes=np.where(lost, np.nan, stamped[at]) if stamped[at].any() else None,
    )
    columns = Columns(at, candidates[kept], foreign[at], ahead[-1, at].astype(float))
    return with_source_faults(scenario, read), columns


def _channels(
    scenario: Scenario, flow: PowerFlow, placement: Placement
) -> tuple[Ints, Ints, Floats]:
    """Each column's load, candidate and voltage. Three channels are wired in any order."""
    three_phase = np.flatnonzero(placement.three_phase)
    struck = np.flatnonzero(scenario.struck("three_voltages", len(three_phase)))
    widths = np.ones(len(placement.names), dtype=int)
    widths[three_phase[struck]] = 3
    load = np.repeat(np.arange(len(widths)), widths)
    candidates, volts = flow.last_candidates[load], flow.voltage_v[:, load]
    wiring = np.tile(np.arange(3), (len(three_phase), 1))
    orders = scenario.stream("channels").permuted(wiring, axis=1)[struck].ravel()
    candidates[widths[load] == 3] = orders
    volts[:, widths[load] == 3] = flow.three_voltages_v[:, struck.repeat(3), orders]
    return load, candidates, volts


def _from_another_feeder(
    scenario: Scenario, foreign: Bools, volts: Floats, *powers: Floats
) -> None:
    """Other days of this feeder stand for another one, under the same grid upstream."""
    steps = max(scenario.days // 2 * 1440, 720) // scenario.step_minutes
    for series in (volts, *powers):
        series[:, foreign] = np.roll(series[:, foreign], steps, axis=0)
    shared = 1 + upstream_pu(scenario)[:, :1]
    volts[:, foreign] *= shared / np.roll(shared, steps, axis=0)


def _clock_errors(scenario: Scenario, eligible: Bools) -> Ints:
    """(readings, loads) minutes ahead."""
    count = len(eligible)
    wrong = scenario.struck("clocks", count) & eligible
    jumps = scenario.struck("summer_time", count) & eligible & ~wrong
    later = np.arange(scenario.readings)[:, None] >= scenario.readings // 2
    return (
        scenario.stream("clocks").choice(_CLOCK_ERRORS_MINUTES, count) * wrong + 60 * later * jumps
    )


def _lost(scenario: Scenario, count: int) -> Bools:
    """(readings, loads). No outage takes more than half of the window."""
    rng, steps = scenario.stream("outages"), scenario.readings
    lengths = np.minimum(rng.uniform(*_OUTAGE_DAYS, count) / scenario.days, 0.5) * steps
    since_start = np.arange(steps)[:, None] - rng.uniform(0, steps - lengths)
    out = (since_start >= 0) & (since_start < lengths) & scenario.struck("outages", count)
    return out | (rng.random((steps, count)) < _LOST_SHARE)
