import numpy as np
import pytest

from harness.errors import InputError
from harness.grid.linear.topology import neighbours
from harness.grid.opendss.circuit import read_circuit
from harness.grid.opendss.engine import fresh_engine
from harness.resources import bundled
from harness.simulation.feeder import load_feeder
from harness.simulation.scenario import FEEDERS

ORIGINALS = {
    "ieee37": "37Bus/ieee37.dss",
    "ieee123": "123Bus/IEEE123Master.dss",
    "ieee342": "LVTestCaseNorthAmerican/Master.dss",
}
# The READMEs in feeders/ list these.
CHANGED = {
    "ieee37": set(),
    "ieee123": {("26", "31"), ("31", "32"), ("27", "33"), ("36", "37"), ("36", "38"), ("38", "39")},
    "ieee342": set(),
}


def compiled(master):
    engine = fresh_engine()
    engine.Text.Command(f'Redirect "{master}"')
    return engine


def admittances(circuit):
    """By pair of buses, with parallel cables summed, and regulators' outputs as their inputs."""
    total = {}
    for element in circuit.elements:
        buses = tuple(bus.removesuffix("r") for bus in element.buses)
        if len(set(buses)) == 2:
            total[buses] = total.get(buses, 0) + element.admittance
    return total


@pytest.mark.parametrize("name", FEEDERS)
def test_unchanged_elements_have_the_admittances_of_the_originals(shared, name):
    original = admittances(read_circuit(compiled(shared / "opendss-models" / ORIGINALS[name])))
    ours = admittances(load_feeder(name).layout.circuit)
    differing = {
        buses
        for buses, admittance in ours.items()
        if admittance.shape != original[buses].shape
        or np.abs(admittance - original[buses]).max() > 1e-5 * np.abs(admittance).max()
    }
    assert differing == CHANGED[name]
    assert len(original) - len(ours) == {"ieee37": 2, "ieee123": 4, "ieee342": 0}[name]


@pytest.mark.parametrize("name", FEEDERS)
def test_each_opens_in_plain_opendss_with_coordinates(name):
    engine = compiled(bundled("feeders") / name / "master.dss")
    assert engine.Solution.Converged()
    assert set(read_circuit(engine).coordinates) == set(engine.Circuit.AllBusNames())


def test_the_123_has_both_kinds_of_branch():
    laterals = [branch for branch in load_feeder("ieee123").layout.branches if branch.elements]
    assert {branch.line_to_line for branch in laterals} == {False, True}
    assert max(len(branch.loads) for branch in laterals) == 5


def test_the_342_keeps_its_mesh():
    feeder = load_feeder("ieee342")
    assert len(feeder.edges) - len(neighbours(feeder.layout.trunk)) + 1 == 71  # independent loops


def test_a_random_feeder_has_as_many_unknowns_as_asked():
    feeder = load_feeder("random50")
    assert len(feeder.layout.branches) == sum(feeder.connections.values()) == 50
    with pytest.raises(InputError, match="feeder=ieee13 is unknown"):
        load_feeder("ieee13")
