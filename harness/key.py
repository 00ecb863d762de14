"""The declaration of a config key: its default, the values that it may take, and its meaning."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from harness.errors import InputError

UNSTATED: Any = object()  # the default of a key that is absent unless it is given


@dataclass(frozen=True)
class Values:
    """What a key may take."""

    words: str  # for the help and the docs; empty where the meaning says it
    check: Callable[[Any], Any]  # returns the value in its type, or raises ValueError(what to give)


@dataclass(frozen=True)
class Key:
    """A key whose default is None takes None too."""

    name: str
    default: Any
    values: Values
    meaning: str  # ASCII, for any console. Backticks mark what a user types.

    def checked(self, value: Any) -> Any:
        """The value in its proper type."""
        if value is None and self.default is None:
            return None
        try:
            return self.values.check(value)
        except InputError:
            raise
        except ValueError as allowed:
            raise InputError(f"{self.name}={value} is not allowed. Give {allowed}.") from None

    @property
    def usage(self) -> str:
        """With its default, as typed in a command: ``days=90``."""
        return self.name if self.default is UNSTATED else f"{self.name}={_typed(self.default)}"


def by_name(*keys: Key) -> dict[str, Key]:
    return {key.name: key for key in keys}


def listed(choices: Sequence[Any]) -> str:
    return ", ".join(f"`{choice}`" for choice in choices)


def one_of(*choices: Any) -> Values:
    def check(value: Any) -> Any:
        if value not in choices:
            raise ValueError(f"one of {', '.join(map(str, choices))}")
        return choices[choices.index(value)]

    return Values(listed(choices), check)


def whole(low: int, high: float = math.inf) -> Values:
    def check(value: Any) -> int:
        if type(value) not in (int, float) or not low <= value <= high or value % 1 != 0:
            limits = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
            raise ValueError(f"a whole number {limits}")
        return int(value)

    return Values(f"{low} or more" if high == math.inf else f"{low} to {high:,}", check)


def number(high: float = 1, *, zero: bool = True) -> Values:
    def check(value: Any) -> float:
        if type(value) not in (int, float) or not 0 <= value <= high or not (value or zero):
            raise ValueError(f"a number {'from 0 to' if zero else 'above 0 and at most'} {high}")
        return abs(float(value))

    return Values(f"0 to {high:,}" if zero else f"above 0, up to {high:,}", check)


def list_of(item: Values) -> Values:
    def check(value: Any) -> list[Any]:
        if value == []:
            raise ValueError("at least one")
        return [item.check(each) for each in (value if isinstance(value, list) else [value])]

    return Values(item.words, check)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def _text(value: Any, wanted: str = "some text") -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(wanted)
    return value


def _typed(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_typed, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:g}" if isinstance(value, float) else str(value)


FLAG = Values("", _flag)
TEXT = Values("", _text)
PATH = Values("", lambda value: os.path.expanduser(_text(value, "a path")))
