"""The mathematics that MATLAB and Python have in common."""

import math
import operator
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ....equations.functions import FUNCTIONS, OPERATIONS
from ...reading import System
from ..run import Run
from ..terms import SCALARS, TOO_WHOLE, Term, apply, is_huge, value_of
from ..values import Column, NotUnderstood, SymbolicMatrix, Texts, known
from .systems import combined, exponential
from .table import pure

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARISONS |= {"==": operator.eq, "~=": operator.ne}


def entrywise(operation: str, run: Run, *values: Any) -> Any:
    if any(isinstance(value, System) for value in values):
        return combined(run, operation, *values)
    if len(values) != OPERATIONS[operation].arity:
        raise TypeError
    return run.maths.each(operation, *values)


def rough(function: Callable[..., Any], run: Run, *values: Any) -> Any:
    """An entrywise function with steps in it."""
    run.maths.afford(*np.broadcast_shapes(*(run.maths.array(x).shape for x in values)))
    if len(values) != getattr(function, "nin", 1 if function in (np.fix, np.imag) else len(values)):
        raise TypeError
    if function is not np.imag and any(map(is_complex, values)):
        raise NotUnderstood("this is not supported for complex numbers")
    if any(is_huge(x) for value in values for x in run.maths.array(value).flat):
        raise NotUnderstood(TOO_WHOLE)
    return run.maths.untraced(function, *values)


def compared(sign: str, run: Run, a: Any, b: Any) -> Any:
    if not all(isinstance(x, (*SCALARS, np.ndarray)) for x in (a, b)):
        if not all(x is None or isinstance(x, str) or _is_plain(x) for x in (a, b)):
            raise TypeError
        if run.is_matlab and not (type(a) is type(b) is str and (sign == "==" or len(a) == 1)):
            raise TypeError  # it compares letter by letter
        return COMPARISONS[sign](a, b)
    if run.is_matlab and sign == "==" and any(map(is_symbolic, (a, b))):
        return run.maths.each("==", a, b)
    return rough(COMPARISONS[sign], run, a, b)


def _is_plain(value: Any) -> bool:
    """Whether this is a number, or a flat list such as a shape, with no term in it."""
    entries = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(x, int | float | str) for x in entries)


def is_complex(value: Any) -> bool:
    entries = value.flat if isinstance(value, np.ndarray) else [value]
    return any(isinstance(value_of(x), complex) for x in entries)


def is_symbolic(value: Any) -> bool:
    entries = value.flat if isinstance(value, np.ndarray) else [value]
    return any(isinstance(x, Term) and x.symbolic for x in entries)


for _name in FUNCTIONS.keys() - {"min", "max"}:
    pure(_name, python=re.sub("^a(?!bs)", "arc", _name))(partial(entrywise, _name))
for _name in ("floor", "ceil", "fix", "imag", "isnan"):
    pure(_name)(partial(rough, getattr(np, _name)))
for _name, _sign in (("and", "&"), ("or", ""), ("not", "")):
    pure("", f"{_name} {_sign}", f"logical_{_name}")(
        partial(rough, getattr(np, f"logical_{_name}"))
    )
pure(python="floor_divide")(partial(rough, np.floor_divide))
for _sign in COMPARISONS:
    pure(matlab=_sign)(partial(compared, _sign))
pure("+", "plus", "add")(partial(entrywise, "+"))
pure("-", "minus", "subtract")(partial(entrywise, "-"))
pure(".*", "times", "multiply .multiply_elementwise")(partial(entrywise, "*"))
pure("./", "rdivide", "divide sympy.Rational")(partial(entrywise, "/"))
pure(".^ power", python="pow")(partial(entrywise, "^"))
pure(python="fabs absolute Abs")(partial(entrywise, "abs"))
pure(python="maximum Max")(partial(entrywise, "max"))
pure(python="minimum Min")(partial(entrywise, "min"))
pure(python="clip")(lambda run, x, a, b: run.maths.each("min", run.maths.each("max", x, a), b))
pure(python="mod remainder")(partial(rough, np.mod))
pure(python="fmod")(partial(rough, np.fmod))
pure(python="real")(lambda run, x: run.maths.untraced(np.real, x) if is_complex(x) else x)
pure(matlab="real")(
    lambda run, x: run.maths.untraced(np.real, x) if is_complex(x) else entrywise("*", run, 1, x)
)
pure(matlab="uplus")(lambda run, x: entrywise("*", run, 1, x))
pure(matlab="uminus", python="negative")(lambda run, x: entrywise("*", run, -1, x))
pure("deg2rad", python="radians")(lambda run, x: run.maths.each("*", x, math.pi / 180))
pure("rad2deg", python="degrees")(lambda run, x: run.maths.each("*", x, 180 / math.pi))
pure("log2")(lambda run, x: run.maths.each("/", run.maths.each("log", x), math.log(2)))
pure(matlab="inv")(lambda run, x: run.maths.inverse(x))
pure(python="convolve polymul")(lambda run, a, b: run.maths.convolved(a, b))


