"""An Identification at a prompt and in a notebook."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from harness.display import html_block
from harness.report.identification.follow_up import SINCE_PREVIOUS
from harness.wording import counted

_STATUSES = {
    "confirmed": "confident, and as recorded",
    "changed": "confident, and not as recorded",
    "new": "confident, with no record",
    "uncertain": "the best guess",
    "excluded": "no answer",
}
_OPEN_NOTES = 8  # the others are folded away


def describe(phases: pd.DataFrame, field_checks: pd.DataFrame, notes: Sequence[str]) -> str:
    statuses = _counts(phases["status"], _STATUSES)
    rest = f"{counted(len(field_checks), 'field check')}, {counted(len(notes), 'note')}"
    return f"<Identification of {counted(len(phases), 'meter')}: {statuses}; {rest}>"


def as_html(phases: pd.DataFrame, field_checks: pd.DataFrame, notes: Sequence[str]) -> str:
    """It has the same size for any feeder, and needs no script or style sheet."""
    statuses = Counter(phases["status"])
    rows = "".join(
        f'<tr><th style="text-align:left">{status}</th><td>{statuses[status]:,}</td>'
        f'<td style="text-align:left">{meaning}</td></tr>'
        for status, meaning in _STATUSES.items()
        if statuses[status]
    )
    flags = [flag for cell in phases["flags"].dropna() for flag in cell.split()]
    facts = {
        "Flags": _counts(flags, sorted(set(flags))),
        "Since the previous run": _counts(phases.get("since_previous", ()), SINCE_PREVIOUS),
        "Field checks": f"{len(field_checks):,}",
    }
    lines = "<br>".join(f"<b>{name}:</b> {escape(text)}" for name, text in facts.items() if text)
    return html_block(
        f"<p><b>Phases of {counted(len(phases), 'meter')}</b></p>",
        f'<table style="margin-left:0;width:auto">{rows}</table>',
        f"<p>{lines}</p>",
        _notes(notes),
    )


def _counts(words: Iterable[str], order: Iterable[str]) -> str:
    counts = Counter(words)
    return ", ".join(f"{counts[word]:,} {word}" for word in order if counts[word])


def _notes(notes: Sequence[str]) -> str:
    items = [f"<li>{escape(note)}</li>" for note in notes]
    first, rest = items[:_OPEN_NOTES], items[_OPEN_NOTES:]
    html = f"<p><b>Notes:</b></p><ul>{''.join(first)}</ul>" if first else ""
    if rest:
        more = counted(len(rest), "more note")
        html += f"<details><summary>{more}</summary><ul>{''.join(rest)}</ul></details>"
    return html
