"""The mathematics that MATLAB and Python have in common."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...reading import System
from ..run import Run
from ..terms import FUNCTIONS, SCALARS, Term, apply
from ..values import NotUnderstood, known
from .systems import combined, exponential
from .table import offer

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"==": operator.eq, "~=": operator.ne}
_UNTRACED: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("floor", "ceil", "fix", "real", "imag", "isnan")},
    "mod remainder %": np.mod,
    "rem fmod": np.fmod,
    "floor_divide": np.floor_divide,
    "& and logical_and": np.logical_and,
    "| or logical_or": np.logical_or,
    "not logical_not": np.logical_not,
}


def entrywise(operation: str, run: Run, *values: Any) -> Any:
    if any(isinstance(value, System) for value in values):
        return combined(run, operation, *values)
    if len(values) != (1 if operation in FUNCTIONS and operation != "atan2" else 2):
        raise TypeError
    return run.maths.each(operation, *values)


def rough(function: Callable[..., Any], run: Run, *values: Any) -> Any:
    """An entrywise function with steps in it."""
    run.maths.afford(*np.broadcast_shapes(*(run.maths.array(x).shape for x in values)))
    if len(values) != getattr(function, "nin", len(values)):
        raise TypeError
    return run.maths.untraced(function, *values)


def compared(sign: str, run: Run, a: Any, b: Any) -> Any:
    if not all(isinstance(x, (*SCALARS, np.ndarray)) for x in (a, b)):
        if not all(x is None or isinstance(x, str) or _is_plain(x) for x in (a, b)):
            raise TypeError
        return _COMPARISONS[sign](a, b)
    if sign == "==" and any(map(is_symbolic, (a, b))):
        return run.maths.each("==", a, b)
    return rough(_COMPARISONS[sign], run, a, b)


def _is_plain(value: Any) -> bool:
    """Whether this is a number, or a flat list such as a shape, with no term in it."""
    entries = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(x, int | float | str) for x in entries)


def is_symbolic(value: Any) -> bool:
    entries = value.flat if isinstance(value, np.ndarray) else [value]
    return any(isinstance(x, Term) and x.symbolic for x in entries)


for _name in FUNCTIONS:
    offer(_name, python="arc" + _name[1:] if _name[0] == "a" else "")(partial(entrywise, _name))
for _names, _function in _UNTRACED.items():
    offer(_names)(partial(rough, _function))
for _sign in _COMPARISONS:
    offer(_sign)(partial(compared, _sign))
offer("+", "plus", "add")(partial(entrywise, "+"))
offer("-", "minus", "subtract")(partial(entrywise, "-"))
offer(".*", "times", "multiply .multiply_elementwise")(partial(entrywise, "*"))
offer("./", "rdivide", "divide sympy.Rational")(partial(entrywise, "/"))
offer(".^ power", python="pow")(partial(entrywise, "^"))
offer(python="fabs absolute Abs")(partial(entrywise, "abs"))
offer(python="maximum Max")(partial(entrywise, "max"))
offer(python="minimum Min")(partial(entrywise, "min"))
offer(python="clip")(lambda run, x, a, b: run.maths.each("min", run.maths.each("max", x, a), b))
offer("uplus")(lambda run, x: x)
offer("uminus", python="negative")(lambda run, x: entrywise("*", run, -1, x))
offer("deg2rad", python="radians")(lambda run, x: run.maths.each("*", x, math.pi / 180))
offer("rad2deg", python="degrees")(lambda run, x: run.maths.each("*", x, 180 / math.pi))
offer("log10")(lambda run, x: run.maths.each("/", run.maths.each("log", x), math.log(10)))
offer("log2")(lambda run, x: run.maths.each("/", run.maths.each("log", x), math.log(2)))
offer(matlab="inv")(lambda run, x: run.maths.inverse(x))
offer("conv", python="convolve polymul")(lambda run, a, b: _like(a, run.maths.convolved(a, b)))


def _like(original: Any, flat: np.ndarray) -> np.ndarray:
    is_column = isinstance(original, np.ndarray) and original.shape[1:] == (1,)
    return flat[:, None] if is_column else flat


@offer("hypot")
def _hypot(run: Run, a: Any, b: Any) -> Any:
    each = run.maths.each
    return each("sqrt", each("+", each("*", a, a), each("*", b, b)))


@offer("transpose", python=".transpose")
def transposed(run: Run, value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(x, str) for x in value):
        return value
    if isinstance(value, SCALARS):
        return value
    result = run.maths.array(value).T
    if any(run.labels[:1]):  # of a variable, not of numbers written out as a row
        run.findings.transposed[id(result)] = result
    return result


@offer("blkdiag", python="block_diag")
def _block_diagonal(run: Run, *parts: Any) -> np.ndarray:
    blocks = [run.maths.matrix(part) for part in parts]
    result = run.maths.filled([sum(block.shape[axis] for block in blocks) for axis in (0, 1)], 0.0)
    row = column = 0
    for block in blocks:
        result[row : row + len(block), column : column + block.shape[1]] = block
        row, column = row + len(block), column + block.shape[1]
    return result


def diagonal_matrix(run: Run, entries: np.ndarray, k: Any, zero: Any = 0.0) -> np.ndarray:
    offset, places = run.maths.whole(k), np.arange(entries.size)
    result = run.maths.filled([entries.size + abs(offset)] * 2, zero)
    result[places + max(-offset, 0), places + max(offset, 0)] = entries.ravel()
    return result


@offer("kron")
def _kronecker(run: Run, left: Any, right: Any) -> np.ndarray:
    a, b = run.maths.matrix(left), run.maths.matrix(right)
    blocks = run.maths.each("*", a[:, None, :, None], b[None, :, None, :])
    result = blocks.reshape(len(a) * len(b), -1)
    return result if max(run.maths.array(x).ndim for x in (left, right)) > 1 else result.ravel()


@offer("cross", python=".cross")
def _cross(run: Run, left: Any, right: Any) -> np.ndarray:
    (a, b), each = (
        (np.asarray(run.maths.array(x)).reshape(3) for x in (left, right)),
        run.maths.each,
    )
    one, two = [1, 2, 0], [2, 0, 1]
    return _like(left, each("-", each("*", a[one], b[two]), each("*", a[two], b[one])))


@offer("det", python=".det")
def _determinant(run: Run, value: Any) -> Any:
    M = run.maths.matrix(value)
    if not 0 < len(M) == M.shape[1] <= 4:
        return run.maths.untraced(np.linalg.det, M)
    minors = (_determinant(run, np.delete(M[1:], j, 1)) if len(M) > 1 else 1 for j in range(len(M)))
    return run.maths.total(
        apply("*", apply("*", (-1) ** j, M[0, j]), minor) for j, minor in enumerate(minors)
    )


@offer("mean")
def _mean(run: Run, value: Any) -> Any:
    if 1 not in (x := run.maths.matrix(value)).shape:
        raise NotUnderstood("mean is supported only for a vector")
    return apply("/", run.maths.total(x.flat), x.size)


@offer("trace")
def _trace(run: Run, value: Any) -> Any:
    return run.maths.total(run.maths.matrix(value).diagonal())


@offer("norm")
def _norm(run: Run, value: Any) -> Any:
    if 1 not in (x := run.maths.matrix(value)).shape:
        raise NotUnderstood("norm is supported only for a vector")
    return apply("sqrt", run.maths.total(run.maths.each("^", run.maths.each("abs", x), 2).flat))


@offer("expm")
def _exponential(run: Run, value: Any) -> Any:
    return run.findings.mark_derived(run.maths.untraced(exponential, run.maths.matrix(value)))


@offer("pinv")
def _pseudoinverse(run: Run, value: Any) -> Any:
    return run.maths.untraced(np.linalg.pinv, run.maths.matrix(value))


@offer("poly")
def polynomial(run: Run, roots: Any) -> np.ndarray:
    if min(run.maths.matrix(roots).shape) > 1:
        return run.maths.untraced(np.poly, roots)
    result = np.array([1.0], object)
    for x in run.maths.matrix(roots).flat:
        result = run.maths.convolved(result, [1.0, apply("*", -1.0, x)])
    is_complex = any(isinstance(getattr(x, "value", x), complex) for x in result)
    return run.maths.untraced(np.real_if_close, result) if is_complex else result


@offer("linspace")
def _spaced(run: Run, start: Any, stop: Any, num: Any = None, endpoint: bool = True) -> Any:
    count = (100 if run.is_matlab else 50) if num is None else run.maths.whole(num)
    run.maths.afford(count)
    ends = [run.maths.array(x).reshape(()) for x in (start, stop)]
    return run.maths.untraced(lambda a, b: np.linspace(a, b, count, endpoint is True), *ends)


def stepped(run: Run, start: Any, step: Any, count: float) -> np.ndarray:
    """`count` numbers from `start`, `step` apart."""
    run.maths.afford(size := max(0, int(count)))
    return (start + step * np.arange(size)).astype(object)


def _triangle(is_upper: bool, run: Run, value: Any, k: Any = 0) -> np.ndarray:
    M = run.maths.matrix(value)
    run.maths.afford(*M.shape)
    below = np.tri(len(M), M.shape[1], run.maths.whole(k) - is_upper, dtype=bool)
    return np.where(below == is_upper, 0.0, M)


offer("triu")(partial(_triangle, True))
offer("tril")(partial(_triangle, False))


@offer("factorial")
def _factorial(run: Run, value: Any) -> float:
    return math.gamma(run.maths.whole(known(value)) + 1)
