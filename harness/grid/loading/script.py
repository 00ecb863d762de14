"""The OpenDSS script language: lines, parameters, abbreviations and variables."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from harness.errors import InputError

_CLOSERS = {'"': '"', "'": "'", "[": "]", "(": ")", "{": "}"}
# A quote ends at its first closer, or with the line. Quotes do not nest.
_TOKEN = r"""("[^"]*"?|'[^']*'?|\[[^\]]*\]?|\([^)]*\)?|\{[^}]*\}?|(?:[^ \t,=!/]+|/(?!/))*)"""
_PARAMETER = re.compile(
    rf"[ \t]*(?=[^ \t]){_TOKEN}[ \t]*(?:(=)[ \t]*{_TOKEN}[ \t]*)?[,=]?(!.*|//.*)?"
)
# Most lines are only words and name=value, which need none of that care.
_PLAIN_LINE = re.compile(r"""(?:[^\s,=!/"'\[({]++(?:=[^\s,=!/"'\[({]++)?(?: ++|$))*+""")
# New, Edit or More with only name=value, each a word or a list without a file or a variable.
_PLAIN_EDIT = re.compile(
    r"(?:(new|edit)[ \t]++(\w++\.[\w.-]++)|~)"
    r"((?:[ \t]++[\w%]++=(?:[\w.+-]++(?:/[\w.+-]++)*+|\[[\w.+, \t-]++\]|\([\w.+, \t-]++\)))++)"
    r"(?:[ \t]++(?:!|//).*)?",
    re.IGNORECASE | re.ASCII,
)
_PROPERTY_NAME = re.compile(r"[ \t]([\w%]++)=")
_NEEDS_QUOTES = re.compile(r"""^$|^["'\[({]|[ \t,=!]|//""")
_VARIABLE = re.compile(r"(?<![^ \t,|=\"'])@[^ \t,|.^\"']+")


class Parameter(NamedTuple):
    """``name=value``, or a value alone."""

    name: str  # in lower case; empty where the position says what the value is
    value: str  # without its quotes
    quoted: bool = False  # OpenDSS does arithmetic only in quotes

    @property
    def is_yes(self) -> bool:
        return self.value[:1].lower() in ("y", "t")

    def __str__(self) -> str:
        text = self.value
        if self.quoted or _NEEDS_QUOTES.search(text):
            text = _quote(text)
        if not self.name:
            return text
        return f"{_quote(self.name) if _NEEDS_QUOTES.search(self.name) else self.name}={text}"


class PlainEdit(NamedTuple):
    """A New, Edit or More that OpenDSS can split in only one way."""

    verb: str
    target: str  # with its class; empty for a More
    text: str  # its parameters

    @classmethod
    def of(cls, line: str) -> "PlainEdit | None":
        match = _PLAIN_EDIT.fullmatch(line)
        return cls((match[1] or "more").lower(), match[2] or "", match[3]) if match else None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(_PROPERTY_NAME.findall(self.text))

    @property
    def parameters(self) -> list[Parameter]:
        return split_parameters(self.text.strip())


class Vocabulary:
    """Commands, options or properties, in the order that resolves their abbreviations."""

    def __init__(self, words: Iterable[str]) -> None:
        self._words = [word.lower() for word in words]
        self._positions = {
            word[:length]: position
            for position, word in reversed(list(enumerate(self._words)))
            for length in range(1, len(word))
        } | {word: position for position, word in enumerate(self._words)}

    def spell_out(self, word: str) -> str | None:
        """The word that this one stands for, if there is one."""
        position = self._positions.get(word.lower())
        return None if position is None else self._words[position]

    def name_all(self, parameters: Iterable[Parameter]) -> Iterator[Parameter]:
        """Give each its full name. A value alone takes the name after the one before it."""
        position = -1
        for parameter in parameters:
            if parameter.name:
                position = self._positions.get(parameter.name, len(self._words))
            else:
                position += 1
            if position < len(self._words):
                yield Parameter(self._words[position], parameter.value, parameter.quoted)
            else:
                yield parameter


def code_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is neither empty nor a comment, with its number."""
    in_block_comment = False
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        line = line.strip()
        if in_block_comment or line.startswith("/*"):
            # OpenDSS ignores the whole of the line that closes the comment.
            in_block_comment = "*/" not in line
        elif line and not line.startswith(("!", "//")):
            yield number, line


def split_parameters(line: str) -> list[Parameter]:
    """The parameters of a line, up to its comment."""
    if _PLAIN_LINE.fullmatch(line):
        words = [word.rpartition("=") for word in line.split()]
        return [Parameter(name.lower(), value) for name, _, value in words]
    parameters = []
    for first, equals, second, comment in _PARAMETER.findall(line):
        name, token = (_unquote(first).lower(), second) if equals else ("", first)
        if name or token or not comment:
            parameters.append(Parameter(name, _unquote(token), token[:1] in _CLOSERS))
    return parameters


def join_parameters(parameters: Iterable[Parameter]) -> str:
    """A line that OpenDSS splits into these parameters."""
    return " ".join(map(str, parameters))


def expand_variables(parameter: Parameter, variables: dict[str, Parameter]) -> Parameter:
    """Put in the values of ``@name``, alone, before a dot or within an array."""
    if "@" not in parameter.value:
        return parameter
    if whole := variables.get(parameter.value.lower()):
        return Parameter(parameter.name, whole.value, parameter.quoted or whole.quoted)

    def value_of(match: re.Match[str]) -> str:
        variable = variables.get(match[0].lower())
        if variable is None:
            return match[0]
        is_item = parameter.quoted and not match.string.startswith(".", match.end())
        return str(variable._replace(name="")) if is_item else variable.value

    return parameter._replace(value=_VARIABLE.sub(value_of, parameter.value))


def split_bus(text: str, phases: int, conductors: int) -> tuple[str, tuple[int, ...]]:
    """The bus of a terminal, and the node that OpenDSS would give each of its conductors."""
    bus, *written = text.split(".")
    nodes = [*range(1, phases + 1), *[0] * (conductors - phases)]
    for position, number in enumerate(written[:conductors]):
        if number.strip().isdecimal():
            nodes[position] = int(number)
    return bus, tuple(nodes)


def _unquote(token: str) -> str:
    closer = _CLOSERS.get(token[:1])
    return token[1:].removesuffix(closer) if closer else token


def _quote(text: str) -> str:
    for opener, closer in _CLOSERS.items():
        if closer not in text:
            return opener + text + closer
    raise InputError(f"OpenDSS cannot take {text}. Remove its quotes or brackets.")
