"""Config keys as a part of a command's help."""

import textwrap
from collections.abc import Iterable

from harness.key import Key

_WIDTH, _MARGIN = 98, 28


def key_help(keys: Iterable[Key]) -> str:
    """An entry for each: the key with its default, its meaning, and its values."""
    return "\n".join(map(_entry, keys))


def _entry(key: Key) -> str:
    values = f" Values: {key.values.words}." if key.values.words else ""
    return textwrap.fill(
        (key.meaning + values).replace("`", ""),
        _WIDTH,
        initial_indent=f"  {key.usage} ".ljust(_MARGIN),
        subsequent_indent=" " * _MARGIN,
        break_on_hyphens=False,
    )
