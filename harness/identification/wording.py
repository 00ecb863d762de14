"""Pieces of the sentences that the user reads."""

from collections.abc import Sequence

from harness.report.common.formatting import counted

_MOST_EXAMPLES = 3


def examples(names: Sequence[str]) -> str:
    """For example "'a', 'b', 'c', …"."""
    more = ["…"] if len(names) > _MOST_EXAMPLES else []
    return ", ".join([*map(repr, names[:_MOST_EXAMPLES]), *more])


def tally(names: Sequence[str], noun: str = "meter") -> str:
    """For example "2 meters ('a', 'b')"."""
    return f"{counted(len(names), noun)} ({examples(names)})"
