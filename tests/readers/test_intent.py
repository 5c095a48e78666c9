"""Which plant a script means, and what travels with it."""

import json
from pathlib import Path

import control
import numpy as np
import pytest

from core import Ambiguous, InputError, Plant, Scenario, load_plant, lqr
from core.readers import open_plant, plant_from_text, plant_to_text

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
A, B = np.array([[0, 1], [-4, -0.5]]), np.array([[0], [2.0]])
PLANT = "A = [0 1; -4 -0.5];\nB = [0; 2];\n"
PYTHON = "import numpy as np\nA = np.array([[0, 1], [-4, -0.5]])\nB = np.array([[0], [2]])\n"
SPRING = "m = 0.5; k = 2; c = k/8; q = 30;\nA = [0 1; -k/m -c/m]; B = [0; 1/m];\n"
PENDULUM = """syms th w u m l
g = 9.81;
f = [w; -g/l*sin(th) - 0.1*w + u/(m*l^2)];
A = double(subs(jacobian(f, [th w]), [th w u m l], [pi 0 0 2 0.5]));
B = double(subs(jacobian(f, u), {m, l}, {2, 0.5}));
C = [1 0];
K = lqr(A, B, diag([10 1]), 1);
"""


def assert_is_the_plant(plant):
    assert (plant.A.tolist(), plant.B.tolist(), plant.dt) == (A.tolist(), B.tolist(), None)


def own_gain(plant):
    own = plant.suggested
    reference = (1.0,) * len(own.integral)
    scenario = Scenario(
        sample_time=own.sample_time,
        tracked=own.integral,
        reference=reference,
        integral=bool(reference),
    )
    design = lqr(plant, Q=own.Q, R=own.R, scenario=scenario).knee
    return np.hstack([design.K, design.Ki]) if own.integral else design.K


@pytest.mark.parametrize("name", EXPECTED)
def test_cases(name):
    reading, expected = open_plant(CASES / name), EXPECTED[name]
    for key in "AB":
        assert getattr(reading.plant, key) == pytest.approx(np.array(expected[key]))
    assert (reading.plant.dt, reading.warnings) == (expected["dt"], ())
    assert list(reading.plant.states) == expected.get("states", list(reading.plant.states))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m", "F = [0 1; -4 -.5]; G = [0; 2]; A = 3; B = 4; K = -lqr(F, G, eye(2), 1);"),
        ("a.m", PLANT + "K = lqr(A, B, eye(2), 1); A = A - B*K; load other; more_plots\nB = [1 2"),
        ("a.m", PLANT + "K = lqr(A, B, eye(2), 1); C = [1 0]; L = lqr(A', C', eye(2), 1)';"),
        ("a.m", PLANT + "if rank(ctrb(A, B)) < 2, error('no'); else K = lqr(A, B, eye(2), 1); end"),
        ("a.m", PLANT + "for r = [1 2 3], X = care(A, B, eye(2), r); end"),
        ("a.m", PLANT + "x = [1; 0]; for k = 1:1e5, x = x + 1e-3*(A*x + B*u(k)); end"),
        ("a.m", PLANT + "E = eye(2) * 3; Ts = 0.1; K = lqr(A, B, eye(2), 1);"),
        ("a.m", PLANT + "s = tf('s'); lead = (s + 1)/(s + 9); A11 = A(1:2, 1:2); B11 = B(1:2);"),
        ("a.m", "P = ss([0 1; -4 -.5], [1 0; 0 2], [1 0], 0); K = lqr(P(:, 2), eye(2), 1);"),
        ("a.m", "function K = f(r)\n" + PLANT + "K = g(A, B, r);\nfunction K = g(F, G, r)\n"
         "K = lqr(F, G, eye(2), r);"),
        ("a.py", PYTHON + "import control\nK = control.lqr(A, B, np.eye(2), 1)[0]\nA[0, 0] = 5"),
        ("a.py", PYTHON + "from mine import lqr\nK = lqr(A, B, np.eye(2), np.eye(1))\nA = 0"),
        ("a.py", PYTHON + "print 'K'\nK = lqr(A, B, np.eye(2), 1)\nA = = 2"),
        ("a.py", "import scipy.linalg as la\nclass Rig(Node):\n    def __init__(self, name):\n"
         "        self.F, self.G = [[0, 1], [-4, -.5]], [[0], [2]]\n    def gain(self):\n"
         "        return la.solve_continuous_are(self.F, self.G, np.eye(2), 1)"),
    ],
)  # fmt: skip
def test_the_plant_is_what_the_design_was_handed(read, name, text):
    reading = read(text, name)
    assert_is_the_plant(reading.plant)
    assert not reading.warnings


