"""The `accuracy` report: the paper's tables, with our figures beside the published ones."""

import pandas as pd

from harness.report.common.formatting import MISSING, count, duration
from harness.report.studies import published
from harness.report.studies.content import Section, Table, sentences
from harness.report.studies.figures.methods import methods_in
from harness.report.studies.kinds.sweeps import accuracy_charts
from harness.report.studies.results import Results
from harness.report.studies.scenarios import (
    cells,
    conditions,
    feeder_name,
    headings,
    row_keys,
    settings_of,
    split,
)
from harness.report.studies.scores import STANDARD_ERROR_NOTE, accuracy_table, with_error
from harness.report.studies.statistics import mean_of

_STAGES = {"target_only_accuracy": "Target only", "voting_accuracy": "Voting", "accuracy": "Final"}


def accuracy(results: Results) -> Section:
    runs = results.runs
    return Section(
        "Accuracy beside the paper's",
        charts=accuracy_charts(runs, "accuracy", "days"),
        tables=[
            accuracy_table(runs, "accuracy", beside_paper=True),
            _times(runs),
            _stages(runs[runs.voting_accuracy.notna()]),
            _connections(results),
        ],
    )


def _times(runs: pd.DataFrame) -> Table:
    pooled = ["meter_class"]
    keys, methods = row_keys(runs, but=pooled), methods_in(runs)
    note = sentences(
        "The estimator alone: mean (lowest–highest) over seeds and meter classes.",
        "The published times are with CPLEX on a 3.3 GHz Xeon.",
        published.CREDIT,
    )
    header = [*headings(keys), "Runs", published.LABEL, *methods]
    table = Table("times", "Time for one run (s)", note, header, len(keys))
    for point, rows in split(runs, settings_of(runs, but=pooled)):
        paper = published.seconds(point)
        expected = rows.estimator.value_counts().max()
        row = [*cells(point, keys), count(expected), duration(paper)]
        for method in methods:
            mean = mean_of(rows[rows.estimator == method], "seconds")
            text = duration(mean.value)
            if mean.n > 1:
                text += f" ({duration(mean.lowest)}–{duration(mean.highest)})"
            row.append(text + ("" if mean.n in (0, expected) else f" [n = {mean.n}]"))
            table.records.append(
                {key: point[key] for key in keys}
                | {"estimator": method, "runs": mean.n}
                | mean.columns("seconds")
                | {"published_mmle_seconds": paper}
            )
        table.rows.append(row)
    return table


def _stages(runs: pd.DataFrame) -> Table:
    keys = row_keys(runs)
    note = sentences(
        "MMLE forms two answers, from each meter's own sub-problems and from a vote of all, and "
        "keeps the one that fits better.",
        STANDARD_ERROR_NOTE,
        conditions(runs),
    )
    header = [*headings(keys), "Estimator", "Runs", *_STAGES.values()]
    table = Table("mmle_stages", "Accuracy of MMLE's stages (%)", note, header, len(keys) + 1)
    for point, rows in split(runs, [*keys, "estimator"]):
        means = {column: mean_of(rows, column) for column in _STAGES}
        labels = [*cells(point, keys), point["estimator"], count(len(rows))]
        table.rows.append([*labels, *map(with_error, means.values())])
        record = {**point, "runs": len(rows)}
        for column, mean in means.items():
            record |= mean.columns(column)
        table.records.append(record)
    return table


def _connections(results: Results) -> Table:
    note = sentences("Voltages are the extremes over all loads and runs.", published.CREDIT)
    header = ["Feeder", "Source", *published.CONNECTIONS, "Total", "Voltage (pu)"]
    table = Table("loads_per_connection", "Loads per connection", note, header, 2)

    def add(feeder: str, source: str, loads: list[int], runs: pd.DataFrame) -> None:
        low, high = runs.voltage_min_pu.min(), runs.voltage_max_pu.max()
        voltages = f"{low:.3f}–{high:.3f}" if low <= high else MISSING
        table.rows.append([feeder_name(feeder), source, *map(str, [*loads, sum(loads)]), voltages])
        table.records.append(
            {"feeder": feeder, "source": source}
            | dict(zip(published.CONNECTIONS, loads, strict=True))
            | {"total": sum(loads), "voltage_min_pu": low, "voltage_max_pu": high}
        )

    for point, runs in split(results.runs, ["feeder"]):
        feeder = point["feeder"]
        if feeder in results.feeders:
            ours = results.feeders[feeder]["connections"]
            add(feeder, "ours", [ours.get(name, 0) for name in published.CONNECTIONS], runs)
        if feeder in published.LOADS_PER_CONNECTION:
            add(feeder, "published", list(published.LOADS_PER_CONNECTION[feeder]), runs[:0])
    return table
