"""The evaluator against the languages themselves, on snippets written for these tests."""

import shutil
import subprocess

import numpy as np
import pytest

from core.readers.reading import Budget
from core.readers.scripts.script import Script
from core.readers.scripts.values import Source
from core.support.errors import InputError

MATLAB = [
    "M = zeros(3); M(2, :) = [1 2 3]; M(:, end) = M(:, end) + 1; M(end + 1, 1) = 7;",
    "X = [1 2 3; 4 5 6]; M = [X(:)' X(2:3)];",
    "X = [1 2 3; 4 5 6]; M = X([1 2; 3 4]); M(3) = X(end);",
    "v = [1; 2; 3]; M = [v([3 1]) v(1:2)];",
    "M = []; for k = 1:3, M = [M; k k^2]; end; M(2, :) = [];",
    "M(2, 3) = 5; M(1, 1:2) = [7; 8];",
    "M = []; M(:, 1) = [1 2 3]; M(:, 2) = 4;",
    "1; function y = three(), y = 3; end; M = three;",
    "1; function [a, b] = f(x, y), if nargin < 2, y = 10; end; a = x + y; b = x * y; end\n"
    "[p, q] = f(2); [~, r] = f(3, 4); M = [p q r];",
    "k = 2; f = @(x) k * x; k = 5; M = [f(1) f(2) -f(3)];",
    "M = 0; for c = [1 2; 3 4], M = M + c(1) * c(2); end",
    "n = 0; M = 1; while true, n = n + 1; if n == 2, continue; end\n"
    "if n > 4, break; end; M = M * n; end",
    "kind = 'b'; switch kind, case 'a', M = 1; case {'b', 'c'}, M = 2; otherwise, M = 3; end",
    "a = 1; if a > 1, M = 1; elseif a == 1 && ~(a < 0), M = 2; else M = 3; end",
    "p.a.b = 2; q = p; q.a.b = 3; p.m = eye(2); p.m(1, 2) = 4; M = p.m * p.a.b + q.a.b;",
    "c = {1, [2 3]}; c{3} = 4; M = [c{1} c{2} c{end}];",
    "m = 2; J = [m 1; 1 3]; M = [J \\ [1; m], inv(J) * [0; 1], ([1 m] / J)', J^-2 * [1; 1]];",
    "M = kron([1 2], [1; 3]) + repmat([1 2], 2, 1) + reshape(1:4, 2, []);",
    "M = diag([1 2], 1) + diag(diag(ones(3))) + blkdiag(1, [1 2; 3 4]);",
    "M = [-2^2, 2^-1, 1:0, 1 -1, 1 - 1, 5:-2:1];",
    "X = [1 -2; -3 4]; X(X < 0) = 0; M = X .* [1 2] ./ [1; 2];",
    "[r, c] = size(ones(2, 3)); M = [r c numel(1:5) length([]) size(eye(4), 1) isempty([])];",
    "a = 2; M = [sum([1 a; 3 4]) prod([a 3]) max([1 5 a]) min(a, 1) norm([3 4]) det([a 1; 1 3])];",
    "M = [mod(-1, 3) rem(-1, 3) round(2.5) fix(-1.5) sign(-2) atan2(1, -1) sind(30) log10(100)];",
    "M = [conv([1 2], [1 3]); poly([-1 -2]); linspace(0, 1, 3); 0:0.1:0.2; "
    "cross([1 0 0], [0 1 0])];",
    "M = expm([0 1; -4 -0.5] * 0.1) + fliplr(eye(2)) + flipud([1 2; 3 4]);",
    "global g; g = 3; function y = f(), global g; y = 2 * g; end; M = f();",
    "if ~exist('m', 'var'), m = 4; end; M = m;",
    "z = (1 + 2i)'; M = [real(z) imag(z) abs(3 + 4j)];",
]
PYTHON = [
    "M = np.zeros((3, 3)); M[1] = [1, 2, 3]; M[:, -1] += 1; M[0][1] = 4; M[:2, :1] = 7",
    "M = np.eye(2); V = M; V[0, 1] = 5; row = M[1]; row += 1; N = M.copy(); N[0, 0] = 9",
    "M = np.eye(2); T = M.T; T[0, 1] = 3; W = M * 1; W[0, 0] = 9",
    "def f(X, k=2):\n    X[0, 0] *= k\n    return X\nM = np.eye(2); f(M); f(M, k=3)",
    "X = np.matrix([[1, 2], [3, 4]]); M = X * X + X**2 + X.I + X[0].T * X[1] + np.multiply(X, X)",
    "X = np.array([[1, 2], [3, 4]]); M = X * X + X**2 + X @ X + X.dot(X.T)",
    "M = [[0] * 2 for _ in range(2)]; M[0][1] = 1",
    "import scipy.linalg as la\nX = np.matrix([[1, 2], [3, 5]]); Y = np.array([[1, 2], [0, 1]])\n"
    "M = np.sin(X) * Y + la.inv(X) * Y + np.linalg.inv(X) * Y + np.array(X) * Y"
    " + np.kron(X, 2) * Y",
    "X = np.ones((3, 3)); M = np.triu(X, 1) + 2 * np.tril(X) + np.clip(X, 2, 3) + max(1, 2.5)",
    "M = np.matrix([[1, 2], [3, 5]]); M[:, 0] = M[:, 1] * 2; M[1] = [r[0, 1] for r in M]\n"
    "M = M.flatten() * M.reshape(4, 1) * M[0][0]",
    "M = [[0] * 2] * 2; M[0][1] = 1",
    "M = []\nfor i, (a, b) in enumerate(zip([1, 2], [3, 4])):\n    M.append([i, a * b])",
    "M = np.block([[np.zeros((1, 1)), np.ones((1, 2))], [np.eye(2), np.ones((2, 1))]])",
    "M = np.vstack([np.hstack([1, [2, 3]]), np.r_[4, 5, 6], np.concatenate([[7], [8, 9]])])",
    "M = np.c_[[1, 2], [3, 4]] + np.diag([1, 2]) + np.kron([[1, 2]], [[1], [3]])",
    "m = 2; M = np.linalg.solve(np.array([[m, 1], [1, 3]]), np.linalg.inv([[0, 1], [m, 1]]))",
    "p = {'m': 2, 'k': 3}; p['m'] += 1; q = dict(p, c=1); M = [q['m'], q.get('z', 5), len(q)]",
    "class P:\n    g = 9.8\n    def __init__(self, m=1):\n        self.m = m\n"
    "    @property\n    def w(self):\n        return self.m * self.g\n"
    "class Q(P):\n    def __init__(self):\n        super().__init__(3)\n"
    "M = [P().w, Q().w, P(m=2).w]",
    "from dataclasses import dataclass\n@dataclass\nclass P:\n    m: float = 1\n    k: float = 2\n"
    "M = [P().m, P(3).m, P(k=5).k]",
    "k = 1\ndef f():\n    global k\n    k = 2\nf()\ng = lambda x: k * x\nk += 1\nM = [g(2)]",
    "a, *b = 1, 2, 3; a, c = b; M = [a, c, 7 // 2, -7 % 3, 2**-1, 1 if a > 2 else 0, -2**2]",
    "X = np.arange(9.0).reshape(3, 3)\n"
    "M = X[np.array([0, 2])][:, [1, 0]] + X[X > 6] + X[0, :2, None]",
    "X = np.arange(9.0).reshape(3, 3); M = X[np.ix_([0, 2], [1, 2])] + np.delete(X, 0, 0)[:, 1:]",
    "M = np.array([[1, 2], [3, 4]]); M[0, 0] = 2.0; M = M.astype(float); M[1, 1] = 0.5",
    "M = np.zeros((2, 2)); np.fill_diagonal(M, [1, 2]); n, m = M.shape; M = M * n + M.size",
    "from math import *\nM = [sin(pi / 6), sqrt(2), atan2(1, 2), radians(90), e, pow(2, 3)]",
    "import scipy.linalg as la\nM = la.expm(la.block_diag([[0, 1], [-1, 0]], -1))",
    "M = [0]\nfor i in range(5):\n    if i % 2:\n        continue\n    M[0] += i\n"
    "else:\n    M += [1]",
    "from scipy import signal\nA, B, C, D = signal.tf2ss([1, 2], [2, 3, 4])\n"
    "d = signal.cont2discrete((A, B, C, D), 0.1, 'bilinear')\n"
    "M = np.block([[d[0], d[1]], [d[2], d[3]]])",
    "import sympy as sp\nx, y, k = sp.symbols('x y k')\n"
    "f = sp.Matrix([k * sp.sin(x) / y, sp.sqrt(x) * sp.exp(y) + sp.atan2(x, y) + x**y])\n"
    "M = np.array(f.jacobian([x, y]).subs({x: 0.3, y: 2, k: 4})).astype(float)",
    "import sympy as sp\nx, a, b = sp.symbols('x a b')\n"
    "s = sp.solve([sp.Eq(2 * a + sp.cos(x) * b, x), sp.cos(x) * a + b - 1], [a, b])\n"
    "M = sp.lambdify([x], sp.Matrix([s[a], s[b]]).diff(x))(0.2)",
    "import sympy as sp\nt = sp.Symbol('t')\nq = sp.Function('q')(t)\n"
    "L = q.diff(t) ** 2 * sp.cos(q)\ne = L.diff(q.diff(t)).diff(t)\n"
    "M = [float(e.subs(q.diff(t, 2), 3).subs(q.diff(t), 2).subs(q, 1))]",
]


