"""The note that a study leaves in its folder until it has written its results."""

import json
from pathlib import Path

from harness.studies.store.files import read_json, write_text

_FILE = ".unfinished.json"


def note_start(out: Path, command: str) -> None:
    write_text(out / _FILE, json.dumps({"command": command, "folder": str(Path.cwd())}))


def note_end(out: Path) -> None:
    (out / _FILE).unlink(missing_ok=True)


def how_to_resume(out: Path) -> str | None:
    """None unless a study was started there and has not ended."""
    note = read_json(out / _FILE)
    if not isinstance(note, dict) or not {"command", "folder"} <= note.keys():
        return None
    where = "" if note["folder"] == str(Path.cwd()) else f" in {note['folder']}"
    return f"If it is no longer running, resume it{where} with: {note['command']}"
