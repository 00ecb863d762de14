"""What noisy, rounding meters make of a power flow."""

import numpy as np

from harness.measurements import Measurements
from harness.problem import Floats, Ints
from harness.seeds import stream
from harness.simulation.feeder import load_feeder
from harness.simulation.power_flow import PowerFlow
from harness.simulation.scenario import Scenario

_SECONDARY_BELOW_V = 1000.0
_POWER_DECIMALS = 1


def metered_loads(scenario: Scenario, count: int) -> Ints:
    """The loads with a meter. Within one placement, more penetration only adds meters."""
    order = stream(scenario.seed, scenario.feeder, "meters", scenario.placement).permutation(count)
    return np.sort(order[: max(1, int(scenario.penetration * count + 0.5))])


def read_meters(
    scenario: Scenario, flow: PowerFlow, rating_kw: Floats, loads: Ints
) -> Measurements:
    """Add Gaussian noise with 3σ at the meter class of nominal, then round.

    Nominal power is the load's rating, and a third of the feeder's peak at the source. The
    paper takes the source's voltage as known, so it gets noise only on request.
    """
    feeder, hours = load_feeder(scenario.feeder), 24 * scenario.days

    def noisy(name: str, exact: Floats, nominal: Floats | float) -> Floats:
        rng = stream(scenario.seed, scenario.feeder, "noise", scenario.meter_class, name)
        sigma = scenario.meter_class / 100 / 3 * nominal
        return exact[:hours] + sigma * rng.standard_normal((hours, exact.shape[1]))

    def volts(name: str, exact: Floats, nominal_v: Floats) -> Floats:
        reading = noisy(name, exact, nominal_v)
        return np.where(nominal_v < _SECONDARY_BELOW_V, reading.round(1), reading.round())

    def power(name: str, exact: Floats, nominal_kw: Floats | float) -> Floats:
        return noisy(name, exact, nominal_kw).round(_POWER_DECIMALS)

    source_nominal_v = feeder.source_kv * 1e3 * np.repeat([1 / np.sqrt(3), 1], 3)
    source_v = flow.source_voltage_v[:hours].round(1)
    if scenario.noisy_source:
        source_v = volts("source v", flow.source_voltage_v, source_nominal_v)
    return Measurements(
        voltage_v=volts("v", flow.voltage_v, flow.nominal_v)[:, loads],
        p_kw=power("p", flow.power_kva.real, rating_kw)[:, loads],
        q_kvar=power("q", flow.power_kva.imag, rating_kw)[:, loads],
        source_voltage_v=source_v,
        source_p_kw=power("source p", flow.source_kva.real, feeder.peak_kw / 3),
        source_q_kvar=power("source q", flow.source_kva.imag, feeder.peak_kw / 3),
    )
