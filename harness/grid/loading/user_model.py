"""Load a user's OpenDSS model without letting it write, show or run anything.

OpenDSS never opens the scripts. They are walked here, and only the commands that define the
circuit are passed on, each rewritten from its parsed parameters unless it is a ``PlainEdit``.
"""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from opendssdirect import DSSException

from harness.errors import InputError
from harness.grid.loading.bus_coordinates import BusCoordinates
from harness.grid.loading.load_notes import LoadNotes, Place
from harness.grid.loading.model_files import find_path, is_absolute, read_model_text
from harness.grid.loading.object_editor import ObjectEditor, UnknownValueError
from harness.grid.loading.properties import known_properties
from harness.grid.loading.script import (
    Parameter,
    PlainEdit,
    Vocabulary,
    code_lines,
    expand_variables,
    join_parameters,
    split_parameters,
)
from harness.grid.loading.switches import operate_switches, reset_controls
from harness.grid.loading.transcript import Transcript
from harness.grid.opendss.engine import Engine, complaint, fresh_engine

# A transcript does without these: it names each object, and ends with what is open.
_UNRECORDED = {"select", "open", "close"}
_PLAIN_COMMANDS = {"enable", "disable", "calcvoltagebases", *_UNRECORDED}
# These need the bus list or the meters' zones, which a skipped Solve would have made.
_TOPOLOGY_COMMANDS = {"setkvbase", "setloadandgenkv", "reconductor", "remove"}
_BUILD_COMMANDS = {"makebuslist", "reprocessbuses", "buildy"}
# These would change the circuit, and why they are skipped all the same.
_CHANGING_COMMANDS = {
    **dict.fromkeys(["allocateloads", "estimate"], "the loads keep their ratings as defined"),
    **dict.fromkeys(["reduce", "makeposseq"], "the meters are on the whole three-phase circuit"),
    **dict.fromkeys(["rephase", "distribute"], "it writes a script, which must be redirected to"),
    **dict.fromkeys(["interpolate", "rotate"], "the coordinates are used as given"),
}
# EPRI's own builds have these too. None defines the circuit.
_FOREIGN_COMMANDS = ["aggregateprofiles", "tear_circuit", "fncspublish", "gis"]
_SELECTING_OPTIONS = {"type", "class", "element", "object", "terminal"}
_CIRCUIT_OPTIONS = {
    *("frequency", "basefrequency", "defaultbasefrequency", "voltagebases"),
    *("earthmodel", "longlinecorrection", "cktmodel"),
    *("allocationfactors", "cfactors", "controlmode"),
}
# A transcript keeps these, so that OpenDSS solves it if it solved the model.
_ITERATION_LIMITS = {"maxiterations", "maxcontroliter"}
_WHOLE_MATRIX = 2
_MOST_UNKNOWN_VALUES = 10  # each costs another pass over the script
# Files within files. Real models have under ten, and Python's stack ends at about 240.
_DEEPEST_REDIRECT = 100


@dataclass(frozen=True)
class LoadedModel:
    engine: Engine  # holds the circuit until this thread next asks for a fresh engine
    notes: tuple[str, ...]  # what was skipped or corrected
    files: tuple[Path, ...]  # the scripts, coordinates and data files that were read
    transcript: Transcript  # gives the same circuit as one script


def load_user_model(master: Path) -> LoadedModel:
    """The circuit that the script defines, unsolved, with its buses and admittances built.

    Raises InputError, with the file and the line, for what OpenDSS would not load either.
    """
    unknown: list[tuple[str, Parameter]] = []
    while len(unknown) <= _MOST_UNKNOWN_VALUES:
        loader = _Loader(master.absolute(), unknown)
        try:
            loader.run_file(master.absolute())
        except UnknownValueError as error:
            unknown.append((error.args[0], error.args[1]))
        else:
            return loader.finish(master)
    kind, parameter = unknown[0]
    raise InputError(
        f"{master} has many values that OpenDSS does not know, such as {parameter} for a {kind}. "
        "Correct them."
    )


class _PlacedError(InputError):
    """Its message already names the file and the line."""


