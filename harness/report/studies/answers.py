"""Whose answer a score is of: the estimator's own, or what identify makes of it."""

import numpy as np
import pandas as pd

# The values of the setting `answer`, which a study has if any of its runs was analysed.
OWN, IDENTIFY = "own", "identify"
# An analysed run has each of these twice: as it is, and with "identify_" before it.
SCORES: tuple[str, ...] = ("accuracy", "n_confident", "n_confident_wrong", "seconds")
SCORES += ("grouped_accuracy", "grouped_n_confident_wrong")
EXPLANATION = (
    "The estimator's own answer is what it returns. The answer of identify is what phaseid "
    "identify gives with that estimator: it weighs that answer with all other evidence. It may "
    "lower a confidence, and it may raise or correct those of a cautious estimator, such as joint."
)


def tell_apart(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs as stored, and the analysed ones with identify's scores under the plain names.

    A folder without identify's columns stored identify's scores under the plain names, and has no
    others for those runs.
    """
    analysed = _analysed(runs)
    if not analysed.any():
        return runs, runs[:0].assign(answer=IDENTIFY)
    if "identify_accuracy" not in runs:
        runs = runs.assign(answer=np.where(analysed, IDENTIFY, OWN))
        return runs, runs[analysed]
    # Confident answers for foreign meters are counted for identify alone.
    return runs.assign(answer=OWN, n_foreign_confident=np.nan), as_identified(runs[analysed])


def as_identified(runs: pd.DataFrame) -> pd.DataFrame:
    """Analysed rows of runs.csv, with identify's scores in place of the estimator's own."""
    scores = {name: runs.get(f"identify_{name}", np.nan) for name in SCORES}
    status = np.where(runs.identify_accuracy.notna(), "ok", "skipped")
    return runs.assign(
        **scores, answer=IDENTIFY, status=runs.status.where(runs.status == "failed", status)
    )


def _analysed(runs: pd.DataFrame) -> pd.Series:
    """By their scores; and those that did not finish, by their settings."""
    scored = runs.filter(["identify_accuracy", "n_clock"]).notna().any(axis=1)
    blank = pd.Series("", runs.index)
    flag = runs.get("analyse", blank).str.lower()
    asked = (flag == "true") | ((flag == "") & (runs.get("conditions", blank) != ""))
    return scored | (asked & (runs.status != "ok"))
