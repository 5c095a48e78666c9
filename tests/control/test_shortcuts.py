"""What a search leaves out must not change its answers."""

import numpy as np
import pytest

from core import Scenario, load_plant
from core.checks.nonlinear import enough_recover, outcomes
from core.control.loops.closed_loop import FreeResponse
from core.control.loops.design_model import DesignModel
from core.control.responses.simulation import FINAL, SEARCH, simulate
from core.control.solvers.riccati import Accuracy
from core.control.solvers.sampling import held_inputs, hold
from core.control.solvers.stacks import diagonal
from core.control.stability.margins import measure_margins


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
