"""Sampling and delay."""

import math

import control
import numpy as np
import pytest
from scipy import integrate, linalg, special

from core import BUILTIN_PLANTS, InputError, Plant, Scenario, lqr, tune
from tests.oracle import assert_metrics, metrics_of, relative_error

PENDULUM = BUILTIN_PLANTS["pendulum"].build()


def design_for(plant, Q=(1,), R=(1,), **scenario):
    return lqr(plant, Q, R, scenario=Scenario(**scenario)).knee


def held(plant, dt):
    system = control.c2d(control.ss(plant.A, plant.B, plant.C, plant.D), dt)
    return system.A, system.B


def sampled_metrics(design, pieces=40):
    """Integrate in `pieces` steps a sample, each command acting after the delay."""
    plant, scenario = design.plant, design.scenario
    A, B = held(plant, design.dt / pieces)
    queue = [np.zeros(plant.m)] * round(scenario.delay / design.dt * pieces)
    x, states = np.array(scenario.x0), []
    for k in range(round(scenario.horizon / design.dt) * pieces + 1):
        states.append(x)
        queue += [] if k % pieces else [-design.K @ x] * pieces
        x = A @ x + B @ queue.pop(0)
    t, x = np.arange(len(states)) * design.dt / pieces, np.array(states).T
    u = -design.K @ x[:, ::pieces]
    found = metrics_of(
        t, (plant.C @ x)[list(scenario.outputs)], np.repeat(u, pieces, 1)[:, : len(t)]
    )
    return found | {"control_energy": (u**2).sum() * design.dt}


@pytest.mark.parametrize(("name", "dt"), [("pendulum", 0.05), ("flare", 0.5), ("motor", 0.1)])
def test_the_sampled_gain_minimises_the_continuous_cost(name, dt):
    plant = BUILTIN_PLANTS[name].build()  # the motor's fast pole is 100 times the sample rate
    n, m = plant.B.shape
    F = np.vstack([np.hstack([plant.A, plant.B]), np.zeros((m, n + m))])
    weights = np.arange(1.0, n + m + 1)
    W = integrate.quad_vec(
        lambda t: linalg.expm(F * t).T * weights @ linalg.expm(F * t), 0, dt, epsrel=1e-11
    )[0]
    W = (W + W.T) / 2
    K, P, _ = control.dlqr(*held(plant, dt), W[:n, :n], W[n:, n:], W[:n, n:])
    design = design_for(plant, weights[:n], weights[n:], sample_time=dt)
    assert design.dt == dt
    assert relative_error(design.K, K) < 1e-7
    assert design.metrics["cost"] == pytest.approx(plant.x0 @ P @ plant.x0)


def test_fast_sampling_tends_to_the_continuous_design():
    tracking = {"tracked": [0], "reference": [1], "integral": True, "horizon": 12}
    slow, fast = (
        design_for(PENDULUM, **tracking),
        design_for(PENDULUM, sample_time=1e-6, **tracking),
    )
    assert relative_error(fast.K, slow.K) < 1e-4
    assert relative_error(fast.Ki, slow.Ki) < 1e-4
    assert fast.metrics == pytest.approx(slow.metrics, rel=3e-3)


@pytest.mark.parametrize("delay", [0, 0.005, 0.02, 0.035, 0.04])
def test_a_sampled_loop_with_any_delay_matches_a_direct_simulation(delay):
    design = design_for(PENDULUM, sample_time=0.02, delay=delay, horizon=9)
    assert design.K.shape == (1, 4)
    assert_metrics(design.metrics, sampled_metrics(design))


@pytest.mark.parametrize("delay", [0, 0.06])
def test_a_mode_that_rings_between_samples_is_measured_and_named(delay):
    w = 2 * math.pi / 0.2  # a whole cycle in each sample, so the samples never see it swing
    A = linalg.block_diag([[0]], [[-0.4, w], [-w, -0.4]])
    plant = Plant(A, [1, 0, 0.01], [[1, 1, 0]], x0=[1, 0, 0.5])
    design = design_for(plant, [9, 0, 0], sample_time=0.2, delay=delay, horizon=12)
    assert_metrics(design.metrics, sampled_metrics(design, 200), rel=5e-3)
    assert design.metrics["settling_time"] > 7
    assert "rings between samples" in design.checks["ringing"]
    assert len(design.response(between=True).t) > 10 * len(design.response().t)
    assert design_for(plant, [9, 0, 0], sample_time=0.02, horizon=12).checks["ringing"] is None


def test_a_continuous_delay_matches_the_method_of_steps():
    design = design_for(PENDULUM, delay=0.04, horizon=8)
    pieces, x = [lambda _: np.zeros(4)], PENDULUM.x0
    for _ in range(200):
        past = pieces[-1]
        step = integrate.solve_ivp(
            lambda t, x, past=past: PENDULUM.A @ x - PENDULUM.B @ design.K @ past(t),
            (0, 0.04),
            x,
            rtol=1e-8,
            atol=1e-10,
            dense_output=True,
        )
        pieces.append(step.sol)
        x = step.y[:, -1]
    states = np.hstack([piece(np.arange(40) * 1e-3) for piece in pieces[1:]] + [x[:, None]])
    expected = metrics_of(np.arange(8001) * 1e-3, states[[0, 2]], -design.K @ states)
    assert_metrics(design.metrics, expected, rel=5e-3)


def test_a_delayed_integrator_has_lamberts_poles_and_fails_at_pi_over_two():
    plant = Plant([[0]], [[1]])
    pole = design_for(plant, delay=1.0, horizon=30).poles[0]
    assert pole == pytest.approx(special.lambertw(-1), rel=1e-3)
    assert design_for(plant, delay=0.995 * math.pi / 2, horizon=30).poles.real.max() < 0
    with pytest.raises(InputError, match=r"unstable\. Raise R"):
        design_for(plant, delay=1.005 * math.pi / 2, horizon=30)


def test_every_front_design_is_stable_as_it_will_run():
    front = tune(PENDULUM, sample_time=0.02, delay=0.03, evaluations=400, max_designs=12)
    assert len(front) >= 5
    for design in front:
        assert_metrics(design.metrics, sampled_metrics(design))


@pytest.mark.parametrize(
    ("plant", "scenario", "message"),
    [
        (Plant([[1]], [[1]], dt=0.1), {"delay": 0.15}, "multiple of 0.1"),
        (Plant([[1]], [[1]], dt=0.1), {"sample_time": 0.2}, "already discrete"),
        (PENDULUM, {"sample_time": 1e-5, "delay": 0.1}, "10000 samples"),
        (PENDULUM, {"sample_time": 1e3}, "runs away"),
        (PENDULUM, {"sample_time": 0.1, "horizon": 0.1}, "from 2 to"),
        (PENDULUM, {"delay": -1}, "The delay must be at least 0"),
        (Plant([[0, 1], [-1, 0]], [0, 1]), {"sample_time": 2 * math.pi}, "shorter sample time"),
    ],
)
def test_impossible_timing_is_refused(plant, scenario, message):
    with pytest.raises(InputError, match=message):
        design_for(plant, **scenario)
