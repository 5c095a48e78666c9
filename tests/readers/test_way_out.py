"""The two lines that a refusal offers, pasted where it says and really run."""

# ruff: noqa: E501 (a script stays on one line of its table)
import re
import shutil
import subprocess

import numpy as np
import pytest

from core import InputError
from core.cli import main
from core.readers import open_plant

A, B, C, Q = [[0, 1], [-4, -0.5]], [[0], [2]], [[1, 0]], [[3, 0], [0, 5]]
WHOLE = {"A": A, "B": B, "C": C, "Q": Q, "R": [[7]], "x0": [0.25, 0], "dt": None}
SAMPLED = {"B": B, "Q": Q, "x0": [0.25, 0], "dt": 0.05}
INTEGRAL = WHOLE | {"Q": np.diag([3, 5, 9]), "integral": (0,)}
# median is not among the functions that are understood.
MATLAB = "k = median([3 4 5]);\nA = [0 1; -k -0.5]; B = [0; 2]; C = [1 0];\n"
PYTHON = (
    "import numpy as np, control as ct, scipy.linalg as la\nk = np.median([3, 4, 5])\n"
    "A, B, C = np.array([[0, 1], [-k, -0.5]]), np.array([[0], [2]]), [[1, 0]]\n"
)
IN_MATLAB = [
    ("Ts = 0.1; x0 = [0.25; 0]; K = lqr(A, B, diag([3 5]), 7);", WHOLE),
    ("h = 0.05; P = ss(A, B, C, 0, h); K = lqr(P, [3 0\n0 5], 7); y = initial(P, [.25 0], 1);", SAMPLED),
    ("Ts = 0.05; x_0 = [0.25 0]; F = A; G = B; K = dlqr(F, G, diag([3 5]), 7);", SAMPLED),
    ("x0 = [0.25; 0];\nK = lqr(A, B, diag([3 5]), 7);\nA = A - B*K;", WHOLE),
    ("x0 = [0.25; 0]; Q = diag([3 5]); R = 7;", WHOLE),
    ("h = 0.05; P = c2d(ss(A, B, C, 0), h); K = dlqr(P.a, P.b, eye(2), 1);", {"dt": 0.05}),
]  # fmt: skip
IN_PYTHON = [
    ("dt = 0.1\nx0 = [0.25, 0]\nK = ct.lqr(A, B, np.diag([3, 5]), 7)", WHOLE),
    ("P = ct.ss(A, B, C, 0, 0.05)\nct.dlqr(P, np.diag([3, 5]), 7)\nct.initial_response(P, 1, X0=[.25, 0])", SAMPLED),
    ("dt = 0.05\nx0 = np.array([0.25, 0])\nla.solve_discrete_are(A, B, q=np.diag([3, 5]), r=7)", SAMPLED),
    ("x0 = [.25, 0]\nct.lqr(ct.ss(A, B, C, 0), np.diag([3, 5, 9]), 7, integral_action=np.array(C))", INTEGRAL),
    ("x0 = [.25, 0]\ndef gain(F):\n    return ct.lqr(F, B, np.diag([3, 5]), 7)\ngain(A)", WHOLE),
    ("x0 = [0.25, 0]\nQ, R = np.diag([3, 5]), 7", WHOLE),
]  # fmt: skip


def pasted(read, text, name):
    with pytest.raises(InputError, match=r"Line \d") as error:
        read(text, name)
    message, *two = str(error.value).split("\n")
    assert len(two) == 2
    lines, before = text.split("\n"), re.search(r"just before line (\d+)", message)
    at = int(before[1]) - 1 if before else len(lines)
    indent = re.match(" *", lines[at])[0] if before else ""
    return "\n".join([*lines[:at], *(indent + x for x in two), *lines[at:], ""])


def assert_opens_whole(path, expected):
    plant = open_plant(path).plant
    for key, value in expected.items():
        found = getattr(plant.suggested if key in ("Q", "R", "integral") else plant, key)
        assert np.array_equal(found, value), key


@pytest.mark.parametrize(("ending", "expected"), IN_PYTHON)
def test_python(read, tmp_path, monkeypatch, ending, expected):
    monkeypatch.chdir(tmp_path)
    exec(pasted(read, PYTHON + ending, "a.py"), {})
    assert_opens_whole("paretolqr_plant.npz", expected)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
@pytest.mark.parametrize(("ending", "expected"), IN_MATLAB)
def test_octave(read, tmp_path, ending, expected):
    (tmp_path / "rig.m").write_text(pasted(read, "pkg load control\n" + MATLAB + ending, "a.m"))
    command = ["octave-cli", "--norc", "-q", "rig.m"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60)
    assert_opens_whole(tmp_path / "paretolqr_plant.mat", expected)


def test_a_file_from_a_later_release_is_refused(tmp_path):
    np.savez(tmp_path / "a.npz", paretolqr=2, A=A, B=B)
    with pytest.raises(InputError, match="later release"):
        open_plant(tmp_path / "a.npz")


def test_the_command_prints_each_line_whole(tmp_path, capsys):
    (path := tmp_path / "a.m").write_text(MATLAB + "K = lqr(A, B, eye(2), 1);")
    with pytest.raises(InputError) as caught:
        open_plant(path)
    assert main(["check", str(path)]) == 2
    assert capsys.readouterr().err.splitlines()[-2:] == list(caught.value.code)
