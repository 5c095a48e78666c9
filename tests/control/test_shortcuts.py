"""What a search leaves out must not change its answers."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from core import Scenario, load_plant, lqr
from core.checks.nonlinear import enough_recover, outcomes
from core.control.loops.closed_loop import FreeResponse
from core.control.loops.design_model import DesignModel
from core.control.metrics.evaluator import MetricEvaluator
from core.control.responses import nonlinear
from core.control.responses.curves import monotone_cubic
from core.control.responses.simulation import FINAL, SEARCH, simulate
from core.control.solvers.riccati import Accuracy
from core.control.solvers.sampling import held_inputs, hold
from core.control.solvers.stacks import diagonal
from core.control.stability.margins import measure_margins
from core.front.design import controller_of, model_of
from core.problem.limits import Limits
from core.support.stopping import stoppable
from tests.control.test_bounded_work import awkward_plant


def random_controllers(name, **scenario):
    model, rng = DesignModel(load_plant(name), Scenario(**scenario)), np.random.default_rng(1)
    Q, R = (diagonal(10 ** rng.uniform(-2, 2, (30, k))) for k in (model.order, model.plant.m))
    gains = model.gains(Q, R, Accuracy.FRONT)
    return model, model.controller(gains.K[gains.ok])


@pytest.mark.parametrize("margin", ["disk_margin", "delay_margin"])
@pytest.mark.parametrize("sample_time", [None, 0.02])
@pytest.mark.parametrize("plant", ["pendulum", "flare", "quadrotor"])
def test_a_margin_is_understated_only_where_it_is_ample(plant, sample_time, margin):
    model, controller = random_controllers(plant, sample_time=sample_time)
    whole = measure_margins(model, controller, [margin], 1e3, False)[margin]
    for sufficient in np.quantile(whole, [0.1, 0.5, 0.9]):
        quick = measure_margins(model, controller, [margin], 1e3, False, {margin: sufficient})[
            margin
        ]
        assert (quick <= 1.002 * whole).all()
        assert (quick >= 0.96 * np.minimum(whole, sufficient)).all()
        assert (quick[whole > 1.04 * sufficient] >= (1 - 1e-12) * sufficient).all()


@pytest.mark.parametrize("resolution", [SEARCH, FINAL])
@pytest.mark.parametrize("dt", [None, 1e-3])
def test_long_ringing_is_exact_at_every_sample(dt, resolution):
    pole, horizon = -0.4 + 90j, 41.3
    p = np.exp(pole * dt) if dt else pole
    A, nothing = np.array([[[p.real, -p.imag], [p.imag, p.real]]]), np.zeros((1, 2))
    motion = FreeResponse(
        A, np.eye(2)[None], np.array([[[1.0, 0.0]]]), nothing, nothing, dt, nothing
    )
    (samples,) = simulate(motion, np.array([[p, p.conjugate()]]), horizon, resolution)
    exact = np.exp(pole * samples.t)
    assert len(samples.t) > 2000 and samples.t[-1] == pytest.approx(horizon)
    assert (np.diff(samples.t) > 0).all()
    assert abs(samples.values[0] - [exact.real, exact.imag]).max() < 1e-11


def test_many_holds_at_once_match_each_alone():
    plant, times = load_plant("motor"), np.array([0, 1e-7, 1e-3, 0.3])
    for time, B in zip(times, held_inputs(plant.A, plant.B, times), strict=True):
        assert pytest.approx(hold(plant.A, plant.B, time)[1], rel=1e-8) == B


@pytest.mark.parametrize("sample_time", [None, 0.02])
def test_a_probe_that_ends_early_counts_as_a_full_one(sample_time):
    model, controller = random_controllers("pendulum", sample_time=sample_time, horizon=9)
    recovered = outcomes(model, controller).count(None)
    assert 1 < recovered < len(controller)
    for least in (1, recovered, recovered + 1):
        assert enough_recover(model, controller, least) == (least <= recovered)


@pytest.mark.parametrize("points", [2, 3, 40])
def test_the_monotone_cubic_is_scipys(points):
    rng = np.random.default_rng(points)
    t, y = rng.random(points).cumsum(), rng.normal(size=(points, 30)).round(1)
    at = np.linspace(t[0], t[-1], 200)
    assert monotone_cubic(t, y)(at) == pytest.approx(PchipInterpolator(t, y)(at), abs=1e-12)


@pytest.mark.parametrize("limit", [np.inf, 4])
@pytest.mark.parametrize(
    "scenario",
    [
        {"Q": [1, 1, 1, 1]},
        {"Q": [1] * 5, "delay": 0.0025, "holds": ["arm"], "integral": True},
        {"Q": [1] * 4, "W": [1e-6, 1e-2, 1e-6, 1e-2], "sensors": {"arm": 1e-3, "tilt": 1e-3}},
    ],
)
def test_leaping_over_samples_changes_no_run(monkeypatch, scenario, limit):
    design = lqr("furuta", R=1, sample_time=0.002, horizon=1.5, **scenario).knee
    model, steps = model_of(design), []
    controller = controller_of(design).limited(Limits.either_way(np.array([limit])))

    def recorded():
        with stoppable(lambda: steps.append(1)):
            runs = nonlinear.run(model, controller, model.task.jobs[0], display=True)
        return runs, np.array([np.concatenate(step) for step in runs.history])

    (leapt, path), work = recorded(), len(steps)
    monkeypatch.setattr(nonlinear, "_FEW_RUNS", 0)
    plain, exact = recorded()
    assert work < (len(steps) - work) / 2
    assert (leapt.fate, leapt.clipped) == (plain.fate, plain.clipped)
    assert (abs(path - exact) <= 1e-6 * abs(exact).max(0)).all()


@pytest.mark.parametrize("sample_time", [None, 0.01])
@pytest.mark.parametrize("seed", range(6))
def test_measuring_in_modes_changes_no_metric(monkeypatch, seed, sample_time):
    """Equal weights on like parts make modes coincide, and some of those parts never move."""
    plant = awkward_plant(seed) if seed else load_plant("quadrotor")
    start, names = np.eye(plant.n)[0], ["settling_time", "overshoot", "input_noise", "load_error"]
    sensors = dict.fromkeys(plant.outputs, 1e-3)
    scenario = Scenario(sensors=sensors, sample_time=sample_time, horizon=60, x0=start + seed % 2)
    model = DesignModel(plant.replace(input_ranges=[1] * plant.m), scenario)
    rows = 10 ** np.random.default_rng(seed).uniform(-1, 1, (8, 2 * (plant.n + plant.m)))
    rows[:3] = rows[:3, :1]
    rows[:, plant.n + plant.m :] *= 1e-5
    gains, meter = (
        model.solve(model.matrices(rows), Accuracy.FRONT),
        MetricEvaluator(model, names, fine=False),
    )
    quick = meter(gains[gains.ok])
    monkeypatch.setattr(meter, "_modal", False)
    for name, values in meter(gains[gains.ok]).items():
        assert name == "decays" or quick[name] == pytest.approx(values, rel=1e-4, abs=1e-9), name