def test_other_columns_are_disturbances(read):
    script = "A = [0 1; -4 -.5]; B = [1 0; 0 2]; C = [1 0]; D = [3 4]; lqr(A, B(:, 2), eye(2), 1)"
    reading = read(script, "a.m")
    assert reading.plant.D.tolist() == [[4]]
    assert any("column 1 of B" in note and "disturbance" in note for note in reading.notes)


def test_designs_for_several_plants_are_a_question(read):
    script = PLANT + "K = lqr(A, B, eye(2), 1);\nA = 2*A;\nK = lqr(A, B, eye(2), 5);"
    with pytest.raises(Ambiguous, match="line 3") as error:
        read(script, "a.m")
    first, second = (read(script, "a.m", variable=x).plant for x in error.value.answers)
    assert_is_the_plant(first)
    assert (second.A[0, 1], second.suggested.R.item()) == (2, 5)


def test_a_design_for_an_unknown_plant_is_never_passed_over_silently(read):
    reading = read(PLANT + "F = f(A);\nK = lqr(F, B, eye(2), 1);", "a.m")
    assert "line 4" in reading.warnings[0] and "Line 3" in reading.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "plot(t)\nk = stiffness(2);\nA = [0 1; -k 0]; B = [0; 1]; lqr(A, B, 1, 1)",
            "Line 2 .*stiff",
        ),
        ("syms k\nA = [0 1; -k 0]; B = [0; 1];", "Line 2 .*symbol k"),
        ("function K = f(k)\nA = [0 1; -k 0]; B = [0; 1];", "Line 1 .*k is an argument"),
        ("load rig.mat\nK = lqr(A, B, Q, R);", "Line 1 .*rig.mat"),
    ],
)
def test_a_refusal_names_the_line_that_caused_it(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a.m")


@pytest.mark.parametrize(
    "text",
    [
        "p = {'a': 3.2, 'b': 0.6}\nrate = 2",
        "import time\nimport numpy as np\nstart = time.time()\ngain = np.array([[1, 2, 3]])",
    ],
)
def test_stray_numbers_are_no_plant(read, text):
    with pytest.raises(InputError, match="has no A"):
        read(text, "a.py")


def test_a_toolboxs_states_give_way_to_the_transfer_function(read):
    reading = read("G = tf(1, [1 2 3]); [A, B] = ssdata(ss(G)); K = lqr(A, B, eye(2), 1);", "a.m")
    assert (reading.plant.canonical, reading.plant.suggested) == (True, None)
    assert "toolbox" in reading.warnings[0]


def test_a_notebook_names_its_cell(read):
    cells = [{"cell_type": "code", "source": x} for x in ("!ls\nB = [[1]]", "x = 1\nA = f(x)")]
    with pytest.raises(InputError, match="Line 2 of cell 2"):
        read(json.dumps({"cells": cells}), "a.ipynb")


def test_helpers(read):
    with pytest.raises(InputError, match=r"Line 1 .*helper_model"):
        load_plant(CASES / "calls_helper.m")
    for files in (
        {"helper_model.m": PLANT, "main.m": "helper_model;\n[Ad, Bd] = c2d(A, B, 0.05);"},
        {"main.m": "[A, B] = rig(4);",
         "rig.m": "function [F, G] = rig(k)\nF = [0 1; -k -.5]; G = [0; 2];"},
        {"model.m": "A = [0 1; -k -.5]; B = [0; 2];", "values.m": "k = 4;"},
        {"main.m": "A = readmatrix('F.csv'); B = [0; 2];", "F.csv": "0,1\n-4,-0.5"},
        {"main.py": "import p as P\nA = [[0, 1], [-P.k, -.5]]\nB = [[0], [2]]", "p.py": "k = 4"},
        {"main.py": "from rig import *\nK = lqr(A, B, 1, 1)", "rig.py": PYTHON},
    ):  # fmt: skip
        assert_is_the_plant(read(files).plant)
    with pytest.raises(InputError, match=r"Line 2 of values\.m"):
        read({"main.m": "values\nA = k; B = 1;", "values.m": "\nk = f(1);"})


@pytest.mark.parametrize(
    "line", ["x0 = [pi + .1; 0];", "x0 = [3.1416; 0];", "xe = [5; 0]; x0 = [5.1; 0];"]
)
def test_an_absolute_start_is_doubted(read, line):
    assert "deviation" in read(PLANT + line, "a.m").warnings[0]
    assert not read(PLANT + "x0 = [1; 20*pi/180];", "a.m").warnings


def test_the_authors_weights_give_the_authors_gain(read):
    Q, C = np.array([[3, 1, 0.5], [1, 2, 0], [0.5, 0, 9]]), np.array([[1.0, 0]])
    weights = "C = [1 0]; Q = [3 1 .5; 1 2 0; .5 0 9];"

    def gain(text, name="a.m"):
        return own_gain(read(text, name).plant)

    assert gain(PLANT + weights + "lqr(A, B, Q(1:2, 1:2), .1)") == pytest.approx(
        control.lqr(A, B, Q[:2, :2], 0.1)[0]
    )
    assert gain(PLANT + weights + "lqry(ss(A, B, C, 0), 5, 2)") == pytest.approx(
        control.lqr(A, B, 5 * C.T @ C, 2)[0]
    )
    augmented = np.block([[A, np.zeros((2, 1))], [-C, 0]]), np.vstack([B, 0])
    assert gain(PLANT + weights + "lqi(ss(A, B, C, 0), Q, 2)") == pytest.approx(
        control.lqr(*augmented, Q, 2)[0] * [1, 1, -1]
    )
    sampled = control.ss(np.eye(2) + 0.1 * A, 0.1 * B, C, 0, 0.1)
    script = PYTHON + "G = ct.ss(np.eye(2) + .1*A, .1*B, [[1, 0]], 0, .1)\n"
    script += f"ct.dlqr(G, {Q.tolist()}, 2, integral_action=[[1, 0]])"
    assert gain(script, "a.py") == pytest.approx(
        control.dlqr(sampled, Q, 2, integral_action=C)[0] * [1, 1, 10]
    )


def test_a_sampled_design_offers_both_plants(read):
    script = PLANT + "[Ad, Bd] = c2d(A, B, 0.05); K = dlqr(Ad, Bd, eye(2), 1);"
    reading = read(script, "a.m")
    assert_is_the_plant(reading.plant)
    assert reading.plant.suggested.sample_time == 0.05
    assert any("--variable Ad" in note for note in reading.notes)
    exact = read(script, "a.m", variable="Ad").plant
    assert (exact.dt, exact.suggested.sample_time) == (0.05, None)
    assert own_gain(exact) == pytest.approx(control.dlqr(exact.A, exact.B, np.eye(2), 1)[0])
    assert read(PLANT + "lqrd(A, B, eye(2), 1, .02)", "a.m").plant.suggested.sample_time == 0.02


def test_dlqr_says_that_the_plant_is_discrete(read):
    script = "A = [1 .1; 0 1]; B = [0; .1]; K = dlqr(A, B, eye(2), 1);"
    assert read("p.Ts = 0.1;" + script, "a.m").plant.dt == 0.1
    assert "counted in samples" in read(script, "a.m").warnings[0]
    assert not read(script, "a.m", dt=0.1).warnings


@pytest.mark.parametrize("weights", ["eye(2), 1, [0; .1]", "eye(3), 1", "f(2), 1", "eye(2), -1"])
def test_weights_that_do_not_carry_over_are_noted(read, weights):
    reading = read(PLANT + f"K = lqr(A, B, {weights});", "a.m")
    assert reading.plant.suggested is None
    assert any("weights on line 3 were passed over" in note for note in reading.notes)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m", SPRING),
        ("a.m", "p.m = 0.5; k = 2; M = diag([1 p.m]); A = M \\ [0 1; -k -k/8]; B = inv(M)*[0; 1];"),
        ("a.m", "m = 0.5; k = 2; P = dss([0 1; -k -k/8], [0; 1], [1 0], 0, diag([1 m]));"),
        ("a.m", "m = 0.5; k = 2; s = tf('s'); G = 1/(m*s^2 + k/8*s + k);"),
        ("a.m", SPRING + "P = c2d(ss(A, B, [1 0], 0), .1); lqr(P, eye(2), 1); t = 0:m:k;"),
        ("a.py", "def rig(m=0.5):\n    if m <= 0:\n        raise ValueError\n    k = 2\n"
         "    return np.array([[0, 1], [-k/m, -k/8/m]]), np.array([0, 1/m])\nA, B = rig()"),
    ],
)  # fmt: skip
def test_changing_a_parameter_is_editing_the_script(read, name, text):
    plant = read(text, name).plant
    edited = read(text.replace("0.5", "3.0"), name).plant
    stored = json.loads(json.dumps(plant.to_dict()))
    for copy in (
        Plant.from_dict(stored),
        load_plant(stored),
        plant_from_text(plant_to_text(plant)).plant,
    ):
        assert (copy.parameters, copy.dynamics) == ({"m": 0.5, "k": 2}, None)
        assert copy.to_dict() == stored
        changed = copy.with_parameters({"m": 3})
        for key in "ABCD":
            assert getattr(changed, key) == pytest.approx(getattr(edited, key))


