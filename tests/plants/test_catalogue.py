"""The built-in plants against the physics that they claim."""

import control
import numpy as np
import pytest

from core import BUILTIN_PLANTS, InputError, tune


def build(name, **parameters):
    return BUILTIN_PLANTS[name].build(parameters)


def poles(plant):
    return np.sort_complex(np.linalg.eigvals(plant.A))


def dc_gain(plant):
    return plant.D - plant.C @ np.linalg.solve(plant.A, plant.B)


@pytest.mark.parametrize("name", BUILTIN_PLANTS)
def test_defaults_are_labelled_and_give_a_useful_front(name):
    plant = build(name)
    assert all(plant.state_units + plant.input_units + plant.output_units)
    front = tune(plant, evaluations=800)
    times = [design.metrics["settling_time"] for design in front]
    assert len(front) >= 30
    assert max(times) > 3 * min(times)


@pytest.mark.parametrize("name", BUILTIN_PLANTS)
def test_every_parameter_changes_the_plant(name):
    def numbers(plant):
        return [plant.to_dict().get(key) for key in ("A", "B", "iae_signal")]

    for parameter in BUILTIN_PLANTS[name].parameters:
        assert numbers(build(name, **{parameter.name: parameter.default + 1})) != numbers(
            build(name)
        )


def test_the_pendulum_falls_at_its_natural_rate_and_conserves_momentum():
    plant = build("pendulum")
    assert poles(plant)[-1] == pytest.approx((9.81 * 0.7 / 0.3) ** 0.5)
    momentum = np.array([0, 0.7, 0, 0.2 * 0.6])
    assert momentum @ plant.A == pytest.approx(0)
    assert momentum @ plant.B == pytest.approx(1)
    assert [plant.outputs[i] for i in plant.watched] == ["position", "angle"]


def test_the_flare_is_unstable_as_printed_and_stable_with_the_lost_minus():
    assert poles(build("flare"))[-1] == pytest.approx(0.33 + 0.37j, abs=0.01)
    assert poles(build("flare", pitch_damping=-0.947)).real.max() <= 0


def test_the_motor_has_the_textbook_transfer_function():
    plant, s = build("motor"), 3j
    expected = 0.05 / (s * ((2e-4 * s + 1e-4) * (2e-3 * s + 2) + 0.05**2))
    assert control.ss(plant.A, plant.B, plant.C[:1], 0)(s) == pytest.approx(expected)


def test_a_steady_strut_force_stretches_the_spring_alone():
    np.testing.assert_allclose(
        dc_gain(build("suspension"))[:, 0], [1 / 18e3, 0, 1 / 18e3, 0], atol=1e-12
    )


def test_a_steady_torque_balances_the_balls_weight_on_a_level_beam():
    np.testing.assert_allclose(dc_gain(build("ball-beam"))[:, 0], [1 / 0.981, 0, 0, 0], atol=1e-12)


def test_equal_thrust_lifts_the_quadrotor_and_left_thrust_sends_it_right():
    plant = build("quadrotor", mass=2)
    np.testing.assert_allclose(plant.B @ np.ones(4), 2 * np.eye(12)[8], atol=1e-12)
    snap = np.linalg.matrix_power(plant.A, 3) @ plant.B
    assert (snap @ [1, -1, -1, 1])[1] < 0  # y points left
    assert (snap @ [-1, -1, 1, 1])[0] > 0  # rear thrust sends it forward


@pytest.mark.parametrize("value", [0, -1, float("nan"), "heavy", None])
def test_a_bad_parameter_is_named(value):
    with pytest.raises(InputError, match="Cart mass must be a positive number") as caught:
        build("pendulum", cart_mass=value)
    assert caught.value.field == "cart_mass"
