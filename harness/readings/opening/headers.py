"""The usual spellings of headers, and their units."""

import re
import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """A unit: its quantity (v, p or q), and the factor to V, kW or kvar (or kWh, kvarh)."""

    quantity: str
    factor: float = 1.0
    energy: bool = False


UNITS = {
    **dict.fromkeys(("v", "volt", "volts", "vrms", "vpu", "pu"), Unit("v")),
    "kv": Unit("v", 1e3),
    **{
        prefix + base + hours: Unit(quantity, factor, bool(hours))
        for prefix, factor in (("", 1e-3), ("k", 1.0), ("kilo", 1.0), ("m", 1e3))
        for quantity, bases in (("p", ("w", "watt", "watts")), ("q", ("var", "vars")))
        for base in bases
        for hours in ("", "h")
    },
}


def _ranked(**spellings: str) -> dict[str, tuple[str, int]]:
    """Spelling to (our name, rank). A bar separates ranks, the best first."""
    return {
        word: (name, rank)
        for name, text in spellings.items()
        for rank, group in enumerate(text.split("|"))
        for word in group.split()
    }


_LABELS = _ranked(
    timestamp="""timestamp datetime dateandtime datetimestamp ts tstp dt readtimestamp readdatetime
        readingtimestamp readingdatetime measuredat readat zeitstempel horodate fechahora epoch
        unixtime | intervalstart start startdatetime starttimestamp periodstart intervalstarttime
        intervalbeginning | intervalend end enddatetime endtimestamp periodend intervalendtime
        intervalending""",
    date="date readdate readingdate intervaldate datum fecha | startdate | enddate | day",
    time="""time readtime readingtime intervaltime timeofday uhrzeit zeit heure hora | starttime
        | endtime | hour hourending""",
    meter_id="""meterid meter meterno meternumber meternum meternr metername mtrid meteridentifier
        | meterserial meterserialnumber serialnumber serialno serial deviceid device msn badge
        | servicepointid servicepoint spid usagepoint usagepointid mpan nmi esiid lclid
        | customerid customer premiseid premise accountid account | id name""",
    load="load loadname loadid dssload opendssload modelload",
    kind="kind meterkind | phases nphases numberofphases phasecount connection | type metertype",
    recorded_phase="""recordedphase phaserecorded recordedphases gisphase | phase phasing
        phaselabel phasecode phaseid meterphase""",
)
_QUANTITIES = {
    **dict.fromkeys(("voltage", "voltages", "u", "spannung", "tension", "vmag", "vavg"), "v"),
    **dict.fromkeys(("p", "active", "real", "activepower", "realpower"), "p"),
    **dict.fromkeys(("q", "reactive", "reactivepower"), "q"),
}
_POWER_WORDS = {"power", "demand", "load", "leistung"}
_ENERGY_WORDS = {"energy", "usage", "consumption"}
_IMPORT_WORDS = {"import", "imported", "delivered", "del"}
_EXPORT_WORDS = {"export", "exported", "received", "rec"}
_FILLERS = {
    *("avg", "average", "mean", "rms", "mag", "magnitude", "value", "reading", "measured", "in"),
    *("net", "total", "interval", "per", "hh", "meter", "inst", "instantaneous", "phase", "ph"),
    *("line", "to", "neutral", "n", "ln", "ll", "source", "feeder", "substation", "bus"),
    *("cumulative", "register"),
}
_PHASE = r"(?:l?[123]|[abc])"
_PHASES = rf"(?:{_PHASE}{{2}}|{_PHASE}[ng]?)"
_GLUED = re.compile(rf"(voltage|volts?|kv|kwh?|kvarh?|mw|mvar|phase|[vupq])({_PHASES})")
_ZONE_WORDS = {"utc", "gmt"}
_FORMAT_HINT = re.compile(r"[(\[][^)\]]*(yy|hh:mm|iso)[^)\]]*[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class Meaning:
    """What a header says. Of several columns with one name, the lowest rank is used."""

    name: str
    rank: int = 0


def words(header: str) -> list[str]:
    """The header's words in lower case, without accents and punctuation."""
    text = "".join(c for c in unicodedata.normalize("NFKD", header) if not unicodedata.combining(c))
    text = re.sub(
        r"(?<=[A-Za-z][a-z]{2})(?=[A-Z])|(?<=RMS)", " ", _FORMAT_HINT.sub(" ", text)
    ).casefold()
    text = re.sub(r"\bp\.u\b|\bper[ _-]unit\b", "pu", text)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=w)[ ·.]h\b", "h", text))


def same_header(first: str, second: str) -> bool:
    """Whether two headers differ only in letter case and spacing."""
    return first.casefold().split() == second.casefold().split()


def says_utc(header: str) -> bool:
    """Whether a time column's header declares UTC, with no offset from it."""
    return bool(_ZONE_WORDS & set(words(header))) and not re.search(r"[+-]\s*\d", header)


def _parts(header: str) -> list[str]:
    parts: list[str] = []
    for word in words(header):
        glued = _GLUED.fullmatch(word)
        parts += glued.groups() if glued else [word]
    return parts


def unit_of(header: str) -> Unit | None:
    """The last unit that the header names."""
    return next((UNITS[word] for word in reversed(_parts(header)) if word in UNITS), None)


def suggests_energy(header: str) -> bool:
    return bool(_ENERGY_WORDS & set(words(header)))


def meaning_of(header: str) -> list[Meaning]:
    """All that a header can mean. ``load`` is a name in a meter map and a power in readings."""
    if len(header) > 100:
        return []
    plain = re.sub(r"(utc|gmt)\s*[+-][\d:]+", "", header, flags=re.IGNORECASE)
    label = "".join(word for word in words(plain) if word not in {*_ZONE_WORDS, "local"})
    labelled = [Meaning(*_LABELS[label])] if label in _LABELS else []
    return labelled + ([] if label == "load" else _measurement(header))


def _measurement(header: str) -> list[Meaning]:
    plain = re.sub(r"\d+[ _-]?min(ute)?s?|half[ _-]?hour", "", header, flags=re.IGNORECASE)
    parts = [word for word in _parts(plain) if word not in _FILLERS]
    phase = "".join(word for word in parts if re.fullmatch(_PHASES, word))
    parts = [word for word in parts if not re.fullmatch(_PHASES, word)]
    directions = _IMPORT_WORDS | _EXPORT_WORDS
    if not set(parts) <= {*UNITS, *_QUANTITIES, *_POWER_WORDS, *_ENERGY_WORDS, *directions}:
        return []
    unit = unit_of(header)
    named = {_QUANTITIES[word] for word in parts if word in _QUANTITIES}
    named |= {unit.quantity} if unit else set()
    if not named and set(parts) & (_POWER_WORDS | _ENERGY_WORDS):
        named = {"p"}
    if len(named) != 1:
        return []
    quantity = named.pop()
    suffix = {"v": "v", "p": "kw", "q": "kvar"}[quantity]
    rank = 2 * (unit.energy if unit else suggests_energy(header)) + (unit is None)
    if phase:
        letters = re.sub("[lng]", "", phase).translate(str.maketrans("123", "abc"))
        letters = {"ba": "ab", "cb": "bc", "ac": "ca"}.get(letters, letters)
        return [Meaning(f"{quantity}{letters}_{suffix}", rank)]
    if quantity == "v":
        return [Meaning("voltage_v", rank)]
    direction = "_export" if set(parts) & _EXPORT_WORDS else ""
    return [Meaning(f"{quantity}{direction}_{suffix}", rank)]