class _Loader:
    def __init__(self, master: Path, unknown: list[tuple[str, Parameter]]) -> None:
        self._unknown = unknown
        known_properties()  # before the engine is needed
        self._engine = fresh_engine()
        self._notes = LoadNotes(master)
        self._files: list[Path] = []
        self._transcript = Transcript(self._engine)
        self._editor = self._new_editor()
        self._coordinates = BusCoordinates(self._notes)
        self._folder = master.parent  # where relative paths start
        self._open_files: list[Path] = []
        self._variables: dict[str, Parameter] = {}
        executive = self._engine.Executive
        commands = [executive.Command(k + 1) for k in range(executive.NumCommands())]
        self._commands = Vocabulary(commands + _FOREIGN_COMMANDS)
        self._built = False  # the list of buses is up to date
        self._options = Vocabulary(executive.Option(k + 1) for k in range(executive.NumOptions()))

    def run_file(self, path: Path) -> None:
        if path.resolve() in self._open_files:
            raise InputError(f"{path.name} is already being read, so this never ends. Remove it.")
        if len(self._open_files) > _DEEPEST_REDIRECT:
            raise InputError(
                f"Redirect and Compile are nested more than {_DEEPEST_REDIRECT} deep at "
                f"{path.name}. Redirect to the files one after another, from the master file."
            )
        self._open_files.append(path.resolve())
        self._files.append(path)
        self._folder = path.parent
        for number, line in code_lines(read_model_text(path)):
            place = self._notes.place = Place(path, number)
            try:
                self._run_line(line)
            except _PlacedError:
                raise
            except InputError as error:
                raise _PlacedError(f"{place}: {error}") from None
            except DSSException as error:
                raise self._placed(error, place) from None
        self._open_files.pop()

    def finish(self, master: Path) -> LoadedModel:
        if not self._has_circuit():
            raise InputError(
                f"{master} makes no circuit. Give the master file, the one that has New Circuit."
            )
        try:
            self._editor.allow_duplicates(self._editor.allows_duplicates)
            operate_switches(self._engine)
            self._follow_source_frequency()
            self._build()
        except DSSException as error:
            raise self._placed(error, master) from None
        self._coordinates.place_buses(self._engine)
        files = tuple(dict.fromkeys(self._files))
        return LoadedModel(self._engine, self._notes.sentences(), files, self._transcript)

    def _new_editor(self) -> ObjectEditor:
        return ObjectEditor(self._engine, self._notes, self._files, self._transcript, self._unknown)

    def _run_line(self, line: str) -> None:
        if (edit := PlainEdit.of(line)) and self._editor.edit_as_written(edit):
            self._built = False
            return
        parameters = split_parameters(f"~ {line[1:]}" if line[0] == "~" else line)
        if "@" in line:
            parameters = [expand_variables(p, self._variables) for p in parameters]
        if not parameters:
            return
        first, *rest = parameters
        if first.name:
            self._editor.assign(parameters, self._folder)
            self._built = False
        elif command := self._commands.spell_out(first.value):
            self._built &= command in ("setkvbase", "setbusxy")
            self._run_command(command, rest)
        elif first.value:
            raise InputError(
                f"{first.value[:40]!r} is not an OpenDSS command. "
                "Correct it, or start the line with ! if it is a comment."
            )

    def _run_command(self, command: str, parameters: list[Parameter]) -> None:
        match command:
            case "new" | "edit" | "batchedit":
                self._editor.edit(command, parameters, self._folder)
            case "more" | "m" | "~":
                self._editor.edit("more", parameters, self._folder)
            case "redirect" | "compile":
                self._include(parameters, keeps_folder=command == "redirect")
            case "cd":
                self._change_folder(parameters)
            case "set":
                self._set_options(parameters)
            case "solve":
                self._notes.add("skipped the command solve: the circuit is used as defined")
                self._set_options(parameters)
                if self._has_circuit():
                    operate_switches(self._engine)
            case "reset" if not parameters or parameters[0].value[:1].lower() == "c":
                reset_controls(self._engine)
            case "?" if "." in _spaced(parameters[:1]):
                self._query(parameters[0].value)
            case "var":
                # One may use another that the same line defines.
                for variable in parameters:
                    self._variables[variable.name] = expand_variables(variable, self._variables)
            case "clear" | "clearall":
                self._engine.Text.Command("clear")
                self._transcript.clear()
                self._editor = self._new_editor()
                self._coordinates = BusCoordinates(self._notes)
            case "buscoords" | "latlongcoords":
                if path := self._find(parameters):
                    self._files.append(path)
                    self._coordinates.read(path, latitude_first=command == "latlongcoords")
                else:
                    self._notes.add(f"cannot find the coordinates in {_spaced(parameters)}")
            case "setbusxy":
                named = Vocabulary(["bus", "x", "y"]).name_all(parameters)
                values = {parameter.name: parameter.value for parameter in named}
                cells = [values.get(name, "") for name in ("bus", "x", "y")]
                self._coordinates.add(cells, self._notes.place)
            case _ if command in _PLAIN_COMMANDS | _TOPOLOGY_COMMANDS:
                if command in _TOPOLOGY_COMMANDS and not self._built:
                    self._build()
                    self._transcript.add("makebuslist")
                # A saved circuit has one of these for each bus, and it changes no connection.
                self._built = command == "setkvbase"
                self._engine.Text.Command(f"{command} {join_parameters(parameters)}")
                if command not in _UNRECORDED:
                    self._transcript.add(command, parameters)
            case _ if command not in _BUILD_COMMANDS:
                why = _CHANGING_COMMANDS.get(command, "the circuit is used as defined")
                self._notes.add(f"skipped the command {command}: {why}")

    def _find(
        self, parameters: list[Parameter], *, suffix: str = "", is_folder: bool = False
    ) -> Path | None:
        """The path that a command names. One with spaces may lack its quotes."""
        for name in (_spaced(parameters), _spaced(parameters[:1])):
            if path := find_path(self._folder, name + suffix, is_folder=is_folder):
                if is_absolute(name) and not Path(name + suffix).exists():
                    self._notes.add(f"took {name} to mean {path}", kind="moved")
                return path
        return None

    def _include(self, parameters: list[Parameter], *, keeps_folder: bool) -> None:
        folder = self._folder
        path = self._find(parameters) or self._find(parameters, suffix=".dss")
        if path is None:
            name = _spaced(parameters) or "a file with no name"
            raise InputError(f"Cannot find {name} from {folder}. Correct the name or add the file.")
        self.run_file(path)
        self._folder = folder if keeps_folder else path.parent

    def _change_folder(self, parameters: list[Parameter]) -> None:
        if folder := self._find(parameters, is_folder=True):
            self._folder = folder
        else:
            self._notes.add(f"cannot find the folder {_spaced(parameters)}, so it was not entered")

    def _set_options(self, parameters: list[Parameter]) -> None:
        for position, option in enumerate(self._options.name_all(parameters)):
            if option.name == "datapath":
                words = takewhile(lambda p: not p.name, parameters[position + 1 :])
                self._change_folder([option, *words])
            elif not parameters[position].name:
                continue  # a stray word, as in "Solve snap"
            elif option.name == "allowduplicates":
                self._editor.allows_duplicates = option.is_yes
            elif option.name in _SELECTING_OPTIONS:
                self._engine.Text.Command(f"set {option}")
            elif option.name in _CIRCUIT_OPTIONS:
                self._engine.Text.Command(f"set {option}")
                self._transcript.add("set", [option])
            else:
                if (
                    option.name in _ITERATION_LIMITS
                    and option.value.isdecimal()
                    and self._has_circuit()
                ):
                    self._transcript.add("set", [option])
                if option.name == "mode" and self._has_circuit():
                    reset_controls(self._engine)  # as any change of mode does
                self._notes.add(
                    f"skipped the option {option.name}, which does not define the circuit",
                    kind="option",
                )

    def _has_circuit(self) -> bool:
        return self._engine.Basic.NumCircuits() > 0

    def _query(self, name: str) -> None:
        """A query changes nothing, but a More that follows is for its object."""
        owner = name.rpartition(".")[0]
        try:
            self._editor.select(owner)
        except DSSException:
            self._notes.add(f"skipped the query of {owner}, which is not defined", kind="query")

    def _follow_source_frequency(self) -> None:
        """A source is dead at any frequency but its own."""
        sources, solution = self._engine.Vsources, self._engine.Solution
        if sources.First() and sources.Frequency() != solution.Frequency():
            solution.Frequency(sources.Frequency())
            self._notes.add(
                f"used the source's frequency, {solution.Frequency():g} Hz",
                place=self._editor.defined_at.get(f"circuit.{self._engine.Circuit.Name()}"),
            )

    def _build(self) -> None:
        self._engine.Text.Command("makebuslist")
        self._engine.Solution.BuildYMatrix(_WHOLE_MATRIX, True)

    def _placed(self, error: DSSException, place: Place | Path) -> _PlacedError:
        message = complaint(error)
        if "Y matrix build aborted" in message:
            # The fault lies where the element, named as Line.a or as Line "a", was defined.
            for kind, name in re.findall(r'(\w+)(?:\.| ")([^\s"]*[^\s".,:])', message.lower()):
                place = self._editor.defined_at.get(f"{kind}.{name}", place)
        return _PlacedError(f"{place}: {message}")


def _spaced(parameters: list[Parameter]) -> str:
    return " ".join(parameter.value for parameter in parameters)
