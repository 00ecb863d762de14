"""From a user's files to an Identification."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from harness.analysis.answers import Answers
from harness.analysis.findings import Findings
from harness.analysis.stages import analyse
from harness.analysis.survey import Survey
from harness.errors import InputError
from harness.estimators.contract.registry import make_estimator
from harness.estimators.energy import Energy
from harness.estimators.joint import Joint
from harness.estimators.voltage import Voltage
from harness.grid.patch.corrections import Patch, proven_patch
from harness.identification.background import gather_background
from harness.identification.field_checks import rank_checks
from harness.identification.geography import check_crs
from harness.identification.inputs import Inputs, read_inputs
from harness.identification.matching import Matched, match
from harness.identification.matching.sources import analyse_by_source
from harness.identification.other_feeders import with_found_feeders, without_strays
from harness.identification.previous import compare, read_previous
from harness.identification.records import check_accuracy, check_trust, offer_records
from harness.identification.result import Identification
from harness.identification.verdicts import phase_table
from harness.identification.verified import with_findings
from harness.identification.visits import conflict_warnings, review, verified_phases
from harness.problem import CONFIDENT, Estimator
from harness.progress import stage
from harness.readings import ReadOptions
from harness.readings.opening.table import TableSource
from harness.relabelling import Trust
from harness.report.identification.follow_up import FollowUp


def identify(
    readings: TableSource | Sequence[str | PathLike[str]],
    network: str | PathLike[str] | None = None,
    source: TableSource | None = None,
    *,
    source_bus: str | None = None,
    meters: TableSource | None = None,
    estimator: str | PathLike[str] | Estimator | None = None,
    recorded_accuracy: float | None = None,
    trust: Trust | None = None,
    verified: TableSource | Sequence[TableSource] | None = None,
    crs: str | None = None,
    previous: str | PathLike[str] | None = None,
    found_feeders: Mapping[str, str] | None = None,
    **read_options: Any,
) -> Identification:
    """Find the phase of each meter, as ``phaseid identify`` does. Nothing is written.

    Each table is a path or a DataFrame. Its units are read from its headers, as in ``voltage_v``,
    ``p_kw`` and ``q_kvar``, and consumption is positive.

    Args:
        readings: the AMI export: a file, a folder, a zip, a list of those, or a DataFrame.
        network: the master file of the feeder's OpenDSS model.
        source: SCADA voltages, power or currents per phase at the substation.
        source_bus: the model's bus where those were measured; by default that of the Vsource.
        meters: each meter's load, kind, recorded phase and service transformer.
        estimator: a built-in name, a YAML file or an instance. By default ``joint`` with a network
            and ``voltage`` without; ``energy`` if most meters have no voltage.
        recorded_accuracy: the share of recorded phases believed right, above 1/3 and at most 1.
            It makes them evidence.
        trust: "source" or "records": whose names for the phases count, if the two conflict.
        verified: what crews found: a filled-in field_checks.csv, or ``meter_id`` with
            ``found_phase`` or ``found_transformer``, and perhaps a ``date``. A list of sheets has
            the latest last.
        crs: the system of the model's coordinates, as in "EPSG:2263", for meters.geojson.
        previous: the folder of an earlier answer, which ``since_previous`` compares this one with.
        found_feeders: by meter, the other feeder that it is on, as a fleet finds. It takes no part.
        read_options: the command's flags for reading files, as in ``date_order="dmy"`` and
            ``power_unit="kWh"``, with ``columns={"voltage_v": "Volts A"}`` for ``--column``.
            ``start`` and ``end`` cut the readings on their own clock, as in ``start="2024-02-01"``.

    Returns:
        An Identification: the phases, the field checks, the patch and the notes.

    Raises:
        InputError: an input is bad. The message says what to fix.
        UnsuitableProblem: the estimator cannot take the feeder.

    Example:
        >>> files = harness.simulate(["feeder=ieee37", "days=7"]).write("case")
        >>> result = harness.identify("case/readings.csv.gz", "case/network.dss", "case/source.csv")
        >>> result
        <Identification of 25 meters: ...>
        >>> wrong_in_gis = result.phases.query("status == 'changed'")
    """
    options = ReadOptions(**read_options)
    check_accuracy(recorded_accuracy)
    check_trust(trust)
    check_crs(crs)
    chosen = None if estimator is None else _estimator_of(estimator)
    earlier = None if previous is None else read_previous(previous, options)

    inputs = read_inputs(readings, network, source, meters, verified, options)
    inputs = without_strays(inputs, found_feeders or {})
    stage("Matching the meters to the model")
    layout = inputs.model.layout if inputs.model else None
    matched = match(inputs.readings, inputs.source, inputs.records, layout, source_bus)
    survey, record_notes = offer_records(matched.survey, recorded_accuracy)
    matched, times = replace(matched, survey=replace(survey, trust=trust)), inputs.readings.times
    matched, found, crew_notes = with_findings(matched, inputs.verified, times)

    method, method_name = chosen or _default_estimator(survey)
    findings = analyse_by_source(matched.survey, lambda part: analyse(part, method, method_name))

    stage("Judging the answers")
    visits = review(matched, findings, found)
    advice = () if findings.warnings else _advice(survey, findings.answers, method_name)
    findings = replace(
        findings, warnings=(*findings.warnings, *conflict_warnings(matched, findings))
    )
    patch = _patch(inputs, matched, findings)
    background = gather_background(inputs, matched, findings, method_name, crs=crs)
    phases, since = phase_table(matched, findings, patch, times), None
    verified_before = earlier.verified_besides(found) if earlier else {}
    known = verified_before | verified_phases(visits)
    phases["verified_phase"] = [known.get(meter, "") for meter in phases.meter_id]
    if earlier:
        phases["since_previous"], since = compare(earlier, phases, verified_before)
    return Identification(
        phases=with_found_feeders(phases, found_feeders or {}),
        field_checks=rank_checks(matched, findings, verified_before),
        corrections=patch.script if patch else None,
        notes=(
            *findings.warnings,
            *advice,
            *(patch.caveats if patch else ()),
            *(since.summary if since else ()),
            *(visits.summary if visits else ()),
            *crew_notes,
            *inputs.sheet_notes,
            *findings.notes,
            *record_notes,
            *matched.notes,
            *(patch.notes if patch else ()),
            *inputs.notes,
            *background.notes,
        ),
        _background=background,
        _inputs=inputs.files,
        _follow_up=FollowUp(since, visits),
        _previous_file=earlier.file if earlier else None,
    )


def _patch(inputs: Inputs, matched: Matched, findings: Findings) -> Patch | None:
    if inputs.model is None or matched.layout is None:
        return None
    answers, moves, phases = findings.answers, {}, {}
    for k in np.flatnonzero(findings.connections.suspect & answers.confident):
        meter, transformer = matched.used[k], findings.connections.transformers[k]
        if meter.load and transformer != meter.transformer:
            moves[meter.load.name], phases[meter.load.name] = transformer, answers.candidates[k]
    settled = matched.settled(answers.candidates, findings.speaks_for_branch)
    master, engine = inputs.model.master, inputs.model.engine_as_loaded
    return proven_patch(master, matched.layout, settled, moves, phases, engine)


def _default_estimator(survey: Survey) -> tuple[Estimator, str]:
    if survey.by_energy:
        return Energy(), "energy"
    return (Joint(), "joint") if survey.layouts else (Voltage(), "voltage")


def _estimator_of(estimator: str | PathLike[str] | Estimator) -> tuple[Estimator, str]:
    if isinstance(estimator, str | PathLike):
        return make_estimator(str(estimator)), Path(estimator).stem
    if isinstance(estimator, type) or not hasattr(estimator, "estimate"):
        raise InputError(
            f"estimator is {estimator!r}. Give a name, a YAML file, or an instance that has the "
            "method estimate(problem)."
        )
    return estimator, type(estimator).__name__


def _advice(survey: Survey, answers: Answers, estimator: str) -> list[str]:
    """What would help, if no answer is confident."""
    if np.isnan(answers.confidence).all():
        return [f"{estimator} gives no confidence, so every answer is uncertain."]
    if answers.confident.any():
        return []
    measured = survey.measured
    lacking = {
        "the model (--network)": not survey.layouts,
        "the meters' power": measured.p_kw is None,
        "the substation's power or current per phase (--source)": all(
            x is None or np.isnan(x).all()
            for x in (measured.source_p_kw, measured.source_current_a)
        ),
    }
    helps = [*(name for name, lacks in lacking.items() if lacks), "a longer period"]
    return [f"No answer has a confidence of {CONFIDENT}. These would help: {'; '.join(helps)}."]
