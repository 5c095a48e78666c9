"""Files that were once read wrongly, or refused for the wrong reason, and others of their kinds."""

# ruff: noqa: E501 (a script stays on one line of its table)
import io
import zipfile
from pathlib import Path

import numpy as np
import pytest

from core import Ambiguous, InputError, lqr
from core.plants.diagnosis import diagnose
from core.readers import open_plant

FOLDER = Path(__file__).parent / "misreads"
PLANT = "A = [0 1; -4 -0.5];\nB = [0; 2];\n"
PYTHON = "import numpy as np\nA = np.array([[0, 1], [-4, -0.5]])\nB = np.array([[0], [2.]])\n"
DESIGN = "K = lqr(A, B, eye(2), 1);\n"


@pytest.mark.parametrize(
    ("name", "key", "expected"),
    [
        ("mask.py", "A", [[0, 1], [-1.5, -0.5]]),
        ("mask.m", "A", [[0, 1], [-1.5, -0.5]]),
        ("mask_weights.py", "Q", np.diag([50, 0.25, 1 / 9])),
        ("mask_weights.m", "Q", np.diag([5, 5])),
        ("matrix_copy.py", "A", [[4, 1], [1, 9]]),
        ("integer_array.py", "Q", [[1, 0], [0, 0]]),
        ("z_inverse.m", "D", [[1]]),
        ("transposed.m", "A", [[0, 1], [-2, -3]]),
        ("shifted.m", "A", [[0, 1], [-2, -3]]),
        ("shifted.m", "C", [[1, 0]]),
        ("start_by_another_name.m", "x0", [0.05, 0]),
        ("live_script.mlx", "B", [[0], [0.5]]),
        ("octave_power.m", "B", [[0], [2]]),
        ("uncalled_main.m", "B", [[0], [0.25]]),
        ("percent.txt", "A", [[0, 1], [-1, -0.1]]),
        ("root.txt", "A", [[-0.075]]),
        ("word_paste.txt", "A", [[0, 1], [-1, 0]]),
    ],
)
def test_the_numbers(name, key, expected):
    reading = open_plant(FOLDER / name)
    found = getattr(reading.plant.suggested if key == "Q" else reading.plant, key)
    assert (found, reading.warnings) == (pytest.approx(np.array(expected)), ())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("settings_file.py", "Line 7 .*come from a file"),
        ("except_branch.py", "Line 6 .*numpy.linalg.expm"),
        ("flat.py", r"Line 3 .*\.flat"),
        ("slow_round.py", "Line 3 .*round"),
        ("delay_dropped.m", "Line 3 .*--delay 3"),
        ("controller_taken.m", "Line 2 .*--delay 3"),
        ("dlti.py", "discrete, but its sample time is not stated"),
        ("missing_helper.m", r"give stiffness_of\.m"),
        ("class_file.m", "classes are not read"),
        ("bracket.txt", "Line 5: .*only after a number"),
        ("latex.txt", "It is LaTeX"),
        ("a_log.csv", "It is a log"),
        ("same_name.json", "both called 'elbow'"),
    ],
)
def test_the_refusals(name, message):
    with pytest.raises(InputError, match=message):
        open_plant(FOLDER / name)


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("integer_array.py", "notes", "cuts off the decimals"),
        ("shifted.m", "notes", "shifts A by 1"),
        ("weights_cross_term.m", "notes", "N, which cannot be used"),
        ("loop_first_pass.m", "warnings", "later passes differ"),
        ("sweep_cut_short.m", "warnings", "400 values of speed, from 0.1 to 40"),
        ("off_equilibrium.py", "warnings", "no equilibrium"),
    ],
)
def test_the_remarks(name, kind, words):
    assert any(words in text for text in getattr(open_plant(FOLDER / name), kind))


def test_nothing_is_said_twice_or_without_cause():
    reading = open_plant(FOLDER / "no_sample_time.m")
    assert sum("sample time" in x for x in reading.notes + reading.warnings) == 1
    assert not any("column" in x for x in open_plant(FOLDER / "noise_columns.m").notes)


