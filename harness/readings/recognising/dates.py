"""Dates and times written as text. Works on a column's distinct values, all at once."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from harness.errors import InputError
from harness.problem import Bools, Floats

DAY_S = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2},
    **{"eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8},
    **{"pdt": -7, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    rf" ?(?P<zone>{'|'.join(_ZONE_HOURS)})?"
    r" ?(?:(?P<sign>[+-])(?P<zone_hour>\d{1,2})(?::?(?P<zone_minute>\d\d))?)?(?:\[.*\])?"
)
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<first>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    r"(?P<middle>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ] ?(?P<last>\d{4}|\d{1,2})\.?"
)
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE_START = re.compile(
    rf"(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d\d?[-/. ]?{_MONTH}[-/., ]*\d\d(?:\d\d)?"
    rf"|{_MONTH} \d\d?,? \d{{4}}|(?:19|20)\d\d[01]\d[0-3]\d[T ]?[0-2]\d[0-5]\d(?:00)?)"
    r"(?:$|[T :,_Z])",
    re.IGNORECASE,
)
_SPELLINGS = (
    (r"[\s\x{a0}\x{202f}]+", " "),
    (r"^'|^=?\"|\"$", ""),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d{4}.*)|( .*))?$", r"\1-\2-\3 \4\5"),
    (r"^(\d{1,2})([a-z]{3})(\d{4}|\d\d)", r"\1-\2-\3"),
    (r" +", " "),
    (r" $", ""),
)


class AmbiguousDates(InputError):
    """No date shows whether the day or the month comes first."""


def looks_like_date(text: str) -> bool:
    """Whether a text starts as a date does, in any order."""
    return bool(_DATE_START.match(text))


class _Fields:
    """The named groups of a pattern, for each text."""

    def __init__(self, texts: pa.Array, pattern: str) -> None:
        found = pc.extract_regex(texts, f"^{pattern}$")
        self.matched: Bools = found.is_valid().to_numpy(zero_copy_only=False)
        self._groups = dict(zip((f.name for f in found.type), found.flatten(), strict=True))

    def read(self, name: str, convert: Callable[[str], float]) -> Floats:
        encoded = self._groups[name].fill_null("").dictionary_encode()
        values = [convert(text) for text in encoded.dictionary.to_pylist()]
        return np.array(values, float)[encoded.indices.to_numpy()]

    def number(self, name: str) -> Floats:
        return self.read(name, lambda text: float(text.replace(",", ".") or 0))


def _tidy(texts: pa.Array) -> pa.Array:
    texts = pc.utf8_lower(texts)
    for pattern, replacement in _SPELLINGS:
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts


def _clock(fields: _Fields) -> tuple[Floats, Floats]:
    hour, minute, second = map(fields.number, ("hour", "minute", "second"))
    half = fields.read("half", lambda text: {"a": 0, "p": 12}.get(text, -1))
    valid = fields.matched & (minute < 60) & (second < 61) & ((half < 0) | (hour <= 12))
    seconds = np.where(half < 0, hour, hour % 12 + half) * 3600 + minute * 60 + second
    sign = fields.read("sign", lambda text: {"+": 1, "-": -1}.get(text, np.nan))
    offset = sign * (fields.number("zone_hour") * 3600 + fields.number("zone_minute") * 60)
    named = fields.read("zone", lambda text: _ZONE_HOURS.get(text, np.nan) * 3600)
    valid &= (seconds <= DAY_S) & ~(np.abs(offset) > 14 * 3600)
    return np.where(valid, seconds, np.nan), np.where(np.isnan(offset), named, offset)


def parse_clock(texts: pa.Array) -> tuple[Floats, Floats]:
    """Seconds since midnight, and the offset from UTC in seconds. NaN where there is none."""
    # A spreadsheet stores a time of day on its own day zero, and 24:00 on the day after.
    texts = pc.replace_substring_regex(_tidy(texts), r"^1900-01-01t00:00:00$", "24:00")
    texts = pc.replace_substring_regex(texts, r"^(1899-12-3\d|1900-01-01)[t ]", "")
    texts = pc.replace_substring_regex(texts, r"^(\d\d?:\d\d) ?[-–] ?\d\d?:[0-5]\d$", r"\1")
    if pc.any(pc.match_substring_regex(texts, r"^\d{3}$")).as_py():
        texts = pc.replace_substring_regex(texts, r"^(\d\d)$", r"0:\1")  # 15 beside 115 is 00:15
        texts = pc.replace_substring_regex(texts, r"^(\d)$", r"0:0\1")
    fields = _Fields(texts, _CLOCK)
    seconds, offset = _clock(fields)
    fraction = _Fields(texts, r"(?P<days>0[.,](?:\d|\d{3,}))")
    return np.where(fraction.matched, fraction.number("days") * DAY_S, seconds), offset


def _date_part(text: str) -> float:
    if text.isdigit():
        return int(text)
    return _MONTHS.index(text[:3]) + 1 if text[:3] in _MONTHS else np.nan


def _days(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970, NaN for a date that does not exist."""
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (year >= 1900) & (year < 2200)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    start, end = (first.astype("datetime64[D]").astype(float) for first in (months, months + 1))
    return np.where(valid & (day <= end - start), start + day - 1, np.nan)