@pytest.mark.parametrize(
    "text",
    [
        "n = 2; k = 3; A = -k*n*eye(n); B = ones(n, 1);",
        "n = 2; k = 3; A = -k*n; if n > 5, A = 0; end; B = k;",
        "n = 2; k = 3; A = -k*n + floor(n); B = k;",
        "Ts = 0.1; k = 3; A = 1 - k*Ts; B = Ts; dlqr(A, B, 1, 1);",
    ],
)
def test_a_number_whose_effect_is_not_followed_is_no_parameter(read, text):
    assert read(text, "a.m").plant.parameters == {"k": 3}


def test_parameters_in_the_editor_and_in_files(read):
    plant = read(SPRING.replace("k = 2", "k = ureal('k', 2, 'Range', [1 4])"), "a.m").plant
    assert plant.with_parameters({"m": 1}).suggested.ranges == {"k": (1, 4)}
    fields = plant_to_text(plant)
    assert plant_from_text(fields).plant.to_dict() == plant.to_dict()
    assert plant_from_text(fields | {"parameters": "m = 1"}).plant.B[1] == 1
    edited = plant_from_text(fields | {"B": "[0; 7]"})
    assert (edited.plant.parameters, edited.plant.suggested, len(edited.warnings)) == ({}, None, 1)
    assert open_plant(plant.to_dict() | {"B": [0, 7]}).warnings
    with pytest.raises(InputError, match="m = 0, A has no finite value"):
        plant.with_parameters({"m": 0})


