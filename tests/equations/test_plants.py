"""What a plant with equations offers: its dynamics, parameters and file."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import InputError, Plant, load_plant, plant_from_text, plant_to_text
from tests.equations.models import FOLDER, MAGLEV, matrices, plant_of

FIXTURES = FOLDER.parent / "fixtures"


def test_a_plant_of_matrices_has_none_of_it():
    plant = Plant([[0]], [1])
    assert (plant.parameters, plant.parameter_units) == ({}, {})
    assert plant.dynamics is None and plant.operating_point is None
    assert plant.with_parameters({}) is plant and plant.to_dict()["format_version"] == 1
    with pytest.raises(InputError, match=r"no parameter 'm'\. It has none"):
        plant.with_parameters({"m": 1})


def test_dynamics_are_in_deviations_and_give_nan_for_bad_values():
    plant = load_plant(MAGLEV)
    x, u = np.array([[0, 0.01, -0.01, np.nan], [0, 3, 0, 0]]), np.zeros((1, 4))
    with np.errstate(all="ignore"):
        rates = plant.dynamics.rates(x, u)
    assert_allclose(rates, [[0, 3, 0, 0], [0, 0.75 * 9.81, np.nan, np.nan]], atol=1e-14)
    assert_allclose(plant.dynamics.outputs(x, u), x[:1], rtol=0)


def test_a_singular_mass_matrix_spoils_only_its_own_column():
    plant = plant_of("(2 - x)*x' + y' + z' = u\nx' + y' + z' = y\nx' + y' + 2*z' = z")
    x = np.array([[0, 1, np.inf], [1, 1, 1], [0, 0, 0]])
    with np.errstate(all="ignore"):
        rates = plant.dynamics.rates(x, np.zeros((1, 3)))
    assert_allclose(rates[:, 0], [-1, 3, -1])
    assert np.isnan(rates[:, 1:]).all()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"name": "rig", "x0": [1, 2], "input_ranges": [3]},
        {"states": ["air gap", "v"], "inputs": ["i"], "state_units": ["m", "m/s"]},
        {"C": [[100, 0], [0, 1]], "D": None, "outputs": ["cm", "v"], "output_units": None},
    ],
)
def test_changes_survive_files_fields_and_new_parameters(changes):
    plant = load_plant(MAGLEV).replace(**changes)
    copies = (
        Plant.from_dict(json.loads(json.dumps(plant.to_dict()))),
        load_plant(plant.to_dict()),
        plant_from_text(plant_to_text(plant)).plant,
        pickle.loads(pickle.dumps(plant)),
    )
    for copy in copies:
        assert copy.to_dict() == plant.to_dict()
        heavy = copy.with_parameters({"m": 0.2})
        assert heavy.operating_point.named()[plant.inputs[0]] == pytest.approx(2 * 0.700357)
        assert (heavy.C.tolist(), heavy.x0.tolist()) == (plant.C.tolist(), plant.x0.tolist())
        assert_allclose(heavy.operating_point.outputs, plant.C @ [0.01, 0])
        assert_allclose(heavy.dynamics.outputs(np.eye(2), np.zeros((1, 2))), plant.C)


@pytest.mark.parametrize("changes", [{"A": np.eye(2)}, {"B": [0, 1]}, {"dt": 0.1}])
def test_new_matrices_drop_the_equations(changes):
    plant = load_plant(MAGLEV).replace(**changes)
    assert plant.dynamics is None and plant.operating_point is None and not plant.parameters
    assert plant.to_dict()["format_version"] == 1 and "equations" not in plant.to_dict()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[0, 1], [1900, 0]]}, "A is 1900 at row 2, column 1, but they give 1962"),
        ({"parameters": {"m": 0.1, "g": 9.81, "k": 1e-4}}, "disagree with the equations"),
        ({"C": [[0, 1]]}, "linear_outputs"),
        ({"operating_point": {"gap": 0.02, "speed": 0, "current": 0.7}}, "change held"),
        ({"dt": 0.1}, "continuous"),
        ({"format_version": 99}, "Upgrade"),
    ],
)
def test_a_file_at_odds_with_itself_is_refused(changes, message):
    for read in (load_plant, Plant.from_dict):
        with pytest.raises(InputError, match=message):
            read(load_plant(MAGLEV).to_dict() | changes)


def test_a_remark_called_equations_does_not_spoil_a_file_of_matrices():
    data = {"A": [[-1]], "B": [[1]], "dt": None, "equations": "x' = Ax + Bu"}
    assert Plant.from_dict(data).A.tolist() == [[-1]]
    with pytest.warns(UserWarning, match="its matrices were used"):
        assert load_plant(data).operating_point is None


def test_parameters_may_carry_units_and_x0_may_be_named():
    given = {"m": "0.05 kg", "g": {"value": 9.81, "unit": "m/s²"}, "k": 1e-4}
    plant = load_plant(MAGLEV | {"parameters": given, "x0": {"speed": 1}})
    assert plant.parameter_units == {"m": "kg", "g": "m/s²", "k": ""}
    assert plant.x0.tolist() == [0, 1]


@pytest.mark.parametrize("values", [{"mass": 1}, {"m": float("nan")}, {"m": "1"}, [1]])
def test_bad_parameters(values):
    with pytest.raises(InputError) as caught:
        load_plant(MAGLEV).with_parameters(values)
    assert caught.value.field == "parameters"


def test_the_stored_file_of_version_2():
    data = json.loads((FIXTURES / "plant-2.json").read_text(encoding="utf-8"))
    plant = Plant.from_dict(data)
    assert data.keys() <= plant.to_dict().keys() and plant.to_dict()["held"] == {"gap": 0.01}
    assert_allclose(matrices(plant)[1], [1962, 0, 28.014], rtol=1e-4)
    assert plant.with_parameters({"m": 0.2}).operating_point.inputs == pytest.approx(-1.400714)
    assert_allclose(plant.dynamics.bounds[0], [-0.01, 0.02])


def test_check_prints_the_operating_point_and_takes_parameters():
    def check(*flags):
        command = [sys.executable, FOLDER.parents[1] / "app.py", "check", FOLDER / "maglev.json"]
        return subprocess.run([*command, *flags], capture_output=True, text=True, check=True).stdout

    assert "Operating point: gap=0.01, speed=0, current=0.700357" in check()
    file = json.loads(check("--json", "--param", "m=0.2"))
    assert (file["format_version"], file["parameters"]["m"]) == (2, 0.2)
    assert file["operating_point"]["current"] == pytest.approx(1.400714)
