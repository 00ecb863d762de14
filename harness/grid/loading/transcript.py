"""The commands that made a user's circuit, as one script that needs no other file.

It is not what OpenDSS's Save writes, which for some elements is another circuit, or none.
"""

from collections.abc import Iterator, Sequence

from harness.grid.loading.commands import Command, set_options, write_commands
from harness.grid.loading.data_files import Setting, written_out
from harness.grid.loading.script import Parameter, PlainEdit, split_parameters
from harness.grid.opendss.circuit import CONNECTED_CLASSES, bus_coordinates
from harness.grid.opendss.engine import USUAL_FREQUENCY_HZ, Engine, each_element

# A simulation brings its own series. These stay, flat, since other objects name them.
_FLAT_SERIES = {"loadshape": "mult=[1]", "tshape": "temp=[25]", "priceshape": "price=[1]"}
# These do without: a shape's name may tell a load's phase, and a shape overrules a source's pu.
_UNSHAPED = {"load", "vsource", "circuit"}
_SHAPE_PROPERTIES = ("yearly", "daily", "duty")
# Meters only cost time, and protection must not trip. What it has opened stays open.
_LEFT_OUT = {"monitor", "sensor", "fuse", "relay", "recloser", "swtcontrol"}
_ZONE_COMMANDS = {"reconductor", "remove"}  # they walk the zone of an EnergyMeter


class Transcript:
    """Takes down the commands that the engine accepted."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._commands: list[Command | PlainEdit] = []
        self._frequency = set_options(defaultbasefrequency=USUAL_FREQUENCY_HZ)
        self._shapes_set_ratings = False

    def clear(self) -> None:
        """Only the base frequency outlives a Clear."""
        for command in (x for x in self._commands if isinstance(x, Command) and x.verb == "set"):
            if command.parameters[0].name == "defaultbasefrequency":
                self._frequency = command
        self._commands, self._shapes_set_ratings = [], False

    def add(self, verb: str, parameters: Sequence[Parameter] = ()) -> None:
        """A command that is not for one object's properties."""
        switched = verb in ("enable", "disable") and parameters
        if not switched or parameters[0].value.partition(".")[0].lower() not in _LEFT_OUT:
            self._commands.append(Command(verb, "", tuple(parameters)))

    def add_edit(self, verb: str, target: str, settings: Sequence[Setting]) -> None:
        """A New, Edit, BatchEdit or More that the engine has run."""
        self._commands += _edit_commands(verb, target, settings)

    def add_plain(self, edit: PlainEdit) -> None:
        """The same. It is taken apart only if the script is asked for."""
        self._commands.append(edit)

    def note_actual_shape(self) -> None:
        """Its peak becomes the rating of whatever is given it."""
        self._shapes_set_ratings = True

    def script(self) -> str:
        """The circuit as it was loaded. Ask before the engine is changed or used anew."""
        commands = [self._frequency]
        for each in self._commands:
            if isinstance(each, Command):
                commands.append(each)
            else:
                settings = [Setting(parameter) for parameter in each.parameters]
                commands += _edit_commands(each.verb, each.target, settings)
        if any(command.verb in _ZONE_COMMANDS for command in commands):
            commands.append(Command("disable", "", (Parameter("", "energymeter.*"),)))
        else:
            commands = [command for command in commands if command.kind != "energymeter"]
        commands += [
            set_options(allowduplicates="no"),
            # What is added later then has the circuit's frequency too.
            set_options(defaultbasefrequency=self._engine.Solution.Frequency()),
            *self._ratings(),
            *self._open_conductors(),
            Command("makebuslist"),
        ]
        for bus, (x, y) in bus_coordinates(self._engine).items():
            place = Parameter("bus", bus), Parameter("x", repr(x)), Parameter("y", repr(y))
            commands.append(Command("setbusxy", "", place))
        return write_commands(commands)

    def _ratings(self) -> Iterator[Command]:
        value = self._engine.Properties.Value
        kinds = ("load", "generator") if self._shapes_set_ratings else ()
        for name in each_element(self._engine, *kinds):
            if any(map(value, _SHAPE_PROPERTIES)):
                yield Command("edit", name, tuple(Parameter(x, value(x)) for x in ("kw", "kvar")))

    def _open_conductors(self) -> Iterator[Command]:
        element = self._engine.CktElement
        for name in each_element(self._engine, *CONNECTED_CLASSES):
            for terminal in range(1, element.NumTerminals() + 1):
                if not element.IsOpen(terminal, 0):
                    continue
                for conductor in range(1, element.NumConductors() + 1):
                    if element.IsOpen(terminal, conductor):
                        words = name, str(terminal), str(conductor)
                        yield Command("open", "", tuple(Parameter("", word) for word in words))


def _edit_commands(verb: str, target: str, settings: Sequence[Setting]) -> Iterator[Command]:
    command = Command(verb, target)
    if command.kind in _LEFT_OUT or (command.kind in _FLAT_SERIES and verb != "new"):
        return
    if command.kind in _FLAT_SERIES:
        parameters = split_parameters(f"npts=1 interval=1 {_FLAT_SERIES[command.kind]}")
    else:
        parameters = list(written_out(settings))
    if command.kind in _UNSHAPED:
        parameters = [each for each in parameters if each.name not in _SHAPE_PROPERTIES]
    if parameters or verb != "more":
        yield command._replace(parameters=tuple(parameters))
    if command.kind == "circuit":
        # Each New that is taken down made an object, so OpenDSS is spared its slow search.
        yield set_options(allowduplicates="yes")
