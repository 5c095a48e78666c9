"""Linearisations against closed forms, SymPy and finite differences."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from core import InputError, Plant, load_plant
from core.equations.functions import FUNCTIONS
from tests.equations.models import MAGLEV, TWO_MASS, differences, matrices, plant_of


def test_maglev():
    plant = load_plant(MAGLEV)
    current = 0.01 * (0.05 * 9.81 / 1e-4) ** 0.5
    assert plant.operating_point.named() == pytest.approx(
        {"gap": 0.01, "speed": 0, "current": current}, rel=1e-15, abs=0
    )
    expected = [[0, 1, 0], [2 * 9.81 / 0.01, 0, -2 * 9.81 / current], [1, 0, 0]]
    assert_allclose(matrices(plant), expected, rtol=1e-14)


def test_linear_equations_have_parameters_but_no_dynamics():
    plant = load_plant(TWO_MASS, parameters={"k": 2, "m2": 4})
    assert plant.A[2:, :2].tolist() == [[-2, 2], [0.5, -0.5]]
    assert plant.dynamics is None and not plant.operating_point.states.any()


def test_lagranges_cart_upright_at_pi_has_exact_zeros():
    plant = plant_of(
        """
        M = 0.5; m = 0.2; b = 0.1; I = 0.006; g = 9.8; l = 0.3
        (M + m)*x'' + b*x' + m*l*θ''*cos(θ) - m*l*θ'^2*sin(θ) = F
        (I + m*l^2)*θ'' + m*g*l*sin(θ) = -m*l*x''*cos(θ)
        at: θ = pi
        """
    )
    J, ml = 0.006 + 0.2 * 0.09, 0.06
    p = J * 0.7 - ml**2
    expected = [
        [0, 1, 0, 0, 0],
        [0, -J * 0.1 / p, ml**2 * 9.8 / p, 0, J / p],
        [0, 0, 0, 1, 0],
        [0, -ml * 0.1 / p, ml * 9.8 * 0.7 / p, 0, ml / p],
    ]
    assert plant.states == ("x", "x_dot", "θ", "θ_dot")
    assert_allclose(matrices(plant)[:4], expected, rtol=1e-13)
    assert plant.operating_point.inputs.tolist() == [0]


def test_an_output_may_use_an_acceleration():
    plant = plant_of("outputs: felt, x''\n2*x'' = u - 8*sin(x)\nfelt = x'' + 9.81*cos(x) + x")
    assert matrices(plant)[2:].tolist() == [[-3, 0, 0.5], [-4, 0, 0.5]]
    assert plant.operating_point.outputs.tolist() == [9.81, 0]
    assert_allclose(differences(plant), matrices(plant), atol=1e-8)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function(name):
    arguments = "0.3 + x, 0.7 - 2*x" if FUNCTIONS[name].arity == 2 else "0.3 + x"
    plant = plant_of(f"x' = {name}({arguments}) + sin(u) + u\nat: x = 0.1")
    assert_allclose(differences(plant), matrices(plant), rtol=1e-8, atol=1e-9)


def random_term(rng, symbols, depth):
    """A smooth expression, as text and in SymPy."""
    if not depth:
        symbol, factor = symbols[rng.integers(len(symbols))], round(rng.uniform(0.2, 1.2), 2)
        return f"({factor}*{symbol})", factor * symbol
    (s, a), (t, b) = (random_term(rng, symbols, depth - 1) for _ in "ab")
    return [
        (f"({s} + {t})", a + b),
        (f"({s} - {t})", a - b),
        (f"({s}*{t})", a * b),
        (f"({s}/(2 + {t}^2))", a / (2 + b**2)),
        (f"(sin({s})*cos({t}))", sympy.sin(a) * sympy.cos(b)),
        (f"(-exp(-{s}^2))", -sympy.exp(-(a**2))),
        (f"sqrt(1 + {s}**2)", sympy.sqrt(1 + a**2)),
        (f"((2 + cos({s}))^tanh({t}))", (2 + sympy.cos(a)) ** sympy.tanh(b)),
        (f"atan({s})", sympy.atan(a)),
    ][rng.integers(9)]


@pytest.mark.parametrize("seed", range(20))
def test_random_coupled_models(seed):
    rng = np.random.default_rng(seed)
    n = 1 + seed % 5
    x, u, k = sympy.symbols(f"x:{n}"), sympy.symbols(f"u:{n}"), sympy.Symbol("k")
    M, f, lines = 8 * sympy.eye(n), sympy.zeros(n, 1), []
    for i in range(n):
        left = f"8*x{i}'"
        for j in np.flatnonzero(rng.random(n) < 0.7):
            text, term = random_term(rng, [*x, *u, k], 1)
            left, M[i, j] = f"{left} + cos({text})*x{j}'", M[i, j] + sympy.cos(term)
        text, term = random_term(rng, [*x, k], 3)
        f[i] = term + u[i] + u[i] ** 3
        lines.append(f"{left} = {text} + u{i} + u{i}^3")
    held = {str(state): rng.uniform(-1, 1) for state in x}
    file = {"states": [*held], "inputs": [*map(str, u)], "equations": [*rng.permutation(lines)]}
    plant = Plant.from_dict(file | {"parameters": {"k": 0.7}, "operating_point": held})
    plant = plant.with_parameters({"k": 1.1})

    def at(matrix, point):
        return np.array(matrix.xreplace(dict(zip([*x, *u, k], [*point, 1.1], strict=True))), float)

    point = np.array([*plant.operating_point.named().values()])
    assert point[:n].tolist() == [*held.values()]
    assert_allclose(at(f, point), 0, atol=1e-13)
    exact = np.linalg.solve(at(M, point), at(f.jacobian([*x, *u]), point))
    assert_allclose(matrices(plant)[:n], exact, rtol=1e-10, atol=1e-14)
    assert_allclose(differences(plant), matrices(plant), atol=1e-8)
    away = rng.uniform(-1, 1, (2 * n, 1))
    rates = np.linalg.solve(at(M, point + away[:, 0]), at(f, point + away[:, 0]))
    assert_allclose(plant.dynamics.rates(away[:n], away[n:]), rates, rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize(
    "term",
    ["x*abs(x)", "sign(x)*x^2", "abs(x)^3", "x*sqrt(x^2 + u^2)", "x*hypot(x, u)", "c*sign(x)"],
)
def test_a_corner_that_a_zero_factor_smooths_is_accepted(term):
    assert matrices(plant_of(f"c = 0\nx' = u - x - {term}"))[0].tolist() == [-1, 1]


@pytest.mark.parametrize(
    ("term", "named"),
    [
        ("abs(x)", r"abs\(0\)"),
        ("-sign(x)", r"sign\(0\)"),
        ("x*sign(x)", r"sign\(0\)"),
        ("sqrt(x)", r"sqrt\(0\)"),
        ("sqrt(x^2)", r"sqrt\(0\)"),
        ("x^0.5", r"0\^0.5"),
        ("max(x, 0)", r"max\(0, 0\)"),
        ("acos(1 - x)", r"acos\(1\)"),
    ],
)
def test_a_function_with_no_derivative_is_named(term, named):
    with pytest.raises(InputError, match=f"Line 2: {named} has no derivative"):
        plant_of(f"x' = u - loss\nloss = {term}")
