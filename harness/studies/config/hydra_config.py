"""Hydra's view of conf/. Only plain values leave this module for the rest of the package."""

from collections.abc import Sequence
from functools import cache
from itertools import islice
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from hydra.version import setbase
from omegaconf import DictConfig, OmegaConf

from harness.errors import InputError
from harness.resources import bundled

GROUPS = ("feeder", "meter", "loads")
_MOST_VALUES = 100_000


@cache
def config_loader() -> ConfigLoader:
    """A loader of our own: ``hydra.initialize`` is global, and fails inside a user's Hydra app."""
    setbase("1.3")
    setup_globals()
    return ConfigLoaderImpl(create_config_search_path(str(bundled("conf"))))


def compose(overrides: Sequence[str]) -> DictConfig:
    return config_loader().load_configuration("config", list(overrides), RunMode.RUN)


@cache
def defaults() -> dict[str, Any]:
    """The default of each key, with a group's choice by name."""
    config = compose([])
    values = cast(dict[str, Any], OmegaConf.to_container(config))
    del values["hydra"]
    return values | {group: config.hydra.runtime.choices[group] for group in GROUPS}


def group_choices(group: str) -> list[str]:
    return sorted(path.stem for path in (bundled("conf") / group).glob("*.yaml"))


@cache
def building_block(group: str, choice: str) -> dict[str, Any]:
    """The content of conf/GROUP/CHOICE.yaml."""
    block = OmegaConf.load(bundled("conf") / group / f"{choice}.yaml")
    return cast(dict[str, Any], OmegaConf.to_container(block))


def parse_value(text: str) -> tuple[Any, bool]:
    """A value in Hydra's grammar, and whether it is a sweep (then a list) such as ``range(5)``.

    Text outside the grammar stays text, for the key's own check to refuse.
    """
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
        if override.is_discrete_sweep():
            values = list(islice(override.sweep_iterator(_plain), _MOST_VALUES + 1))
        else:
            return (text if override.is_sweep_override() else override.value()), False
    except (HydraException, ArithmeticError, ValueError):
        return text, False
    if len(values) > _MOST_VALUES:
        raise InputError(f"{text} has over {_MOST_VALUES:,} values. Give fewer values.")
    return values, True


def _plain(element: Any) -> Any:
    return getattr(element, "text", element)  # a quoted string is an object
