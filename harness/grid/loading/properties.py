"""Which properties of a script's objects go to OpenDSS, and which are skipped with a note."""

import difflib
import functools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from opendssdirect import DSSException

from harness.errors import InputError
from harness.grid.loading.load_notes import LoadNotes
from harness.grid.loading.script import Parameter, Vocabulary
from harness.grid.opendss.engine import fresh_engine

FILE_PROPERTIES = {"csvfile", "sngfile", "dblfile", "pqcsvfile"}
# These write files or load code.
_UNSAFE = {"debugtrace", "usermodel", "userdata", "shaftmodel", "shaftdata", "dynadll", "dynadata"}
# Their Action saves files. That of a switch, relay, recloser or fuse sets its state.
_SAVING_CLASSES = {"loadshape", "tshape", "priceshape", "monitor", "energymeter"}
# Any of their properties may change an impedance, except those below.
_NETWORK_CLASSES = {
    *("circuit", "vsource", "line", "linecode", "linegeometry", "linespacing"),
    *("wiredata", "cndata", "tsdata", "transformer", "autotrans", "xfmrcode"),
    *("capacitor", "reactor"),
}
_BESIDE_THE_NETWORK = {
    *("normamps", "emergamps", "seasons", "ratings", "faultrate", "pctperm", "repair", "linetype"),
    *("yearly", "daily", "duty", "spectrum", "scantype", "core"),
    *("bhpoints", "bhcurrent", "bhflux"),  # saturation, in later versions
}
# In the other classes, these say what is connected, and where.
_CONNECTING = {
    *("bus1", "bus2", "phases", "conn", "kv", "like", "enabled"),
    *("element", "transformer", "capacitor", "winding", "tapwinding"),
    *("monitoredobj", "monitoredterm", "switchedobj", "switchedterm", "state", "normal", "action"),
}
# This engine knows their names. It refuses the first, and drops the rest of the line at the second.
_REMOVED = {"vv_refreactivepower", "%idlingkvar"}
_MISSPELT = 0.75  # the likeness of two names, from 0 to 1


@functools.cache
def known_properties() -> dict[str, Vocabulary]:
    """The properties of each class. The first call empties the engine."""
    engine = fresh_engine()
    engine.Text.Command("new circuit.probe")
    known = {}
    for kind in map(str.lower, engine.Basic.Classes()):
        # Some classes protest at a bare object, but make it all the same.
        with suppress(DSSException):
            engine.Text.Command(f"new {kind}.probe")
        known[kind] = Vocabulary(engine.Element.AllPropertyNames())
    return known | {"circuit": known["vsource"]}


def vetted(
    kind: str, parameters: Sequence[Parameter], known: Vocabulary, notes: LoadNotes
) -> Iterator[Parameter]:
    """The parameters to pass on, each with its full name."""
    for parameter in known.name_all(parameters):
        name = parameter.name
        if name in _UNSAFE or (name == "action" and _saves(kind, parameter.value)):
            notes.add(f"skipped the property {name}, which does not define the circuit")
        elif name in _REMOVED or not known.spell_out(name):
            if not name and kind in _NETWORK_CLASSES:
                yield parameter  # OpenDSS takes some, as it does a comment after a lone slash
                continue
            _require_harmless(kind, name)
            notes.add(f"skipped the {kind} property {name!r}, of another version of OpenDSS")
        elif kind == "fuse" and name == "action":
            # A fuse's Action overruns a buffer in DSS C-API 0.14, which ends the process.
            yield Parameter("state", " ".join([parameter.value] * 3))
        else:
            yield parameter


@functools.lru_cache(maxsize=1024)
def are_plain(kind: str, names: tuple[str, ...]) -> bool:
    """Whether these are all spelt out, read no file, and pass ``vetted`` whatever their values."""
    known, special = known_properties()[kind], {"action", *_UNSAFE, *_REMOVED, *FILE_PROPERTIES}
    return all(known.spell_out(x) == x and x not in special for x in map(str.lower, names))


def refused_value(kind: str, parameters: Sequence[Parameter], message: str) -> Parameter | None:
    """The parameter that an error of OpenDSS is about, if the network can do without it."""
    named = re.match(r"\w+\.\S+\.([^.\s:]+): ", message)
    value = re.search(r'Could not match enum .* value "(.*)"', message)
    for parameter in parameters:
        is_named = named and parameter.name == named[1].lower()
        if is_named or (value and parameter.value.lower() == value[1].lower()):
            return None if _shapes_network(kind, parameter.name) else parameter
    return None


def _saves(kind: str, action: str) -> bool:
    return kind in _SAVING_CLASSES and not (kind == "loadshape" and action[:1].lower() == "n")


def _shapes_network(kind: str, name: str) -> bool:
    if kind in _NETWORK_CLASSES:
        return name not in _BESIDE_THE_NETWORK
    return name in _CONNECTING and (kind, name) != ("storage", "state")


def _require_harmless(kind: str, name: str) -> None:
    if meant := _misspelling(kind, name):
        raise InputError(f"A {kind} has no property {name!r}. If {meant} is meant, correct it.")
    if kind in _NETWORK_CLASSES and _shapes_network(kind, name):
        raise InputError(
            f"This OpenDSS has no {kind} property {name!r}, and skipping it might change the "
            "network. Correct it or remove it."
        )


@functools.cache
def _misspelling(kind: str, name: str) -> str | None:
    """The connecting property that an unknown name is very like."""
    own = sorted(word for word in _CONNECTING if known_properties()[kind].spell_out(word) == word)
    return next(iter(difflib.get_close_matches(name, own, n=1, cutoff=_MISSPELT)), None)
