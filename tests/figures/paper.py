"""The figures of the studies on clean readings, and of the benchmark."""

import pandas as pd

from harness.benchmark.commands import cost
from harness.report.common.formatting import count, duration, percent, signed
from harness.report.studies.kinds.readings import readings_in
from harness.report.studies.results import read_results
from tests.figures.stored import ESTIMATORS, RESULTS, confident_counts, mean, runs, table

FEEDERS = {"ieee37": "37-bus", "ieee123": "123-bus", "ieee342": "342-bus"}
PUBLISHED = {
    ("ieee37", 0.1): "100, 100, 100",
    ("ieee37", 0.2): "92, 100, 100",
    ("ieee123", 0.1): "96.47, 100, 100",
    ("ieee123", 0.2): "63.53, 96.47, 100",
    ("ieee342", 0.1): "96.63, 100, 100",
    ("ieee342", 0.2): "72.60, 99.52, 100",
}
PUBLISHED_SECONDS = {"ieee37": 1.3, "ieee123": 6.5, "ieee342": 256}


def accuracy():
    rows = []
    for (feeder, meter), published in PUBLISHED.items():
        point = {"feeder": feeder, "meter_class": meter, "estimator": "mmle"}
        ours = (
            ", ".join(mean(study, days=days, **point) for days in (30, 60, 90))
            for study in ("accuracy", "accuracy-measured")
        )
        rows.append([FEEDERS[feeder], meter, published, *ours])
    header = ["Feeder", "Meter class", "Paper", "Ours, synthetic loads", "Ours, London homes"]
    yield "paper", table(header, rows, labels=5)

    readings = {r.label: r.distance for r in readings_in(read_results(RESULTS / "readings").own)}
    yield "readings.count", len(readings)
    yield "readings.ours", f"{readings['our defaults']:.1f}"
    yield "readings.nearest", f"{min(readings.values()):.1f}"
    yield "readings.nearest_name", min(readings, key=readings.get)

    both = pd.concat([runs("accuracy"), runs("accuracy-measured")])
    yield "voltages", f"{both.voltage_min_pu.min():.3f} to {both.voltage_max_pu.max():.3f}"


def comparison():
    names = ["mmle", "correlation_literal", "clustering_literal", "correlation", "clustering"]
    feeders = ("ieee123", "ieee342")
    means = runs("penetration").pivot_table("accuracy", ["feeder", "penetration"], "estimator")
    rows = [
        [FEEDERS[feeder], f"{share:.0%}", *map(percent, means.loc[(feeder, share), names])]
        for feeder in feeders
        for share in (1.0, 0.7, 0.5, 0.1)
    ]
    yield "comparison", table(["Feeder", "Metered", *(f"`{name}`" for name in names)], rows)

    yield "literal.tsne", percent(means.clustering_literal["ieee342", 1.0])
    yield "literal.pca", percent(means.clustering_literal_pca["ieee342", 1.0])

    rivals = {
        "Both `_literal` methods": names[1:3],
        "The earlier clustering (`projection=pca`)": ["clustering_literal_pca"],
        "Both strengthened methods": names[3:],
    }
    rows = [["Both, according to the paper", "70% to 100%", "10% to 100%"]]
    for label, others in rivals.items():
        ahead = means.mmle > means[others].max(axis=1)
        rows.append([label, *(_stretches(ahead[feeder]) for feeder in feeders)])
    yield "leads", table(["MMLE is ahead of", "123-bus", "342-bus"], rows, labels=3)


def _stretches(holds):
    """The shares at which it holds, as in "10% to 50%, 90%"."""
    stretches = holds[holds].groupby((~holds).cumsum())
    ends = (sorted({own.index[0], own.index[-1]}) for _, own in stretches)
    return ", ".join(" to ".join(f"{share:.0%}" for share in pair) for pair in ends) or "never"


