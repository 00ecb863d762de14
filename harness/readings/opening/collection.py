"""The files behind what a user gives: paths, folders and zip archives."""

import io
import os
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from harness.errors import InputError
from harness.readings import limits
from harness.readings.opening.files import (
    check_unpacked,
    is_archive,
    read_bytes,
    too_large,
    unpack,
    unpacking,
)


@dataclass(frozen=True)
class File:
    """A file on disk or in an archive, not yet read."""

    name: str  # for messages
    parts: tuple[str, ...]  # its folders and its own name
    path: Path  # the file on disk that holds it
    size: int
    read: Callable[[], bytes]
    named: bool  # by the user, and not merely found in a folder or an archive


def list_files(paths: Sequence[Path], skip: Collection[Path] = ()) -> list[File]:
    """Each file once, in order of name. Sizes are checked before anything is unpacked."""
    seen = {path.resolve() for path in skip} - {path.resolve() for path in paths}
    files: list[File] = []
    size = 0
    for given in paths:
        for path in _walk(given) if given.is_dir() else [given]:
            if (resolved := path.resolve()) in seen:
                continue
            seen.add(resolved)
            for file in _members(path, named=path == given):
                files.append(file)
                size += file.size
                if len(files) > limits.MAX_FILES:
                    raise too_large(str(given), "files", limits.MAX_FILES)
                if size > limits.MAX_BYTES:
                    raise too_large(str(given), "bytes", limits.MAX_BYTES)
    if not files:
        raise InputError(f"{', '.join(map(str, paths))}: holds no files. Check the path.")
    return files


def _is_hidden(name: str) -> bool:
    """What file managers and open spreadsheets leave behind."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check the path.")

    for root, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        paths = (Path(root, name) for name in sorted(names) if not _is_hidden(name))
        yield from filter(Path.is_file, paths)


def _members(path: Path, named: bool) -> Iterator[File]:
    name, parts = str(path), path.absolute().parts
    if not (path.is_file() and is_archive(path)):
        size = path.stat().st_size if path.is_file() else 0
        yield File(name, parts, path, size, lambda: unpack(read_bytes(path), name), named)
        return
    data = read_bytes(path)
    with unpacking(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()), len(data), name)
    members = [
        member
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if not member.is_dir() and not any(map(_is_hidden, PurePosixPath(member.filename).parts))
    ]
    alone = len(members) == 1
    for member in members:
        label = name if alone else f"{name}/{member.filename}"
        inner = (*parts, *PurePosixPath(member.filename).parts)
        read = partial(_read_member, archive, member, label)
        yield File(label, inner, path, member.file_size, read, named and alone)


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    with unpacking(name):
        data = archive.read(member)
    return unpack(data, name)
