"""Trials of moves, loads and biases, against loops that are written out here."""

from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

from core import (
    Plant,
    actual_trial,
    largest_start,
    limiting_outputs,
    load_plant,
    lqr,
    nonlinear_trial,
    range_trial,
    read_plant,
    spread_trial,
    weight_effects,
)
from core.stress.load import load_verdicts
from core.stress.spread import varied

RIGS = Path(__file__).parents[1] / "rigs"
pytestmark = pytest.mark.filterwarnings("ignore:.*Units are only labels")


def designed(name, Q, R, **job):
    front = lqr(load_plant(RIGS / f"{name}.txt"), Q, R, **job)
    return (front.designs or front.closest)[0]


def follow(rates, start, end, *args):
    t = np.linspace(0, end, 20001)
    solved = integrate.solve_ivp(
        rates, (0, end), start, "LSODA", t, args=args, rtol=1e-8, atol=1e-11
    )
    return t, solved.y


def settling(t, error, scale):
    return t[np.flatnonzero(abs(error) > 0.02 * abs(scale))[-1]]


def arm_loop(design, low=-np.inf, high=np.inf):
    """A regulator of the arm about 45 degrees, as the rates of its angle and speed."""
    trim = 3 * 9.81 * 0.6 * np.cos(np.pi / 4) / 20.1

    def rates(_, x, payload, bias=0.0):
        volts = np.clip(trim - design.K[0] @ (x - [np.pi / 4 - bias, 0]), low, high)
        torque = 20.1 * (volts - 1.98 * x[1]) - (2 + payload) * 9.81 * 0.6 * np.cos(x[0])
        return [x[1], torque / (0.5 + (2 + payload) * 0.36)]

    return rates


def buck_loop(design):
    def rates(_, x, draw, supply):
        duty = np.clip(12.1 / 24 - design.K[0] @ (x - [2, 12]), 0, 1)
        return [(supply * duty - x[1] - 0.05 * x[0]) / 100e-6, (x[0] - draw) / 220e-6]

    return rates


def test_a_load_settles_where_the_equations_come_to_rest():
    design = designed("arm", [4, 0.1], 1, loads="payload=0:4", horizon=12)
    rates = arm_loop(design)
    t, (angle, _) = follow(rates, follow(rates, [0.8, 0], 40, 0)[1][:, -1], 40, 4)
    trial, away = actual_trial(design), angle - angle[-1]
    linear, actual = trial.differences["load_error"]
    assert linear == design.metrics["load_error"]
    assert actual == pytest.approx(abs(angle - np.pi / 4).max(), rel=2e-3)
    assert trial.ok and f"settles in {settling(t, away, abs(away).max()):.3g} s" in trial.verdict


def test_a_linear_plant_that_never_clips_has_nothing_to_add():
    job = {"loads": "draw=0.6:6", "horizon": 0.01}
    assert actual_trial(designed("buck", 1, 1e3, **job)) is None
    assert actual_trial(designed("buck", 1, 1e3, limits="duty=0:1", **job)) is None


def test_a_linear_plant_is_clipped_to_the_stated_limits():
    design = designed("buck", [0.01, 300], 1, loads="draw=6:0.6", limits="duty=0:1", horizon=1e-3)
    rates = buck_loop(design)
    _, (_, volts) = follow(rates, follow(rates, [6, 12], 0.01, 6, 24)[1][:, -1], 1e-3, 0.6, 24)
    trial = actual_trial(design)
    assert trial.differences["load_error"][1] == pytest.approx(abs(volts - 12).max(), rel=2e-3)
    assert trial.inputs.min() == pytest.approx(-12.1 / 24)
    assert actual_trial(design, [np.inf]) is None


def test_a_load_that_changes_a_linear_plant_runs_on_the_changed_equations():
    design = designed("buck", [1, 1], 100, loads="supply=24:16", horizon=0.01)
    _, (_, volts) = follow(buck_loop(design), [2, 12], 0.01, 2, 16)
    linear, actual = actual_trial(design).differences["load_error"]
    assert actual == pytest.approx(abs(volts - 12).max(), rel=2e-3) and actual > 1.1 * linear


def test_a_bias_moves_the_rest_on_the_equations():
    design = designed("arm", [4, 0.1], 1, sensor_biases="angle=10deg", x0=[0.1, 0], horizon=8)
    t, (angle, _) = follow(arm_loop(design), [np.pi / 4, 0], 8, 1, np.radians(10))
    trial = actual_trial(design, job=1)
    assert trial.outputs[0] + np.pi / 4 == pytest.approx(np.interp(trial.t, t, angle), abs=1e-4)


def test_a_target_beyond_the_limits_is_still_drawn():
    job = {"moves": "h1=12.4:20", "holds": "h2", "limits": "v1=0:3.5,v2=0:3.5", "integral": True}
    design = designed("tanks", [1, 1, 0, 0, 0.01, 0.01], 1, horizon=600, **job)
    trial, trim = actual_trial(design), design.plant.operating_point.inputs
    assert not trial.ok and "its limit is 0 to 3.5 V" in trial.verdict
    assert trial.t[-1] == 600 and trial.differences["settling_time"][1] is None
    assert trial.inputs[0, -1] + trim[0] == pytest.approx(3.5)


def test_a_limit_that_only_the_linear_response_keeps_is_named():
    limits = "duty=0:1,voltage=:12.3"
    design = designed("buck", [0.01, 300], 1, loads="draw=6:0.6", limits=limits, horizon=1e-3)
    rates = buck_loop(design)
    _, (_, volts) = follow(rates, follow(rates, [6, 12], 0.01, 6, 24)[1][:, -1], 1e-3, 0.6, 24)
    words = f"It takes 'voltage' to {volts.max():.4g} V, beyond its limit of 12.3 V."
    assert not design.unmet and actual_trial(design).verdict.endswith(words)


