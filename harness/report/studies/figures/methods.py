"""Each estimator's colour, marker and place in a list: the same in every report."""

import hashlib
from collections.abc import Iterator
from typing import Any

import pandas as pd

# Okabe and Ito's palette.
_BUILT_IN = {
    "joint": ("#0072B2", "o"),
    "mmle": ("#D55E00", "s"),
    "mmle_ecos": ("#56B4E9", "P"),
    "correlation": ("#009E73", "^"),
    "clustering": ("#CC79A7", "D"),
    "voltage": ("#E69F00", "v"),
    "plain": ("#6e7781", "8"),
}
# Paul Tol's darker colours, with markers and dashes that no built-in estimator has.
_OTHER_COLOURS = ("#332288", "#882255", "#999933", "#117733", "#AA4499", "#44AA99", "#661100")
_OTHER_MARKERS = ("X", "<", ">", "p", "h", "d")
_OTHER_DASHES = ("--", "-.", ":")
_LONGEST_LABEL = 34


def method_style(name: str) -> dict[str, Any]:
    """Keywords for a matplotlib line. They follow from the name alone."""
    if name in _BUILT_IN:
        colour, marker = _BUILT_IN[name]
        return {"color": colour, "marker": marker, "linestyle": "-"}
    digest = hashlib.sha256(name.encode()).digest()
    return {
        "color": _OTHER_COLOURS[digest[0] % len(_OTHER_COLOURS)],
        "marker": _OTHER_MARKERS[digest[1] % len(_OTHER_MARKERS)],
        "linestyle": _OTHER_DASHES[digest[2] % len(_OTHER_DASHES)],
    }


def method_label(name: str) -> str:
    """The name on one line, short enough for a figure. Tables give it in full."""
    label, half = " ".join(name.split()), _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def methods_in(runs: pd.DataFrame) -> list[str]:
    """The estimators that occur: the built-in ones, then the others by name."""
    names = set(runs.estimator)
    return [name for name in _BUILT_IN if name in names] + sorted(names - set(_BUILT_IN))


def is_built_in(name: str) -> bool:
    return name in _BUILT_IN


def variants(runs: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each estimator with the model, and then without it if it can: its label, name and runs."""
    with_model = runs.get("with_model", pd.Series(True, runs.index))
    for name, own in by_method(runs[with_model]):
        yield name, name, own
    for name, own in by_method(runs[~with_model]):
        if (own.status != "skipped").any():
            yield f"{name}, no model", name, own


def by_method(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for name in methods_in(runs):
        yield name, runs[runs.estimator == name]
