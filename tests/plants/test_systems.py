"""Linear python-control systems."""

import control
import numpy as np
import pytest

from core import InputError, Plant, export_design, load_plant, lqr, plant_from_text, tune
from core.readers import open_plant

A, B, C = [[0, 1], [-2, -3]], [[0], [1]], [[1, 0]]


def response(plant, s):
    return plant.C @ np.linalg.solve(s * np.eye(plant.n) - plant.A, plant.B) + plant.D


@pytest.mark.parametrize("slycot", [True, False])
def test_a_transfer_function_gets_the_states_that_a_typed_one_does(slycot, monkeypatch):
    monkeypatch.setattr(control.statesp, "slycot_check", lambda: slycot)
    reading = open_plant(control.tf([3, 1], [2, 1, 5]))
    typed = plant_from_text({"numerator": "3 1", "denominator": "2 1 5"}).plant
    for key in "ABCD":
        assert np.array_equal(getattr(reading.plant, key), getattr(typed, key))
    assert reading.plant.canonical and "canonical form" in reading.notes[0]


@pytest.mark.parametrize(
    ("num", "den", "order"),
    [
        ([[[1], [2, 1]]], [[[1, -1, 2], [1, -1, 2]]], 2),
        ([[[1]], [[1, 0]]], [[[1, -1]], [[1, 1, -2]]], 2),
        ([[[1], [0]], [[3], [1e-6, 1]]], [[[1, 1], [1]], [[1], [1, 1e3, 0]]], 3),
    ],
)
def test_several_inputs_or_outputs_get_a_minimal_realisation(num, den, order):
    system = control.tf(num, den)
    plant = load_plant(system)
    assert plant.n == order and plant.canonical
    assert response(plant, 0.7j) == pytest.approx(system(0.7j))


def test_a_matrix_of_transfer_functions_gets_back_its_order():
    rng = np.random.default_rng(0)
    system = control.ss(*(rng.normal(size=s) for s in ((4, 4), (4, 2), (3, 4))), 0)
    plant = load_plant(control.tf(system))
    assert plant.n == 4 and response(plant, 2j) == pytest.approx(system(2j))


@pytest.mark.parametrize(("num", "den", "why"), [([1, 0, 0], [1, 1], "proper"), (2, 1, "constant")])
def test_transfer_functions_with_no_realisation(num, den, why):
    with pytest.raises(InputError, match=why):
        load_plant(control.tf(num, den))


@pytest.mark.parametrize("system", [control.ss(A, B, C, 0, None), control.tf(1, [1, 1], None)])
def test_an_open_time_base_is_doubted_until_it_is_given(system):
    for read in (load_plant, Plant.from_system):
        with pytest.warns(UserWarning, match="dt=None") as said:
            assert read(system).dt is None
        assert len(said) == 1
    assert load_plant(system, dt=0).dt is None
    assert load_plant(system, dt=0.1).dt == 0.1


@pytest.mark.parametrize(
    "make",
    [
        lambda: control.ss(A, B, C, 0),
        lambda: control.c2d(control.tf(1, [1, 1]), 0.1),
        lambda: control.interconnect(
            [control.ss(A, B, C, 0, inputs="v"), control.ss(-9, 9, 1, 0, outputs="v")],
            inputs="u[0]",
            outputs="y[0]",
        ),
    ],
)
def test_names_do_not_depend_on_how_many_systems_came_before(make):
    fronts = [lqr(make(), 1, 1) for _ in range(2)]
    first, second = (export_design(front, front.knee, "c") for front in fronts)
    assert first == second and fronts[0].plant.name == "plant"


def test_a_name_is_kept():
    assert load_plant(control.ss(A, B, C, 0, True, name="arm"), dt=0.1).name == "arm"


@pytest.mark.parametrize("name", ["reference", "options"])
@pytest.mark.parametrize("value", [1, 0, 0.5, "angle", [1], np.ones(2)], ids=repr)
def test_values_without_their_names_are_refused(name, value):
    with pytest.raises(InputError, match=f"such as {name}=") as error:
        tune("motor", **{name: value})
    assert error.value.field == name


def test_lqr_takes_one_requirement_alone_and_refuses_other_types():
    assert lqr("motor", 1, 1, requirements="peak_input<=1e6").settings.requirements
    for wrong in ({"scenario": {"horizon": 5}}, {"requirements": 1}, {"requirements": [None]}):
        with pytest.raises(InputError):
            lqr("motor", 1, 1, **wrong)
