"""Finding the operating point, and keeping to it as parameters change."""

import math

import numpy as np
import pytest

from core import InputError, Plant, load_plant, plant_from_text, plant_to_text
from core.readers import open_plant
from tests.equations.models import MAGLEV, plant_of, read

ARM = "g = 10; load = 5\nθ'' = load*u - g*sin(θ)\nat: u = 1\n"


def point(plant):
    return plant.operating_point.named()


def test_of_two_equilibria_the_positive_is_taken_and_both_are_named():
    (note,) = open_plant(MAGLEV).notes
    assert "current = 0.70036 was taken, not current = -0.70036" in note
    (note,) = open_plant(MAGLEV, parameters={"m": 0.2}).notes
    assert "current = 1.4007 was taken" in note


def test_a_guess_chooses_a_branch_which_then_stays():
    plant = load_plant(MAGLEV | {"guess": {"current": -1}})
    for k in (1e-10, 3e-4, 10):
        changed = plant.with_parameters({"k": k})
        stored = Plant.from_dict(changed.to_dict())
        typed = plant_from_text(plant_to_text(changed)).plant
        for same in (changed, stored, typed):
            assert point(same)["current"] == pytest.approx(-0.01 * math.sqrt(0.4905 / k))


def test_the_valid_range_chooses_too():
    plant = plant_of(ARM + "valid: pi/2 < θ < pi")
    assert point(plant)["θ"] == pytest.approx(5 * math.pi / 6)
    assert plant.dynamics.bounds[0] == pytest.approx([-math.pi / 3, math.pi / 6])
    assert plant.dynamics.bounds[1].tolist() == [-np.inf, np.inf]


@pytest.mark.parametrize("load", [-9.9, -3, 0, 9.99])
def test_a_large_change_keeps_to_the_branch(load):
    low = plant_of(ARM).with_parameters({"load": 9.9})
    high = plant_of(ARM + "guess: θ = 2.5").with_parameters({"load": 9.9})
    angle = math.asin(load / 10)
    assert point(low.with_parameters({"load": load}))["θ"] == pytest.approx(angle)
    assert point(high.with_parameters({"load": load}))["θ"] == pytest.approx(math.pi - angle)


def test_a_point_at_the_edge_of_its_branch_can_be_left():
    edge = plant_of(ARM).with_parameters({"load": 9.99999})
    assert point(edge.with_parameters({"load": 5}))["θ"] == pytest.approx(math.pi / 6)


def test_a_lost_equilibrium_is_said():
    with pytest.raises(InputError, match="With load = 11, the equilibrium is lost") as caught:
        plant_of(ARM).with_parameters({"load": 11})
    assert caught.value.field == "parameters"
    with pytest.raises(InputError, match=r"With m = 0: Line 3: .* singular"):
        load_plant(
            MAGLEV | {"equations": ["", "gap' = speed", "m*speed' = current - gap"]}
        ).with_parameters({"m": 0})


def test_a_held_value_may_be_a_parameter_or_a_helper():
    plant = plant_of("level = 4; a = 0.5\nh' = q - a*sqrt(h)\nat: h = level")
    assert point(plant.with_parameters({"level": 9})) == {"h": 9, "q": 1.5}
    plant = plant_of("outflow = 0.5*sqrt(h)\nh' = q - outflow\nat: outflow = 2")
    assert point(plant) == pytest.approx({"h": 16, "q": 2})


def test_a_reactor_far_from_the_origin():
    plant = plant_of(
        """
        rate = 7.2e10*exp(-8750/T)*c
        c' = 1 - c - rate
        T' = 350 - T + 209.2*rate + 2.092*(coolant - T)
        at: c = 0.5
        """
    )
    assert point(plant)["T"] == pytest.approx(8750 / math.log(7.2e10))


def test_states_that_nothing_fixes_are_zero_and_spare_inputs_share_the_load():
    reading = read(
        "inputs: a, b\nx'' = -(a + b)*sin(r)\nz'' = (a + b)*cos(r) - 9.81\nr'' = a - b\nat: z = 2"
    )
    expected = {"x": 0, "z": 2, "r": 0, "a": 4.905, "b": 4.905}
    assert {k: point(reading.plant)[k] for k in expected} == pytest.approx(
        expected, abs=0, rel=1e-14
    )
    assert "The one with x = 0 was taken" in reading.notes[0]
    assert point(plant_of("inputs: a, b\nx' = a + b - x\nat: x = 4")) == pytest.approx(
        {"x": 4, "a": 2, "b": 2}
    )


def test_a_multiple_root_is_reached_exactly():
    assert point(plant_of("x' = u - x^3\nat: u = 0\nguess: x = 2"))["x"] == 0


def test_rounded_values_are_accepted_with_a_warning():
    reading = open_plant(MAGLEV | {"operating_point": {"gap": 0.01, "current": 0.70036}})
    assert "only to about five digits" in reading.warnings[0]
    assert Plant.from_dict(reading.plant.to_dict()).to_dict() == reading.plant.to_dict()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = v\nv' = u - 9.81", "Line 2: .* the origin is not an equilibrium. Hold a value"),
        ("x' = v\nv' = u\nat: v = 1", "Line 1: No equilibrium was found with v = 1"),
        ("x' = 1 + x^2 + u^2\nat: u = 0", "No equilibrium was found"),
        ("x' = sin(x) + u\nat: u = 1.001", "No equilibrium was found"),
        ("x' = u - 1/x", "Line 1: 1/0 has no finite real value at x = 0"),
        ("x' = u - log(x)\nat: x = -1", r"log\(-1\) has no finite"),
        ("x' = u - x\nat: x = 2\nvalid: x < 1", "Line 3: .* x = 2, outside its valid range"),
        ("x' = u - x\nat: X = 2", "Line 2: X is not a state or an input.* Did you mean x"),
    ],
)
def test_no_equilibrium(text, message):
    with pytest.raises(InputError, match=message):
        plant_of(text)
