"""From a path to bytes and text: packing, limits of size, and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.readings import limits

GUESSED_ENCODING = "cp1252"
ZIP_MARK = b"PK\x03\x04"
_PACKINGS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class NoReadings(InputError):
    """A file that holds no readings at all. In a folder or an archive it is passed over."""


def too_large(name: str, what: str, limit: int) -> InputError:
    """The refusal of a file that is past one of the limits."""
    return InputError(
        f"{name}: has more than the limit of {limit:,} {what}. "
        "Export one feeder, or a shorter period."
    )


def read_bytes(path: Path) -> bytes:
    """The file's content as it is stored."""
    try:
        if path.stat().st_size > limits.MAX_BYTES:
            raise too_large(str(path), "bytes", limits.MAX_BYTES)
        if path.is_char_device():
            raise InputError(f"{path}: is a device. Give a file.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


@contextmanager
def unpacking(name: str) -> Iterator[None]:
    """Turn the errors of damaged or locked archives into a message."""
    try:
        yield
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(
            f"{name}: cannot be unpacked ({error}). Export or copy it again."
        ) from None


def _is_document(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def is_archive(path: Path) -> bool:
    """Whether the file is a zip of files, and not a workbook, which is a zip too."""
    with unpacking(str(path)), suppress(PermissionError), path.open("rb") as stream:
        return stream.read(4) == ZIP_MARK and not _is_document(zipfile.ZipFile(stream))
    return False


def unpack(data: bytes, name: str) -> bytes:
    """One file's content. Its first bytes tell the packing, whatever its name."""
    packed = io.BytesIO(data)
    with unpacking(name):
        for magic, opener in _PACKINGS.items():
            if data.startswith(magic):
                content, stream = io.BytesIO(), opener(packed)
                while content.write(stream.read(2**22)):
                    check_unpacked(content.tell(), packed.tell(), name)
                return content.getvalue()
        if not data.startswith(ZIP_MARK):
            return data
        archive = zipfile.ZipFile(packed)
        check_unpacked(sum(member.file_size for member in archive.infolist()), len(data), name)
        if _is_document(archive):
            return data
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) != 1:
            raise InputError(f"{name}: is an archive within an archive. Unpack the outer one.")
        return archive.read(members[0])


def check_unpacked(size: int, packed_size: int, name: str) -> None:
    if size > limits.MAX_BYTES:
        raise too_large(name, "unpacked bytes", limits.MAX_BYTES)
    if size > max(limits.SMALL_BYTES, packed_size * limits.MAX_PACKING_RATIO):
        raise InputError(
            f"{name}: unpacks to more than {limits.MAX_PACKING_RATIO} times its size, "
            "which readings do not. If it is sound, unpack it first."
        )


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, bool]:
    """The text in UTF-8 with plain line ends, and whether its code page is a guess."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec = marked or _unmarked_utf16(data)
    guessed = False
    if codec is None and not _is_utf8(data):
        codec, guessed = encoding or GUESSED_ENCODING, encoding is None
        # A code page hardly ever spells valid UTF-8 by chance: this is UTF-8 with a stray byte.
        beyond_ascii = data[: 2**20].translate(None, bytes(range(128)))
        sample = data[: 2**20].decode(errors="ignore").encode().translate(None, bytes(range(128)))
        if guessed and len(sample) > 0.75 * len(beyond_ascii):
            codec = "utf-8"
    if codec:
        if guessed and b"\0" in data[:4096]:
            raise NoReadings(f"{name}: is not a table. Give a CSV, Parquet or xlsx file.")
        try:
            data = data.decode(codec).encode()
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: is not valid {codec} text. "
                "Give its encoding with --encoding, or save it as UTF-8."
            ) from None
    # Files that were joined keep their marks; DOS tools end a file with Ctrl-Z.
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a\0"), guessed


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:4096:2], data[1:4096:2]
    for codec, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return codec
    return None
