"""Each public name describes its parameters, and has an example that runs."""

import doctest
import inspect
import re
from dataclasses import fields, is_dataclass

import numpy as np
import pandas as pd
import pytest

import harness

PUBLIC = {name: getattr(harness, name) for name in harness.__all__ if name != "__version__"}
PUBLIC |= {
    f"{name}.{method}": function
    for name, owner in PUBLIC.items()
    if inspect.isclass(owner)
    for method, function in vars(owner).items()
    if inspect.isfunction(function) and not method.startswith("_")
}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
DATACLASSES = [name for name, thing in PUBLIC.items() if is_dataclass(thing)]


def section(name, heading):
    found = re.search(rf"^(?:{heading}):\n((?:    .*\n?)+)", inspect.getdoc(PUBLIC[name]), re.M)
    assert found, f"{name} has no section {heading}"
    return found[1]


def described(name, heading):
    return re.findall(r"^    (\w+): \S", section(name, heading), re.M)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_parameters_result_and_errors(name):
    parameters = [each for each in inspect.signature(PUBLIC[name]).parameters if each != "self"]
    assert described(name, "Args") == parameters
    assert section(name, "Returns")
    assert described(name, "Raises")


@pytest.mark.parametrize("name", DATACLASSES)
def test_a_dataclass_describes_its_fields(name):
    public = [field.name for field in fields(PUBLIC[name]) if not field.name.startswith("_")]
    assert described(name, "Args|Attributes") == public


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    imported = {"harness": harness, "np": np, "pd": pd}
    example = doctest.DocTestParser().get_doctest(section(name, "Example"), imported, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted
    assert not outcome.failed
