"""Load a user's OpenDSS model without letting it write, show or run anything.

OpenDSS never opens the scripts. They are walked here, and only the commands that define the
circuit are passed on.
"""

from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.grid.engine import Engine, fresh_engine
from harness.grid.model_files import find_path, read_model_text
from harness.grid.script import code_lines, join_parameters, split_parameters


@dataclass(frozen=True)
class LoadedModel:
    engine: Engine  # holds the circuit until this thread next asks for a fresh engine
    notes: tuple[str, ...]  # what was skipped or mended


def load_user_model(master: Path) -> LoadedModel:
    """The circuit that the script defines, unsolved, with its buses and admittances built."""
    engine = fresh_engine()
    notes: list[str] = []
    _walk(engine, Path(master), notes)
    engine.Text.Command("makebuslist")
    engine.Solution.BuildYMatrix(2, True)
    return LoadedModel(engine, tuple(notes))


def _walk(engine: Engine, path: Path, notes: list[str]) -> None:
    for number, line in code_lines(read_model_text(path)):
        first, *rest = split_parameters(line)
        command = first.value.lower()
        if command in ("redirect", "compile", "buscoords"):
            found = find_path(path.parent, rest[0].value)
            if found is None:
                raise InputError(f"{path}, line {number}: cannot find {rest[0].value}.")
            if command == "buscoords":
                engine.Text.Command(f'buscoords "{found}"')
            else:
                _walk(engine, found, notes)
        elif first.name or command.startswith(
            ("new", "edit", "~", "more", "set", "calcv", "open", "close", "batchedit", "disable")
        ):
            kept = [p for p in rest if "file=" not in p.value.lower()]
            engine.Text.Command(join_parameters([first, *kept]))
        else:
            notes.append(f"{path.name}, line {number}: skipped {command}.")
