"""Pass a script's New and Edit commands to OpenDSS, less the properties that have side effects."""

import functools
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from opendssdirect import DSSException

from harness.errors import InputError
from harness.grid.loading.load_notes import LoadNotes, Place
from harness.grid.loading.model_files import find_path
from harness.grid.loading.script import Parameter, Vocabulary, join_parameters
from harness.grid.opendss.engine import Engine, fresh_engine

# These write files or load code.
_UNSAFE = {"debugtrace", "usermodel", "userdata", "shaftmodel", "shaftdata", "dynadll", "dynadata"}
# Their Action saves files. That of a switch, relay, recloser or fuse sets its state.
_SAVING_CLASSES = {"loadshape", "tshape", "priceshape", "monitor", "energymeter"}
# Their data serves time series and harmonics, and may run to gigabytes.
_SERIES_CLASSES = {"loadshape", "tshape", "priceshape", "growthshape", "spectrum"}
_INVERTER_CLASSES = {"pvsystem", "storage"}
# Their ratings and settings differ between versions of OpenDSS, in ways that spare the circuit.
_CHANGING_CLASSES = {"fuse", "relay", "recloser", "swtcontrol", *_INVERTER_CLASSES}
_FILE_PROPERTIES = {"csvfile", "sngfile", "dblfile", "pqcsvfile"}
_ARRAY_IN_FILE = re.compile(
    r"""\s*(?P<form>file|sng\w*|dbl\w*)\s*=\s*["']?(?P<name>.*?)["']?"""
    r"(?P<options>[\s,]+(?:col\w*|head\w*)\s*=.*)?[\s,]*",
    re.IGNORECASE,
)
_ALREADY_DEFINED = 266  # OpenDSS's error number


@functools.cache
def watched_properties() -> dict[str, Vocabulary]:
    """The properties of each class that has one to watch for. The first call empties the engine."""
    engine = fresh_engine()
    engine.Text.Command("new circuit.probe")
    watched = {}
    for kind in map(str.lower, engine.Basic.Classes()):
        # Some classes protest at a bare object, but make it all the same.
        with suppress(DSSException):
            engine.Text.Command(f"new {kind}.probe")
        names = [name.lower() for name in engine.Element.AllPropertyNames()]
        if not {"action", *_UNSAFE, *_FILE_PROPERTIES}.isdisjoint(names):
            watched[kind] = Vocabulary(names)
    return watched


