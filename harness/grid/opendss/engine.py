"""An OpenDSS engine that opens no editor, runs no shell and keeps the working directory."""

import threading
from collections.abc import Iterator
from typing import Any

# opendssdirect's context object, which ships no usable type information.
Engine = Any

_local = threading.local()


def fresh_engine() -> Engine:
    """This thread's private engine, emptied. What it held before is gone."""
    if not hasattr(_local, "engine"):
        import opendssdirect

        # A new context changes the working directory unless this comes first.
        opendssdirect.Basic.AllowChangeDir(False)
        _local.engine = opendssdirect.NewContext()
    engine = _local.engine
    engine.Basic.AllowChangeDir(False)
    engine.Basic.AllowEditor(False)
    engine.Basic.AllowDOScmd(False)
    engine.Basic.AllowForms(False)
    engine.Text.Command("clear")
    # The base frequency outlives "clear".
    engine.Text.Command("set defaultbasefrequency=60")
    return engine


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


def run_script(script: str) -> Engine:
    """A fresh engine that has run one of the project's own scripts."""
    engine = fresh_engine()
    engine.Text.Commands(script)
    return engine
