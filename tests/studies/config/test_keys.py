"""Whatever states a key's default or range agrees with its one declaration."""

import re

import pytest

from harness.analysis.survey import ASSUMED_RECORDED_ACCURACY
from harness.cli.main import main
from harness.errors import InputError
from harness.key import UNSTATED, listed
from harness.report.studies.results import USUAL_REFERENCE
from harness.simulation.conditions import CONDITIONS
from harness.studies.case_folder import DEFAULT_FOLDER
from harness.studies.config.hydra_config import GROUPS, ConfigTree, defaults
from harness.studies.config.keys import KEYS, shown
from harness.studies.config.study import load_study
from tests.studies.config.from_keys import COMMAND, GENERATED, PAGE, ROOT

WITH_DEFAULT = [key for key in KEYS.values() if key.default is not UNSTATED]


@pytest.mark.parametrize("path", GENERATED, ids=lambda path: path.name)
def test_the_page_and_the_yaml_follow_from_the_declarations(path):
    advice = f"{path.name} is out of date. Edit the key's declaration, and run: {COMMAND}"
    assert path.read_text("utf-8") == GENERATED[path](), advice


def test_the_groups_of_conf_have_the_declared_choices_and_defaults():
    tree = ConfigTree()
    for group in GROUPS:
        assert sorted(KEYS[group].values.words.split(", ")) == sorted(
            listed(tree.choices(group)).split(", ")
        ), f"conf/{group} and the declaration of {group} have other choices"
    for key in WITH_DEFAULT:
        group, _, name = key.name.partition(".")
        if name:
            assert tree.block(group, defaults()[group])[name] == key.default, f"edit conf/{group}"
    homes = tree.block("loads", "measured")["homes_per_load"]
    assert homes == KEYS["loads.homes_per_load"].default, "edit conf/loads/measured.yaml"


def test_the_defaults_as_shown_can_be_typed_and_change_nothing():
    typed, usual = load_study(None, [key.usage for key in WITH_DEFAULT]), load_study()
    for part in ("scenarios", "estimators", "execution", "report", "reference", "keep_meters"):
        assert getattr(typed, part) == getattr(usual, part)


def test_the_ranges_as_shown_are_those_enforced():
    ranges = {
        key.name: found.groups()
        for key in KEYS.values()
        if (found := re.fullmatch(r"(above )?(\d+)(?:, up)? to ([\d,]+)", key.values.words))
    }
    assert {"days", "penetration", "workers"} <= set(ranges)
    for name, (above, low, high) in ranges.items():
        low, high = int(low), int(high.replace(",", ""))
        for value in (high, high / 2 if above else low):
            assert KEYS[name].checked(value) == value
        for value in (high + 1, low if above else low - 1):
            with pytest.raises(InputError, match=f"{name}={value} is not allowed"):
                KEYS[name].checked(value)


def test_the_meanings_quote_the_true_values():
    """Those that belong to another part of the package."""
    tree = ConfigTree()
    most = tree.block("feeder", "ieee342")["max_missing_branches"]
    assert f"at most {most})" in KEYS["missing_branches"].meaning
    classes = [tree.block("meter", name)["accuracy_class"] for name in tree.choices("meter")]
    assert [float(x) for x in re.findall(r"([\d.]+)%", KEYS["meter"].meaning)] == sorted(classes)
    assert f"{ASSUMED_RECORDED_ACCURACY:.0%} right" in KEYS["known_records"].meaning
    assert f"`{USUAL_REFERENCE}`" in KEYS["reference"].meaning
    assert f"`{load_study().out.as_posix()}`" in KEYS["out"].meaning
    assert f"`{DEFAULT_FOLDER}`" in PAGE.read_text("utf-8")


def test_the_docs_give_each_condition_with_its_usual_size():
    docs = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/**/*.md"))
    wrong = [
        name
        for name, condition in CONDITIONS.items()
        if not re.search(rf"^\| `{name}` \|([^|\n]*\|)? {condition.usual:g} \|", docs, re.MULTILINE)
    ]
    assert wrong == [], "correct these in the docs' table of conditions"


def test_the_help_has_every_key_and_suits_any_console(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["run", "--help"])
    text = capsys.readouterr().out
    assert [key.name for key in shown(KEYS) if f"\n  {key.usage} " not in text] == []
    assert text.isascii()
