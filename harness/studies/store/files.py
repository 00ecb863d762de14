"""Write files so that a killed process leaves each one whole or absent."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from harness.errors import InputError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Where to write the file, which takes the place of ``path`` as the block ends."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def atomic_file(path: Path) -> Iterator[IO[bytes]]:
    with atomic_path(path) as partial, partial.open("wb") as file:
        yield file


def write_text(path: Path, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def read_json(path: Path) -> Any:
    """None for a file that is absent or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def make_folder(path: Path, key: str) -> None:
    """Make the folder that a key names, so that a bad one is refused before the work."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{key}={path}: {error.strerror}. Give a folder to write in.") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"{key}={path} is read-only. Give a folder to write in.")
