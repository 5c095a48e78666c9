import numpy as np
import pytest

from core.readers import Ambiguous, read_plant
from core.support.errors import InputError

A, B = [[0, 1], [-2, -3]], [[0], [0.5]]
PLANT = "A = [0 1; -2 -3];\nB = [0; 0.5];\n"
PYTHON = "import numpy as np\nA = np.array([[0, 1], [-2, -3]])\nB = np.array([[0], [0.5]])\n"


@pytest.mark.parametrize(
    "script",
    [
        PLANT,
        "a=[0,1;-2,-3],b=[0 .5]'",
        "A = [0 1 % first; row\n\n -2 ... more\n -3];\nB = [0 0.5];",
        "m = 2; k = 4; b = 6; c = 1;\nA = [0 1; -k/m -b/m]; B = [0; 1/m];",
        "p.m = 2; q = p; q.m = 9; A = [zeros(1) eye(1); -p.m -3]; B = [0; p.m^-1];",
        "M = diag([1 2]); A = M \\ [0 1; -4 -6]; B = inv(M) * [0; 1];",
        "clear all; clc\n" + PLANT + "%{\nA = [9];\n%}\nK = lqr(A, B, eye(2), 1);\ngrid on",
        PLANT + "[K, S, E] = lqr(A, B, Q, R); title('A = [9]; 50%'); for k = 1:3, y(k) = A(1); end",
        "function [A, B] = rig()\n" + PLANT + "end\nfunction other\nA = 9;\nend",
        PLANT + "return\nA = 9;",
        PLANT + "sys = ss(A, B, [1 0], 0); Ts = 0.1; sampled = c2d(sys, Ts);",
        PLANT + "Ts = 0.1; [Ad, Bd] = c2d(A, B, Ts);",
        PLANT + "K = lqr(A, B, Q, R); closed = ss(A - B * K, B, [1 0], 0);",
        PLANT + "dt = 0.01; t = 0:dt:5;",
        PLANT + "C = 1e-6; D = 0.3; E = 2e11; a1 = 1; b1 = 2;",
        "sys = dss([0 2; -8 -12], [0; 2], [1 0], 0, diag([2 4]));",
        "rig.A = [0 1; -2 -3]; rig.B = [0; 0.5];",
        "A_lon = [0 1; −2 −3]; B_lon = [0; 5d-1];",
        "# Created by Octave\n# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 0 1\n -2 -3\n\n"
        "# name: B\n# type: matrix\n# rows: 2\n# columns: 1\n 0\n 0.5\n",
    ],
)
def test_matlab_scripts(read, script):
    plant = read(script, "rig.m").plant
    assert (plant.A.tolist(), plant.B.tolist(), plant.dt) == (A, B, None)


@pytest.mark.parametrize(
    "script",
    [
        PYTHON,
        PYTHON + "K, S, E = control.lqr(A, B, Q, R)\nprint(A)\nfor i in range(3):\n    y = A @ B",
        "A = [[0, 1], [-2, -3]]\nB = [[0], [0.5]]",
        "A = [[ 0.  1.]\n [-2. -3.]]\nB = [0.  0.5]",
        "A: [[0, 1], [-2, -3]]\nB: [0, 0.5]",
        "from numpy import array\nm, k = 2, 2**2\n"
        "A = array([[0, 1],\n [-k / m, -3]], dtype=float)\n"
        "B = array([0, 1]).reshape(-1, 1) / m",
        "A = np.matrix('0 1; -2 -3')\nB = np.vstack([np.zeros((1, 1)), [[0.5]]])",
        "import control as c\nG = c.ss([[0, 1], [-2, -3]], [[0], [.5]], [1, 0], 0)",
    ],
)
def test_numpy_scripts(read, script):
    plant = read(script).plant
    assert (plant.A.tolist(), plant.B.tolist(), plant.dt) == (A, B, None)


@pytest.mark.parametrize(
    "line",
    [
        "A(2, k) = 5;",
        "A(0, 1) = 5;",
        "A++",
        "for k = 1:n, A = 2 * A; end",
        "for k = 1:1e5, if k == 9e4, A = 2 * A; end; end",
        "for k = 1:2, if rand > 0.5, break; end; A = 2 * A; end",
        "if big A = 2 * A; end",
        "try, risky(1); catch, A = 2 * A; end",
        "A = gain * A;",
        "load other.mat",
        "eval('A = 1');",
        "more_settings",
        "clear A",
        "dt = 0,1",
        "A = [0 1; 2];",
        "A = zeros(1e6);",
        "sys = ss(A, B, [1 0], 0, period());",
        "sys = ss(A, B, [1 0], 0); sys.A(k) = 2;",
        "sys = ss(A, B, [1 0], 0); set(sys, name, 1);",
        "A = [1 2",
    ],
)
def test_what_may_change_the_plant_is_refused_by_line(read, line):
    with pytest.raises(InputError, match=r"[Ll]ine 3"):
        read(PLANT + line, "rig.m")


