"""From a user's files to an Identification."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.estimators.contract.registry import load_estimator
from harness.grid.linear.layout import Layout
from harness.grid.patch.corrections import describe, make_patch
from harness.identification.answers import CONFIDENT, settle
from harness.identification.field_checks import rank_checks
from harness.identification.matching import Match, match_meters
from harness.identification.measurements import offer_records, pose
from harness.identification.model import read_model
from harness.identification.result import Identification
from harness.identification.verdicts import confident_branches, phase_table
from harness.problem import UNKNOWN, Estimate, Estimator, Problem
from harness.readings import Readings, ReadOptions, read_meter_map, read_readings, read_source
from harness.readings.opening.table import TableSource
from harness.report.identification.tables import Background


def identify(
    readings: TableSource,
    network: str | PathLike[str] | None = None,
    source: TableSource | None = None,
    *,
    source_bus: str | None = None,
    meters: TableSource | None = None,
    estimator: str | PathLike[str] | Estimator | None = None,
    recorded_accuracy: float | None = None,
    **read_options: Any,
) -> Identification:
    """Find the phase of each meter, as ``phaseid identify`` does. Nothing is written.

    readings: the meters' export, as a path or a DataFrame.
    network: the master file of the feeder's OpenDSS model.
    source: voltages and powers at the head of the feeder, or at ``source_bus``.
    meters: each meter's load, kind and recorded phase.
    estimator: a built-in name, a YAML file or an instance. By default ``joint`` with a network
        and ``voltage`` without.
    recorded_accuracy: the share of recorded phases believed right, which makes them evidence.
    read_options: the command's flags for reading files, as in ``date_order="dmy"``, with
        ``columns={"voltage_v": "Volts A"}`` for ``--column``.

    Raises InputError, with a message that says what to mend.
    """
    options = ReadOptions(**read_options)
    _check_accuracy(recorded_accuracy)
    method, method_name = _choose_estimator(estimator, has_network=network is not None)
    if not isinstance(network, str | PathLike | None):
        raise InputError(
            f"network must be the path of an OpenDSS master file, not a {type(network).__name__}."
        )
    model = None if network is None else read_model(Path(network))
    layout = model.layout if model else None
    records = None if meters is None else read_meter_map(meters, options)
    data = read_readings(readings, options)
    head = None if source is None else read_source(source, data, options)

    matches, match_notes = match_meters(data, records or {}, layout)
    used = [match for match in matches if not match.exclusion]
    problem, assumptions = pose(used, data, head, layout, source_bus)
    problem, record_notes = offer_records(problem, used, recorded_accuracy)
    estimate = _checked(method.estimate(problem), len(used), method_name)
    answers = settle(estimate, problem, np.array([bool(meter.conflict) for meter in used]))
    settled = confident_branches(used, answers)
    patch = make_patch(model.engine, model.layout, settled) if model else None

    notes = [*estimate.notes, *assumptions, *record_notes, *match_notes]
    if estimate.confidence is None:
        notes.insert(0, f"{method_name} gives no confidence, so every answer is uncertain.")
    elif not answers.confident.any():
        notes.insert(0, _advice(problem))
    notes += patch.notes if patch else ()
    notes += data.quality.notes
    notes += [f"Source: {note}" for note in head.quality.notes] if head else ()
    notes += model.notes if model else ()
    given = {"Readings": readings, "Network": network, "Source": source, "Meters": meters}
    paths = {label: Path(x) for label, x in given.items() if isinstance(x, str | PathLike)}
    settings = {
        label: paths[label].name if label in paths else "a DataFrame"
        for label, value in given.items()
        if value is not None
    }
    background = Background(
        settings=settings | {"Estimator": method_name},
        times=data.times,
        interval_minutes=data.interval_minutes,
        qualities={"Readings": data.quality} | ({"Source": head.quality} if head else {}),
        meters=_meter_details(matches, data, layout),
        coordinates=layout.circuit.coordinates if layout else {},
        edges=layout.circuit.edges if layout else [],
    )
    inputs = (*paths.values(), *(model.files if model else ()))
    return Identification(
        phases=phase_table(matches, answers, layout, patch),
        field_checks=rank_checks(used, answers, layout),
        corrections=patch.script if patch else None,
        notes=tuple(notes),
        _background=background,
        _inputs=tuple(path.absolute() for path in inputs),
    )


def _check_accuracy(accuracy: float | None) -> None:
    if accuracy is not None and not (isinstance(accuracy, Real) and 1 / 3 < accuracy <= 1):
        raise InputError(
            f"--recorded-accuracy is {accuracy!r}. Give the share of recorded phases that are "
            "right, above a third (which is chance) and at most 1, as in 0.85."
        )


def _choose_estimator(
    estimator: str | PathLike[str] | Estimator | None, has_network: bool
) -> tuple[Estimator, str]:
    if estimator is None:
        estimator = "joint" if has_network else "voltage"
    if isinstance(estimator, str | PathLike):
        return load_estimator(str(estimator)), Path(estimator).stem
    if isinstance(estimator, type) or not hasattr(estimator, "estimate"):
        raise InputError(
            f"estimator is {estimator!r}. Give a name, a YAML file, or an instance that has the "
            "method estimate(problem)."
        )
    return estimator, type(estimator).__name__


def _checked(estimate: Estimate, count: int, name: str) -> Estimate:
    """A user's own estimator may break the contract."""
    if isinstance(estimate, Estimate):
        candidates = np.asarray(estimate.candidates)
        shares = np.zeros(count) if estimate.confidence is None else np.asarray(estimate.confidence)
        if (
            candidates.shape == shares.shape == (count,)
            and np.isin(candidates, (UNKNOWN, 0, 1, 2)).all()
            and np.allclose(shares, shares.clip(0, 1))
        ):
            return replace(estimate, candidates=candidates.astype(int))
    raise InputError(
        f"estimator {name}: estimate() must return an Estimate with a candidate from -1 "
        f"to 2 for each of the {count} meters, and any confidence from 0 to 1."
    )


def _advice(problem: Problem) -> str:
    lacking = {
        "the model (--network)": problem.network is None,
        "the meters' powers": problem.meters.p_kw is None,
        "the source's power per phase (--source)": np.isnan(problem.source.p_kw).all(),
    }
    helps = [*(name for name, lacks in lacking.items() if lacks), "a longer period"]
    return f"No answer has a confidence of {CONFIDENT}. These would help: {'; '.join(helps)}."


def _meter_details(
    matches: Sequence[Match], readings: Readings, layout: Layout | None
) -> pd.DataFrame:
    mean_kw = None if readings.p_kw is None else pd.DataFrame(readings.p_kw).mean().to_numpy()
    parts = [describe(branch) for branch in layout.branches] if layout else []
    return pd.DataFrame(
        {
            "meter_id": match.meter_id,
            "bus": match.load.bus if match.load else "",
            "part": "" if match.branch is None else parts[match.branch],
            "mean_kw": np.nan if mean_kw is None or match.column is None else mean_kw[match.column],
        }
        for match in matches
    )