def parse_dates(
    texts: pa.Array,
    order: str | None,
    flag: str,
    refuse: Callable[[int, str], InputError],
    note: Callable[[str], None],
) -> tuple[Floats, Floats, str | None]:
    """Seconds since 1970 on the text's own clock, its offset from UTC, and the order found."""
    texts = _tidy(texts)
    fields = _Fields(texts, rf"{_DATE}(?:(?:[t_: ]|, | - | at ){_CLOCK})?")
    first, middle, last = (fields.read(name, _date_part) for name in ("first", "middle", "last"))
    days = {
        "dmy": _days(last, middle, first),
        "mdy": _days(last, first, middle),
        "ymd": _days(first, middle, last),
    }
    plain = (first > 99, fields.read("first", str.isalpha) > 0)
    named_month = fields.read("middle", str.isalpha) > 0
    days["mdy"][named_month] = np.nan
    settled = np.select([*plain, last > 99], [days["ymd"], days["mdy"], days["dmy"]], np.nan)
    doubtful = fields.matched & ~(plain[0] | plain[1] | (named_month & (last > 99)))
    chosen = None
    if doubtful.any():
        readings = {name: np.where(doubtful, value, np.nan) for name, value in days.items()}
        dotted = fields.read("mark", ".".__eq__)[doubtful].all()
        chosen = _choose_order(readings, order, flag, bool(dotted), refuse, note)
        settled = np.where(doubtful, readings[chosen], settled)
    seconds, offset = _clock(fields)
    seconds += settled * DAY_S
    if not fields.matched.all():
        counted, counted_offset = _counted_time(texts)
        seconds = np.where(fields.matched, seconds, counted)
        offset = np.where(fields.matched, offset, counted_offset)
    return np.round(seconds), offset, chosen


def _choose_order(
    days: dict[str, Floats],
    stated: str | None,
    flag: str,
    dotted: bool,
    refuse: Callable[[int, str], InputError],
    note: Callable[[str], None],
) -> str:
    valid = {name: np.isfinite(value) for name, value in days.items()}
    best = stated or max(valid, key=lambda name: valid[name].sum())
    others = (valid["dmy"] | valid["mdy"]) & ~valid[best]
    if others.any():
        cause = f"{flag} says" if stated else "other dates are"
        problem = f"is not in the order {best}, as {cause}. Use one order, and give it with {flag}."
        raise refuse(int(others.argmax()), problem)
    if stated or not valid[best].any():
        return best
    rivals = [
        name
        for name in days
        if (valid[name] == valid[best]).all()
        and not np.array_equal(days[name], days[best], equal_nan=True)
    ]
    # With two-digit years, the wrong end of the date spreads a fortnight over 14 years.
    spans = {name: np.nanmax(days[name]) - np.nanmin(days[name]) for name in (best, *rivals)}
    likely = [name for name, span in spans.items() if span < 365 or span <= 2 * min(spans.values())]
    if len(likely) == 1:
        return likely[0]
    if dotted and set(likely) == {"dmy", "mdy"}:
        note(f"Dates with dots were read as day.month.year ({flag}).")
        return "dmy"
    error = refuse(
        int((np.abs(days[likely[0]] - days[likely[1]]) > 0).argmax()),
        "could have the day or the month first. Resolve it with "
        + " or ".join(f"{flag} {name}" for name in likely)
        + ".",
    )
    raise AmbiguousDates(str(error))


def _counted_time(texts: pa.Array) -> tuple[Floats, Floats]:
    """Spreadsheets' serial days, and Unix time in seconds to nanoseconds, from 1990 to 2100."""
    number = _Fields(texts, r"(?P<count>\d+(?:[.,]\d+)?(?:e\+?\d\d?)?)").number("count")
    seconds, offset = np.full((2, len(number)), np.nan)
    for per_second, zero in ((1 / DAY_S, -25_569 * DAY_S), (1, 0), (1e3, 0), (1e6, 0), (1e9, 0)):
        candidate = number / per_second + zero
        fits = (candidate > 20 * 365 * DAY_S) & (candidate < 130 * 365 * DAY_S)
        seconds[fits], offset[fits] = candidate[fits], np.nan if zero else 0
    return seconds, offset
