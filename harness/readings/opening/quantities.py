"""What a header or a label says was measured: the quantity, the phase and the unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from harness.readings.opening.headers import LONGEST_HEADER, words

OTHER = "other"  # measured, but of no use here: a frequency, a maximum, a flag


@dataclass(frozen=True)
class Unit:
    """A unit: its quantity (v, i, p or q), and the factor to V, A, kW or kvar (kWh, kvarh)."""

    quantity: str
    factor: float = 1.0
    energy: bool = False


@dataclass(frozen=True)
class Measure:
    """Of several measures of one quantity and phase, the lowest rank is used."""

    quantity: str  # v, i, pf, p, q, p_export, q_export or OTHER
    phase: str = ""  # a, b, c, ab, bc, ca; empty for the meter as a whole
    unit: Unit | None = None
    energy: bool = False
    rank: int = 0
    guessed: bool = False  # the text also has words that we do not know


UNITS = {
    **dict.fromkeys(("v", "volt", "volts", "vrms", "vpu", "pu"), Unit("v")),
    "kv": Unit("v", 1e3),
    "mv": Unit("v", 1e-3),
    **dict.fromkeys(("amp", "amps", "ampere", "amperes", "arms", "irms"), Unit("i")),
    "ka": Unit("i", 1e3),
    "ma": Unit("i", 1e-3),
    **{
        prefix + base + hours: Unit(quantity, factor, bool(hours))
        for prefix, factor in (("", 1e-3), ("k", 1.0), ("kilo", 1.0), ("m", 1e3))
        for quantity, bases in (("p", ("w", "watt", "watts")), ("q", ("var", "vars")))
        for base in bases
        for hours in ("", "h")
    },
}


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_QUANTITIES = {
    word: quantity
    for quantity, text in {
        "v": "voltage voltages u urms spannung tension tensione tensao voltaje spanning vmag vavg"
        " vmean uavg",
        "i": "current currents i iavg imag intensity strom corriente corrente courant stroom",
        "p": "p active act real activepower realpower wirkleistung activa",
        "q": "q reactive react reactivepower blindleistung reactiva",
        "pf": "pf",
    }.items()
    for word in text.split()
}
_POWER = _set("power demand load leistung potencia puissance")
_ENERGY = _set("energy usage consumption energia energie")
_IMPORT = _set("import imported imp delivered del forward fwd consumed lag lagging inductive")
_EXPORT = _set(
    "export exported exp received rec reverse rev returned ret produced lead leading capacitive"
)
_FILLERS = _set(
    """avg average mean rms mag magnitude value reading measured in net total tot sum interval per
    hh meter phase ph fase line to neutral n l ln ll source feeder substation bus of lv hv medium"""
)
_SECOND_CHOICE = _set("inst instant instantaneous cumulative register")
_NOT_A_READING = _set(
    """min max minimum maximum vmin vmax umin umax imin imax peak high low std stdev stddev sd dev
    deviation thd thdv thdu thdi harmonic harmonics angle ang deg unbalance imbalance flicker pst
    plt sag sags swell swells dip count nominal nom rated rating base level class limit ratio
    multiplier setpoint status flag flags quality event alarm code type id unit units freq
    frequency frequenz hz temp temperature apparent aprt kvah vah mva mvah v2h dc battery cost
    price tariff contracted"""
)
# Behind a meter, these are not its demand. They may still be a meter's name, or stand by a voltage.
_NOT_THE_DEMAND = _set("solar pv gen generation generated production inverter ev heat")
_SIGNED = {"a": "active energy", "r": "reactive energy", "p": "active", "q": "reactive"}
_STEMS = r"voltage|volts?|[vui]rms|current|amps?|kv|k?wh?|kvarh?|mw|mvar|phase|ph|pf|[vupqi]"
# IEC 62056-61, value group C, for all phases together. L1, L2 and L3 add 20, 40 and 60.
_OBIS = re.compile(
    r"(?<![\d.])(?:1[-.]\d{1,2}[:.])?(\d{1,2})\.(\d{1,2})\.(\d{1,3})(?:[.*]255)?(?![\d.])"
)
_OBIS_QUANTITIES = {
    **{1: "active import", 2: "active export", 3: "reactive import", 4: "reactive export"},
    **{5: "reactive import register", 8: "reactive export register"},
    **{11: "current", 12: "voltage", 13: "pf", 16: "active"},
}
# Value group D: means, an instant, a register, and energy per interval.
_OBIS_KINDS = {
    **dict.fromkeys((4, 5, 24, 25, 27, 28), ""),
    **{7: "inst", 8: "energy register", 9: "energy", 29: "energy"},
}
# IEC 61968-9, which Green Button shares.
_READING_TYPE = re.compile(r"(?:-?\d+\.){17}\d+")
_CIM_UNITS = {5: "amps", 29: "V", 38: "W", 63: "var", 65: "pf", 72: "Wh", 73: "varh"}
_CIM_PHASES = {128: "L1", 129: "L1", 64: "L2", 65: "L2", 32: "L3", 33: "L3"}
_CIM_EXTREMES = {8: "max", 9: "min"}
_CIM_REVERSE = 19


def measures_of(texts: Sequence[str]) -> list[Measure | None]:
    """The measures of a table's headers, or of its labels, which explain each other."""

    def phases(found: list[Measure | None], quantity: str) -> set[str]:
        return {measure.phase for measure in found if measure and measure.quantity == quantity}

    # B is the third phase beside R and Y.
    for letters in ("ryb", "rst", "abc"):
        found = [measure_of(text, letters) for text in texts]
        if any(phases(found, quantity) >= set("abc") for quantity in "vip"):
            break
    quadrants = any(re.search(r"(?<![a-z])q4", text.casefold()) for text in texts)
    voltages = phases(found, "v")
    for index, (text, measure) in enumerate(zip(texts, found, strict=True)):
        if measure is None:
            continue
        if measure.quantity == "v" and re.search(r"(?<![A-Za-z])(VA|(?i:kva))(?![A-Za-z])", text):
            # Volt-amperes, unless there is a VB as well.
            sibling = re.sub("(?<=v)a", "b", text.casefold())
            alone = voltages == {"a"} and text == "VA"
            if not alone and sibling not in map(str.casefold, texts):
                found[index] = Measure(OTHER)
        elif quadrants and re.search(r"(?<![a-z])q[1-4]", text.casefold()):
            found[index] = Measure(OTHER)
    return found


