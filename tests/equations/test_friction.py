"""Dry friction at rest: left out of the linear model, and simulated with sticking."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from core import InputError, actual_trial, diagnose, lqr
from tests.fitting.rigs import SLIDE, plant_of, sliding


def test_the_linear_model_leaves_it_out():
    plant = plant_of(SLIDE.text)
    assert plant.A.tolist() == [[0, 1], [0, -1.5]] and plant.B.tolist() == [[0], [0.5]]
    assert plant.dynamics.friction.loads.tolist() == [[0], [-0.6]]


def test_a_friction_between_two_bodies_acts_on_both():
    plant = plant_of("2*a' = u - a - 3*sign(a - b)\n4*b' = 3*sign(a - b) - b")
    friction = plant.dynamics.friction
    assert friction.loads.tolist() == [[-1.5], [0.75]]
    stuck = friction.sticking(np.zeros((2, 1)), np.array([[1.2]]), 0.01)
    assert stuck[:, 0] == pytest.approx([0.2, 0.2])  # one body of mass 6


@pytest.mark.parametrize(("speed", "push"), [(0, 1.1), (0, 2), (1, 0), (1, -0.9), (1, -3)])
def test_it_sticks_and_slips_as_the_closed_form_does(speed, push):
    friction = plant_of(SLIDE.text).dynamics.friction

    def rates(_, x):
        return friction.sticking(x[:, None], np.array([[push]]), 1e-4)[:, 0]

    run = solve_ivp(rates, (0, 3), [0, speed], "LSODA", rtol=1e-8, atol=1e-10)
    assert run.y[:, -1] == pytest.approx(sliding(speed, push, 3), abs=2e-4)
    assert len(run.t) < 600  # no chatter


@pytest.mark.parametrize("period", [None, 0.01])
def test_a_search_counts_it_as_a_load_and_a_trial_shows_it_stop_short(period):
    plant = plant_of(SLIDE.text + "\noutputs: x")
    design = lqr(plant, [400, 40], 1, moves={"x": (0, 1)}, sample_time=period).knee
    stiffness = design.K[0, 0]
    assert design.metrics["load_error"] == pytest.approx(1.2 / stiffness, rel=0.01)
    short = 1 - actual_trial(design).outputs[0, -1]
    assert short == pytest.approx(1.2 / stiffness, rel=0.1)


def test_equations_with_no_input_open_but_cannot_be_controlled():
    plant = plant_of("x' = -x")
    assert "no input" in diagnose(plant).refusal
    with pytest.raises(InputError, match="no input"):
        lqr(plant, 1, 1)
