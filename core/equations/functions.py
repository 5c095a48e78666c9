"""The operations that equations may use, each with its value and its slopes."""

import math
import operator
import sys
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

ROUNDING = 4 * sys.float_info.epsilon


class Roughness(IntEnum):
    """How a function fails to have a derivative at a point."""

    KINK = 1  # with bounded slopes, like abs
    CUSP = 2  # continuous, like sqrt
    JUMP = 3  # bounded, like sign


class Operation(NamedTuple):
    """`slopes(f, value, *arguments)` gives one slope for each argument.

    It uses only arithmetic and `f(operation, ...)`, so one rule serves for numbers and for graphs.
    Where `rough` is true of the arguments, the operation has that `roughness`.
    """

    scalar: Callable[..., float]
    vector: Callable[..., Any]
    slopes: Callable[..., tuple[Any, ...]]
    arity: int = 1
    rough: Callable[..., bool] | None = None
    roughness: Roughness = Roughness.KINK


# A tiny entry of A counts as a real connection, so what is zero but for rounding is made zero.
def _add(a: float, b: float) -> float:
    return 0.0 if abs(a + b) <= ROUNDING * abs(a) else a + b


def _subtract(a: float, b: float) -> float:
    return _add(a, -b)


def _periodic(function: Callable[[float], float]) -> Callable[[float], float]:
    def exact(angle: float) -> float:
        value = function(angle)
        return 0.0 if abs(value) <= ROUNDING * min(abs(angle), 100) else value

    return exact


_sin, _cos = _periodic(math.sin), _periodic(math.cos)


def _power_slopes(f: Callable[..., Any], v: Any, a: Any, b: Any) -> tuple[Any, Any]:
    return b and b * f("^", a, b - 1), v and v * f("log", a)  # zero wins over an undefined factor


def _choice_slopes(side: Any) -> tuple[Any, Any]:
    """For min and max: `side` is 1 where the first argument is chosen, and -1 for the second."""
    return (1 + side) / 2, (1 - side) / 2


def _sign(a: float) -> float:
    return float((a > 0) - (a < 0))


def _equal(a: float, b: float) -> bool:
    return not _subtract(a, b)


ARITHMETIC = {
    "+": Operation(_add, np.add, lambda f, v, a, b: (1.0, 1.0), 2),
    "-": Operation(_subtract, np.subtract, lambda f, v, a, b: (1.0, -1.0), 2),
    "==": Operation(_subtract, np.subtract, lambda f, v, a, b: (1.0, -1.0), 2),  # left less right
    "*": Operation(operator.mul, np.multiply, lambda f, v, a, b: (b, a), 2),
    "/": Operation(operator.truediv, np.divide, lambda f, v, a, b: (1 / b, -v / b), 2),
    "^": Operation(math.pow, np.power, _power_slopes, 2),
    "negative": Operation(operator.neg, np.negative, lambda f, v, a: (-1.0,)),
    "square": Operation(lambda a: a * a, np.square, lambda f, v, a: (2 * a,)),
}
FUNCTIONS = {
    "sin": Operation(_sin, np.sin, lambda f, v, a: (f("cos", a),)),
    "cos": Operation(_cos, np.cos, lambda f, v, a: (-f("sin", a),)),
    "tan": Operation(lambda a: _sin(a) / _cos(a), np.tan, lambda f, v, a: (1 + v * v,)),
    "asin": Operation(math.asin, np.arcsin, lambda f, v, a: (1 / f("sqrt", 1 - a * a),)),
    "acos": Operation(math.acos, np.arccos, lambda f, v, a: (-1 / f("sqrt", 1 - a * a),)),
    "atan": Operation(math.atan, np.arctan, lambda f, v, a: (1 / (1 + a * a),)),
    "atan2": Operation(
        math.atan2,
        np.arctan2,
        lambda f, v, y, x: (x / (x * x + y * y), -y / (x * x + y * y)),
        2,
        lambda y, x: not y and x <= 0,
        Roughness.JUMP,
    ),
    "sinh": Operation(math.sinh, np.sinh, lambda f, v, a: (f("cosh", a),)),
    "cosh": Operation(math.cosh, np.cosh, lambda f, v, a: (f("sinh", a),)),
    "tanh": Operation(
        math.tanh, np.tanh, lambda f, v, a: (f("cosh", f("min", f("abs", a), 700)) ** -2,)
    ),
    "exp": Operation(math.exp, np.exp, lambda f, v, a: (v,)),
    "log": Operation(math.log, np.log, lambda f, v, a: (1 / a,)),
    "log10": Operation(math.log10, np.log10, lambda f, v, a: (1 / (a * math.log(10)),)),
    "sqrt": Operation(math.sqrt, np.sqrt, lambda f, v, a: (0.5 / v,)),
    "hypot": Operation(
        math.hypot, np.hypot, lambda f, v, a, b: (a / v, b / v), 2, lambda a, b: not (a or b)
    ),
    "abs": Operation(abs, np.abs, lambda f, v, a: (f("sign", a),), 1, operator.not_),
    # The slope of sign is zero, written so that it has no value at the step.
    "sign": Operation(
        _sign, np.sign, lambda f, v, a: (f("log", f("abs", v)),), 1, operator.not_, Roughness.JUMP
    ),
    "min": Operation(
        min, np.minimum, lambda f, v, a, b: _choice_slopes(f("sign", b - a)), 2, _equal
    ),
    "max": Operation(
        max, np.maximum, lambda f, v, a, b: _choice_slopes(f("sign", a - b)), 2, _equal
    ),
}
OPERATIONS = ARITHMETIC | FUNCTIONS
SYNONYMS = {
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "ln": "log",
    "sgn": "sign",
}


def value_of(operation: str, *arguments: float) -> float:
    """The result of an operation; NaN where it has none that is real and finite."""
    try:
        value = OPERATIONS[operation].scalar(*arguments)
    except (ArithmeticError, ValueError):
        return math.nan
    return value if math.isfinite(value + 0 * sum(arguments)) else math.nan
