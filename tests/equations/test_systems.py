"""Nonlinear systems from python-control."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import InputError, Plant, load_plant
from tests.equations.models import MAGLEV, matrices


def maglev():
    return control.nlsys(
        lambda t, x, u, p: [x[1], p["g"] - p["k"] * u[0] ** 2 / x[0] ** 2 / p["m"]],
        lambda t, x, u, p: x[:1],
        states=["gap", "speed"],
        inputs=["current"],
        outputs=["gap"],
        params=MAGLEV["parameters"] | {"label": "not a number"},
    )


def scalar(rate):
    return control.nlsys(lambda t, x, u, p: rate(x) + u, None, states=1, inputs=1)


def test_it_agrees_with_the_same_model_as_equations():
    plant = load_plant(maglev(), operating_point={"gap": 0.01}, parameters={"m": 0.08})
    exact = load_plant(MAGLEV, parameters={"m": 0.08})
    assert plant.parameters == exact.parameters
    assert plant.operating_point.named() == pytest.approx(exact.operating_point.named())
    assert_allclose(matrices(plant), matrices(exact), rtol=1e-9)
    x, u = np.array([[0.002, -0.01], [1, 0]]), np.array([[0.1, 0]])
    with np.errstate(all="ignore"):
        assert_allclose(plant.dynamics.rates(x, u), exact.dynamics.rates(x, u))
        assert_allclose(plant.dynamics.outputs(x, u), x[:1])


def test_a_whole_point_is_taken_and_its_states_are_then_held():
    system = maglev()
    found = control.find_operating_point(system, [0.01, 0], [1], [0.01], iy=[0])
    for point in (found, (found.states, found.inputs)):
        plant = Plant.from_system(system, point).with_parameters({"m": 0.2})
        assert plant.operating_point.inputs == pytest.approx(1.400714)


def test_its_file_keeps_the_matrices_and_the_operating_point():
    data = Plant.from_system(maglev(), {"gap": 0.01}).to_dict()
    for plant in (Plant.from_dict(data), load_plant(data)):
        assert plant.to_dict() == data and data["format_version"] == 1
        assert plant.operating_point.outputs.tolist() == [0.01]
        assert plant.dynamics is None and not plant.parameters


@pytest.mark.parametrize(
    ("rate", "slope"),
    [
        (lambda x: 9.81 * np.sin(np.pi + x), -9.81),
        (lambda x: 1e3 * (1 - np.cos(x)), 0),
        (lambda x: -(x**3), 0),
        (lambda x: x * abs(x), 0),
        (lambda x: np.tanh(x / 1e-4), 1e4),
        (lambda x: np.clip(x, -1e-3, 1e-3), 1),
        (lambda x: np.sqrt(1e-3 + x) - np.sqrt(1e-3), 0.5 / np.sqrt(1e-3)),
        (lambda x: 300 * np.exp(x / 50) - 300, 6),
    ],
)
def test_slopes_are_accurate_at_any_scale_and_zeros_are_exact(rate, slope):
    assert_allclose(load_plant(scalar(rate)).A, [[slope]], rtol=1e-8)


@pytest.mark.parametrize(
    ("system", "point", "message"),
    [
        (scalar(abs), None, r"no derivative by x\[0\]"),
        (scalar(np.sign), None, "no derivative"),
        (scalar(np.sqrt), None, "no derivative"),
        (scalar(np.cbrt), None, "no derivative"),
        (scalar(np.cos), None, r"no equilibrium .* the rate of x\[0\] is 1"),
        (maglev(), {"height": 1}, "not a state or an input"),
        (maglev(), ([1], [1]), "needs 2"),
        (control.ss(-1, 1, 1, 0), {"x[0]": 1}, "Only a NonlinearIOSystem"),
        (control.nlsys(lambda t, x, u, p: u, states=1, inputs=1, dt=0.1), None, "discrete"),
    ],
)
def test_refusals(system, point, message):
    with pytest.raises(InputError, match=message):
        load_plant(system, operating_point=point)
