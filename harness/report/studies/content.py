"""What a report is made of."""

from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure


@dataclass
class Table:
    """`rows` are for readers. `records` hold the same figures as numbers, for the CSV file."""

    name: str  # the stem of its files
    title: str
    note: str
    header: list[str]
    label_columns: int  # the leading columns, which hold words; the rest are set flush right
    rows: list[list[str]] = field(default_factory=list)
    records: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Chart:
    name: str  # the stem of its files
    caption: str
    figure: Figure
    dpi: int = 150


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


def sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)
