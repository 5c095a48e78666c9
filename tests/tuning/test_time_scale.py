from pathlib import Path

import numpy as np
import pytest

from core import Plant, Scenario, Settings, load_plant, lqr, resolve, tune

CASES = Path(__file__).parents[1] / "cases"
DOUBLE = Plant([[0, 1], [0, 0]], [0, 1], x0=[1, 0])


def quickest(front):
    return front.designs[0].metrics["settling_time"]


@pytest.mark.parametrize("tiny", [1e-9, 1e-6, 1e-2])
def test_a_negligible_pole_does_not_set_the_pace(tiny):
    plant = load_plant(CASES / "tiny_coupling.m")
    A = np.where(abs(plant.A) == 1, plant.A, np.sign(plant.A) * tiny)
    fronts = [tune(plant.replace(A=M), evaluations=600) for M in (A, A.round())]
    with_it, without = (front.knee.metrics["settling_time"] for front in fronts)
    assert without / 3 < with_it < 3 * without
    assert "Q = I" in fronts[0].notes[0]


def test_integral_action_beside_a_slow_pole(reference_data):
    front = tune(
        reference_data / "doubtful/TF2.json", reference={"y1": 1}, integral=True, evaluations=600
    )
    assert quickest(front) < 24


def test_the_plain_design_is_never_better_than_the_whole_front():
    plant = Plant([[0, 1], [-4, -0.4]], [0, 1e-5], [[1, 0]])
    front = tune(plant, horizon=25, evaluations=200)
    plain = lqr(plant, 1, 1, scenario=front.scenario).knee.metrics["control_energy"]
    assert min(d.metrics["control_energy"] for d in front) <= plain * (1 + 1e-6)
    assert all((front.settings.lower[:2] <= np.diag(d.Q)).all() for d in front)


@pytest.mark.parametrize("pace", [0.003, 2000])
def test_about_how_fast_is_followed_and_the_disagreement_told(pace):
    front = tune(DOUBLE, pace=pace, evaluations=400)
    assert pace / 4 < front.knee.metrics["settling_time"] < 4 * pace
    assert "you asked for" in front.notes[0]


@pytest.mark.parametrize("horizon", [None, 10])
def test_a_required_settling_time_is_evidence(horizon):
    front = tune(DOUBLE, requirements=["settling_time<=0.01"], horizon=horizon, evaluations=400)
    assert len(front) > 5


def test_an_input_limit_is_evidence():
    front = tune(DOUBLE, requirements=["peak_input<=1e-6"], evaluations=400)
    assert 2000 < quickest(front) < 6000  # bang-bang control would take 2 / sqrt(limit)
    assert "input limits" in front.notes[0]


def test_resolved_settings_resolve_to_themselves():
    plant = load_plant(CASES / "tiny_coupling.m")
    once = resolve(plant, Settings(requirements=["peak_input<=0.01"]))
    assert resolve(plant, once) == once


def test_typed_weights_get_a_horizon_that_they_settle_in():
    plant = load_plant(CASES / "short_horizon.m")
    assert lqr(plant, [1, 400], 1).knee.metrics["settling_time"] == pytest.approx(35.08, abs=0.01)
    given = lqr(plant, [1, 400], 1, scenario=Scenario(horizon=5)).knee
    assert given.metrics["settling_time"] is None
