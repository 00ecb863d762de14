"""The figures of the studies with the faults of field data, and of the real readings."""

from tempfile import TemporaryDirectory

import pandas as pd

import harness
from harness.report.common.formatting import count, percent
from harness.report.studies.answers import as_identified
from harness.report.studies.kinds.field import pooled_scores
from harness.report.studies.kinds.worlds import POOR, is_answerable, with_shares
from harness.report.studies.results import read_results
from tests.figures.stored import RESULTS, runs, table

# What identify does by default: joint with the model, and voltage without.
DEFAULTS = {"With the model": ("joint", True), "Without": ("voltage", False)}


def _defaults(chosen):
    return [
        chosen[(chosen.estimator == estimator) & (chosen.with_model == with_model)]
        for estimator, with_model in DEFAULTS.values()
    ]


def _cell(right, confident, wrong):
    return f"{percent(right)} / {percent(confident)} / {count(wrong)}"


def _pooled(analysed):
    scores = pooled_scores(as_identified(analysed))
    return scores["accuracy"], scores["confident_share"], scores["confident_wrong"]


def _world_cells(own):
    if not len(own):
        return ["", ""]
    scores = own.accuracy.mean(), own.confident_share.mean(), own.n_confident_wrong.sum()
    cell = _cell(*scores) if own.n_confident.any() else percent(scores[0])
    return [cell, (own.accuracy < POOR).sum()]


def worlds():
    answers = with_shares(read_results(RESULTS / "worlds").answers)
    rows = [
        [
            f"`identify` with `{name}`" if whose == "identify" else f"`{name}`",
            *_world_cells(both[both.with_model]),
            *_world_cells(both[~both.with_model]),
        ]
        for (whose, name), both in answers.groupby(["answer", "estimator"], sort=False)
    ]
    header = ["Answer", "With the model", "Worlds under 90%", "Without", "Worlds under 90%"]
    yield "worlds", table(header, sorted(rows, key=lambda row: "identify" not in row[0]))
    yield "worlds.count", answers.seed.nunique()

    ours = _defaults(answers[answers.answer == "identify"])
    baselines = answers[answers.estimator.str.match("plain|kmeans|ensemble")]
    lines = {
        "Right, mean over worlds": lambda own: f"{percent(own.accuracy.mean())}%",
        "The best baseline's mean": lambda own: _best_baseline(baselines, own.with_model.all()),
        "Confident, mean over worlds": lambda own: f"{percent(own.confident_share.mean())}%",
        "Confident answers that are wrong": _wrong_of_confident,
        "Worlds under 90% right": lambda own: (own.accuracy < POOR).sum(),
        "Worlds with no confident answer": lambda own: (own.n_confident == 0).sum(),
        "**Worst world:** right": lambda own: f"{percent(own.accuracy.min())}%",
        "**Worst world:** confident and wrong": _boldest,
    }
    rows = [[label, *map(line, ours)] for label, line in lines.items()]
    yield "worlds.headline", table(["`identify`", *DEFAULTS], rows)

    rows = [["Our aim", "99%", "85%", "0.2%", 0, 3]]
    rivals = answers[answers.estimator.str.match("plain|kmeans|ensemble|mmle")]
    for label, own in zip(DEFAULTS, ours, strict=True):
        own = own[is_answerable(own)]
        scores = pooled_scores(own)
        best = rivals[rivals.with_model == own.with_model.all()].groupby("seed").accuracy.max()
        shares = (
            *(percent(scores[name]) for name in ("accuracy", "confident_share")),
            percent(scores["confident_wrong_share"], 2),
        )
        behind = (own.seed.map(best) - own.accuracy > 0.01).sum()
        rows.append([label, *(f"{x}%" for x in shares), (own.accuracy < POOR).sum(), behind])
    header = ["`identify`", "Right", "Confident", "Of those, wrong", "Worlds under 90%"]
    yield "worlds.aims", table([*header, "Worlds with a baseline over a point ahead"], rows)

    yield (
        "energy.wrong",
        _wrong_of_confident(answers.query("estimator == 'energy' and ~with_model")),
    )

    errors = pd.concat(ours)
    moved = errors[errors.drawn_conditions.str.contains("rebalanced")].n_confident_wrong.sum()
    yield "worlds.moved", f"{count(moved)} of {count(errors.n_confident_wrong.sum())}"


def _best_baseline(baselines, with_model):
    means = baselines[baselines.with_model == with_model].groupby("estimator").accuracy.mean()
    return f"{percent(means.max())}%"


def _wrong_of_confident(own):
    return f"{count(own.n_confident_wrong.sum())} of {count(own.n_confident.sum())}"


def _boldest(own):
    world = own.loc[own.n_confident_wrong.idxmax()]
    return f"{count(world.n_confident_wrong)} of {count(world.n_meters)} meters"


