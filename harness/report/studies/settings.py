"""The settings that tell scenarios apart: their order, their words and their usual values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from harness.report.studies.answers import IDENTIFY, OWN
from harness.scenario_keys import DEFAULT
from harness.wording import counted

OTHER = "scenario."  # stands before a setting that has no words of its own here

FEEDER_NAMES = {"ieee37": "IEEE 37-bus", "ieee123": "IEEE 123-bus", "ieee342": "IEEE 342-bus"}


@dataclass(frozen=True)
class Setting:
    heading: str
    cell: Callable[[Any], str]  # the value, under its heading or on an axis
    phrase: Callable[[Any], str]  # the value, in a sentence
    usual: Any = None  # the value that goes without saying
    axis: str | None = None  # the label of an axis, if a curve can run along the setting


def feeder_name(feeder: str) -> str:
    """A user's model goes by its file and that file's folder."""
    return FEEDER_NAMES.get(feeder, "/".join(feeder.replace("\\", "/").split("/")[-2:]))


def _number(value: float) -> str:
    return f"{value:g}"


def _share(value: float) -> str:
    return f"{100 * value:g}%"


# Each condition in words, with a place for its size; and the label of an axis of sizes.
CONDITION_WORDS = {
    "means": ("{:.0%} report means", "Meters that report means"),
    "polled": ("{:.0%} polled at own minute", "Meters polled at their own minute"),
    "rounding": ("rounded to {:g} V", "Rounding (V)"),
    "no_q": ("{:.0%} without Q", "Meters without Q"),
    "no_power": ("{:.0%} without power", "Meters without power"),
    "clocks": ("{:.0%} wrong clocks", "Wrong clocks"),
    "summer_time": ("{:.0%} jump to summer time", "Clocks that jump"),
    "outages": ("{:.0%} with outages", "Meters with an outage"),
    "foreign": ("{:.0%} foreign meters", "Foreign meters"),
    "three_voltages": ("three voltages on {:.0%}", "Three-phase meters with three voltages"),
    "swing": ("{:g}% common swing", "Common swing (% in 15 minutes)"),
    "dead_band": ("SCADA dead band {:g}%", "SCADA's dead band (%)"),
    "source_clock": ("SCADA {:g} min ahead", "SCADA's clock ahead (minutes)"),
    "source_turned": ("SCADA labels turned by {:g}", "SCADA's labels turned (phases)"),
    "source_volts": ("SCADA {:.0%} voltages alone", "Window with SCADA's voltages alone"),
    "source_amps": ("SCADA {:.0%} currents alone", "Window with SCADA's currents alone"),
    "solar": ("{:.0%} with solar", "Customers with solar"),
    "no_secondaries": ("{:.0%} of secondaries missing", "Secondaries that the model lacks"),
    "swapped": ("{:.0%} on wrong transformer", "Meters on a wrong transformer"),
    "rebalanced": ("{:.0%} change phase", "Meters that change phase"),
    "drift": ("clocks up to {:g} min off", "Largest error of a clock (min)"),
    "extremes": ("{:.0%} report extremes", "Meters that report the lowest or highest voltage"),
    "filled": ("{:.0%} with filled gaps", "Meters with filled gaps"),
    "frozen": ("{:.0%} frozen", "Frozen meters"),
    "reversed": ("{:.0%} with power reversed", "Meters with reversed power"),
    "scaled": ("{:.0%} with power wrongly scaled", "Meters with wrongly scaled power"),
    "theft": ("{:.0%} with theft", "Customers with theft"),
    "transferred": ("{:.0%} transferred", "Customers on another feeder for some days"),
    "sparse_voltage": ("a voltage every {:g} h", "Time between voltages (h)"),
    "no_voltage": ("{:.0%} without voltage", "Meters without voltage"),
    "gain": ("voltages up to {:g}% off", "Largest error of a meter's gain (%)"),
    "spikes": ("{:.0%} with spikes", "Meters with spikes"),
    "crossed": ("{:.0%} with crossed ids", "Meters with crossed ids"),
    "head_end": ("{:.0%} of the window not collected", "Window in which no meter is collected"),
    "source_ratio": ("SCADA {:g}% high on one phase", "Error of SCADA's current on one phase (%)"),
    "charging": ("{:.0%} charge a car", "Customers who charge a car"),
}
_MOST_CONDITIONS_SPELT = 4


def _conditions_in_words(conditions: str) -> str:
    """An entry without a size has it as a setting of its own."""
    entries = [entry.split(":") for entry in conditions.split()]
    if len(entries) > _MOST_CONDITIONS_SPELT:
        return f"{len(entries)} conditions at once"
    words = [_size_in_words(entry[0], float(entry[1])) for entry in entries if entry[1:]]
    return ", ".join(words or conditions.split()) or "no condition"


def _size_in_words(name: str, size: float) -> str:
    words = CONDITION_WORDS.get(name, (name + " {:g}", ""))[0]
    return words.replace("{:.0%}", _share(size)).format(size)


def _size_setting(name: str) -> Setting:
    words, axis = CONDITION_WORDS[name]
    cell = _share if "{:.0%}" in words else _number
    return Setting(axis, cell, partial(_size_in_words, name), axis=axis)


def _origin(dataset: bool) -> str:
    return "a data set" if dataset else "simulated"


def _choice(heading: str, usual: Any, phrases: dict[Any, str], **cells: str) -> Setting:
    return Setting(
        heading,
        lambda value: cells.get(str(value).lower(), str(value)),
        lambda value: phrases.get(value, f"{heading}: {value}"),
        usual,
    )


SETTINGS = {
    "feeder": Setting("Feeder", feeder_name, feeder_name),
    "dataset": Setting("Data", lambda has: "data set" if has else "simulated", _origin, False),
    "world": _choice(
        "World",
        DEFAULT["world"],
        {True: "random world", False: "fixed world"},
        true="random",
        false="fixed",
    ),
    "loads": Setting("Loads", str, "{} loads".format),
    "loads_file": Setting(
        "File of loads", lambda name: name or "none", lambda name: name or "no file of loads", ""
    ),
    "homes_per_load": Setting(
        "Homes per load",
        _number,
        lambda n: f"{counted(int(n), 'home')} per load",
        DEFAULT["loads.homes_per_load"],
        "Homes per load",
    ),
    "meter_class": Setting("Class", _number, "class {:g}".format, axis="Meter class"),
    "days": Setting("Days", _number, lambda days: counted(int(days), "day"), axis="Days of data"),
    "penetration": Setting(
        "Metered",
        _share,
        lambda share: f"{_share(share)} metered",
        DEFAULT["penetration"],
        "Loads with a meter",
    ),
    "model_error": Setting(
        "Model error",
        _share,
        lambda error: f"{_share(error)} model error",
        DEFAULT["model_error"],
        "3σ of the admittance error",
    ),
    "missing_branches": Setting(
        "Missing branches",
        _number,
        lambda n: f"{n:g} {'branch' if n == 1 else 'branches'} missing",
        DEFAULT["missing_branches"],
        "Branches missing from the model",
    ),
    "rating_error": Setting(
        "Rating error",
        _number,
        "rating error {:g}".format,
        DEFAULT["rating_error"],
        "σ of the error in log ratings",
    ),
    "known_records": Setting(
        "Known records",
        _share,
        lambda share: f"{_share(share)} of records known",
        DEFAULT["known_records"],
        "Records known",
    ),
    "switch_day": Setting(
        "Switched after day",
        lambda day: f"{day:g}" if day else "never",
        lambda day: f"switched after day {day:g}" if day else "no switching",
        0,
        "Switched after day",
    ),
    "noisy_source": _choice(
        "Source voltage",
        DEFAULT["noisy_source"],
        {True: "noisy source voltage", False: "exact source voltage"},
        true="noisy",
        false="exact",
    ),
    "stale_model": _choice(
        "Model",
        DEFAULT["stale_model"],
        {True: "stale model", False: "current model"},
        true="stale",
        false="current",
    ),
    "nominal_power": _choice(
        "Nominal power of",
        DEFAULT["nominal_power"],
        {"load": "nominal power of the load", "feeder": "nominal power of the feeder"},
    ),
    "power_factor": _choice(
        "Power factor",
        DEFAULT["power_factor"],
        {"hourly": "power factor drawn hourly", "per_load": "power factor drawn per load"},
        per_load="per load",
    ),
    "class_sigmas": Setting(
        "Class in σ", _number, "class is {:g}σ".format, DEFAULT["class_sigmas"], "Class in σ"
    ),
    "demand_growth": Setting(
        "Demand growth",
        _number,
        "demand growth {:g}".format,
        DEFAULT["demand_growth"],
        "Growth of demand",
    ),
    "customers": Setting(
        "Customers",
        lambda n: f"{n:g}" if n else "usual",
        lambda n: f"{n:g} customers" if n else "usual number of customers",
        0,
        "Customers",
    ),
    "interval_minutes": Setting(
        "Interval (min)",
        _number,
        "every {:g} minutes".format,
        DEFAULT["interval_minutes"],
        "Minutes between readings",
    ),
    # No bus goes without saying: the default is not that of the published studies.
    "source_bus": Setting(
        "Substation read at",
        lambda bus: bus or "the Vsource",
        lambda bus: f"substation read at {bus or 'the Vsource'}",
    ),
    "conditions": Setting("Conditions", _conditions_in_words, _conditions_in_words, ""),
    **{f"size.{name}": _size_setting(name) for name in CONDITION_WORDS},
    "days_since_change": Setting(
        "Days since the change",
        _number,
        "changed {:g} days ago".format,
        DEFAULT["days_since_change"],
        "Days since the change",
    ),
    "with_model": _choice(
        "With a model",
        DEFAULT["with_model"],
        {True: "with a model", False: "no model"},
        true="yes",
        false="no",
    ),
    "analyse": Setting(
        "Analysed",
        lambda flag: flag.lower() or "usual",
        lambda flag: f"analyse={flag.lower() or 'null'}",
        "",
    ),
    "answer": _choice(
        "Answer",
        None,
        {OWN: "the estimator's own answer", IDENTIFY: "identify's answer"},
        own="estimator's own",
        identify="identify's",
    ),
}


def setting_named(name: str) -> Setting:
    """One that is not in SETTINGS goes by its column's name, and is always stated."""
    if name in SETTINGS:
        return SETTINGS[name]
    column = name.removeprefix(OTHER)
    return Setting(column, _any_value, lambda value: f"{column}={_any_value(value)}", axis=column)


def _any_value(value: Any) -> str:
    return _number(value) if isinstance(value, float) else str(value) or "none"
