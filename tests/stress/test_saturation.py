import numpy as np
import pytest
from scipy.integrate import solve_ivp

from core import Plant, Scenario, export_design, lqr, saturated_trial
from tests.export.rig import assert_follows, closed_loop, python_step

UNSTABLE = Plant([[1]], [[1]], input_units=["N"])
STEP = {"tracked": [0], "reference": [1]}


def design_for(plant, Q=1, R=1, **scenario):
    return lqr(plant, Q, R, scenario=Scenario(**scenario)).knee


@pytest.mark.parametrize(
    "scenario",
    [
        {},
        {"delay": 0.02},
        {"sample_time": 1e-7},
        {**STEP, "integral": True, "disturbance": [1]},
        STEP,
    ],
)
def test_without_limits_it_is_the_linear_response(scenario):
    design = design_for("pendulum", **scenario)
    trial, linear = saturated_trial(design, [np.inf]), design.response()
    assert trial.ok
    assert trial.verdict.startswith("No input reaches its limit")
    assert trial.t[-1] == pytest.approx(linear.t[-1])
    for name in ("outputs", "states", "inputs"):
        expected = getattr(linear, name)
        found = np.array([np.interp(linear.t, trial.t, row) for row in getattr(trial, name)])
        assert found == pytest.approx(expected, abs=3e-3 * abs(expected).max())


@pytest.mark.parametrize("gain", [2.0, 1e7])
def test_an_integrator_ramps_and_then_decays_however_stiff(gain):
    trial = saturated_trial(design_for(Plant([[0]], [[1]]), gain**2, horizon=5), [0.5])
    corner = 2 - 1 / gain
    decay = 0.5 / gain * np.exp(-gain * np.maximum(trial.t - corner, 0))
    assert trial.states[0] == pytest.approx(
        np.where(trial.t < corner, 1 - trial.t / 2, decay), abs=1e-8
    )
    assert trial.ok


def test_several_inputs_match_an_ode_solver():
    design, limits = design_for("flare"), np.array([7, 1, 3])
    trial, plant = saturated_trial(design, limits), design.plant
    solution = solve_ivp(
        lambda _, x: plant.A @ x + plant.B @ np.clip(-design.K @ x, -limits, limits),
        (0, trial.t[-1]),
        plant.x0,
        t_eval=trial.t,
        rtol=1e-9,
        atol=1e-9,
    )
    assert trial.states == pytest.approx(solution.y, abs=1e-5 * abs(solution.y).max())
    assert abs(trial.inputs).max(1) == pytest.approx(limits)


@pytest.mark.parametrize("delay", [0, 0.1])
def test_continuous_anti_windup_is_the_limit_of_the_exported_rule(delay):
    scenario = Scenario(**STEP, integral=True, delay=delay, horizon=8)
    front = lqr(Plant([[0, 1], [0, -1]], [0, 1]), [1, 1, 20], 1, scenario=scenario)
    design, dt = front.knee, 0.002
    step = python_step(export_design(front, design, "python", limits=[0.5]).content, design, dt)
    trial = saturated_trial(design, [0.5])
    assert_follows(trial, closed_loop(design, step, dt), dt, 0.03)
    assert trial.ok


def test_the_verdict_turns_at_the_edge_of_the_recoverable_region():
    design = design_for(UNSTABLE)  # from x = 1, an input of 1 just holds it
    late, lost = saturated_trial(design, [1.0001]), saturated_trial(design, [0.9999])
    assert late.ok
    assert "recovers, but not within the horizon" in late.verdict
    assert not lost.ok
    assert lost.verdict.startswith("With inputs limited to 0.9999 N the loop does not recover")


def test_a_recovery_reports_its_settling_time():
    trial = saturated_trial(design_for(Plant([[0]], [[1]]), 1e6, horizon=5), [0.5])
    assert "settles in 1.96 s, against 0.00391 s without limits" in trial.verdict


@pytest.mark.parametrize("scenario", [{}, {"sample_time": 0.01}, {"delay": 0.01}])
def test_a_runaway_ends_early_with_finite_numbers(scenario):
    trial = saturated_trial(design_for("pendulum", horizon=500, **scenario), [1])
    assert not trial.ok
    assert trial.t[-1] < 10
    assert np.isfinite(trial.outputs).all()


def test_a_target_beyond_the_limit_is_named():
    plant = Plant([[-2]], [[1]], inputs=["heat"], input_units=["W"])
    trial = saturated_trial(design_for(plant, **STEP, integral=True, horizon=20), [1.5])
    assert not trial.ok
    assert trial.verdict == "The loop needs a steady 'heat' of 2 W, but its limit is ±1.5 W."
    assert trial.outputs[0, -1] == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize("timing", [{}, {"sample_time": 1e-3}, {"delay": 1e-3}])
def test_a_long_slide_along_the_limit_is_followed_to_its_end(timing):
    design = design_for(Plant([[0]], [[1]]), [1, 1e4], **STEP, integral=True, horizon=1, **timing)
    trial = saturated_trial(design, [0.05])  # twenty horizons from its target
    assert trial.ok
    assert trial.outputs[0, -1] == pytest.approx(0.05, rel=0.01)
    assert saturated_trial(design, [0.001]).verdict.endswith("still saturating after 100 s.")


def test_a_stiff_loop_slides_at_its_full_input():
    design = design_for(Plant([[0]], [[1]]), [1e8, 1e12], **STEP, integral=True, horizon=3)
    trial = saturated_trial(design, [0.5])
    ramp = trial.t < 1.95
    assert trial.outputs[0, ramp] == pytest.approx(0.5 * trial.t[ramp], abs=1e-3)
    assert trial.ok


def test_outputs_that_symmetry_keeps_still_do_not_spoil_the_settling_time():
    design = design_for("quadrotor", **STEP, integral=True)
    trial = saturated_trial(design, abs(design.response().inputs).max(1) / 2)
    last = trial.t[abs(trial.outputs[0] - 1) > 0.02][-1]
    assert float(trial.verdict.split("settles in ")[1].split()[0]) == pytest.approx(last, rel=0.02)
