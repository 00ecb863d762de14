"""The keys of a scenario. Checks, ``Scenario``, the help, reports and docs follow from these."""

import os
from typing import Any

from harness.key import FLAG, PATH, Key, Values, by_name, listed, number, one_of, whole

FEEDERS = ("ieee37", "ieee123", "ieee342")
# The feeders that each seed draws anew, with their usual number of customers.
GENERATED = {"suburb": 240, "village": 150, "town": 1000, "hamlet": 130}
_MOST_DAYS = 3660
_SEEDS = whole(0, 2**32 - 1)


def _bus(value: Any) -> str:
    if type(value) not in (int, str) or not str(value).strip():
        raise ValueError("the name of a bus")
    return str(value)


def _group(*built_in: str) -> Values:
    """A group's choices depend on --config-dir, so they are checked with the scenario."""
    return Values(listed(built_in), str)


def _entries(value: Any) -> list[Any]:
    """YAML reads "clocks: 0.1", with its space, as a mapping."""
    entries = value if isinstance(value, list) else [] if value is None else [value]
    spelled = [
        [f"{name}:{size}" for name, size in entry.items()] if isinstance(entry, dict) else [entry]
        for entry in entries
    ]
    return [entry for some in spelled for entry in some]


# In the order in which overrides narrow a study. simulation/conditions.py declares each size.NAME.
DECLARED = by_name(
    Key("dataset", None, PATH, "A folder of readings with known phases, in place of a simulation."),
    Key("world", False, FLAG, "The seed draws a random world. Keys that you give overrule it."),
    Key(
        "feeder",
        "ieee37",
        Values(listed([*FEEDERS, *GENERATED]), lambda value: os.path.expanduser(str(value))),
        "The paper's circuit, or one that each seed generates. Or the path of your OpenDSS master "
        "file, whose phases are then the truth.",
    ),
    Key("customers", None, whole(20, 100_000), "Of a generated feeder. `null` is its usual size."),
    Key(
        "source_bus",
        None,
        Values("a bus, or `head`", _bus),
        "Where SCADA reads the substation. `null` is the Vsource's bus. `head` is the distribution "
        "bus: `p6+p10` on `ieee342`, the 400 V busbar of `village`, else the Vsource's.",
    ),
    Key(
        "meter",
        "class01",
        _group("class01", "class02", "class05", "class1"),
        "Accuracy class: 3 sigma of the noise is 0.1%, 0.2%, 0.5% or 1% of nominal.",
    ),
    Key("meter.accuracy_class", 0.1, number(10, zero=False), "Any other class, in percent."),
    Key(
        "loads", "synthetic", _group("synthetic", "measured"), "Where household demand comes from."
    ),
    Key(
        "loads.path",
        None,
        PATH,
        "For `measured`: a CSV of `timestamp` and a column of hourly kW per home, without gaps.",
    ),
    Key(
        "loads.homes_per_load",
        5,
        whole(1, 100),
        "Homes summed into one load. Below 5, no load draws over three times its rating.",
    ),
    Key("days", 90, whole(1, _MOST_DAYS), "Days of interval data."),
    Key("interval_minutes", 60, one_of(5, 10, 15, 20, 30, 60), "Between readings."),
    Key(
        "penetration",
        1.0,
        number(zero=False),
        "Share of customers with a meter. The others still draw power.",
    ),
    Key("model_error", 0.0, number(), "3 sigma of the error in line admittances, as a fraction."),
    Key(
        "missing_branches",
        0,
        whole(0),
        "Secondary lines that the model lacks (`ieee342`, at most 71).",
    ),
    Key(
        "switch_day",
        None,
        whole(1),
        "The topology changes after so many days, fewer than `days` (`ieee123`).",
    ),
    Key("stale_model", False, FLAG, "The estimators are not told of that change."),
    Key("noisy_source", False, FLAG, "The substation's voltage has the meters' noise too."),
    Key(
        "nominal_power",
        "load",
        one_of("load", "feeder"),
        "The noise of P and Q is a share of the load's rating, or of the feeder's peak.",
    ),
    Key(
        "power_factor",
        "hourly",
        one_of("hourly", "per_load"),
        "Drawn for each load and hour, or once per load.",
    ),
    Key("class_sigmas", 3.0, number(10, zero=False), "The class is so many sigma of the noise."),
    Key(
        "demand_growth",
        0.0,
        number(100),
        "Share by which demand rises from the first day to the last, under the same peak. On an "
        "IEEE feeder's clean hourly readings, the last is day 90 or later.",
    ),
    Key("rating_error", 0.3, number(2), "Sigma of the log error in the model's load ratings."),
    Key(
        "known_records",
        0.0,
        number(),
        "Share of recorded phases taken from the truth. The rest are random. Above 0 and without "
        "the model, estimators get them as 80% right, as `identify` assumes.",
    ),
    Key(
        "conditions",
        [],
        Values("", _entries),
        "Faults of field data, as in `[clocks,foreign:0.1]`. One list is one scenario: "
        "`[],[clocks]` sweeps, as does a file's list of lists.",
    ),
    Key(
        "days_since_change",
        4.0,
        number(_MOST_DAYS, zero=False),
        "From the condition `rebalanced` to the last reading. Fewer than `days`.",
    ),
    Key("with_model", True, FLAG, "The estimators get the network model."),
    Key(
        "analyse",
        None,
        Values("`true`, `false`", FLAG.check),
        "Also run each estimator within `identify`. `null` does so for conditions and data sets.",
    ),
    Key("seed", 0, _SEEDS, "Draws the phases, the demand and the noise."),
    Key("placement", 0, _SEEDS, "Draws the metered loads and the model's errors."),
)
DEFAULT: dict[str, Any] = {name: key.default for name, key in DECLARED.items()}
