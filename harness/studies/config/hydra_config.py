"""Hydra's view of conf/. Only plain values leave this module for the rest of the package."""

import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import initialize_config_dir
from hydra.core.config_loader import ConfigLoader
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import MISSING, DictConfig, OmegaConf
from omegaconf.errors import InterpolationToMissingValueError, OmegaConfBaseException

from harness.errors import InputError
from harness.resources import bundled

GROUPS = ("feeder", "meter", "loads")
SEVERAL = MISSING  # stands for a swept key, to which nothing can refer
_MOST_VALUES = 100_000
# Hydra fills in its resolver only inside a job, and takes a group's name for its whole content.
_HYDRA_RESOLVER = re.compile(r"\$\{hydra:")
_GROUP_NAME = re.compile(rf"\$\{{({'|'.join(GROUPS)})\}}")


@dataclass(frozen=True)
class ConfigTree:
    """conf/, and after it the user's folders of the same layout."""

    folders: tuple[Path, ...] = ()

    @property
    def loader(self) -> ConfigLoader:
        return _loader(bundled("conf"))

    def compose(self, overrides: Sequence[str] = ()) -> DictConfig:
        return _compose(bundled("conf") / "config.yaml", self.folders, overrides)

    def choices(self, group: str) -> list[str]:
        found = _choices(self, group) if self.folders else _built_in_choices(group)
        return sorted(found, key=lambda name: (name.rstrip("0123456789"), len(name), name))

    def block(self, group: str, choice: str) -> dict[str, Any]:
        """The content of GROUP/CHOICE.yaml."""
        if choice in _built_in_choices(group):
            return _built_in_block(group, choice)
        return _block(self, group, choice)

    def file(self, group: str, choice: str) -> Path | None:
        """A choice's file, if it is the user's own."""
        files = (folder / group / f"{choice}.yaml" for folder in self.folders)
        own = choice not in _built_in_choices(group)
        return next(filter(Path.is_file, files), None) if own else None

    def compose_file(self, file: Path) -> dict[str, Any]:
        """A file with a ``defaults`` list, merged. Groups are given by their choice's name."""
        config = _compose(file, (bundled("conf"), *self.folders), ())
        values = _plain(config)
        del values["hydra"]
        for group in GROUPS:
            if isinstance(values.get(group), dict) and group in config.hydra.runtime.choices:
                choice = config.hydra.runtime.choices[group]
                usual = self.block(group, choice)
                changed = {f"{group}.{k}": v for k, v in values[group].items() if usual.get(k) != v}
                values |= {group: choice} | changed
        return values

    def resolve(self, value: Any, settings: Mapping[str, Any], typed: Sequence[str]) -> Any:
        """Fill in each ``${...}``. It may name one of the settings, or Hydra's own config."""
        config = deepcopy(_default_config())
        OmegaConf.set_struct(config, False)
        OmegaConf.copy_cache(_default_config(), config)
        config.hydra.job.override_dirname = ",".join(sorted(t for t in typed if "${" not in t))
        try:
            for key in sorted(settings, key=lambda key: key not in GROUPS):
                setting = settings[key]
                if key in GROUPS:
                    if "${" in str(setting):
                        setting = self.resolve(setting, {**settings, key: SEVERAL}, typed)
                    name = config.hydra.runtime.choices[key] = Path(str(setting)).stem
                    known = setting in self.choices(key)
                    setting = self.block(key, setting) if known else {"name": name}
                OmegaConf.update(config, key, _spelled_out(setting), merge=False)
            config.asked = _spelled_out(value)
            asked = config.asked
            return (
                OmegaConf.to_container(asked, resolve=True) if OmegaConf.is_config(asked) else asked
            )
        except InterpolationToMissingValueError:
            raise InputError(f"{value} names a key that has no one value. Name another.") from None
        except OmegaConfBaseException as error:
            raise InputError(f"cannot fill in {value}: {_first_line(error)}.") from None


@cache
def _loader(folder: Path) -> ConfigLoader:
    """Hydra has one global state, which a user's own Hydra app must get back."""
    state = GlobalHydra.instance()
    theirs = state.hydra
    their_job = JobRuntime().get("name") if theirs else "phaseid"
    state.clear()
    try:
        initialize_config_dir(str(folder), job_name=their_job, version_base="1.3")
        return state.config_loader()
    finally:
        state.hydra = theirs


def _search_path(folders: Sequence[Path]) -> list[str]:
    paths = ",".join(quoted(f"file://{folder.absolute()}") for folder in folders)
    return [f"hydra.searchpath=[{paths}]"] if folders else []


def _compose(file: Path, folders: Sequence[Path], overrides: Sequence[str]) -> DictConfig:
    words = [*_search_path(folders), "hydra.job.name=phaseid", *overrides]
    try:
        return _loader(file.parent.absolute()).load_configuration(file.name, words, RunMode.RUN)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        what = " ".join(overrides) or file
        raise InputError(f"{what}: Hydra says: {_first_line(error.__cause__ or error)}.") from None


@cache
def _default_config() -> DictConfig:
    return ConfigTree().compose()


@cache
def defaults() -> dict[str, Any]:
    """The default of each key, with a group's choice by name."""
    config = _default_config()
    values = _plain(config)
    del values["hydra"]
    return values | {group: config.hydra.runtime.choices[group] for group in GROUPS}


def _choices(tree: ConfigTree, group: str) -> list[str]:
    return tree.loader.get_group_options(group, overrides=_search_path(tree.folders))


def _block(tree: ConfigTree, group: str, choice: str) -> dict[str, Any]:
    config = tree.compose([f"{group}={choice}"])
    try:
        return _plain(config[group], resolve=True)
    except OmegaConfBaseException as error:
        raise InputError(f"{group}={choice}: {_first_line(error)}.") from None


@cache
def _built_in_choices(group: str) -> list[str]:
    return _choices(ConfigTree(), group)


@cache
def _built_in_block(group: str, choice: str) -> dict[str, Any]:
    usual = choice == defaults()[group]
    return _plain(_default_config()[group]) if usual else _block(ConfigTree(), group, choice)


def _plain(config: DictConfig, *, resolve: bool = False) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(config, resolve=resolve))


def _spelled_out(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return _GROUP_NAME.sub(r"${hydra.runtime.choices.\1}", _HYDRA_RESOLVER.sub("${hydra.", value))


def _first_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")


def quoted(text: str) -> str:
    """As one value in Hydra's grammar, with nothing in it to fill in."""
    return QuotedString(literal(text), Quote.single).with_quotes()


def literal(text: str) -> str:
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def parse_value(text: str) -> tuple[Any, bool]:
    """A value in Hydra's grammar, and whether it is a sweep (then a list) such as ``range(5)``.

    Text outside the grammar stays text, for the key's own check to refuse.
    """
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
        if override.is_discrete_sweep():
            values = list(islice(override.sweep_iterator(_unwrapped), _MOST_VALUES + 1))
        else:
            return (text if override.is_sweep_override() else override.value()), False
    except (HydraException, ArithmeticError, ValueError):
        return text, False
    if len(values) > _MOST_VALUES:
        raise InputError(f"{text} has over {_MOST_VALUES:,} values. Give fewer values.")
    return values, True


def _unwrapped(element: Any) -> Any:
    if isinstance(element, list):
        return [_unwrapped(item) for item in element]
    return getattr(element, "text", element)  # a quoted string is an object