def conditions():
    field, rows, easy = runs("field"), [], 0
    for label, both in field.groupby("conditions", sort=False):
        ours = _defaults(both)
        scores = [_pooled(own) for own in ours]
        if all(right >= 0.99 and sure >= 0.9 and not wrong for right, sure, wrong in scores):
            easy += 1
            continue
        silent = ", ".join(str((own.identify_n_confident.fillna(0) == 0).sum()) for own in ours)
        label = "All at once" if len(label.split()) > 3 else f"`{label}`"
        rows.append([label, *(_cell(*own) for own in scores), silent])
    header = ["Conditions", *DEFAULTS, "Feeders with nothing confident"]
    yield "field", table(header, rows)
    yield "field.easy", f"{easy} of its {easy + len(rows)}"

    joint = _defaults(field)[0]
    yield (
        "field.joint",
        count(joint.query("conditions == 'source_clock:60'").n_confident_wrong.sum()),
    )
    summer = joint.query("conditions == 'summer_time:0.05'").sum(numeric_only=True)
    yield "summer_time", f"{count(summer.n_clock_found)} of {count(summer.n_clock)}"
    foreign = joint.query("conditions == 'foreign:0.03'").sum(numeric_only=True)
    yield "foreign.flagged", f"{count(foreign.n_foreign_found)} of {count(foreign.n_foreign)}"
    yield "foreign.confident", count(foreign.n_foreign_confident)


def energy():
    study = runs("energy", conditions="no_voltage:1")
    points = [(50, 14, 60, 1), (200, 2, 60, 1), (800, 2, 60, 1), (800, 14, 60, 1)]
    points += [(200, 7, 60, 0.5), (200, 7, 60, 0.25)]
    groups = study.groupby(["customers", "days", "interval_minutes", "penetration"])
    rows = []
    for point in points:
        both = groups.get_group(point)
        ours = [both[both.with_model == with_model] for with_model in (True, False)]
        silent = ", ".join(str((own.identify_n_confident == 0).sum()) for own in ours)
        cells = (_cell(*_pooled(own)) for own in ours)
        rows.append([*point[:2], f"{point[3]:.0%}", *cells, silent])
    header = ["Customers", "Days", "Metered", *DEFAULTS, "Feeders with nothing confident"]
    yield "energy", table(header, rows, labels=0)


def connections():
    usual = {"days": 7, "interval_minutes": 30, "penetration": 1, "since": 2}
    cases = {
        "As above": {},
        "3 days": {"days": 3},
        "Hourly": {"interval_minutes": 60},
        "Half metered": {"penetration": 0.5},
        "3 hours since the change": {"since": 0.125},
    }

    def totals(study, values):
        own = runs(study)
        own = own.assign(since=own.days_since_change if study == "changes" else 2)
        own = own[own.conditions.str.contains(r"rounding:0\.1\b")]
        own = own[own[list(usual)].eq(pd.Series(usual | values)).all(axis=1)]
        return [side.sum(numeric_only=True) for side in _defaults(own)]

    def found(sums, fault):
        counts = (count(sums[f"n_{fault}{x}"]) for x in ("_right", "_found", ""))
        return " / ".join(counts) if sums.n_meters else ""

    rows = []
    for label, values in cases.items():
        swapped, moved = totals("transformers", values), totals("changes", values)
        wrong = ", ".join(count(side.identify_n_confident_wrong) for side in moved)
        rows.append([label, found(swapped[0], "swapped"), found(moved[0], "moved"), wrong])
    header = ["Data", "Transformers: named / flagged / wrongly recorded"]
    header += ["Changes: dated within 6 hours / found / made", "Confident and wrong after changes"]
    yield "connections", table(header, rows)


def real_readings(folder):
    """These are not stored: the estimators run on Keele's data sets in ``folder``."""
    keys = [f"dataset={folder / 'may'},{folder / 'july'}", "with_model=true,false"]
    keys += ["launcher=serial"]
    baselines = ["estimators=[plain,kmeans,ensemble]", "analyse=false"]
    with TemporaryDirectory() as one, TemporaryDirectory() as two:
        ours = harness.run_study(overrides=[*keys, "estimators=[joint,voltage]"], out=one)
        others = harness.run_study(overrides=[*keys, *baselines], out=two)
    ours = as_identified(ours)

    def cell(run):
        if run.status != "ok":
            return ""
        sure = [] if pd.isna(run.n_confident) else [run.n_confident, run.grouped_n_confident_wrong]
        return " / ".join(map(count, [run.grouped_accuracy * run.n_meters, *sure]))

    rows = []
    for prefix, found in (("`identify` with ", ours), ("", others)):
        for name, own in found.groupby("estimator", sort=False):
            own = own.sort_values(["with_model", "dataset"], ascending=False)
            rows.append([f"{prefix}`{name}`", *map(cell, own.itertuples())])
    header = ["Answer", "May, of 10", "July, of 14", "May, no model", "July, no model"]
    yield "real", table(header, rows)
    worst = min(_defaults(ours), key=lambda own: own.grouped_accuracy @ own.n_meters)
    right = worst.grouped_accuracy @ worst.n_meters
    yield "real.right", f"{count(right)} of {count(worst.n_meters.sum())}"


SOURCES = (worlds, conditions, energy, connections)
