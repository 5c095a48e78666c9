"""Corners of the languages, where a value must be the real one or else unknown."""

# ruff: noqa: E501 (a script stays on one line of its table)
import numpy as np
import pytest

from core.readers.reading import Budget
from core.readers.scripts.script import Script
from core.readers.scripts.values import Source
from tests.readers.generated.campaign import python_values

BUSY = "A = np.ones(2)\nclass P:\n    def {}(self, *other):\n        A[0] = 5\n        return True\np = P()\n{}\ns = A"
LAMBDIFIED = "x = sp.Symbol('x')\nM = sp.lambdify(x, sp.Matrix([[1, 2*x]]))(3)\n"


def ours(text, is_matlab=False):
    value = Script([Source("a", text, is_matlab)], Budget()).variables().get("s")
    return value.ravel().tolist() if isinstance(value, np.ndarray) else None


@pytest.mark.parametrize(
    ("text", "is_known"),
    [
        ("s = np.array(1.0)\nb = s\nb += 1", False),
        ("s = np.squeeze([[1.0]])\nb = s\nb[()] = 3", True),
        ("b = np.array(2.0)\ns = np.array([[b, 1], [0, b * 3]])", True),
        ("d = {'a': 1}\nk = d.keys()\nd['b'] = 2\ns = len(k) + ('b' in k)", True),
        ("d = {'a': 1}\nv, i = d.values(), d.items()\nd['a'] = 2\ns = [sum(v), list(i)[0][1]]", True),
        ("d = {'a': 1}\nk = d.keys()\nif np.random.rand() < 2:\n    d['b'] = 2\ns = len(k)", False),
        ("s = [2**60 + 1 - 2**60, 9007199254740993 - 9007199254740992, 6378137**3 / 4e14]", True),
        ("s = (2**60 + 1) % 2", False),
        ("s = 1.0 * (2**60 + 1 == 2**60)", False),
        ("s = np.array([3])[0] ** 41", False),
        ("s = np.array([2**60 + 1]) - 2**60", False),
        ("s = np.concatenate([np.array([], int), [1, 2]])\ns[0] = 0.5", False),
        ("s = np.append(np.arange(3)[:0], [1, 2])\ns[0] = 0.5", False),
        ("s = np.arange(3)\ns[s > 5] = 0", True),
        (LAMBDIFIED + "M[0, 0] = 0.5\ns = M", False),
        (LAMBDIFIED + "s = 2 * M\ns[0, 0] = 0.5", False),
        (LAMBDIFIED + "M[0, 0] = 4\ns = M / 8", True),
        ("s = np.diag([[1., 2], [3, 4]])\ntry:\n    s[0] = 9\nexcept ValueError:\n    pass", False),
        ("s = np.eye(2)\nd = np.diag(s)\ntry:\n    d += 1\nexcept ValueError:\n    s = 3 * s", False),
        ("M = np.eye(2)\ns = np.diag(M)\nM[0, 0] = 7", True),
        ("a = 3\ndef f():\n    try:\n        a **= 2\n        return 1\n    except Exception:\n        return 2\ns = f()", False),
        (BUSY.format("__add__", "p + 1"), False),
        (BUSY.format("__bool__", "if p: pass"), False),
        (BUSY.format("__setitem__", "p[0] = 1"), False),
        ("class P:\n    def __add__(self, k):\n        return 2 * k\nq = P() + 1\ns = 3", True),
        ("x, y = sp.Symbol('x'), sp.Symbol('x', real=True)\ns = float(sp.diff(3*x, y))", False),
        ("x, y = sp.Symbol('x', real=True), sp.symbols('x', real=True)\ns = float(sp.diff(3*x, y))", True),
    ],
)  # fmt: skip
def test_python(text, is_known):
    if "sp." in text:
        pytest.importorskip("sympy")
        text = "import sympy as sp\n" + text
    found = ours(text := "import numpy as np\n" + text)
    real = python_values(text)["s"].real.ravel()
    assert (found is None and not is_known) or found == pytest.approx(real, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("s = 1; disp(s=3);", None),
        ("s = size(a=1);", None),
        ("G = ss(1, 1, 1, 0, Ts=0.5); s = G.Ts;", [0.5]),
        (r's = numel("a\n");', None),
        (r"""s = strcmp("a\t", 'a\t');""", None),
        (r's = 1; t = "a\"b"; s = 2; u = "c";', [2]),
        (r's = 1; t = "C:\data\"; s = 2; u = "c";', [2]),
        ("s = 0; if 1 | [], s = 1; end", None),
        ("s = [1 0] | 0;", [1, 0]),
        ("s = numel((1 + eps):1);", [0]),
        ("s = all([]);", None),
        ("s = all(zeros(0, 1));", None),
        ("s = any(zeros(1, 0));", None),
    ],
)
def test_where_matlab_and_octave_part(text, value):
    assert ours(text, is_matlab=True) == value