class ObjectEditor:
    """Defines and edits the objects of one circuit."""

    def __init__(self, engine: Engine, watched: dict[str, Vocabulary], notes: LoadNotes) -> None:
        self._engine = engine
        self._watched = watched
        self._notes = notes
        self.defined_at: dict[str, Place] = {}  # by "class.name", in lower case
        # By load shape. None stands for a file that is missing.
        self._unread: dict[str, list[Parameter | None]] = {}

    def edit(self, command: str, parameters: list[Parameter], folder: Path) -> None:
        """Run New, Edit, BatchEdit or More."""
        if command == "more":
            kind, target = self._active_class(), []
        else:
            if not parameters or not "object".startswith(parameters[0].name):
                raise InputError(f"{command.title()} needs Class.name first. Add it.")
            full_name = self._with_class(parameters[0].value)
            kind, target = full_name.partition(".")[0].lower(), [Parameter("", full_name)]
            parameters = parameters[1:]
        unread: list[Parameter | None] = []
        text = join_parameters([*target, *self._vetted(kind, parameters, folder, unread)])
        if command == "new":
            self._define(kind, full_name, text)
        else:
            self._engine.Text.Command(f"{command} {text}")
        if command == "edit" and self._engine.Element.Name().lower() != full_name.lower():
            self._notes.add(f"the edit of {full_name} changed nothing", kind="idle edit")
        elif kind == "loadshape":
            self._supply_load_shapes(unread, is_batch=command == "batchedit")

    def assign(self, parameters: list[Parameter], folder: Path) -> None:
        """Run a line that starts with ``Class.name.property=``, or with a shorter form of it."""
        first, *rest = parameters
        owner, _, name = first.name.rpartition(".")
        if owner:
            self._engine.Text.Command(f"select {Parameter('', self._with_class(owner))}")
        self.edit("more", [first._replace(name=name), *rest], folder)

    def _active_class(self) -> str:
        return self._engine.ActiveClass.ActiveClassName().lower()

    def _with_class(self, name: str) -> str:
        return name if name.find(".") > 0 else f"{self._active_class()}.{name.lstrip('.')}"

    def _define(self, kind: str, full_name: str, text: str) -> None:
        self.defined_at[full_name.lower()] = self._notes.place
        try:
            self._engine.Text.Command(f"new {text}")
        except DSSException as error:
            if error.args[0] != _ALREADY_DEFINED:
                raise
            if kind == "circuit":
                raise InputError("This is a second circuit. Put Clear before it.") from None
            self._engine.Text.Command(f"edit {text}")
            self._notes.add(f"{full_name} is defined again, which counts as an edit", kind="again")

    def _vetted(
        self, kind: str, parameters: list[Parameter], folder: Path, unread: list[Parameter | None]
    ) -> Iterator[Parameter]:
        """The parameters to pass on. References to series data go to ``unread`` instead."""
        if kind in self._watched:
            parameters = list(self._watched[kind].name_all(parameters))
        for parameter in parameters:
            name = parameter.name
            if name in _UNSAFE or (name == "action" and kind in _SAVING_CLASSES):
                self._notes.add(f"skipped the property {name}, which does not define the circuit")
            elif kind in _CHANGING_CLASSES and not self._watched[kind].spell_out(name):
                self._notes.add(f"skipped the {kind} property {name!r}, unknown to this OpenDSS")
            elif kind in _INVERTER_CLASSES and name == "model":
                continue  # It serves only a solution. The IEEE 9500 has one that this engine lacks.
            elif kind == "loadshape" and name in ("like", "memorymapping"):
                continue  # OpenDSS refuses both for a shape whose data is unread.
            elif kind == "fuse" and name == "action":
                # A fuse's Action overruns a buffer in DSS C-API 0.14, which ends the process.
                yield Parameter("state", " ".join([parameter.value] * 3))
            elif name not in _FILE_PROPERTIES and not _ARRAY_IN_FILE.fullmatch(parameter.value):
                yield parameter
            elif kind in _SERIES_CLASSES:
                unread.append(self._locate(parameter, folder, is_needed=False))
            elif located := self._locate(parameter, folder, is_needed=True):
                yield located

    def _locate(self, parameter: Parameter, folder: Path, *, is_needed: bool) -> Parameter | None:
        """The same reference to a file, by its true and absolute path."""
        array = _ARRAY_IN_FILE.fullmatch(parameter.value)
        name = array["name"] if array else parameter.value
        path = find_path(folder, name)
        if path is None:
            if is_needed:
                raise InputError(
                    f"Cannot find {name} from {folder}. Mend the name or add the file."
                )
            self._notes.add(f"cannot find {name}, whose data is not needed", kind="no series")
            return None
        if not array:
            return parameter._replace(value=str(path))
        source = Parameter(array["form"], str(path), quoted=True)
        return parameter._replace(value=f"{source}{array['options'] or ''}")

    def _supply_load_shapes(self, unread: list[Parameter | None], *, is_batch: bool) -> None:
        """Read the data of shapes in actual kW only: their peak becomes their loads' rating."""
        shapes = self._engine.LoadShape
        active = shapes.Name()
        if unread and not is_batch:
            self._unread.setdefault(active, []).extend(unread)
        for name in self._unread.keys() & (shapes.AllNames() if is_batch else [active]):
            shapes.Name(name)
            if shapes.UseActual() and not self._read_load_shape(name):
                shapes.UseActual(False)
        shapes.Name(active)

    def _read_load_shape(self, name: str) -> bool:
        references = [reference for reference in self._unread[name] if reference]
        if len(references) < len(self._unread[name]):
            return False
        try:
            self._engine.Text.Command(f"more {join_parameters(references)}")
        except DSSException:
            self._notes.add(f"cannot read the data of LoadShape.{name}", kind="bad series")
            return False
        del self._unread[name]
        return True
