"""Which loads of the model each meter's id, or its rows of the meter map, name."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from harness.grid.opendss.circuit import Load
from harness.readings import MeterRecord
from harness.wording import examples

NO_LOAD = "the model has no enabled load"
# As in h7_1, h7_a, h7_l1, h7m2 and s47a. A bare digit is none: h71 is another customer than h7.
_SUFFIXED = re.compile(
    r"(?P<stem>.+?)(?P<suffix>[_-](?:(?:m|l|leg|ph|phase)_?)?[1-3abc]|(?<=\d)(?:[ml][1-3]|[abc]))"
)


@dataclass
class Named:
    loads: dict[str, tuple[Load, ...]] = field(default_factory=dict)  # by meter
    reasons: dict[str, str] = field(default_factory=dict)  # why a meter has none
    by_suffix: list[str] = field(default_factory=list)  # the meters that match but for a suffix


def split_suffix(name: str) -> tuple[str, str]:
    """For example ("h7", "_1"), or ("h7", "") for a name that has no suffix."""
    found = _SUFFIXED.fullmatch(name)
    return (found["stem"], found["suffix"]) if found else (name, "")


class LoadNames:
    def __init__(self, loads: Sequence[Load]) -> None:
        self._loads = {load.name: load for load in loads}
        self._by_stem: dict[str, list[Load]] = defaultdict(list)
        for name in sorted(self._loads):
            stem, suffix = split_suffix(name)
            if suffix:
                self._by_stem[stem].append(self._loads[name])

    def siblings(self, load: Load) -> list[Load]:
        """The loads at its bus whose names differ from its own by the suffix alone."""
        stem, suffix = split_suffix(load.name)
        alike = self._by_stem[stem] if suffix else []
        return [other for other in alike if other.bus == load.bus and other.name != load.name]

    def resolve(self, records: Mapping[str, MeterRecord]) -> Named:
        """Whole names first. A suffix is passed over only where that has one meaning."""
        named, missing = Named(), {}
        for meter, record in records.items():
            names = [record.load, *record.more_loads] if record.load else [meter]
            found = {load.name: load for name in names if (load := self._exact(name))}
            if absent := [name for name in names if not self._exact(name)]:
                named.reasons[meter] = _no_load(absent[0] if record.load else None)
                if len(names) == 1:
                    missing[meter] = f"load.{names[0].lower().removeprefix('load.')}"
            else:
                named.loads[meter] = tuple(found.values())
        taken = {load.name for loads in named.loads.values() for load in loads}
        near = {name: self._but_for_suffix(name) for name in missing.values()}
        wanted = Counter(load.name for loads in near.values() for load in loads)
        for meter, loads in ((meter, near[name]) for meter, name in missing.items() if near[name]):
            if any(load.name in taken or wanted[load.name] > 1 for load in loads):
                named.reasons[meter] = _ambiguous(loads, "another meter fits too")
            elif len({load.bus for load in loads}) > 1:
                named.reasons[meter] = _ambiguous(loads, "they are at different buses")
            else:
                named.loads[meter] = tuple(loads)
                named.by_suffix.append(meter)
                del named.reasons[meter]
        return named

    def _exact(self, name: str) -> Load | None:
        # With its class, a name can stand for a generator too.
        return self._loads.get(f"load.{name.lower()}") or self._loads.get(name.lower())

    def _but_for_suffix(self, name: str) -> list[Load]:
        if name in self._by_stem:
            return self._by_stem[name]
        stem = split_suffix(name)[0]
        return [self._loads[stem]] if stem in self._loads else []


def _no_load(given: str | None) -> str:
    if given:
        return f"{NO_LOAD} {given!r}, which --meters gives it"
    return f"{NO_LOAD} of this name; --meters can give its load"


def _ambiguous(loads: Sequence[Load], why: str) -> str:
    names = examples([load.name for load in loads])
    return f"but for a suffix it matches {names}, but {why}; --meters can give its loads"
