"""Find and read the files of an OpenDSS model, which was most likely written on Windows."""

import codecs
import os
import re
from pathlib import Path

from harness.errors import InputError

_ABSOLUTE = re.compile(r"[A-Za-z]:|/")


def read_model_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or the Western Windows code page."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    # Old editors leave Ctrl-Z and nulls behind, and joined files have byte-order marks within.
    return re.sub("[\0\x1a\ufeff]", "", text).replace("\xa0", " ")


def is_absolute(name: str) -> bool:
    """Whether the path is absolute on Windows or here."""
    return bool(_ABSOLUTE.match(name.replace("\\", "/")))


def find_path(folder: Path, name: str, *, is_folder: bool = False) -> Path | None:
    """What a script means by ``name``, in any letter case and with either kind of slash.

    An absolute path from another computer is looked for by its longest tail within ``folder``.
    """
    name = name.strip().replace("\\", "/")
    parts = [part for part in name.split("/") if part]
    routes = [(folder, parts)]
    if is_absolute(name):
        written = Path(name)
        routes = [(Path(written.anchor), list(written.parts[1:]))] if written.is_absolute() else []
        routes += [(folder, parts[start:]) for start in range(1, len(parts))]
    for start, steps in routes:
        found = _descend(start, steps)
        if found and (os.path.isdir(found) if is_folder else os.path.isfile(found)):
            return found.resolve()
    return None


def _descend(path: Path, steps: list[str]) -> Path | None:
    for step in steps:
        if not os.path.exists(path / step):
            try:
                matches = sorted(n for n in os.listdir(path) if n.casefold() == step.casefold())
            except OSError:
                return None
            if not matches:
                return None
            if len(matches) > 1:
                raise InputError(
                    f"{step} could be {' or '.join(matches)} in {path}. Spell it as the file is."
                )
            step = matches[0]
        path /= step
    return path
