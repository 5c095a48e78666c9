"""Trials of moves, loads and biases, against loops that are written out here."""

from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

from core import actual_trial, load_plant, lqr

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
