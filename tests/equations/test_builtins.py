"""The nonlinear built-in plants against mechanics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from core import BUILTIN_PLANTS, InputError, Plant, load_plant, plant_from_text, plant_to_text, tune
from tests.equations.models import differences, matrices

NONLINEAR = ["pendulum", "ball-beam", "quadrotor", "robot", "furuta"]


def closed_form(name, p):
    """[A B] as the textbooks give it."""
    if name == "pendulum":
        M, m, l, g = p.values()
        fall = [0, 0, g * (m + M) / (l * M), 0, -1 / (l * M)]
        return [[0, 1, 0, 0, 0], [0, 0, -m * g / M, 0, 1 / M], [0, 0, 0, 1, 0], fall]
    if name == "ball-beam":
        m, J, b, g = p.values()
        beam = [-m * g / J, 0, 0, -b / J, 1 / J]
        return [[0, 1, 0, 0, 0], [0, 0, -5 * g / 7, 0, 0], [0, 0, 0, 1, 0], beam]
    mass, arm, tilt, yaw, ratio, drag, g = p.values()
    AB = np.zeros((12, 16))
    AB[:6, 6:12], AB[6:9, 6:9] = np.eye(6), -drag / mass * np.eye(3)
    AB[6, 4], AB[7, 3], AB[8, 12:] = g, -g, 1 / mass
    AB[9:11, 12:] = arm / 2**0.5 / tilt * np.array([[1, -1, -1, 1], [-1, -1, 1, 1]])
    AB[11, 12:] = ratio / yaw * np.array([1, -1, 1, -1])
    return AB


@pytest.mark.parametrize("name", NONLINEAR[:3])
def test_matrices_match_closed_forms_with_exact_zeros(name):
    plant, rng = load_plant(name), np.random.default_rng(0)
    for _ in range(20):
        assert_allclose(matrices(plant)[: plant.n], closed_form(name, plant.parameters), rtol=1e-14)
        plant = plant.with_parameters({k: 10 ** rng.uniform(-9, 9) for k in plant.parameters})


def energy(name, p, x):
    if name == "pendulum":
        bob = x[1] + p["length"] * x[3] * np.exp(1j * x[2])
        kinetic = p["cart_mass"] * x[1] ** 2 + p["bob_mass"] * abs(bob) ** 2
        return kinetic / 2 + p["bob_mass"] * p["gravity"] * p["length"] * np.cos(x[2])
    if name == "ball-beam":
        m = p["ball_mass"]
        kinetic = 1.4 * m * x[1] ** 2 + (p["beam_inertia"] + m * x[0] ** 2) * x[3] ** 2
        return kinetic / 2 + m * p["gravity"] * x[0] * np.sin(x[2])
    if name == "robot":
        body = x[1] + p["height"] * x[3] * np.exp(1j * x[2])
        kinetic = p["body_mass"] * abs(body) ** 2 + p["body_inertia"] * x[3] ** 2
        kinetic += 3 * p["wheel_mass"] * x[1] ** 2
        return kinetic / 2 + p["body_mass"] * p["gravity"] * p["height"] * np.cos(x[2])
    m, L = p["rod_mass"], p["rod_length"]
    kinetic = p["arm_inertia"] * x[1] ** 2
    for s in L / 2 * (1 + np.array([-1, 1]) / 3**0.5):  # Gauss's two points along the rod
        swing = p["arm_length"] * x[1] + s * x[3] * np.exp(1j * x[2])
        kinetic += m / 2 * (abs(swing) ** 2 + (s * np.sin(x[2]) * x[1]) ** 2)
    return kinetic / 2 + m * p["gravity"] * L / 2 * np.cos(x[2])


@pytest.mark.parametrize("name", ["pendulum", "ball-beam", "robot", "furuta"])
def test_energy_is_conserved_without_losses(name):
    lossless = {"resistance": 1e15, "arm_friction": 0, "rod_friction": 0}
    plant = load_plant(name)
    plant = plant.with_parameters({k: v for k, v in lossless.items() if k in plant.parameters})
    x = np.random.default_rng(0).uniform(-2, 2, (4, 50))
    step = 1e-7 * plant.dynamics.rates(x, np.zeros((1, 50)))
    power = (
        energy(name, plant.parameters, x + step) - energy(name, plant.parameters, x - step)
    ) / 2e-7
    assert abs(power).max() < 1e-6


def test_the_quadrotor_is_a_rigid_body():
    plant, x = load_plant("quadrotor"), np.random.default_rng(0).uniform(-1, 1, 12)
    rates = plant.dynamics.rates(x[:, None], np.zeros((4, 1)))[:, 0]
    now, next = (Rotation.from_euler("xyz", z[3:6]) for z in (x, x + 1e-7 * rates))
    assert_allclose((now.inv() * next).as_rotvec() / 1e-7, x[9:], atol=1e-6)
    assert_allclose(rates[6:9], now.apply([0, 0, 9.81]) - [0, 0, 9.81] - 0.4 * x[6:9])
    J = np.array([0.01, 0.01, 0.02])
    assert_allclose(J * rates[9:], -np.cross(x[9:], J * x[9:]), atol=1e-15)


@pytest.mark.parametrize("name", NONLINEAR)
def test_dynamics_linearise_to_the_matrices_and_open_as_equations(name):
    plant = load_plant(name)
    assert_allclose(differences(plant), matrices(plant), atol=1e-6)
    assert set(abs(plant.dynamics.bounds).ravel()) == {np.pi / 2, np.inf}
    fields = plant_to_text(plant)
    for copy in (plant_from_text(fields), plant_from_text({"equations": fields["equations"]})):
        assert copy.plant.parameters == plant.parameters and not copy.warnings
        assert np.array_equal(differences(copy.plant), differences(plant))


@pytest.mark.parametrize("name", ["robot", "furuta"])
def test_the_start_can_be_recovered_from_within_the_actuators_range(name):
    plant = load_plant(name)
    K, (limit,) = tune(plant, evaluations=400).knee.K, plant.input_ranges
    path = solve_ivp(
        lambda _, x: plant.dynamics.rates(x, np.clip(-K @ x, -limit, limit)),
        (0, 30),
        plant.x0,
        "LSODA",
    ).y
    assert abs(path[2]).max() < 0.5 and abs(path[:, -1]).max() < 0.01


def test_only_the_robot_lists_sensors():
    assert {name for name, entry in BUILTIN_PLANTS.items() if entry.sensors} == {"robot"}
    assert tuple(BUILTIN_PLANTS["robot"].sensors) == load_plant("robot").outputs


@pytest.mark.parametrize("name", BUILTIN_PLANTS)
def test_with_parameters_is_building_afresh_but_for_what_the_user_set(name):
    entry = BUILTIN_PLANTS[name]
    values = {p.name: 1.5 * p.default for p in entry.parameters}
    own = {"name": "mine", "x0": np.arange(entry.build().n), "input_ranges": None}
    plant = Plant.from_dict(entry.build().replace(**own).to_dict()).with_parameters(values)
    assert plant.to_dict() == entry.build(values).replace(**own).to_dict()
    assert plant.parameter_units == {p.name: p.unit for p in entry.parameters}
    assert (plant.dynamics is None) == (name not in NONLINEAR)
    with pytest.raises(InputError, match="no parameter 'colour'"):
        plant.with_parameters({"colour": 1})


def test_redefined_outputs_stay():
    outputs = {"C": [[1, 0, 0.6, 0]], "D": None, "outputs": ["bob"], "output_units": ["m"]}
    plant = load_plant(load_plant("pendulum").replace(**outputs, watched=None).to_dict())
    longer = plant.with_parameters({"length": 2})
    assert (
        longer.B[3, 0] == -1
        and longer.dynamics.outputs(np.eye(4), np.zeros((1, 4))).tolist() == outputs["C"]
    )


def test_a_stored_record_gives_dynamics_only_if_it_gives_the_matrices():
    values = {"cart_mass": 1, "bob_mass": 0.3, "length": 0.7, "gravity": 9.81}
    AB = np.array(closed_form("pendulum", values))
    old = {"format_version": 1, "A": AB[:, :4].tolist(), "B": AB[:, 4:].tolist()}
    old["builtin"] = {"name": "pendulum", "parameters": values}
    plant = Plant.from_dict(old)
    assert plant.dynamics and old.items() <= plant.to_dict().items()
    edited = Plant.from_dict(plant.to_dict() | {"B": [0, 1, 0, 1]})
    assert edited.dynamics is None and edited.operating_point is None and not edited.parameters