def test_the_diagnoses():
    assert "unstable mode at +5" in diagnose(open_plant(FOLDER / "cosd.m").plant).refusal
    assert "--drop wheel" in diagnose(open_plant(FOLDER / "rolling.json").plant).refusal
    assert diagnose(open_plant(FOLDER / "rolling.json", drop=["wheel"]).plant).stabilisable
    with pytest.raises(InputError, match=r"Q puts no weight.*'where'"):
        lqr(open_plant(FOLDER / "ghost.json").plant, Q=[0, 1], R=[1])


@pytest.mark.parametrize(
    ("name", "text", "variable"),
    [
        ("a.m", "for v = [2 3 5]\nc = v^2/2; A = [0 v; 0 -c]; B = [0; 1];\n" + DESIGN + "end", "v"),
        ("a.m", "v = [2 3 5];\nfor i = 1:3\nA = [0 v(i); 0 -v(i)^2/2]; B = [0; 1];\n" + DESIGN + "end", "v"),
        ("a.m", "vs = [2 3 5];\nfor i = 1:3\nv = vs(i); P = c2d(ss([0 v; 0 -v^2/2], [0; 1]), .1);\nlqr(P, eye(2), 1);\nend", "v"),
        ("a.py", "def gain(speed):\n    return ct.lqr([[0, speed], [0, -speed**2/2]], [[0], [1]], np.eye(2), 1)\ngains = [gain(v) for v in np.array([2., 3, 5])]", "v"),
        ("a.py", "for i, v in enumerate([2, 3, 5]):\n    A = np.array([[0, v], [0, -v**2/2]])\n    ct.lqr(A, [[0], [1]], np.eye(2), 1)", "v"),
    ],
)  # fmt: skip
def test_a_sweep_is_one_plant_with_that_parameter(read, name, text, variable):
    plant = read(text, name).plant
    assert plant.parameters[variable] == 5
    assert plant.with_parameters({variable: 4}).A.tolist() == [[0, 4], [0, -8]]


def test_a_sweep_that_no_parameter_gives_is_a_question_with_an_honest_count(read):
    text = "for i = 1:{}\nA = [0 1; -floor(i) 0]; B = [0; 1];\n" + DESIGN + "end"
    with pytest.raises(Ambiguous, match="designs for 200 plants"):
        read(text.format(200), "a.m")
    with pytest.raises(Ambiguous, match="at least"):
        read(text.format("1e5"), "a.m")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.m", "for k = [1 2], A = [0 1; -k 0]; B = [0; 1]; end", "several times"),
        ("a.m", PLANT + "M = []; lqr(M, B, 1, 1);", "an empty matrix"),
        ("a.m", "G = tf(1, [1 2]); H = series(G, actuator);", "also makes the system H"),
        ("a.py", PYTHON + "from mine import tune\nok = tune(1, A)\nlqr(2 * A, B, 1, 1)", "to tune"),
    ],
)
def test_a_plant_that_may_not_be_the_last_word_gets_a_warning(read, name, text, words):
    assert any(words in x for x in read(text, name).warnings)


@pytest.mark.parametrize(
    "text",
    [
        "def rig(k):\n    A = [[0, 1], [-k, 0]]\n    B = [[0], [1]]\nrig(1)\nrig(2)",
        "rigs = [ct.ss([[-k]], [[1]], [[1]], 0) for k in (1, 2)]",
        "".join(
            f"class Rig{k}:\n    def gain(self):\n        lqr([[{k}]], [[1]], 1, 1)\n" for k in "12"
        ),
    ],
)
def test_one_object_among_several_is_a_question(read, text):
    with pytest.raises(Ambiguous):
        read(text, "a.py")


