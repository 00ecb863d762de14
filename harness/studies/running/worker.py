"""Run one batch, storing each result as it is finished."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache as memoised
from itertools import groupby

from harness.analysis.survey import Survey
from harness.errors import InputError
from harness.simulation.case import Case, make_case, make_survey
from harness.simulation.power_flow import PowerFlow, simulate
from harness.simulation.truth import Truth
from harness.studies.running.batches import Batch, Group
from harness.studies.running.journal import DONE, FAILED, SIMULATED, STARTED, JournalWriter
from harness.studies.scoring.findings import evaluate_findings
from harness.studies.scoring.scores import evaluate
from harness.studies.scoring.stopwatch import one_thread
from harness.studies.store.cache import Cache, Result
from harness.studies.store.jobs import Job

_PROGRESS_STEP = 0.05


def run_batch(batch: Batch, cache: Cache, journal: JournalWriter) -> None:
    with one_thread():
        for group in batch:
            try:
                flow = _flow(group, cache, journal)
            except Exception as error:
                _record_failure([group.flow_key, *(job.key for job in group.jobs)], error, journal)
                continue
            for _, jobs in groupby(group.jobs, key=lambda job: job.scenario):
                _run_scenario(list(jobs), flow, cache, journal)


def _flow(group: Group, cache: Cache, journal: JournalWriter) -> PowerFlow:
    noted = 0.0

    def progress(done: int, total: int) -> None:
        nonlocal noted
        if done / total >= noted + _PROGRESS_STEP:
            noted = done / total
            journal.note(SIMULATED, group.flow_key, noted)

    flow = cache.flow(group.flow_key, group.simulation.days)
    if flow is None:
        journal.note(STARTED, group.flow_key)
        flow = simulate(group.simulation, progress=progress)
        cache.store_flow(group.flow_key, group.simulation.days, flow)
        journal.note(DONE, group.flow_key)
    return flow


def _run_scenario(
    jobs: Sequence[Job], flow: PowerFlow, cache: Cache, journal: JournalWriter
) -> None:
    # Made when the first job needs them, and shared by the others.
    scenario = jobs[0].scenario
    case = memoised(lambda: make_case(scenario, flow))
    survey = memoised(lambda: make_survey(scenario, flow))
    for job in jobs:
        # Another study, or this batch before Slurm requeued it, may have got there first.
        if cache.result(job.key) is None:
            journal.note(STARTED, job.key)
            try:
                result = _run_job(job, flow, case, survey)
            except (Exception, SystemExit) as error:
                _record_failure([job.key], error, journal)
                continue
            cache.store_result(job.key, result)
        journal.note(DONE, job.key)


def _run_job(
    job: Job, flow: PowerFlow, case: Callable[[], Case], survey: Callable[[], tuple[Survey, Truth]]
) -> Result:
    estimator = job.estimator.build()
    if job.scenario.analysed:
        result = evaluate_findings(estimator, *survey(), keep_meters=job.keep_meters)
    else:
        result = evaluate(estimator, case(), keep_meters=job.keep_meters)
    # Of the window alone: how much longer the cached flow is depends on other studies.
    window = replace(flow, voltage_v=flow.voltage_v[: job.scenario.flow_steps])
    lowest, highest = (round(pu, 4) for pu in window.voltage_range_pu)
    result["row"] |= {"voltage_min_pu": lowest, "voltage_max_pu": highest}
    if job.check_residuals:
        from harness.studies.scoring.residuals import (
            check_residuals,  # scipy.stats is slow to import
        )

        result["residuals"] = check_residuals(case())
    return result


def _record_failure(keys: Sequence[str], error: BaseException, journal: JournalWriter) -> None:
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    for key in keys:
        journal.note(FAILED, key, [" ".join(reason.split()), traceback.format_exc()])