@lru_cache(maxsize=2**16)
def measure_of(text: str, letters: str = "abc") -> Measure | None:
    """None if the text names no measurement. ``letters`` are the names of the three phases."""
    if len(text) > LONGEST_HEADER or text == "i" or words(text) == ["load"]:  # an index, a name
        return None
    one = rf"(?:l?[123]|[{letters}])"
    phases = rf"(?:{one}{{2}}|{one}[ng]?)"
    parts: list[str] = []
    for word in words(_spelled_out(text)):
        glued = word not in UNITS and re.fullmatch(rf"({_STEMS})({phases}|l[ln])", word)
        parts += glued.groups() if glued else [word]
    marks = [word for word in parts if re.fullmatch(phases, word)]
    said = set(parts) - set(marks)
    unit = next((UNITS[word] for word in reversed(parts) if word in UNITS), None)
    named = {_QUANTITIES[word] for word in said & _QUANTITIES.keys()}
    if not named and re.search(r"[(\[]A[)\]]", text) and not unit:
        named = {"i"}
    if named == {"i"} and marks[-1:] == ["a"] and (marks[1:] or re.search(r"[(\[]A[)\]]", text)):
        unit, marks = unit or UNITS["amp"], marks[:-1]
    named |= {unit.quantity} if unit else set()
    if not named and said & (_POWER | _ENERGY):
        named = {"p"}
    if said & _NOT_A_READING:
        return Measure(OTHER)
    if len(named) != 1:
        return None
    quantity = named.pop()
    phase = re.sub("[lng]", "", "".join(marks)).translate(str.maketrans("123" + letters, "abcabc"))
    phase = {"ba": "ab", "cb": "bc", "ac": "ca", "abc": ""}.get(phase, phase)
    of_neutral = not phase and said & {"n", "neutral"} and not said & {"l", "line", "phase", "to"}
    if of_neutral or (quantity in "pq" and said & _NOT_THE_DEMAND):
        return Measure(OTHER)
    if phase not in ("", "a", "b", "c", "ab", "bc", "ca"):
        return None
    energy = quantity in "pq" and (unit.energy if unit else bool(said & _ENERGY))
    if quantity in "pq" and said & _EXPORT:
        quantity += "_export"
    known = (UNITS, _QUANTITIES, _POWER, _ENERGY, _IMPORT, _EXPORT, _FILLERS, _SECOND_CHOICE)
    guessed = bool(said.difference(*known))
    rank = 8 * guessed + 4 * energy + 2 * (unit is None) + bool(said & _SECOND_CHOICE)
    return Measure(quantity, phase, unit, energy, rank, guessed)


