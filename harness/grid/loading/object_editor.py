"""Pass a script's New and Edit commands to OpenDSS, less the properties that have side effects."""

from collections.abc import Collection
from pathlib import Path

from opendssdirect import DSSException

from harness.errors import InputError
from harness.grid.loading.data_files import ARRAY_IN_FILE, Setting
from harness.grid.loading.load_notes import LoadNotes, Place
from harness.grid.loading.load_shapes import LoadShapes
from harness.grid.loading.model_files import find_path
from harness.grid.loading.properties import (
    FILE_PROPERTIES,
    are_plain,
    known_properties,
    refused_value,
    vetted,
)
from harness.grid.loading.script import Parameter, PlainEdit, join_parameters
from harness.grid.loading.transcript import Transcript
from harness.grid.opendss.engine import Engine, active_name

# Their data serves time series and harmonics, and may run to gigabytes.
_SERIES_CLASSES = {"loadshape", "tshape", "priceshape", "growthshape", "spectrum"}
_NUMEROUS_CLASSES = {
    "line",
    "transformer",
    "reactor",
    "load",
    "pvsystem",
    "generator",
    "storage",
    "fuse",
}
# EPRI's own builds have these too. None joins two buses.
_FOREIGN_CLASSES = {"windgen", "generic5", "fmonitor"}
_ALREADY_DEFINED = 266  # OpenDSS's error number
_ABANDONED = 303  # the same; after it, the object takes no more edits


class UnknownValueError(Exception):
    """The script must be loaded anew, without this value of this class's property."""


