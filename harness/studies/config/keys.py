"""Every config key: those of a scenario, and here declared, those of a study and its execution."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from harness.key import PATH, TEXT, UNSTATED, Key, Values, by_name, list_of, listed, one_of, whole
from harness.resources import bundled
from harness.scenario_keys import DECLARED
from harness.simulation.conditions import CONDITIONS, checked_size, parse_conditions

SLURM_JOBS = 32
_BUILT_IN_ESTIMATORS = sorted(path.stem for path in bundled("conf").glob("estimator/*.yaml"))
REPORT_KINDS = (
    "summary",
    "accuracy",
    "penetration",
    "window",
    "model_error",
    "topology",
    "residuals",
    "calibration",
    "ablation",
    "field",
    "transformers",
    "changes",
    "source_bus",
    "readings",
    "worlds",
)
HYDRA_OUT_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
PATH_KEYS = ("loads.path", "dataset", "out", "cache", *HYDRA_OUT_KEYS)
SIZE_PREFIX = "size."  # then the name of a condition
# Keys under these prefixes belong to an estimator's constructor, or to submitit.
ESTIMATOR_PREFIX = "estimator."
LAUNCHER_PREFIX = "launcher."


def _names(value: Any) -> list[str]:
    return [] if value in (None, []) else list_of(TEXT).check(value)


def _estimator(value: Any) -> Any:
    defined = isinstance(value, dict) and [type(item) for item in value.values()] == [dict]
    if not (defined or (value and isinstance(value, str))):
        raise ValueError("a list of names, YAML paths or 'name: {_target_: ...}' entries")
    return value


def _with_conditions(key: Key) -> list[Key]:
    """Only the simulation knows the conditions. Their sizes narrow a study right after them."""
    if key.name != "conditions":
        return [key]
    parsed = replace(key.values, check=lambda value: parse_conditions(key.values.check(value)))
    sizes = [
        Key(SIZE_PREFIX + name, UNSTATED, Values("", partial(checked_size, name)), it.size_means)
        for name, it in CONDITIONS.items()
    ]
    return [replace(key, values=parsed), *sizes]


# Any of these can be swept.
SCENARIO_KEYS = by_name(*(key for own in DECLARED.values() for key in _with_conditions(own)))
STUDY_KEYS = by_name(
    Key("title", UNSTATED, TEXT, "The report's heading, if not the study's name."),
    Key(
        "estimators",
        ["mmle", "joint"],
        list_of(Values(listed(_BUILT_IN_ESTIMATORS), _estimator)),
        "The methods to run: built-in names, or your own YAML files. `guess` throws dice.",
    ),
    Key(
        "reference",
        None,
        TEXT,
        "The estimator that the others are compared with, pair by pair. `null` is `joint`.",
    ),
    Key(
        "unanalysed",
        [],
        Values("", _names),
        "Estimators that give only their own answer, even where `analyse` holds.",
    ),
    Key(
        "report",
        ["summary"],
        list_of(one_of(*REPORT_KINDS)),
        "Kinds of report. `residuals` also runs those checks.",
    ),
    Key(
        "keep_meters",
        "first",
        one_of("first", "all"),
        "`meters.csv` has the runs of each feeder's first scenario, or of all.",
    ),
)
# Where and how the work is done. No result depends on these.
EXECUTION_KEYS = by_name(
    Key(
        "out",
        None,
        PATH,
        "The result folder. `null` is `outputs/STUDY`, or `outputs/run` without a study.",
    ),
    Key("cache", None, PATH, "Finished work, which studies can share. `null` is `OUT/.cache`."),
    *(Key(name, UNSTATED, PATH, "Hydra's name for `out`.") for name in HYDRA_OUT_KEYS),
    Key(
        "launcher",
        "joblib",
        one_of("joblib", "serial", "slurm", "submitit_local"),
        "Where runs happen.",
    ),
    Key(
        "workers",
        None,
        whole(1, 10_000),
        f"How many at once. `null` is all cores, or {SLURM_JOBS} Slurm jobs.",
    ),
)
KEYS = SCENARIO_KEYS | STUDY_KEYS | EXECUTION_KEYS

# For the help and the docs, each family of keys as one. They are checked where they are used.
_ANY = Values("", lambda value: value)
FAMILIES = by_name(
    Key(
        f"{SIZE_PREFIX}NAME",
        UNSTATED,
        _ANY,
        "A condition's size, where a scenario has it: `size.clocks=0.05,0.2`.",
    ),
    Key(
        f"{ESTIMATOR_PREFIX}NAME.SETTING",
        UNSTATED,
        _ANY,
        "One setting, as in `estimator.mmle.tolerance=1e-4`. Swept, it gives an estimator for each "
        "value, such as `mmle[tolerance=0.0001]`, and a column in `runs.csv`.",
    ),
    Key(
        f"{LAUNCHER_PREFIX}SETTING",
        UNSTATED,
        _ANY,
        "For Slurm: `partition`, `mem_gb`, `timeout_min`, or any key of hydra-submitit-launcher.",
    ),
)


def shown(keys: Mapping[str, Key]) -> list[Key]:
    """As a user reads them: each family once, after the key that it belongs to."""
    size, estimator, launcher = FAMILIES.values()
    after = {"conditions": [size], "estimators": [estimator], "launcher": [launcher]}
    single = [key for name, key in keys.items() if not name.startswith(SIZE_PREFIX)]
    return [each for key in single for each in (key, *after.get(key.name, ()))]


def under(prefix: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key.removeprefix(prefix): value for key, value in settings.items() if key.startswith(prefix)
    }
