"""Turn a built-in name, or a user's YAML file, into an estimator. Nothing is imported early."""

import importlib
import inspect
import os
import sys
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, get_origin

from harness.errors import InputError
from harness.problem import Estimator
from harness.resources import bundled
from harness.yaml_file import SUFFIXES, read_mapping

TARGET = "_target_"
FOLDER = "_folder_"  # where the module lies, if not beside the YAML file
_PLAIN_TYPES = (
    (bool, bool, "true or false"),
    (int, Integral, "a whole number"),
    (float, Real, "a number"),
)


@dataclass(frozen=True)
class EstimatorSpec:
    """How to make an estimator, in any process."""

    name: str
    target: str  # module.Class
    settings: Mapping[str, Any] = field(default_factory=dict)  # the constructor's keywords
    folder: Path | None = None  # of the YAML file: searched for the module first

    @property
    def module(self) -> str:
        return self.target.rpartition(".")[0]

    def with_settings(self, settings: Mapping[str, Any]) -> "EstimatorSpec":
        return replace(self, settings={**self.settings, **settings})

    def takes_one_value(self, setting: str) -> bool:
        """Whether the constructor declares the setting as a number, a flag or a word."""
        parameter = inspect.signature(self._import_class()).parameters.get(setting)
        declared = parameter and parameter.annotation
        plain = [name for kind in (bool, int, float, str) for name in (kind, kind.__name__)]
        return declared in plain or get_origin(declared) is Literal

    def default_of(self, setting: str) -> Any:
        """The constructor's; None if it has none."""
        parameter = inspect.signature(self._import_class()).parameters.get(setting)
        return None if not parameter or parameter.default is parameter.empty else parameter.default

    def description(self) -> str:
        """The first paragraph of the class's own docstring."""
        factory = self._import_class()
        text = inspect.cleandoc(factory.__doc__ or "").partition("\n\n")[0]
        made_up = text.startswith(f"{factory.__name__}(")  # by dataclass
        return "" if made_up else " ".join(text.replace("``", "").split())

    def build(self) -> Estimator:
        """A new instance."""
        factory = self._import_class()
        try:
            _check_types(factory, self.settings)
            estimator = factory(**deepcopy(dict(self.settings)))
        except Exception as error:
            known = ", ".join(inspect.signature(factory).parameters) or "none"
            raise InputError(
                f"estimator {self.name}: {str(error).rstrip('.')}. Its settings are: {known}."
            ) from error
        if not callable(getattr(estimator, "estimate", None)):
            raise InputError(
                f"estimator {self.name}: give {self.target} a method estimate(self, problem)."
            )
        return estimator

    def put_on_path(self) -> None:
        """Let Python find a module that lies beside the YAML file."""
        package = self.module.partition(".")[0]
        if self.folder is None:
            return
        beside = [self.folder / f"{package}.py", self.folder / package]
        if not any(path.exists() for path in beside):
            return
        if package in sys.modules:
            loaded = getattr(sys.modules[package], "__file__", None) or ""
            locations = [loaded, *getattr(sys.modules[package], "__path__", [])]
            if not any(Path(location).resolve() in beside for location in locations):
                raise InputError(
                    f"estimator {self.name}: another module named {package} is already in use. "
                    f"Rename the one in {self.folder}."
                )
        if str(self.folder) not in sys.path:
            sys.path.insert(0, str(self.folder))

    def _import_class(self) -> Any:
        self.put_on_path()
        try:
            factory = getattr(importlib.import_module(self.module), self.target.split(".")[-1])
        except (Exception, SystemExit) as error:
            raise InputError(
                f"estimator {self.name}: cannot load {self.target} ({type(error).__name__}: "
                f"{error}). {TARGET} is module.Class, with the module installed or beside "
                "the YAML file."
            ) from error
        if not inspect.isclass(factory):
            raise InputError(f"estimator {self.name}: {TARGET} must name a class.")
        return factory


def _check_types(factory: type, settings: Mapping[str, Any]) -> None:
    """A mistyped ``false`` arrives as text, which Python would take for true."""
    parameters = inspect.signature(factory).parameters
    for name, value in settings.items():
        declared = parameters[name].annotation if name in parameters else None
        for kind, abstract, words in _PLAIN_TYPES:
            fits = isinstance(value, abstract) and isinstance(value, bool) == (kind is bool)
            if declared in (kind, kind.__name__) and not fits:
                raise TypeError(f"{name}={value} is not allowed. Give {words}")


def built_in_names() -> list[str]:
    return sorted(path.stem for path in bundled("conf/estimator").glob("*.yaml"))


def find_estimator(name_or_yaml: str | Path, folder: Path = Path()) -> EstimatorSpec:
    """A built-in estimator, or that of a YAML file whose path starts at ``folder``."""
    path = folder / os.path.expanduser(name_or_yaml)
    if path.suffix in SUFFIXES:
        return define_estimator(path.stem, read_mapping(path), path)
    if name_or_yaml not in built_in_names():
        raise InputError(
            f"unknown estimator '{name_or_yaml}'. Choose from {', '.join(built_in_names())}, "
            "or give the path of a .yaml file."
        )
    settings = read_mapping(bundled("conf/estimator") / f"{name_or_yaml}.yaml")
    return EstimatorSpec(str(name_or_yaml), settings.pop(TARGET), settings)


def define_estimator(name: str, definition: Mapping[str, Any], file: Path) -> EstimatorSpec:
    """From ``_target_`` (a class, or a built-in name) and settings, as written in ``file``."""
    settings = dict(definition)
    target = settings.pop(TARGET, None)
    folder = file.parent / str(settings.pop(FOLDER, ""))
    if target in built_in_names():
        return replace(find_estimator(target), name=name).with_settings(settings)
    parts = target.split(".") if isinstance(target, str) else []
    if len(parts) < 2 or not all(part.isidentifier() for part in parts):
        raise InputError(
            f"{file}: estimator {name} needs '{TARGET}: module.Class', or a built-in name there."
        )
    return EstimatorSpec(name, target, settings, folder.resolve())


def make_estimator(name: str | Path, **settings: Any) -> Estimator:
    """A built-in estimator, or the one that a YAML file describes.

    Args:
        name: such as "mmle", or the path of a YAML file. Using a file runs the code that it names.
        settings: those of its constructor, as ``estimator.NAME.SETTING`` gives them to a study.

    Returns:
        An object whose method ``estimate(problem)`` returns an Estimate.

    Raises:
        InputError: the name, the file or a setting is unknown or bad.

    Example:
        >>> harness.make_estimator("joint", source_power=False).source_power
        False
    """
    return find_estimator(name).with_settings(settings).build()
