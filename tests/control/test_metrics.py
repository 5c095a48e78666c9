import math

import control
import numpy as np
import pytest

from core import Plant, Scenario, lqr
from core.control.metrics.evaluator import MetricEvaluator
from core.control.responses.curves import last_exit
from core.control.solvers.riccati import Accuracy
from tests.oracle import assert_metrics, regulator_metrics


def design_for(plant, Q=(1,), R=(1,), **scenario):
    return lqr(plant, Q, R, scenario=Scenario(**scenario)).knee


def random_plant(seed, dt=None):
    rng = np.random.default_rng(seed)
    n, m, p = rng.integers(2, 7), rng.integers(1, 3), rng.integers(1, 4)
    A, B = rng.normal(size=(n, n)), rng.normal(size=(n, m))
    C, D = rng.normal(size=(p, n)), rng.normal(size=(p, m)) * (seed % 2)
    if dt:
        A, B = np.eye(n) + dt * A, dt * B
    return Plant(A, B, C, D, dt=dt, x0=rng.normal(size=n))


def test_a_first_order_loop_has_its_closed_forms():
    design = design_for(Plant([[0]], [[1]], x0=[3]), Q=[4], horizon=4)  # x = 3 exp(-2 t)
    assert design.metrics == pytest.approx(
        {
            "settling_time": math.log(50) / 2,
            "overshoot": 0,
            "rise_time": math.log(9) / 2,
            "steady_state_error": 3 * math.exp(-8),
            "peak_output": 3,
            "peak_input": 6,
            "iae": 1.5 * (1 - math.exp(-8)),
            "control_energy": 9 * (1 - math.exp(-16)),
            "cost": 18,
            "gain_margin": 120,
            "phase_margin": 90,
            "disk_margin": 2,
            "delay_margin": math.pi / 4,
        },
        rel=1e-4,
    )


def test_a_butterworth_loop_overshoots_by_exp_minus_pi():
    plant = Plant([[0, 1], [0, 0]], [0, 1], [[1, 0]], x0=[1, 0])
    assert design_for(plant, Q=[1, 0]).metrics["overshoot"] == pytest.approx(
        math.exp(-math.pi), 1e-5
    )


@pytest.mark.parametrize("dt", [None, 0.1, 0.002])
@pytest.mark.parametrize("seed", range(6))
def test_random_loops_agree_with_brute_force(seed, dt):
    design = design_for(random_plant(seed, dt), horizon=13.3)
    assert_metrics(design.metrics, regulator_metrics(design))


@pytest.mark.parametrize("seed", range(6))
def test_the_search_grid_is_within_two_percent_of_the_final_one(seed):
    design = design_for(random_plant(seed), horizon=20)
    gains = design._model.gains(design.Q[None], design.R[None], Accuracy.SEARCH)
    names = ["settling_time", "overshoot", "rise_time", "iae", "control_energy", "peak_input"]
    coarse = MetricEvaluator(design._model, names, fine=False, horizon=20)(gains)
    for name in names:
        assert coarse[name][0] == pytest.approx(design.metrics[name] or 0, rel=0.02, abs=1e-6)


def test_a_stiff_loop_keeps_its_fast_peak_and_its_slow_tail():
    A = [[-1e-3, 1, 0], [0, -1, 1e5], [0, -1e3, -1e5]]
    design = design_for(Plant(A, [0, 0, 1e5]), R=[1e4])
    assert_metrics(design.metrics, regulator_metrics(design))


def test_a_lightly_damped_loop_is_followed_through_hundreds_of_cycles():
    plant = Plant([[0, 1], [-1e4, -0.4]], [0, 1], x0=[1, 0])
    design = design_for(plant, R=[1e3], horizon=25)
    assert design.metrics["settling_time"] > 15
    assert_metrics(design.metrics, regulator_metrics(design))


def test_an_output_that_starts_on_target_is_scaled_by_its_peak():
    design = design_for("pendulum")
    assert design.scenario.x0 == (0, 0, 0, 9)
    assert_metrics(design.metrics, regulator_metrics(design))


def test_the_flare_integrates_its_own_error_signal():
    design = design_for("flare")
    np.testing.assert_allclose(design.plant.iae_signal, [[0, -1, 0, 1.133, 0.2, 0]])
    assert_metrics(design.metrics, regulator_metrics(design))


def test_a_deadbeat_shift_register_is_seen_at_every_sample():
    plant = Plant(np.eye(150, k=1), np.eye(150)[-1], np.eye(150)[:1], dt=1, x0=np.eye(150)[141])
    metrics = design_for(plant, horizon=400).metrics
    assert (metrics["peak_output"], metrics["settling_time"]) == pytest.approx((1, 141.98))


def test_a_response_that_never_settles_has_null_times():
    design = design_for(Plant([[0]], [[1]]), horizon=0.5)
    assert design.metrics["settling_time"] is None
    assert design.metrics["rise_time"] is None
    assert "not settled" in design.cautions()[0]


def test_passing_through_the_band_at_the_horizon_is_pointed_out():
    plant = Plant([[0, 1], [-1, -0.01]], [0, 1], [[1, 0]], x0=[1, 0])
    design = design_for(plant, R=[1e6], horizon=math.pi / 2)
    assert design.metrics["settling_time"] < math.pi / 2
    assert "leaves it again" in design.cautions()[0]
    assert design_for(plant, horizon=20).cautions() == ()


def test_a_flat_response_scores_zero():
    metrics = design_for("pendulum", x0=[0, 0, 0, 0]).metrics
    assert not any(value for name, value in metrics.items() if "margin" not in name)


def test_an_output_that_never_moves_is_left_out():
    both = design_for(Plant(np.zeros((2, 2)), np.eye(2), x0=[1, 0]), horizon=9)
    assert both.metrics["settling_time"] == pytest.approx(math.log(50), 1e-4)


def test_a_lobe_that_leaves_the_band_between_samples_is_found():
    t = np.arange(0, 12, 0.3)
    y = np.where(t < 2, 5.0, 1.002 * np.exp(-((t - 7.05) ** 2) / 2))[None]
    assert y[0, t > 2].max() < 1
    found = last_exit(t, y, abs(y), np.ones(1), smooth=True)
    assert found[0] == pytest.approx(7.05 + math.sqrt(2 * math.log(1.002)), abs=0.01)


def test_the_plotted_response_is_the_true_one():
    design = design_for(random_plant(1))
    response = design.response()
    loop = design.closed_loop()
    for i in range(1, len(response.t), 37):
        exact = control.initial_response(loop, [0, response.t[i]], design.plant.x0, squeeze=False)
        np.testing.assert_allclose(
            response.outputs[:, i], exact.outputs[..., -1].ravel(), atol=1e-9
        )
    np.testing.assert_allclose(response.inputs, -design.K @ response.states, atol=1e-9)
    np.testing.assert_allclose(response.bands, 0.02 * abs(response.outputs[:, 0]))
