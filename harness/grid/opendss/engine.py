"""An OpenDSS engine that opens no editor, runs no shell and keeps the working directory."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from harness.errors import InputError

# opendssdirect's context object, which ships no usable type information.
Engine = Any

USUAL_FREQUENCY_HZ = 60  # of a script that sets none

_local = threading.local()


def fresh_engine() -> Engine:
    """This thread's private engine, emptied. What it held before is gone."""
    if not hasattr(_local, "engine"):
        import opendssdirect

        # A new context changes the working directory unless this comes first.
        opendssdirect.Basic.AllowChangeDir(False)
        _local.engine = opendssdirect.NewContext()
    engine, _local.filling = _local.engine, object()
    engine.Basic.AllowChangeDir(False)
    engine.Basic.AllowEditor(False)
    engine.Basic.AllowDOScmd(False)
    engine.Basic.AllowForms(False)
    engine.Text.Command("clear")
    # The base frequency outlives "clear".
    engine.Text.Command(f"set defaultbasefrequency={USUAL_FREQUENCY_HZ}")
    return engine


def current_filling() -> object:
    """Stays the same until this thread next asks for a fresh engine."""
    return getattr(_local, "filling", None)


def active_name(engine: Engine) -> str:
    """Of the object that a More command is for, with its class."""
    return f"{engine.ActiveClass.ActiveClassName()}.{engine.ActiveClass.Name()}"


def each_element(engine: Engine, *classes: str) -> Iterator[str]:
    """Make each element of these classes the active one in turn, and give its name: "Line.l1".

    OpenDSS finds an element by its name in a time that grows with the circuit.
    """
    for kind in classes:
        engine.Circuit.SetActiveClass(kind)
        found = engine.ActiveClass.First()
        while found:
            yield engine.CktElement.Name()
            found = engine.ActiveClass.Next()


def complaint(error: Exception) -> str:
    """What an error of OpenDSS says, on one line."""
    return f"OpenDSS says: {' '.join(error.args[1].split())}"


@contextmanager
def blaming_the_model() -> Iterator[None]:
    """Where the commands are a user's, an error of OpenDSS is one of the input."""
    from opendssdirect import DSSException

    try:
        yield
    except DSSException as error:
        raise InputError(complaint(error)) from None


def run_script(script: str) -> Engine:
    """A fresh engine that has run one of the project's own scripts."""
    engine = fresh_engine()
    engine.Text.Commands(script)
    return engine
