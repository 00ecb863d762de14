"""From a user's files to an Identification."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from harness.analysis.answers import CONFIDENT
from harness.analysis.stages import analyse
from harness.analysis.survey import Survey
from harness.errors import InputError
from harness.estimators.contract.registry import load_estimator
from harness.grid.patch.corrections import make_patch
from harness.identification.background import gather_background
from harness.identification.field_checks import rank_checks
from harness.identification.inputs import read_inputs
from harness.identification.matching import match
from harness.identification.records import check_accuracy, offer_records
from harness.identification.result import Identification
from harness.identification.verdicts import confident_branches, phase_table
from harness.problem import Estimator
from harness.readings import ReadOptions
from harness.readings.opening.table import TableSource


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
    check_accuracy(recorded_accuracy)
    method, method_name = _choose_estimator(estimator, has_network=network is not None)

    inputs = read_inputs(readings, network, source, meters, options)
    model = inputs.model
    layout = model.layout if model else None
    matched = match(inputs.readings, inputs.source, inputs.records, layout, source_bus)
    survey, record_notes = offer_records(matched.survey, recorded_accuracy)
    findings = analyse(survey, method, method_name)
    answers = findings.answers
    settled = confident_branches(matched.used, answers)
    patch = make_patch(model.engine, model.layout, settled) if model else None

    notes = [*findings.notes, *record_notes, *matched.notes]
    if np.isnan(answers.confidence).all():
        notes.insert(0, f"{method_name} gives no confidence, so every answer is uncertain.")
    elif not answers.confident.any():
        notes.insert(0, _advice(survey))
    return Identification(
        phases=phase_table(matched.matches, answers, layout, patch),
        field_checks=rank_checks(matched, findings),
        corrections=patch.script if patch else None,
        notes=(*notes, *(patch.notes if patch else ()), *inputs.notes),
        _background=gather_background(inputs, matched, findings, method_name),
        _inputs=inputs.files,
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


def _advice(survey: Survey) -> str:
    measured = survey.measured
    lacking = {
        "the model (--network)": not survey.layouts,
        "the meters' powers": measured.p_kw is None,
        "the source's power per phase (--source)": measured.source_p_kw is None
        or np.isnan(measured.source_p_kw).all(),
    }
    helps = [*(name for name, lacks in lacking.items() if lacks), "a longer period"]
    return f"No answer has a confidence of {CONFIDENT}. These would help: {'; '.join(helps)}."