def value(text, is_matlab):
    found = Script([Source("snippet", text, is_matlab)], Budget()).variables()["M"]
    assert isinstance(found, np.ndarray), found
    return found


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_matlab_agrees_with_octave(tmp_path):
    calls = []
    for i, text in enumerate(MATLAB):
        (tmp_path / f"snippet{i}.m").write_text(text + "\n")
        calls.append(f"clear all; snippet{i}; printf('%.17g ', size(M), M); disp('');")
    command = ["octave-cli", "--norc", "--quiet", "--eval", " ".join(calls)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    lines = done.stdout.splitlines()
    assert len(lines) == len(MATLAB), done.stderr
    for text, line in zip(MATLAB, lines, strict=True):
        found = value(text, True)
        assert [*found.shape, *found.ravel("F")] == pytest.approx([*map(float, line.split())]), text


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("text", PYTHON)
def test_python_agrees_with_python(text):
    if "sympy" in text:
        pytest.importorskip("sympy")
    scope = {"np": np, "__name__": __name__.partition(".")[0]}
    exec(text, scope)
    expected = np.array(scope["M"], float)
    assert value(text, False) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m", "A = 1; B = 1; while true, A = A + 1; end"),
        ("a.m", "A = 1; B = 1; for i = 1:1e5, for j = 1:1e5, A = A + 1; end; end"),
        ("a.m", "A = f(1); B = 1;\nfunction y = f(x)\ny = f(x) + f(x) + f(x) + f(x);\nend"),
        ("a.m", "k = 2; A = k * ones(400); B = 1; for i = 1:999, A = A * A / A; end"),
        ("a.m", "syms x; f = x; for i = 1:999, f = diff(sin(f) * f, x); end; A = f; B = 1;"),
        ("a.m", "A = 1; A(1e9, 1e9) = 1; B = 1;"),
        ("a.m", "A = " + "-" * 50_000 + "k; B = 1;"),
        ("a.m", "if a\n" * 5000),
        ("a.m", "s = tf('s'); G = 1 / (s + 1)^1e9;"),
        ("a.py", "A = [0] * 10**12\nB = [1]"),
        ("a.py", "A = 9\nwhile True:\n    A = A * A\nB = 1"),
        ("a.py", "A = [1]\nfor i in range(99):\n    A = [A, A]\nB = [1]"),
        ("a.py", "A = np.eye(2)\nA[0, 0] = A\nB = [1, 1]"),
        ("a.py", "A = []\nA.append(A)\nB = [1]"),
        ("a.py", "A = [i for i in range(200000) for j in range(200000)]\nB = [1]"),
        ("a.py", "A = 'x'\nfor i in range(99):\n    A += A\nB = [1]"),
        ("a.py", "A = np.eye(400)[[0] * 9000][:, [0] * 9000]\nB = [1]"),
    ],
)
def test_endless_work_is_refused(read, name, text):
    with pytest.raises(InputError):
        read(text, name)


def test_nothing_is_run(read, tmp_path):
    mark = (tmp_path / "mark").as_posix()
    plant = "A = [[0, 1], [0, 0]]\nB = [[0], [1]]\n"
    read(f"import os, numpy as np\nopen('{mark}', 'w')\nnp.save('{mark}', [1])\n{plant}", "a.py")
    read(f"system('touch {mark}'); A = [0 1; 0 0]; B = [0; 1]; save('{mark}', 'A')", "a.m")
    assert not list(tmp_path.iterdir())
