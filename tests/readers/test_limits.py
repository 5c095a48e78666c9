"""Limits, disturbances and units, from equations, scripts and form fields."""

# ruff: noqa: E501 (a case stays on one line of its table)
import math

import numpy as np
import pytest

from core import InputError, Plant, lqr, plant_from_text, plant_to_text
from core.readers import open_plant

MOTOR = "states: θ{unit}\ninputs: u [V]\ntop = 12\nθ'' = -θ - θ' + u\n"
WIDE = "A = [0 1; -4 -1]; m = 2; B = [0 1 0; 2 0 1/m]; C = [1 0]; D = [0 0 3];\n"
QUARTER = math.pi / 4


def motor(lines, unit=" [rad]"):
    return plant_from_text({"equations": MOTOR.format(unit=unit) + lines}).plant


@pytest.mark.parametrize(
    ("line", "limits"),
    [
        ("limits: u = 0:1", {"u": (0, 1)}),
        ("limits: u = -top/2:top, θ = :1, θ' = -2:", {"u": (-6, 12), "θ": (None, 1), "θ_dot": (-2, None)}),
        ("limits: u = -500 mV:10 V\nlimits: θ = -45:45 deg", {"u": (-0.5, 10), "θ": (-QUARTER, QUARTER)}),
        ("limits: u = -inf:2", {"u": (None, 2)}),
    ],
)  # fmt: skip
def test_limits_in_equations(line, limits):
    plant = motor(line)
    assert plant.limits == limits and plant.input_ranges is None
    assert Plant.from_dict(plant.to_dict()).limits == limits


def test_a_largest_command_beside_two_ends():
    text = "x' = -x + a + b\ninputs: a, b\nat: x = 3, a = 1\nlimits: a = 4, b = 0:5"
    assert plant_from_text({"equations": text}).plant.limits == {"a": (-3, 5), "b": (0, 5)}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("limits: u = 1:0", "Line 5: .*lower end first"),
        ("limits: u = :", "Line 5: .*low:high"),
        ("limits: u = 0:1:2", "Line 5: .*low:high"),
        ("limits: 0:1", "Line 5: Say whose"),
        ("limits: v = 0:1", "Line 5: v in limits is not one of"),
        ("limits: u = 0:most", "Line 5: .*most is neither"),
        ("limits: u = 0:1, u = 0:2", "Line 5: u is given twice"),
        ("limits: u = 0:45 deg", "Line 5: Cannot convert"),
        ("at: θ = 3 mm", "Line 5: Cannot convert"),
        ("x0: θ' = 45 deg", "Line 5: Cannot convert"),
    ],
)
def test_bad_settings(line, message):
    with pytest.raises(InputError, match=message):
        motor(line)


def test_a_design_keeps_to_the_limits_with_no_flag():
    with pytest.raises(InputError, match="outside its limit of 0 to 1 V"):
        lqr(motor("at: θ = 2\nlimits: u = 0:1"), Q=[1, 1], R=[1])


@pytest.mark.parametrize(
    "typed", ["45 deg", "45deg", "45 [deg]", "45°", "pi/4 rad", "top*3.75 deg"]
)
@pytest.mark.parametrize(("unit", "angle"), [(" [rad]", QUARTER), ("", QUARTER), (" [deg]", 45)])
def test_an_angle_is_converted_to_its_signal_s_unit(typed, unit, angle):
    assert motor(f"at: θ = {typed}", unit).operating_point.states[0] == pytest.approx(angle)
    for line in (f"x0: θ = {typed}", f"x0: {typed}, 0"):
        assert motor(line, unit).x0 == pytest.approx([angle, 0])
    assert motor(f"limits: θ = :{typed}", unit).limits["θ"][1] == pytest.approx(angle)
    with pytest.raises(InputError, match=r"valid range|No equilibrium"):
        motor(f"valid: θ < {typed}\nat: θ = {1.01 * angle}", unit)
    assert motor(f"valid: θ < {typed}\nat: θ = {0.99 * angle}", unit).n == 2


def test_rates_and_ranges_are_converted_too():
    plant = motor("x0: θ' = 60 rpm\nranges: u = 500 mV", " [deg]")
    assert [*plant.x0, *plant.input_ranges] == pytest.approx([0, 360, 0.5])


@pytest.mark.parametrize(
    ("name", "text", "columns"),
    [
        ("a.m", WIDE + "lqr(A, B(:,1), eye(2), 1);", {"d2": [1, 0, 0], "d3": [0, 0.5, 3]}),
        ("a.m", WIDE + "G = ss(A, B, C, D, 'InputName', {'wind', 'u', 'tilt'}); lqr(G(:,2), eye(2), 1);", {"wind": [0, 2, 0], "tilt": [0, 0.5, 3]}),
        ("a.m", WIDE + "G = dss(A, B, C, D, 2*eye(2)); lqr(G(:,1:2), eye(2), eye(2));", {"d3": [0, 0.25, 3]}),
        ("a.py", "d2 = 4.\nA = np.array([[0, 1], [-d2, -1]])\nB = np.array([[0, 1], [2, 0]])\nct.lqr(A, B[:, :1], np.eye(2), 1)", {"d2_": [1, 0, 0, 0]}),
    ],
)  # fmt: skip
def test_columns_that_a_script_does_not_control(read, name, text, columns):
    plant = read(text, name).plant
    assert {key: x.tolist() for key, x in plant.disturbances.items()} == columns


def test_such_a_column_steps_as_a_load(read):
    plant = read(WIDE + "lqr(A, B(:,1), eye(2), 1);", "a.m").plant
    design = lqr(plant, loads={"d2": (0, 2)}).knee
    rest = -np.linalg.solve(plant.A - plant.B @ design.K, [2, 0])
    assert design.response().targets == pytest.approx(rest[:1])


def test_a_changed_parameter_does_not_leave_a_column_behind_unsaid(tmp_path):
    (path := tmp_path / "a.m").write_text(WIDE + "lqr(A, B(:,3), eye(2), 1);")
    assert "do not follow" in open_plant(path, parameters={"m": 4}).warnings[-1]


@pytest.mark.parametrize(
    "plant",
    [
        Plant([[0, 1], [-1, 0]], [0, 1], [[1, 0]], limits={"u1": (0, 0.1 + 0.2), "x2": (None, -1e-7)}, disturbances={"side wind": [1 / 3, 0], "tilt": [0, 1, 2]}),
        Plant([[-1]], [[1]], inputs=["a, b=c"], limits={"a, b=c": (0, None)}, disturbances={"{w;": [2]}),
        motor("limits: u = 0:top"),
        motor("limits: u = 0:top").with_parameters({"top": 3}),
        motor("limits: u = 0:top").replace(limits=None, disturbances={"w": [0, 1]}),
        motor("limits: u = 0:top").replace(limits={"θ": (-1, 1)}),
    ],
)  # fmt: skip
def test_form_fields_keep_both(plant):
    again = plant_from_text(plant_to_text(plant)).plant
    for key in ("limits", "disturbances"):
        assert again.to_dict().get(key) == plant.to_dict().get(key)


@pytest.mark.parametrize(
    ("key", "text"),
    [("limits", "u1 = 2"), ("limits", "v = 0:1"), ("limits", "u1 = 1:0"), ("limits", "0:1"), ("disturbances", "[1]"), ("disturbances", "w = [1 2 3]")],
)  # fmt: skip
def test_a_bad_field_is_named(key, text):
    with pytest.raises(InputError) as caught:
        plant_from_text({"A": "-1", "B": "1", key: text})
    assert caught.value.field == key