def test_jacobians_bring_their_equations(read):
    plant = read(PENDULUM, "a.m").plant
    assert plant.parameters == {"m": 2, "l": 0.5, "g": 9.81}
    assert (plant.states, plant.p, plant.operating_point.states[0]) == (("th", "w"), 1, np.pi)
    rates = plant.dynamics.rates(np.array([[1.0], [0]]), np.zeros((1, 1)))
    assert rates[1] == pytest.approx(9.81 / 0.5 * np.sin(1))
    for copy in (Plant.from_dict(plant.to_dict()), plant_from_text(plant_to_text(plant)).plant):
        assert copy.with_parameters({"l": 1}).A[1, 0] == pytest.approx(9.81)
        assert copy.suggested == plant.suggested
    moving = read(PENDULUM.replace("pi 0 0", "1 2 0"), "a.m").plant  # not at rest
    assert moving.dynamics is None
    assert moving.A[1, 0] == pytest.approx(-9.81 / 0.5 * np.cos(1))


def test_a_nonlinear_system_is_linearised_as_python_control_does(read):
    script = """import control as ct, numpy as np
def rates(t, x, u, params):
    push = np.clip(u[0], -5, 5)
    return [x[1], -params.get('g', 1) * np.sin(x[0]) - x[1] + push]
rig = ct.nlsys(rates, lambda t, x, u, p: x[:1], states=['angle', 'rate'], inputs=1, outputs=1,
               params={'g': 9.8})
linear = rig.linearize([np.pi, 0], 0)
K, _, _ = ct.lqr(linear, np.eye(2), 1)
"""
    plant, scope = read(script, "a.py").plant, {}
    exec(script, scope)
    for key in "ABCD":
        assert getattr(plant, key) == pytest.approx(getattr(scope["linear"], key), abs=1e-5)
    assert (plant.parameters, plant.outputs) == ({"g": 9.8}, ("angle",))
    assert plant.dynamics.rates(np.zeros((2, 1)), np.array([[9.0]]))[1] == pytest.approx(5)


def test_a_drifting_state_can_be_left_out(read):
    scenario = Scenario(tracked=(0,), reference=(1.0,), integral=True)
    with pytest.raises(InputError, match=r"'x1' drifts.*--drop x1"):
        lqr(load_plant(CASES / "speed_loop.m"), Q=[1, 1, 1], R=[1], scenario=scenario)
    plant = load_plant(CASES / "speed_loop.m", drop=["x1"])
    assert lqr(plant, Q=[1, 1], R=[1], scenario=scenario).knee.K.shape == (1, 1)
    with pytest.raises(InputError, match="'x1' depends on it"):
        load_plant(CASES / "speed_loop.m", drop=["x2"])
    whole = read("b = 2; A = [0 1; 0 -b]; B = [0; 5]; lqr(A, B, diag([1 7]), 1)", "a.m").plant
    plant = plant_from_text(plant_to_text(whole) | {"drop": "x1"}).plant
    assert (plant.suggested.Q.item(), plant.with_parameters({"b": 3}).A.item()) == (7, -3)
