"""An OpenDSS engine that opens no editor, runs no shell and keeps the working directory."""

import threading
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


def run_script(script: str) -> Engine:
    """A fresh engine that has run one of the project's own scripts."""
    engine = fresh_engine()
    engine.Text.Commands(script)
    return engine