def other_claims():
    yield "wrong_model", mean("penetration", feeder="ieee342", penetration=1, estimator="mmle")
    for name, stale in (("current", False), ("stale", True)):
        yield f"topology.{name}", mean("topology", estimator="mmle", stale_model=stale)

    tables = RESULTS / "residuals/tables"
    rejected = pd.read_csv(tables / "residuals_gaussian.csv").groupby("feeder").rejected_mean
    for feeder in ("ieee123", "ieee342"):
        yield f"rejected.{feeder}", " and ".join(f"{x:.1f}" for x in rejected.get_group(feeder))
    lag = pd.read_csv(tables / "residuals_autocorrelation.csv").lag1_mean
    yield "lag1", f"{signed(lag.max(), 2)} to {signed(lag.min(), 2)}"

    half = runs("source_bus", estimator="mmle", penetration=0.5)
    yield "source_bus.high", percent(half[half.source_bus.isna()].accuracy.mean())
    yield "source_bus.head", percent(half[half.source_bus.notna()].accuracy.mean())
    point = {"feeder": "ieee37", "meter_class": 0.2, "estimator": "mmle"}
    for name, noisy in (("known", False), ("metered", True)):
        yield f"noisy_source.{name}", mean("noisy_source", noisy_source=noisy, **point)


def estimators():
    cases = {
        "90 days, class 0.2": ("accuracy", {"days": 90, "meter_class": 0.2}),
        "3 days, class 0.2": ("window", {"days": 3, "meter_class": 0.2}),
        "1 day, class 0.2": ("window", {"days": 1, "meter_class": 0.2}),
        "30% metered, wrong model": ("penetration", {"penetration": 0.3}),
        "10% metered, wrong model": ("penetration", {"penetration": 0.1}),
    }
    rows = [
        [label, *(mean(study, feeder="ieee342", estimator=e, **point) for e in ESTIMATORS)]
        for label, (study, point) in cases.items()
    ]
    yield "estimators", table(["Scenario", *(f"`{name}`" for name in ESTIMATORS)], rows)

    point = {"feeder": "ieee342", "penetration": 0.3, "estimator": "mmle"}
    yield "measured.mmle", mean("penetration-measured", **point)

    rows = []
    for name in ("joint", "voltage"):
        for pool, where in (("All", "days > 0"), ("10% metered", "penetration == 0.1")):
            answers, sure, wrong = confident_counts(name, where)
            errors = f"{wrong} ({percent(wrong / max(sure, 1), 2)}%)"
            rows.append([f"`{name}`", pool, count(answers), f"{percent(sure / answers)}%", errors])
    header = ["Estimator", "Runs", "Answers", "Confident", "Confident and wrong"]
    yield "confidence", table(header, rows, labels=2)

    yield "ablation.whole", mean("ablation", estimator="joint")
    yield "ablation.no_source_power", mean("ablation", estimator="joint_no_source_power")


def times():
    measured = pd.read_csv(RESULTS / "benchmark/benchmark.csv")
    seconds = measured.set_index(["feeder", "days", "stage"]).seconds
    rows = []
    for feeder, name in FEEDERS.items():
        alone = (seconds[feeder, 90, stage] for stage in ("joint", "mmle_ecos", "mmle"))
        in_study = runs("accuracy", feeder=feeder, days=90, estimator="mmle").seconds.mean()
        rows.append([name, PUBLISHED_SECONDS[feeder], *map(duration, (*alone, in_study))])
    header = ["Feeder", "Paper", "`joint`", "`mmle_ecos`", "`mmle`", "`mmle` in `accuracy`"]
    yield "times", table(header, rows)

    towns = measured.query("feeder.str.startswith('town') and stage == 'identify'")
    rows = [
        [count(t.unknowns), duration(t.seconds), count(t.peak_mb), percent(t.accuracy, 2)]
        for t in towns.itertuples()
    ]
    yield "towns", table(["Meters", "Seconds", "Memory (MB)", "Right (%)"], rows, labels=0)
    yield "town.seconds", duration(seconds["town10000", 14, "identify"])


def commands():
    measured = pd.read_csv(RESULTS / "benchmark/comparison.csv").query("stage == 'identify'")
    rows = []
    for case, own in measured.groupby("case", sort=False):
        sides = {row.side: row for row in own.itertuples()}
        costs = (cost(sides[side]) for side in ("this", "other", "floor", "ensemble"))
        rows.append([case, count(sides["this"].unknowns), *costs])
    yield "commands", table(["Case", "Meters", "`identify`", "In 0.2", "Floor", "`ensemble`"], rows)


def strays():
    fleet = pd.read_csv(RESULTS / "benchmark/fleets.csv").iloc[-1]
    found = fleet.beside_right + fleet.apart_right
    yield "strays.found", f"{found:.0f} of {fleet.beside_meters + fleet.apart_meters:.0f}"
    yield "strays.wrong", count(fleet.beside_wrong + fleet.apart_wrong + fleet.others_wrong)


SOURCES = (accuracy, comparison, other_claims, estimators, times, commands, strays)