@pytest.mark.parametrize(
    "line",
    [
        "import mujoco\nA = 0 * A\nmujoco.mjd_transitionFD(model, data, 1e-6, True, A, B, None, None)",
        "from rig import Rig\nrig = Rig()\nrig.linearise(A)",
        "class P:\n    def __setattr__(self, k, v): pass\np = P()\np.k = 2\nA = A * p.k",
        "import json\nvalues = {}\nvalues.update(json.loads(text))\nA = A * values.get('k', 1)",
        "from scipy.stats import norm\nA = A * norm([3, 4])",
    ],
)
def test_what_other_code_may_do_is_refused(read, line):
    with pytest.raises(InputError, match=r"Line [4-8]"):
        read(PYTHON + line, "a.py")


def test_code_that_only_looks_at_the_plant_changes_nothing(read):
    text = PYTHON + (
        "from IPython.display import display\nimport matplotlib.pyplot as plt\ndisplay(A)\n"
        "fig, ax = plt.subplots()\nax.imshow(A)\nax.scatter(A, B)\nprint(f'{np.linalg.eig(A)}')\n"
        "rank = np.linalg.matrix_rank(ct.ctrb(A, B))\nassert rank == 2\nx = A @ unknown\nx[0] = 1\n"
    )
    reading = read(text, "a.py")
    assert (reading.plant.A.tolist(), reading.warnings) == ([[0, 1], [-4, -0.5]], ())


def test_a_node_that_designs_in_its_callback(read):
    text = """import rospy
class Node:
    def __init__(self):
        self.F, self.G = np.array([[0, 1], [-4, -0.5]]), np.array([[0], [2]])
        rospy.loginfo(f"{self.F}")
        rospy.Subscriber("state", State, self.step)
    def step(self, message):
        return ct.lqr(self.F, self.G, np.eye(2), 1)
try:
    node = Node()
    rospy.spin()
except KeyboardInterrupt:
    pass
"""
    reading = read(text, "a.py")
    assert (reading.plant.A.tolist(), reading.warnings) == ([[0, 1], [-4, -0.5]], ())


@pytest.mark.parametrize(
    "line", ["ct.initial_response(G, t, [.2, 0])", "ct.initial_response(G, T=t, X0=[.2, 0])"]
)
def test_the_start_that_python_passes(read, line):
    assert read(PYTHON + line, "a.py").plant.x0.tolist() == [0.2, 0]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.urdf", '<?xml version="1.0"?>\n<robot name="arm"><link/></robot>', "robot's"),
        ("a.xml", '<mujoco model="x"></mujoco>', "robot's"),
        ("a.txt", r"A = \begin{bmatrix} 0 & 1 \\ 2 & 3 \end{bmatrix}", "LaTeX"),
        ("a.csv", "u;Time (s)\n" + "".join(f"1;{k},5\n" for k in range(9)), "a log"),
    ],
)
def test_other_kinds_of_file_are_named(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


def test_labels_are_not_taken_for_latex_or_a_log(read):
    assert read(PLANT + r"ylabel('\dot{\theta} = 1')").plant.n == 2
    assert read("A,t,\\dot{t}\nt,0,1\n\\dot{t},2,3\n\nB,T\nt,3\n\\dot{t},4\n", "a.csv").plant.n == 2


def test_a_live_script_declares_no_entities(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("matlab/document.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(InputError, match=r"damaged .*live script"):
        read(content.getvalue(), "a.mlx")


@pytest.mark.parametrize(
    "line",
    [
        "A = np.diag([1], 10**6)",
        "A = np.tile(A, reps=10**6)",
        "A = np.triu(np.ones(10**5))",
        "A = np.zeros(2, dtype='(99999,99999)f8')",
        "import scipy.sparse as s\nA = s.csr_matrix((10**9, 10**9))",
        "A = np.kron(np.ones((400, 400)), np.ones((400, 400)))",
        "A = list(range(10**12))",
        "A = [1]\nfor x in A:\n    A.append(x)",
        "A = np.round(A, -10**9)",
    ],
)
def test_no_operation_outruns_the_budget(read, line):
    with pytest.raises(InputError):
        read(PYTHON + line, "a.py")
