"""Margins that are estimated from a loop's modes, against those that are measured in full."""

import numpy as np
import pytest

from core import Plant, Scenario, load_plant
from core.checks.evidence import sufficient_margins
from core.control.loops.design_model import DesignModel
from core.control.metrics import stack_margins
from core.control.metrics.evaluator import MetricEvaluator
from core.control.metrics.stack_margins import Sufficient
from core.control.solvers.riccati import Accuracy
from tests.control.test_bounded_work import awkward_plant

SCENARIOS = {
    "continuous": {},
    "sampled": {"sample_time": 0.01},
    "delayed": {"sample_time": 0.01, "delay": 0.014},
    "coarse": {"sample_time": 0.1},
}


def candidates(plant, sensed, count=40, **scenario):
    sensors = dict.fromkeys(plant.outputs, 1e-3) if sensed else ()
    model = DesignModel(plant, Scenario(sensors=sensors, horizon=50, **scenario))
    size = model.order + plant.m + (plant.n + plant.m) * model.observed
    rows = 10 ** np.random.default_rng(plant.n).uniform(-2, 2, (count, size))
    rows[:, model.order + plant.m :] *= 1e-4
    gains = model.solve(model.matrices(rows), Accuracy.SEARCH)
    return model, gains[gains.ok]


def margins(model, gains, sufficient=None):
    names = ["disk_margin", "delay_margin", *["late_margin"] * bool(model.dt)]
    found = MetricEvaluator(model, names, fine=sufficient is None, sufficient=sufficient)(gains)
    return {name: found[name][found["growth"] == 0] for name in names}


@pytest.fixture
def measured(monkeypatch):
    """How many loops went on to be measured."""
    counts, measure = [], stack_margins.measure_margins

    def counted(rig, controller, *rest):
        counts.append(len(controller))
        return measure(rig, controller, *rest)

    monkeypatch.setattr(stack_margins, "measure_margins", counted)
    return counts


@pytest.mark.parametrize("timing", SCENARIOS)
@pytest.mark.parametrize("sensed", [False, True])
@pytest.mark.parametrize("plant", ["furuta", "two inputs", "quadrotor"])
def test_estimates_rank_as_the_margins_do(plant, sensed, timing, measured):
    rng = np.random.default_rng(5)
    random = Plant(rng.normal(size=(5, 5)), rng.normal(size=(5, 2)), rng.normal(size=(2, 5)))
    plant = random if plant == "two inputs" else load_plant(plant)
    model, gains = candidates(plant, sensed, 12 if plant.m > 2 else 30, **SCENARIOS[timing])
    whole = margins(model, gains)
    enough = {name: float(np.median(x[x > 0])) if x.any() else 1 for name, x in whole.items()}
    enough = {name: max(x, 0.25 * (name != "delay_margin")) for name, x in enough.items()}
    measured.clear()
    for name, values in margins(model, gains, Sufficient(enough, ranked=[*enough])).items():
        exact, matters = whole[name], np.minimum(whole[name], enough[name])
        telling = exact > 0.8 * enough[name]
        assert (values <= 1.06 * exact)[telling].all(), name
        assert (values >= 0.96 * matters)[telling].all(), name
        assert (values[~telling] < enough[name]).all(), name
    assert timing in ("delayed", "coarse") or sum(measured) <= 0.7 * len(gains.K)


@pytest.mark.parametrize("timing", SCENARIOS)
@pytest.mark.parametrize("seed", range(6))
def test_a_check_is_passed_only_where_the_margin_passes_it(seed, timing):
    model, gains = candidates(awkward_plant(seed), seed % 2, 6, **SCENARIOS[timing])
    whole, enough = margins(model, gains), sufficient_margins()
    for name, values in margins(model, gains, enough).items():
        least = enough.given(np.zeros(1), model.horizon)[name]
        assert (values <= 1.02 * whole[name]).all()
        assert np.minimum(values, least) == pytest.approx(
            np.minimum(whole[name], least), rel=0.1 if name == "delay_margin" else 0.02, abs=0.02
        )


def test_a_loop_whose_modes_coincide_is_measured(measured):
    model = DesignModel(Plant([[0, 1], [0, 0]], [[0], [1]]), Scenario(horizon=50))
    gains = model.gains(np.diag([1.0, 2.0])[None], np.eye(1)[None], Accuracy.FRONT)
    gains.K[:] = [1, 2]  # a double pole at -1, for which S is s² / (s + 1)²
    found = margins(model, gains, sufficient_margins(ranked=True))
    assert measured == [1] and 0.44 <= found["disk_margin"] <= margins(model, gains)["disk_margin"]
