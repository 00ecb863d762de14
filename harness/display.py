"""How results show at a prompt and in a notebook. It imports nothing heavy."""

from collections.abc import Collection
from html import escape
from types import MethodType
from typing import TYPE_CHECKING

import numpy as np

from harness.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from harness.problem import Estimate, Problem


def describe_problem(problem: "Problem") -> str:
    """Its size, and what an estimator has to go on."""
    meters, source = problem.meters, problem.source
    given = {
        "voltages": _is_measured(meters.voltage_pu),
        "power": _is_measured(meters.p_kw),
        "substation voltages": _is_measured(source.voltage_pu),
        "substation power": _is_measured(source.p_kw),
        "a model": problem.network is not None,
        "recorded phases": problem.records is not None,
    }
    # A meter with three voltages has three columns.
    size = counted(len(meters), "meter" if meters.same_meter is None else "meter channel")
    steps = f"{counted(len(meters.voltage_pu), 'step')} of {problem.interval_minutes:g} minutes"
    present = ", ".join(name for name, has in given.items() if has) or "no readings"
    return f"<Problem: {size}, {steps}; with {present}>"


def describe_estimate(estimate: "Estimate", confident_from: float) -> str:
    try:
        candidates = np.asarray(estimate.candidates, float)
        parts = [counted(int((candidates >= 0).sum()), "answer")]
        if abstained := int((candidates < 0).sum()):
            parts.append(counted(abstained, "abstention"))
        if estimate.confidence is None:
            parts.append("no confidence given")
        else:
            parts.append(f"{(np.asarray(estimate.confidence) >= confident_from).sum():,} confident")
        if not estimate.named:
            parts.append("groups not named")
        if estimate.notes:
            parts.append(counted(len(estimate.notes), "note"))
    except (TypeError, ValueError):  # an author who is debugging must still see what was returned
        return f"Estimate(candidates={estimate.candidates!r}, confidence={estimate.confidence!r})"
    return f"<Estimate: {', '.join(parts)}>"


def html_block(*parts: str) -> str:
    """The classes keep a notebook from reading a $ in a user's text as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def with_notebook_view(table: "pd.DataFrame", heading: str, shown: Collection[str]) -> None:
    """Let a notebook show these columns of a wide table, and any that are added to it later.

    pandas would leave out the middle ones, which hold the results. The view belongs to this one
    object, because a subclass would not compare equal to the table as it is read from its file.
    """
    hidden = [name for name in table.columns if name not in shown]

    def view(self: "pd.DataFrame") -> str | None:
        narrow = self.drop(columns=hidden, errors="ignore")
        html = narrow._repr_html_()
        columns = f"{narrow.shape[1]} of the DataFrame's {self.shape[1]} columns are shown."
        return html and html_block(f"<p>{escape(heading)} {columns}</p>", html)

    vars(table)["_repr_html_"] = MethodType(view, table)


def _is_measured(series: np.ndarray | None) -> bool:
    return series is not None and not np.isnan(series).all()