def unit_of(text: str) -> Unit | None:
    """The last unit that the text names."""
    measure = measure_of(text)
    named = (UNITS[word] for word in reversed(words(text)) if word in UNITS)
    return (measure and measure.unit) or next(named, None)


def as_named(text: str, quantity: str, phase: str) -> Measure:
    """The measure of a text that the user says is this quantity. The text still gives its unit."""
    unit = unit_of(text)
    is_power = quantity not in ("v", "i", "pf")
    if unit and unit.quantity not in ("pq" if is_power else (quantity,)):
        unit = None
    own = measure_of(text) or Measure(OTHER, energy=bool(_ENERGY & set(words(text))))
    energy = is_power and (unit.energy if unit else own.energy)
    return Measure(quantity, phase, unit, energy, rank=-1)


def _spelled_out(text: str) -> str:
    """The text with its codes and signs as words."""
    text = _READING_TYPE.sub(_reading_type_words, text)
    text = _OBIS.sub(_obis_words, text)
    text = re.sub(r"(?<![^\W_])MV(?![^\W_])", "medium", text)
    text = re.sub(r"\d+[ _-]?min(ute)?s?|half[ _-]?hour", " ", text, flags=re.IGNORECASE)
    text = re.sub(r"(?i)power[ _-]?factor|cos[ _(]?(phi|φ|fi)|leistungsfaktor", " pf ", text)
    text = re.sub(r"(?<![^\W_])([+-])([APQR])(?![^\W_])", r"\2\1", text)

    def signed(match: re.Match[str]) -> str:
        direction = "import" if "+" in match[2] else "export"
        return f" {_SIGNED.get(match[1].lower(), match[1])} {direction} "

    stem = r"[apqr]|[km]?(?:w|var)h?|energy|power"
    return re.sub(rf"(?i)(?<![^\W_])({stem})((?:(?<=\w\w) )?\+|[−-])(?![^\W_])", signed, text)


def _obis_words(match: re.Match[str]) -> str:
    (phase, code), kind, tariff = divmod(int(match[1]), 20), int(match[2]), int(match[3])
    if phase > 3 or tariff or code not in _OBIS_QUANTITIES or kind not in _OBIS_KINDS:
        return " code "
    return f" {_OBIS_QUANTITIES[code]} {_OBIS_KINDS[kind]} {f'L{phase}' if phase else ''} "


def cim_words(unit: int, phase: int, direction: int, aggregate: int) -> str:
    """The words for the codes of a CIM or Green Button reading type."""
    said = (
        _CIM_UNITS.get(unit, f"unit {unit}"),
        _CIM_PHASES.get(phase, ""),
        "export" * (direction == _CIM_REVERSE),
        _CIM_EXTREMES.get(aggregate, ""),
    )
    return " ".join(filter(None, said))


def _reading_type_words(match: re.Match[str]) -> str:
    fields = [int(text) for text in match[0].split(".")]
    prefix = {-3: "m" if fields[16] in (5, 29) else None, 0: "", 3: "k"}.get(fields[15])
    if prefix is None or fields[11]:  # another multiplier, or one tariff's share
        return " code "
    said = cim_words(fields[16], fields[14], fields[4], fields[1])
    return f" {prefix}{said.replace('amps', 'A') if prefix else said} "


@lru_cache(maxsize=2**16)
def split_name(text: str) -> tuple[str, str]:
    """A meter's id and the measurement beside it, as in "007 Voltage L1" or "P_007"."""
    breaks = list(re.finditer(r"[\s_:./|-]+|(?<=[^\s_])(?=[(\[])", text))
    ends = [(text[: gap.start()], text[gap.end() :]) for gap in breaks]
    for name, said in (*ends, *((name, said) for said, name in reversed(ends))):
        first, *_, last = 2 * (words(said) or ["0"])
        # Numbers and words such as "meter" beside an id belong to it.
        edge = first if text.endswith(said) else last
        if name and not edge.isdigit() and edge not in ("meter", "bus", "feeder", "load"):
            measure = measure_of(said)
            if measure and not measure.guessed and (measure.quantity != OTHER or _is_known(said)):
                return name, said
    return text, ""


def _is_known(text: str) -> bool:
    return all(word in _FILLERS or measure_of(word) or len(word) < 2 for word in words(text))