@pytest.mark.parametrize(
    "line",
    [
        "A *= gain",
        "M = A; M[k, 0] = 5",
        "row = A[0]; row += k",
        "np.put(A, 0, 1)",
        "np.negative(A, out=A)",
        "A.sort()",
        "A.shape = (4, 1)",
        "from mine import tweak; tweak(A)",
        "for k in steps: A = 2 * A",
        "def f(): A[0, 0] = 1\nif big: f()",
        "def f(M):\n    if big: return M\n    return 2 * M\nA = f(A)",
        "A = __import__('os').getcwd()",
    ],
)
def test_python_changes_are_refused_by_line(read, line):
    with pytest.raises(InputError, match=r"Line [45]"):
        read(PYTHON + line, "rig.py")


@pytest.mark.parametrize(
    "line",
    [
        "sys = ss(A, B, [1 0], 0, 'InputDelay', 0.2);",
        "s = ss(A, B, [1 0], 0); s.OutputDelay = 1;",
        "s = ss(A, B, [1 0], 0); set(s, 'InputDelay', 1);",
    ],
)
def test_a_delay_is_never_dropped(read, line):
    with pytest.raises(InputError, match="time delay"):
        read(PLANT + line, "rig.m")


def test_a_singular_descriptor_is_refused(read):
    with pytest.raises(InputError, match="singular"):
        read(PLANT + "E = [1 0; 0 0];", "rig.m")


def test_a_system_gives_its_sample_time_and_names(read):
    script = "A = [1 .1; 0 1]; B = [0; .1]; x0 = [1; 2]; names = {'p' 'v'};\n"
    plant = read(script + "s = ss(A, B, [1 0], 0, 0.1, 'statename', names);", "rig.m").plant
    assert (plant.dt, plant.states, plant.x0.tolist()) == (0.1, ("p", "v"), [1, 2])
    with pytest.raises(InputError, match="sample time is not stated"):
        read(script + "s = ss(A, B, [1 0], 0, -1);", "rig.m")
    assert read(script + "s = ss(A, B, [1 0], 0, -1);", "rig.m", dt=0.5).plant.dt == 0.5


def test_two_plants_are_a_question_and_the_sample_time_goes_to_the_discrete_one(read):
    script = PLANT + "C = [1 0]; D = 2; Ts = 0.1; Ad = eye(2) + Ts * A; Bd = Ts * B;"
    with pytest.raises(Ambiguous, match="--variable: A, Ad") as error:
        read(script, "rig.m")
    assert (error.value.option, error.value.answers) == ("variable", ("A", "Ad"))
    assert "--" not in error.value.question
    assert read(script, "rig.m", variable="A").plant.dt is None
    sampled = read(script, "rig.m", variable="Ad").plant
    assert (sampled.dt, sampled.p, sampled.D.item()) == (0.1, 1, 2)
    assert pytest.approx(np.eye(2) + 0.1 * np.array(A)) == sampled.A


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.m", "num = [2 6]; den = conv([1 1], [2 4]);"),
        ("g.m", "G = tf([0 1 3], [1 3 2]);"),
        ("g.m", "G = zpk(-3, [-1 -2], 1);"),
        ("g.json", '{"num": [1, 3], "den": [1, 3, 2]}'),
        ("g.csv", "num,1,3\nden,1,3,2"),
    ],
)
def test_transfer_functions(read, name, text):
    plant, s = read(text, name).plant, 0.7j
    response = plant.C @ np.linalg.solve(s * np.eye(2) - plant.A, plant.B) + plant.D
    assert response.item() == pytest.approx((s + 3) / (s**2 + 3 * s + 2))


def test_a_period_that_the_script_never_uses_is_named_and_not_applied():
    reading = read_plant(
        [("rig.m", b"Ts = 1/200; A = [0 1; 0 -2]; B = [0; 1]; K = lqr(A, B, eye(2), 1);")]
    )
    assert not reading.plant.dt and not reading.plant.suggested.sample_time
    assert any("Ts = 0.005" in note for note in reading.notes)
