"""Phases from energy alone, against sums that are written out and against OpenDSS."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import harness
from harness.analysis.stages import analyse
from harness.analysis.survey import Survey
from harness.errors import UnsuitableProblem
from harness.estimators.energy import Energy
from harness.estimators.joint import Joint
from harness.evidence import regression
from harness.evidence.losses import with_losses
from harness.measurements import Measurements
from tests.analysis.surveys import confident_and_wrong, village

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def homes(count, steps, unmetered=0):
    """Hourly power alone, and the true phases."""
    rng, total = np.random.default_rng(1000), count + unmetered
    phases = rng.integers(3, size=total)
    p_kw = rng.lognormal(0, 0.3, total) * rng.gamma(2, 0.5, (3000, total))[:steps]
    head = 1.03 * p_kw @ np.eye(3)[phases]
    unread = np.full((steps, count), np.nan)
    return Measurements(unread, p_kw[:, :count], source_p_kw=head), phases[:count]


def findings_of(measured, **known):
    single = np.zeros(measured.p_kw.shape[1], bool)
    return analyse(Survey(measured, single, single, **known), Energy())


def days_called_for(findings):
    return [int(days) for note in findings.notes for days in re.findall(r"About (\d+) more", note)]


def test_more_meters_than_are_solved_for_together_are_placed(monkeypatch):
    monkeypatch.setattr(regression, "_MOST_FITTED", 40)
    measured, phases = homes(300, 500)
    findings = findings_of(measured)
    np.testing.assert_array_equal(findings.answers.candidates, phases)
    assert findings.answers.confident.mean() > 0.95
    assert not days_called_for(findings)
    np.testing.assert_allclose(1.03 * findings.balance.metered_kw, measured.source_p_kw)


def test_too_few_readings_are_said_to_be_so_and_the_days_called_for_will_do():
    measured, phases = homes(60, 96, unmetered=60)
    findings = findings_of(measured)
    answers = findings.answers
    assert answers.confident.mean() < 0.3
    assert (answers.candidates == phases)[answers.confident].all()
    [days] = days_called_for(findings)
    assert findings_of(homes(60, 96 + 24 * days, 60)[0]).answers.confident.mean() > 0.7
    assert findings_of(homes(60, 96 + 6 * days, 60)[0]).answers.confident.mean() < 0.7


def test_wrong_clocks_are_found_against_the_substation():
    measured, phases = homes(60, 336)
    p_kw = measured.p_kw.copy()
    p_kw[:, :3], p_kw[:, 3] = np.roll(p_kw[:, :3], 1, axis=0), np.roll(p_kw[:, 3], -5)
    late = np.roll(measured.source_p_kw, 2, axis=0)
    findings = findings_of(replace(measured, p_kw=p_kw, source_p_kw=late))
    expected = np.r_[60, 60, 60, -300, np.full(56, np.nan)]
    np.testing.assert_array_equal(findings.clock_offset_minutes, expected)
    np.testing.assert_array_equal(findings.answers.candidates, phases)
    assert any("substation's clock is 120 minutes ahead" in note for note in findings.notes)


def test_amps_serve_for_the_substations_power():
    measured, phases = homes(60, 336)
    amps = replace(measured, source_p_kw=None, source_current_a=measured.source_p_kw / 0.23)
    np.testing.assert_array_equal(findings_of(amps).answers.candidates, phases)


def test_where_the_readings_say_nothing_the_records_stand_and_are_not_confident():
    measured, phases = homes(60, 48)
    silent = replace(measured, source_p_kw=None)
    answers = findings_of(silent, recorded=phases, recorded_accuracy=0.8).answers
    np.testing.assert_array_equal(answers.candidates, phases)
    assert 0.5 < answers.confidence.min() <= answers.confidence.max() < 0.8


def test_without_the_substations_power_it_refuses():
    problem = village()[0].problem()
    with pytest.raises(UnsuitableProblem, match="substation's on all three phases"):
        Energy().estimate(replace(problem, source=problem.source.absent(len(problem.source.p_kw))))


@pytest.mark.parametrize("estimator", [Energy(), Joint()], ids=["energy", "joint"])
@pytest.mark.parametrize("lacking", ["no_voltage:1", "no_voltage:0.9"])
def test_a_village_needs_few_voltages_or_none(estimator, lacking):
    survey, truth = village("means", lacking)
    findings = analyse(survey, estimator)
    assert findings.answers.confident[truth.candidates >= 0].mean() > 0.9
    assert confident_and_wrong(findings, truth) == 0


def test_a_model_adds_the_laterals_losses_and_pools_their_meters():
    keys = ["feeder=suburb", "customers=200", "days=1", "source_bus=head", "seed=1000"]
    case = harness.simulate([*keys, "known_records=0"])
    problem, head = case.problem, case.problem.source.p_kw.sum(axis=1)
    plain, lossy = (head - x.p_kw.sum(axis=1) for x in (problem.meters, with_losses(problem)))
    assert lossy.std() < 0.7 * plain.std()
    problem = replace(problem, transformers=None)
    pooled, alone = (Energy().estimate(x) for x in (problem, replace(problem, network=None)))
    assert pooled.confidence.mean() > alone.confidence.mean()
    assert (pooled.candidates == case.truth).mean() > (alone.candidates == case.truth).mean()


def test_a_nem12_file_and_a_scada_file_give_the_phases(tmp_path):
    measured, phases = homes(24, 7 * 48)
    times = pd.date_range("2025-03-03", periods=7 * 48, freq="30min", name="timestamp")
    lines = ["100,NEM12,202503100000,MDP1,RETAILER"]
    for meter, days in enumerate((measured.p_kw / 2).T.reshape(24, 7, 48)):
        lines.append(f"200,61000000{meter:02},E1,1,E1,N1,M{meter:02},kWh,30,")
        for day, kwh in zip(times[::48], days, strict=True):
            values = ",".join(f"{value:.3f}" for value in kwh)
            lines.append(f"300,{day:%Y%m%d},{values},A,,,20250310000000,")
    (tmp_path / "nem12.csv").write_text("\n".join([*lines, "900"]), encoding="utf-8")
    scada = pd.DataFrame(measured.source_p_kw, times, ["pa_kw", "pb_kw", "pc_kw"])
    scada.to_csv(tmp_path / "scada.csv")
    found = harness.identify(tmp_path / "nem12.csv", source=tmp_path / "scada.csv").phases
    assert found.phase.tolist() == ["ABC"[k] for k in phases]
    assert (found.status == "new").all()


@pytest.mark.parametrize("with_model", [True, False])
@pytest.mark.parametrize(
    ("name", "right", "confident"),
    [("energy", 0.995, 0.95), ("some-volts", 0.995, 0.97), ("energy-half", 0.9, 0.6)],
)
def test_villages_from_an_independent_simulator(shared, name, right, confident, with_model):
    case = shared / "field-cases" / f"village-{name}"
    bus = (case / "source-bus.txt").read_text("utf-8").strip() if with_model else None
    model = case / "network.dss" if with_model else None
    found = harness.identify(case / "readings.parquet", model, case / "source.csv", source_bus=bus)
    table = found.phases.merge(pd.read_csv(case / "truth.csv", dtype=str), on="meter_id")
    agree, sure = table.phase_x == table.phase_y, table.confidence >= 0.99
    assert agree.mean() >= right and sure.mean() >= confident and agree[sure].all()
