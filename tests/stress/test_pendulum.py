import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from core import BUILTIN_PLANTS, Plant, Scenario, load_plant, lqr, nonlinear_trial

HEAVY = {"cart_mass": 1.3, "bob_mass": 0.7, "length": 0.4, "gravity": 9.0}
PLANT = BUILTIN_PLANTS["pendulum"].build(HEAVY)


def design_for(plant=PLANT, Q=10, R=1, **scenario):
    return lqr(plant, Q, R, scenario=Scenario(**scenario)).knee


def lagrange(x, force):
    """The same physics in mass-matrix form."""
    M, m, l, g = HEAVY.values()
    mass = [[M + m, m * l * np.cos(x[2])], [np.cos(x[2]), l]]
    a = np.linalg.solve(mass, [force + m * l * x[3] ** 2 * np.sin(x[2]), g * np.sin(x[2])])
    return [x[1], a[0], x[3], a[1]]


def test_it_linearises_to_the_catalogues_matrices():
    steps = 1e-7 * np.eye(5)
    slopes = PLANT.dynamics.rates(steps[:4], steps[4:]) / 1e-7
    assert slopes == pytest.approx(np.hstack([PLANT.A, PLANT.B]), abs=1e-6)


def test_a_large_swing_matches_an_ode_solver():
    design = design_for(x0=[0, 0, 0.6, 0])
    trial = nonlinear_trial(design, [25])
    expected = solve_ivp(
        lambda _, x: lagrange(x, np.clip(-design.K[0] @ x, -25, 25)),
        (0, trial.t[-1]),
        design.scenario.x0,
        t_eval=trial.t,
        rtol=1e-8,
        atol=1e-8,
    ).y
    assert trial.states == pytest.approx(expected, abs=2e-3 * abs(expected).max())
    assert trial.ok
    assert trial.verdict.startswith("With inputs limited to 25 N the pendulum stays up")
    assert np.diff(trial.t) == pytest.approx(design.scenario.horizon / (len(trial.t) - 1))


@pytest.mark.parametrize(
    "timing",
    [
        {},
        {"delay": 0.04},
        {"delay": 0.003},
        {"sample_time": 0.05, "delay": 0.02},
        {"sample_time": 0.02, "delay": 0.04},
        {"sample_time": 1e-6},
    ],
)
@pytest.mark.parametrize("integral", [False, True])
def test_small_motions_are_the_linear_ones(timing, integral):
    step = {"tracked": [0], "reference": [0.01], "integral": integral, "disturbance": [0.01]}
    design = design_for(x0=[0, 0, 0.003, 0], horizon=6, **step, **timing)
    trial, linear = nonlinear_trial(design), design.response()
    found = np.array([np.interp(linear.t, trial.t, row) for row in trial.states[[0, 2]]])
    assert found == pytest.approx(linear.states[[0, 2]], abs=4e-3 * abs(linear.states[0]).max())
    assert trial.ok


@pytest.mark.parametrize("timing", [{}, {"sample_time": 0.02}])
def test_with_no_force_it_falls_when_physics_says(timing):
    trial = nonlinear_trial(design_for(x0=[0, 0, 0.1, 0], **timing), [0])
    expected = solve_ivp(
        lambda _, x: lagrange(x, 0),
        (0, 1),
        [0, 0, 0.1, 0],
        events=lambda _, x: x[2] - np.pi / 2,
        rtol=1e-9,
    ).t_events[0][0]
    assert not trial.ok
    assert trial.t[-1] == pytest.approx(expected, rel=1e-3)
    assert trial.states[2, -1] == pytest.approx(np.pi / 2)
    assert trial.verdict.endswith(f"pendulum falls at {trial.t[-1]:.3g} s.")


@pytest.mark.parametrize("timing", [{}, {"sample_time": 0.01}])
@pytest.mark.parametrize("rate", [300, 1e6, 1e40])
def test_a_hard_knock_fails_plainly(rate, timing):
    trial = nonlinear_trial(design_for(R=1e-6, x0=[0, 0, 0, rate], **timing))
    assert not trial.ok
    assert re.match("The pendulum (falls at|moves too violently)", trial.verdict)
    assert np.isfinite(trial.states).all()


def test_a_stiff_gain_is_followed():
    assert nonlinear_trial(design_for(R=1e-9, x0=[0, 0, 0.2, 0])).ok


def test_a_fall_after_the_horizon_is_not_missed():
    front = lqr(PLANT, 1, 1, scenario=Scenario(x0=[0, 0, 0.01, 0], horizon=0.2))
    trial = nonlinear_trial(front.knee, [0.01])
    assert not trial.ok
    assert trial.verdict.endswith("after the horizon.")
    assert trial.t[-1] == 0.2


def test_only_the_true_pendulum_has_the_model():
    assert nonlinear_trial(design_for(load_plant("motor"))) is None
    edited = Plant.from_dict(PLANT.to_dict() | {"B": (2 * PLANT.B).tolist()})
    assert nonlinear_trial(design_for(edited)) is None
    for origin in ({"name": ["pendulum"]}, {"name": "pendulum", "parameters": {"length": "x"}}):
        assert nonlinear_trial(design_for(PLANT.replace(builtin=origin))) is None
