import control
import numpy as np
import pytest
from scipy import sparse

from core.plants.plant import Plant
from core.support.errors import InputError

A = [[0, 1], [-2, -3]]


def test_defaults_and_the_plant_file_round_trip():
    plant = Plant(A, [0, 1], states=np.array(["p", "v"]))
    assert (plant.B.tolist(), plant.C.tolist()) == ([[0], [1]], [[1, 0], [0, 1]])
    assert (plant.x0.tolist(), plant.outputs, plant.dt) == ([1, 1], ("p", "v"), None)
    assert Plant.from_dict(plant.to_dict()).to_dict() == plant.to_dict()


def test_sparse_matrices_and_python_control_systems():
    assert Plant(sparse.csr_array(A), [0, 1]).A.tolist() == A
    assert Plant.from_system(control.ss(A, [[0], [1]], [[1, 0]], 0, 0.1)).dt == 0.1


def test_a_malformed_catalogue_record_is_dropped():
    assert Plant(A, [0, 1], builtin={"name": "motor", "parameters": {"a": [[1]]}}).builtin is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[0, 1]]}, "1 row and 2 columns"),
        ({"A": [[0, 1], [2]]}, "Row 2 of A has 1 number"),
        ({"A": [[0, 1], [np.nan, 0]]}, "row 2, column 1 is NaN"),
        ({"A": np.array([[0, 1j], [0, 0]])}, "row 1, column 2 is complex"),
        ({"A": np.eye(201)}, "201 states; the limit is 200"),
        ({"A": sparse.coo_array((10**6, 10**6))}, "the limit is 250,000"),
        ({"B": [[0, 1]]}, "is it transposed"),
        ({"B": np.ones((2, 51))}, "51 inputs"),
        ({"B": [0, 10**400]}, "infinite"),
        ({"C": [[1, 0, 0]]}, "3 columns"),
        ({"D": [[1, 2]]}, "must be 2x1"),
        ({"dt": -1}, "sample time"),
        ({"x0": [1]}, "needs 2"),
        ({"states": ["a", "a"]}, "Two states"),
        ({"watched": [True]}, "rows of C"),
    ],
)
def test_faults_are_named_with_their_field(changes, message):
    with pytest.raises(InputError, match=message) as error:
        Plant(**({"A": A, "B": [0, 1]} | changes))
    assert error.value.field in changes
