"""Each check fails on a plant built to have that fault, with the right figures, and no other."""

import json
import re

import control
import numpy as np
import pytest

from core import CHECKS, Plant, Scenario, export_design, export_front, lqr, nonlinear_trial, tune
from tests.doubt import doubts

DOUBLE = Plant([[0, 1], [0, 0]], [0, 1], [[1, 0]])


def design_for(plant, Q=1, R=1, requirements=(), **scenario):
    front = lqr(plant, Q, R, scenario=Scenario(**scenario), requirements=requirements)
    return (front.designs + front.closest)[0]


def failed(design):
    assert list(design.checks) == list(CHECKS)
    return {name: text for name, text in design.checks.items() if text}


def seconds(text):
    return [float(number) for number in re.findall(r"([\d.e+-]+) s\b", text)]


def test_a_plain_design_passes_everything():
    assert failed(design_for(DOUBLE)) == {}


def test_a_slow_state_that_nobody_watches():
    plant = Plant([[0, 0], [1, -0.01]], [1, 0], [[1, 0]], states=["x", "heat"])
    (text,) = failed(design_for(plant, [1, 0])).values()
    assert "'heat'" in text
    heat = 1 + 1 / 0.99  # what is left of its start and of x, on the slow mode
    assert seconds(text) == pytest.approx([np.log(50), 100 * np.log(50 * heat)], rel=0.03)


def test_a_design_that_is_quick_from_one_start_only():
    plant = Plant([[0, 0], [0, -0.01]], np.eye(2), [[1, 1]], x0=[1, 0])
    (text,) = failed(design_for(plant, [1, 0])).values()
    assert "other starts will settle far later" in text
    assert seconds(text)[1] == pytest.approx(100 * np.log(50), rel=0.01)


def test_a_needlessly_fast_pole():
    design = design_for(DOUBLE, 1, 1e-8)
    assert failed(design).keys() == {"fast_poles"}
    _, phase, _, crossover = control.margin(control.ss(DOUBLE.A, DOUBLE.B, design.K, 0))
    expected = np.radians(phase) / crossover
    assert seconds(design.checks["fast_poles"])[0] == pytest.approx(expected, rel=0.01)


def test_a_fast_pole_of_the_plants_own_is_no_fault():
    assert failed(design_for(Plant([[0, 1], [0, -1e6]], [0, 1e6]), [1, 0])) == {}


def test_a_state_that_swings_wide():
    design = design_for(DOUBLE, [1e8, 0])
    assert failed(design).keys() == {"swing"}
    assert f"'x2' swings by {abs(design.response().states[1]).max():.3g}," in design.checks["swing"]


def test_an_actuators_range_yields_to_the_users_own_limit():
    plant = DOUBLE.replace(input_ranges=[2], input_units=["V"])
    assert "2.73 V of 'u1', whose limit is ±2 V" in failed(design_for(plant))["input_limits"]
    assert failed(design_for(plant, requirements=["peak_input<=3"])) == {}
    assert "limit is ±1 V" in design_for(plant, requirements=["|u1|<=1"]).checks["input_limits"]


def test_a_mode_out_of_reach_is_named_and_does_not_steer_the_knee():
    plant = Plant([[0, 0], [0, -0.05]], [1, 0], [[1, 1]], states=["x", "drift"])
    front = tune(plant, evaluations=400)
    text = front.knee.checks["unreachable_mode"]
    assert "'drift'" in text and "decides the settling time" in text
    assert seconds(text) == [pytest.approx(20 * np.log(50), rel=0.01)]
    assert "every check that weights can change" in front.knee_reason
    quick = Plant([[0, 0], [0, -50]], [1, 0], [[1, 1]])
    assert failed(design_for(quick)) == {}


def test_the_states_of_a_transfer_function_are_not_physical():
    assert failed(design_for(control.tf(1, [1, 1, 0]))).keys() == {"physical_states"}


def test_the_nonlinear_check_agrees_with_the_trial():
    front = tune("pendulum", guards=(), evaluations=600, max_designs=24)
    verdicts = [(nonlinear_trial(d).ok, not d.checks["nonlinear"]) for d in front]
    assert {ok for ok, _ in verdicts} == {True, False}
    assert all(ok == passes for ok, passes in verdicts)


def test_every_export_carries_the_failed_checks():
    front = lqr("pendulum", [1e3, 1, 1, 1], 1)
    assert "pendulum falls at" in front.knee.checks["nonlinear"]
    assert (
        front.knee.checks["nonlinear"]
        in json.loads(export_design(front, front.knee).content)["warnings"]
    )
    files = [export_design(front, front.knee, kind) for kind in ("c", "python", "matlab", "mat")]
    for file in (*files, export_front(front, "csv"), export_front(front)):
        assert b"On the nonlinear model" in file.content.replace(b"\0", b""), file.filename


def test_an_export_warns_of_limits_that_the_loop_does_not_survive():
    front = lqr(Plant([[1]], [[1]]), 1, 1, scenario=Scenario(sample_time=0.01))
    said = [json.loads(export_design(front, front.knee, limits=[x]).content) for x in (0.9, 1.5)]
    assert "does not recover" in said[0]["warnings"][0]
    assert said[1]["warnings"] == []


@pytest.mark.parametrize("name", ["AC4", "TF2", "NN15", "NN17", "ROC1", "AC18", "HE6", "ROC5"])
def test_a_recommended_design_is_sound_or_warns(reference_data, name):
    front = tune(reference_data / f"doubtful/{name}.json", evaluations=1200)
    design = front.knee
    found = doubts(front.plant, front.plant.x0, design.K, design.metrics["settling_time"])
    assert bool(found) == (name == "ROC5")  # it has a slow mode that no gain can move
    assert bool(design.cautions()) == bool(found)
