"""A script that defines an edited circuit outright, with no trace of what it was before.

Every connection is spelt anew in one way, so that a moved element looks like any other.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from harness.grid.loading.commands import Command, read_commands, write_commands
from harness.grid.loading.script import Parameter, join_parameters, split_bus
from harness.grid.opendss.circuit import CONNECTED_CLASSES
from harness.grid.opendss.engine import Engine, each_element, run_script

# Of one element, by property. A winding's bus goes by the winding's number.
_Values = dict[str | int, str]

_WINDING_CLASSES = ("transformer", "autotrans")
# After one of these, the active winding is the last.
_WINDING_ARRAYS = ("buses", "conns", "kvs", "kvas", "taps", "%rs")
_SIZES = {"line": "length", "load": "kw"}
_SENSED_BUSES = {"regcontrol": "bus", "capcontrol": "vbus"}


@lru_cache(maxsize=1)
def restated(script: str, edited: str) -> str:
    """``script``, with the connections, lengths, ratings and enabled elements of ``edited``.

    Both are the project's own scripts, or a transcript, and they make the same elements.
    """
    wanted = _values(run_script(edited))
    text = write_commands(_overwritten(list(read_commands(script)), wanted))
    # A value may have come from elsewhere, as by Like or BatchEdit.
    reached = _values(run_script(text))
    late = [_edit(name, x, reached[name]) for name, x in wanted.items() if x != reached[name]]
    return text + write_commands(late) if late else text


def _values(engine: Engine) -> dict[str, _Values]:
    """By element, but for those that share a name, which no edit can tell apart."""
    element, found = engine.CktElement, []
    for name in map(str.lower, each_element(engine, *CONNECTED_CLASSES, *_SENSED_BUSES)):
        kind = name.partition(".")[0]
        values: _Values = {}
        if kind in _SENSED_BUSES:
            values[_SENSED_BUSES[kind]] = engine.Properties.Value(_SENSED_BUSES[kind])
        elif kind != "vsource":
            size = element.NumPhases(), element.NumConductors()
            for k, bus in enumerate(element.BusNames(), start=1):
                values[k if kind in _WINDING_CLASSES else f"bus{k}"] = _with_nodes(bus, *size)
        if kind in _SIZES:
            values[_SIZES[kind]] = engine.Properties.Value(_SIZES[kind])
        found.append((name, values | {"enabled": "yes" if element.Enabled() else "no"}))
    uses = Counter(name for name, _ in found)
    return {name: values for name, values in found if uses[name] == 1}


def _with_nodes(text: str, phases: int, conductors: int) -> str:
    """The bus with a node for each conductor, as OpenDSS would number them."""
    bus, nodes = split_bus(text.lower(), phases, conductors)
    return ".".join([bus, *map(str, nodes)])


def _overwritten(commands: list[Command], wanted: dict[str, _Values]) -> Iterator[Command]:
    sized = {
        command.target.lower()
        for command in commands
        if any(parameter.name == _SIZES.get(command.kind) for parameter in command.parameters)
    }
    windings: dict[str, int] = {}  # the active one of each transformer
    for command in commands:
        name = command.target.lower()
        if command.verb == "batchedit" or name not in wanted:
            yield command
            continue
        values, parameters = wanted[name], list(command.parameters)
        if command.verb == "new" and command.kind in _SIZES and name not in sized:
            # An Edit is too late: a line with a geometry keeps the impedance it first gets.
            parameters.append(Parameter(_SIZES[command.kind], ""))
        buses = [bus for key, bus in values.items() if isinstance(key, int)]
        for k, (key, value, _) in enumerate(parameters):
            if buses and key == "wdg" and value.isdecimal():
                windings[name] = int(value)
            elif buses and key in _WINDING_ARRAYS:
                windings[name] = len(buses)
            if buses and key == "buses":
                parameters[k] = _buses(buses)
            elif buses and key == "bus":
                parameters[k] = Parameter(key, values.get(windings.get(name, 1), value))
            elif key in values and key != "enabled":
                parameters[k] = Parameter(key, values[key])
        yield command._replace(parameters=tuple(parameters))


def _edit(name: str, wanted: _Values, reached: _Values) -> Command:
    differing = {key for key, value in wanted.items() if value != reached.get(key)}
    if "bus1" in differing:
        differing.add("bus2")  # setting a shunt's first bus grounds its second
    parameters = [
        Parameter(k, x) for k, x in wanted.items() if isinstance(k, str) and k in differing
    ]
    if any(isinstance(key, int) for key in differing):
        parameters.append(_buses(bus for key, bus in wanted.items() if isinstance(key, int)))
    return Command("edit", name, tuple(parameters))


def _buses(buses: Iterable[str]) -> Parameter:
    return Parameter("buses", join_parameters(Parameter("", bus) for bus in buses), quoted=True)