class ObjectEditor:
    """Defines and edits the objects of one circuit. Data files that it reads go to ``files``."""

    def __init__(
        self,
        engine: Engine,
        notes: LoadNotes,
        files: list[Path],
        transcript: Transcript,
        unknown: Collection[tuple[str, Parameter]] = (),
    ) -> None:
        self._unknown = unknown  # as earlier attempts found, by class
        self._engine, self._notes, self._files = engine, notes, files
        self._transcript = transcript
        self._run = engine.Text.Command
        self._known = known_properties()
        self._shapes = LoadShapes(engine, notes, files)
        self.allows_duplicates = False  # as the script has it
        self._engine_allows_duplicates = False
        self._foreign = ""  # the class of the object that a More would be for, if it was skipped
        self.defined_at: dict[str, Place] = {}  # by "class.name", in lower case

    def edit(self, command: str, parameters: list[Parameter], folder: Path) -> None:
        """Run New, Edit, BatchEdit or More."""
        if command == "more":
            if not self.defined_at and not self._foreign:
                raise InputError("This continues no object. Start with New Circuit.")
            full_name = f"{self._foreign}." if self._foreign else active_name(self._engine)
        elif not parameters or not "object".startswith(parameters[0].name):
            raise InputError(f"{command.title()} needs Class.name first. Add it.")
        else:
            full_name, parameters = self._with_class(parameters[0].value), parameters[1:]
        kind = full_name.partition(".")[0].lower()
        self._foreign = kind if kind in _FOREIGN_CLASSES else ""
        if self._foreign:
            self._notes.add(f"skipped a {kind}, a class that this OpenDSS does not have")
            return
        if kind not in self._known:
            raise InputError(f"OpenDSS has no class {kind!r}. Correct it or remove it.")
        settings = [
            self._located(kind, parameter, folder)
            for parameter in vetted(kind, parameters, self._known[kind], self._notes)
            if not (self._unknown and self._skips(kind, full_name, parameter))
        ]
        if kind == "loadshape" and command == "batchedit":
            self._shapes.release_all(setting.parameter for setting in settings)
        one_shape = kind == "loadshape" and command != "batchedit"
        passed = [] if one_shape else settings
        if kind in _SERIES_CLASSES:
            passed = [setting for setting in passed if not setting.is_file]
        self._files += [setting.path for setting in passed if setting.path]
        if passed or command != "more":
            verb, taken = self._send(command, full_name, [setting.parameter for setting in passed])
            self._transcript.add_edit(verb, full_name, [x for x in passed if x.parameter in taken])
        if kind == "circuit":
            self._shapes.circuit_made()
        elif self._took_effect(command, full_name) and one_shape:
            self._shapes.edit(full_name, settings)
        if self._shapes.any_actual:
            self._transcript.note_actual_shape()

    def edit_as_written(self, edit: PlainEdit) -> bool:
        """Run it without taking it apart, as suits most of a model. False if it needs more."""
        if self._unknown or self._foreign or not self.defined_at:
            return False
        full_name = edit.target or active_name(self._engine)
        kind = full_name.partition(".")[0].lower()
        if kind not in _NUMEROUS_CLASSES or not are_plain(kind, edit.names):
            return False
        if error := self._attempt(edit.verb, full_name, edit.text):
            verb, taken = self._send_again(error, edit.verb, full_name, edit.parameters)
            self._transcript.add_edit(verb, full_name, [Setting(each) for each in taken])
        else:
            self._transcript.add_plain(PlainEdit(edit.verb, full_name, edit.text))
        self._took_effect(edit.verb, full_name)
        return True

    def assign(self, parameters: list[Parameter], folder: Path) -> None:
        """Run a line that starts with ``Class.name.property=``, or with a shorter form of it."""
        first, *rest = parameters
        owner, _, name = first.name.rpartition(".")
        if owner:
            self.select(owner)
        self.edit("more", [first._replace(name=name), *rest], folder)

    def select(self, name: str) -> None:
        """Make an object the one that a More is for."""
        full_name = self._with_class(name)
        self._foreign = next((x for x in _FOREIGN_CLASSES if name.lower().startswith(f"{x}.")), "")
        if not self._foreign:
            self._run(f"set object={Parameter('', full_name)}")

    def allow_duplicates(self, allowed: bool) -> None:
        if allowed != self._engine_allows_duplicates:
            self._run(f"set allowduplicates={allowed}")
            self._engine_allows_duplicates = allowed

    def _with_class(self, name: str) -> str:
        if name.find(".") > 0:
            return name
        return f"{self._engine.ActiveClass.ActiveClassName()}.{name.lstrip('.')}"

    def _took_effect(self, command: str, full_name: str) -> bool:
        """An Edit of an object that does not exist is no error to OpenDSS, so it gets a note."""
        is_idle = command == "edit" and active_name(self._engine).lower() != full_name.lower()
        if is_idle:
            self._notes.add(f"the edit of {full_name} changed nothing", kind="idle edit")
        return not is_idle

    def _send(
        self, command: str, full_name: str, parameters: list[Parameter]
    ) -> tuple[str, list[Parameter]]:
        """A value that OpenDSS refuses is left out, if the network does not depend on it.

        Returns the command and the parameters that do the same without an error.
        """
        error = self._attempt(command, full_name, join_parameters(parameters))
        if error is None:
            return command, parameters
        return self._send_again(error, command, full_name, parameters)

    def _attempt(self, command: str, full_name: str, text: str) -> DSSException | None:
        if command == "new":
            # OpenDSS's search for a duplicate makes the time to load grow with the square.
            name = full_name.lower()
            is_first = name.partition(".")[0] in _NUMEROUS_CLASSES and name not in self.defined_at
            self.allow_duplicates(is_first or self.allows_duplicates)
            self.defined_at[name] = self._notes.place
        target = "" if command == "more" else Parameter("", full_name)
        try:
            self._run(f"{command} {target} {text}")
        except DSSException as error:
            return error
        return None

    def _send_again(
        self, error: DSSException, command: str, full_name: str, parameters: list[Parameter]
    ) -> tuple[str, list[Parameter]]:
        kind = full_name.partition(".")[0].lower()
        if error.args[0] == _ALREADY_DEFINED and command == "new":
            if kind == "circuit":
                raise InputError("This is a second circuit. Put Clear before it.")
            message = f"{full_name} is defined again, which counts as an edit"
            self._notes.add(message, kind="again")
            command = "edit"
        elif refused := refused_value(kind, parameters, error.args[1]):
            if error.args[0] == _ABANDONED:
                raise UnknownValueError(kind, refused)
            self._note_refusal(kind, full_name, refused)
            parameters = [parameter for parameter in parameters if parameter != refused]
        else:
            raise error
        again = "edit" if command == "new" else command
        owner = "vsource.source" if kind == "circuit" else full_name
        return command, self._send(again, owner, parameters)[1]

    def _skips(self, kind: str, full_name: str, parameter: Parameter) -> bool:
        if is_unknown := (kind, parameter) in self._unknown:
            self._note_refusal(kind, full_name, parameter)
        return is_unknown

    def _note_refusal(self, kind: str, full_name: str, parameter: Parameter) -> None:
        message = f"skipped {parameter} of {full_name}, which this OpenDSS does not take"
        self._notes.add(message, kind=f"refused {kind} {parameter.name}")

    def _located(self, kind: str, parameter: Parameter, folder: Path) -> Setting:
        """The same parameter, with any file that it names at its true and absolute path."""
        array = ARRAY_IN_FILE.fullmatch(parameter.value) if "=" in parameter.value else None
        if not array and parameter.name not in FILE_PROPERTIES:
            return Setting(parameter)
        name = array["name"] if array else parameter.value
        path = find_path(folder, name)
        if path is None and kind not in _SERIES_CLASSES:
            raise InputError(f"Cannot find {name} from {folder}. Correct the name or add the file.")
        if path is None:
            self._notes.add(f"cannot find {name}, whose data is not needed", kind="no series")
        value = str(path)
        if array:
            value = f"{Parameter(array['form'], value, quoted=True)}{array['options'] or ''}"
        return Setting(parameter._replace(value=value), True, path)
