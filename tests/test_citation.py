"""CITATION.cff."""

from pathlib import Path

import yaml

import harness


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((Path(__file__).parents[1] / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == harness.__version__
    assert {"cff-version", "message", "title", "authors"} <= citation.keys()