def test_the_first_job_that_fails_is_the_one_reported():
    jobs = {"moves": "voltage=12:13", "loads": "supply=24:11", "integral": True}
    design = designed("buck", [1, 1, 1e7], 100, **jobs)
    assert nonlinear_trial(design, [(0, 1)], job=0) is None
    trial = nonlinear_trial(design, [(0, 1)])
    assert not trial.ok and trial.verdict.startswith("In the job 'Load: supply from 24 to 11 V'")
    assert f"needs a steady 'duty' of {12.1 / 11:.4g}" in trial.verdict


def test_a_load_is_told_in_absolute_values():
    design = designed("buck", [1, 1], 100, loads="draw=0.6:6", horizon=0.01)
    rates = buck_loop(design)
    _, (_, volts) = follow(rates, follow(rates, [1, 12], 0.05, 0.6, 24)[1][:, -1], 0.01, 6, 24)
    ((name, verdict),) = load_verdicts(design)
    assert name == "Load: draw from 0.6 to 6 A"
    assert verdict.startswith(f"'voltage' goes to {volts.min():.4g} V, which is")
    assert f"below its setpoint, and settles at {volts[-1]:.4g} V" in verdict


def test_other_plants_feel_a_load_and_their_own_holding_input():
    design = designed("buck", [1, 1], 100, loads="draw=0.6:6", horizon=0.01)
    spread = spread_trial(design, 0.2, 4, seed=3)
    others, (K,) = varied(design.plant, 0.2, 4, np.random.default_rng(3)), design.K
    for plant, response in zip(others, spread.responses, strict=True):
        supply = plant.parameters["supply"]
        rest = (supply * (12.1 / 24 - K[0] * 4 + K[1] * 12) - 0.05 * 6) / (1 + supply * K[1])
        assert response.outputs[0, -1] + 12 == pytest.approx(rest, rel=1e-6)
    furthest = max(abs(response.outputs[0]).max() for response in spread.responses)
    assert spread.verdict.endswith(f"'voltage' gives way by {furthest:.3g} V at most.")


def test_the_ranges_name_where_a_load_does_most_harm():
    design = designed("car", [1, 0, 1, 0], 1, loads="curvature=0:0.01", uncertain={"v": "5:20"})
    fast = design.plant.with_parameters({"v": 20})
    push = [0, -(20**2) * 0.01, 0, -2 * 155494.663 * 1.425**2 * 0.01 / 4223.7]
    _, x = follow(lambda _, x: (fast.A - fast.B @ design.K) @ x + push, np.zeros(4), 20)
    words = f"with v = 20, where 'offset' gives way by {abs(x[0]).max():.3g} m."
    assert range_trial(design).verdict.endswith(words)


def test_the_largest_start_knows_both_ends_of_a_limit():
    plant = load_plant({"equations": ["x' = sin(x) + u"], "states": ["x"], "inputs": ["u"]})
    for start, reach in ((0.1, np.arcsin(0.3)), (-0.1, np.arcsin(0.6))):
        design = lqr(plant, 10, 1, x0=[start]).knee
        assert largest_start(design, [(-0.3, 0.6)]) == pytest.approx(reach / 0.1, rel=0.03)


def test_the_overshoot_is_traced_to_its_job_and_output():
    jobs = {"moves": "h1=12.4:13", "holds": "h2", "loads": "v2=0:1", "integral": True}
    design = designed("tanks", [1, 1, 0, 0, 10, 0.001], 1, **jobs)
    named = limiting_outputs(design)
    assert named.startswith("'h2' settles last. In the job '")
    responses = [design.response(job=job) for job in (0, 1)]
    job, row = int("Load" in named), int("that of 'h2'" in named)
    errors = responses[job].outputs[row] - responses[job].targets[row]
    scale = errors[0] if (job, row) == (0, 0) else errors[abs(errors).argmax()]
    assert -(errors / scale).min() == pytest.approx(design.metrics["overshoot"], rel=0.01)


def test_a_weights_effect_on_the_load_error_uses_the_required_limit():
    design = lqr(Plant([[0]], [[1]]), 1, 1, requirements="peak_input<=2", horizon=20).knee
    changes = {e.matrix: e.changes["load_error"] for e in weight_effects(design, ["load_error"])}
    assert changes == pytest.approx({"Q": 0.5**0.5 - 1, "R": 2**0.5 - 1}, rel=1e-3)


def test_a_response_that_passes_through_its_band_at_the_horizon_has_not_settled():
    text = b"states: x, v\ninputs: u\nwatch: x\nx' = v\nv' = -x - x^3 + u\nx0: x = 0.3"
    plant = read_plant([("spring.txt", text)]).plant
    K = lqr(plant, 0.05, 1).knee.K[0]
    t = np.linspace(0, 60, 6001)
    x = integrate.odeint(lambda s, _: [s[1], -s[0] - s[0] ** 3 - K @ s], [0.3, 0], t)[:, 0]
    settled = t[np.flatnonzero(abs(x) > 0.006)[-1]]
    crossing = t[np.flatnonzero((x[1:] * x[:-1] < 0) & (t[1:] < settled))[-1]]
    front = lqr(plant, 0.05, 1, horizon=crossing)
    trial = nonlinear_trial((front.designs or front.closest)[0])
    assert f"settles in {settled:.3g}"[:-1] in trial.verdict