@pure("transpose", python=".transpose")
def transposed(run: Run, value: Any) -> Any:
    if isinstance(value, list) and run.is_matlab:
        return (
            value
            if isinstance(value, Texts)
            else (list if type(value) is Column else Column)(value)
        )
    if isinstance(value, SCALARS):
        return value
    result = run.maths.array(value).T
    result = result.copy() if isinstance(result, SymbolicMatrix) else result
    if any(run.labels[:1]):  # of a variable, not of numbers written out as a row
        run.findings.transposed[id(result)] = result, run.labels[0]
    return result


@pure(matlab="blkdiag", python="block_diag")
def _block_diagonal(run: Run, *parts: Any) -> np.ndarray:
    blocks = [run.maths.matrix(part) for part in parts]
    result = run.maths.filled([sum(block.shape[axis] for block in blocks) for axis in (0, 1)], 0.0)
    row = column = 0
    for block in blocks:
        result[row : row + len(block), column : column + block.shape[1]] = block
        row, column = row + len(block), column + block.shape[1]
    return result


@pure("kron")
def _kronecker(run: Run, left: Any, right: Any) -> np.ndarray:
    a, b = run.maths.matrix(left), run.maths.matrix(right)
    blocks = run.maths.each("*", a[:, None, :, None], b[None, :, None, :])
    return blocks.reshape(len(a) * len(b), a.shape[1] * b.shape[1])


@pure("cross", python=".cross")
def _cross(run: Run, left: Any, right: Any) -> np.ndarray:
    a, b, each = run.maths.matrix(left), run.maths.matrix(right), run.maths.each
    if a.size != 3 or a.shape != b.shape:
        raise TypeError
    one, two = [1, 2, 0], [2, 0, 1]
    sides = each("*", a.flat[one], b.flat[two]), each("*", a.flat[two], b.flat[one])
    return each("-", *sides).reshape(a.shape)


@pure("det", python=".det")
def _determinant(run: Run, value: Any) -> Any:
    M = run.maths.matrix(value)
    if not 0 < len(M) == M.shape[1] <= 4:
        return run.maths.untraced(np.linalg.det, M)
    minors = (_determinant(run, np.delete(M[1:], j, 1)) if len(M) > 1 else 1 for j in range(len(M)))
    return run.maths.total(
        apply("*", apply("*", (-1) ** j, M[0, j]), minor) for j, minor in enumerate(minors)
    )


@pure("mean")
def _mean(run: Run, value: Any) -> Any:
    return apply("/", run.maths.total(x := vector(run, value)), x.size)


def vector(run: Run, value: Any) -> np.ndarray:
    if 1 not in (x := run.maths.matrix(value)).shape or not x.size:
        raise NotUnderstood("this is supported only for a vector")
    return np.asarray(x).ravel()


@pure("trace")
def _trace(run: Run, value: Any) -> Any:
    return run.maths.total(run.maths.matrix(value).diagonal())


@pure("norm")
def _norm(run: Run, value: Any) -> Any:
    sizes = run.maths.each("abs", vector(run, value))
    return apply("sqrt", run.maths.total(run.maths.each("^", sizes, 2)))


@pure("expm")
def _exponential(run: Run, value: Any) -> Any:
    run.pieces += 1  # a by-product of some model, which is no rival to it
    return run.maths.untraced(exponential, run.maths.matrix(value))


@pure("pinv")
def _pseudoinverse(run: Run, value: Any) -> Any:
    return run.maths.untraced(np.linalg.pinv, run.maths.matrix(value))


@pure("poly")
def polynomial(run: Run, roots: Any) -> np.ndarray:
    if min(run.maths.matrix(roots).shape) > 1:
        return run.maths.untraced(np.poly, roots)
    result = np.array([1.0], object)
    for x in run.maths.matrix(roots).flat:
        result = run.maths.convolved(result, [1.0, apply("*", -1.0, x)])
    return run.maths.untraced(np.real_if_close, result) if is_complex(result) else result


@pure("linspace")
def _spaced(run: Run, start: Any, stop: Any, num: Any = None, endpoint: bool = True) -> Any:
    count = (100 if run.is_matlab else 50) if num is None else run.maths.whole(num)
    run.maths.afford(count)
    ends = [run.maths.array(x).reshape(()) for x in (start, stop)]
    if run.is_matlab and count < 2:
        raise TypeError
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


pure(matlab="triu")(partial(_triangle, True))
pure(matlab="tril")(partial(_triangle, False))


@pure("factorial")
def _factorial(run: Run, value: Any) -> float:
    return math.gamma(run.maths.whole(known(value)) + 1)
