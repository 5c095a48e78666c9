"""MATLAB's operators and matrix functions."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...reading import System
from ..indexing import kind_of
from ..run import Run
from ..terms import SCALARS, Term, apply, value_of, with_value
from ..values import Column, Escaped, Library, NotUnderstood, Texts
from .native import SINGLE
from .shared import entrywise, is_complex, rough, stepped, transposed, vector
from .systems import part_of
from .table import MATLAB, offer, pure

CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": True, "false": False, "i": 1j, "j": 1j}
CONSTANTS |= {"inf": math.inf, "Inf": math.inf, "nan": math.nan, "NaN": math.nan}


def _is_single(value: Any) -> bool:
    return isinstance(value, (*SCALARS, System))


@offer(matlab="* mtimes")
def _times(run: Run, a: Any, b: Any) -> Any:
    if _is_single(a) or _is_single(b):
        return entrywise("*", run, a, b)
    return run.maths.product(a, b)


@offer(matlab="/ mrdivide")
def _over(run: Run, a: Any, b: Any) -> Any:
    if _is_single(b):
        return entrywise("/", run, a, b)
    return run.maths.solve(run.maths.matrix(b).T, run.maths.matrix(a).T).T


@offer(matlab="\\ mldivide linsolve")
def _under(run: Run, a: Any, b: Any) -> Any:
    return entrywise("/", run, b, a) if _is_single(a) else run.maths.solve(a, b)


@offer(matlab="^ mpower")
def _power(run: Run, a: Any, b: Any) -> Any:
    if not _is_single(b):
        raise TypeError
    return entrywise("^", run, a, b) if _is_single(a) else run.maths.power(a, b)


@offer(matlab="ctranspose")
def _adjoint(run: Run, value: Any) -> Any:
    result = transposed(run, value)
    run.maths.afford(np.size(result))
    return run.maths.untraced(np.conj, result) if is_complex(result) else result


@offer(matlab="colon")
def _colon(run: Run, *values: Any) -> np.ndarray:
    start, *steps, stop = (run.maths.number(x) * 1.0 for x in values)
    (step,) = steps or [1.0]
    run.maths.risks += any(type(value_of(x)) is bool for x in values)
    count = (stop - start) / step
    if 1e-15 * (abs(count) + 1) < math.ceil(count) - count < 1e-9:
        raise NotUnderstood("whether the range reaches its end depends on rounding")
    found = stepped(run, start, step, math.floor(count + 1e-9) + 1 if count >= 0 else 0)
    found[-1:] = [min(x, stop) if step > 0 else max(x, stop) for x in found[-1:]]
    return found[None]


def _columns(run: Run, value: Any) -> list[Any]:
    if type(value) is list:
        return [[x] for x in value]
    if isinstance(value, list) or (not len(M := run.maths.matrix(value)) and M.shape[1]):
        raise NotUnderstood("MATLAB and Octave may differ on a loop over this")
    return list(M[0]) if len(M) == 1 else list(M.T[:, :, None])


def _is_case(run: Run, subject: Any, case: Any) -> bool:
    options = case if isinstance(case, list) else [case]
    subject, *options = (x if type(x) is str else run.maths.number(x) for x in [subject, *options])
    return subject in options


MATLAB.update({"columns of": _columns, "is case": _is_case})


def _shape(run: Run, sizes: tuple[Any, ...]) -> list[int]:
    found = [max(0, size) for size in run.maths.wholes(sizes)] or [1]
    if len(found) > 2:
        raise NotUnderstood("arrays of more than two dimensions are not supported")
    return found * (3 - len(found))


def _texts(run: Run, a: Any, b: Any, fold: Callable[[str], str] = str) -> bool:
    if isinstance(a, list | Escaped) or isinstance(b, list | Escaped):
        raise TypeError
    return isinstance(a, str) and isinstance(b, str) and fold(a) == fold(b)


def _of_degrees(name: str, run: Run, x: Any) -> Any:
    """These are exact at right angles: cosd(90) is zero, and not a tiny connection."""

    def exact(angle: Any) -> Any:
        result, turn = apply(name, apply("*", angle, math.pi / 180)), value_of(angle) % 180
        if getattr(angle, "symbolic", False) or turn != 90 * (name == "cos"):
            return (
                math.inf * (180 - value_of(angle) % 360) if (name, turn) == ("tan", 90) else result
            )
        return with_value(result, 0.0)

    run.maths.spend(run.maths.array(x).size)
    return np.frompyfunc(exact, 1, 1)(run.maths.array(x))


def _remainder(function: np.ufunc, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if not b.all() or ((b % 1 != 0) & (abs(a / b - np.round(a / b)) < 1e-9) & (a != 0)).any():
        raise NotUnderstood("this remainder depends on rounding, or its divisor is zero")
    return function(a, b)


def _in_degrees(name: str, run: Run, *values: Any) -> Any:
    return run.maths.each("*", entrywise(name, run, *values), 180 / math.pi)


def _reciprocal(name: str, run: Run, x: Any) -> Any:
    return run.maths.each("/", 1.0, run.maths.each(name, x))


for _name, _inverse in (("sin", "csc"), ("cos", "sec"), ("tan", "cot")):
    offer(matlab=f"{_name}d")(partial(_of_degrees, _name))
    offer(matlab=f"a{_name}d")(partial(_in_degrees, f"a{_name}"))
    pure(matlab=_inverse, python=f"sympy.{_inverse}")(partial(_reciprocal, _name))
offer(matlab="atan2d")(partial(_in_degrees, "atan2"))
offer(matlab=".\\")(lambda run, a, b: entrywise("/", run, b, a))
offer(matlab="zeros")(lambda run, *sizes: run.maths.filled(_shape(run, sizes), 0.0))
offer(matlab="ones")(lambda run, *sizes: run.maths.filled(_shape(run, sizes), 1.0))
offer(matlab="eye speye")(lambda run, *sizes: run.maths.identity(*_shape(run, sizes)))
offer(matlab="horzcat")(lambda run, *parts: run.maths.joined(parts, 1))
offer(matlab="vertcat")(lambda run, *parts: run.maths.joined(parts, 0))
offer(matlab="full sparse")(lambda run, x: run.maths.matrix(x))
offer(matlab="single")(lambda run, x: run.remark(run.maths.matrix(x).copy(), SINGLE))
offer(matlab="mod")(partial(rough, partial(_remainder, np.mod)))
offer(matlab="rem")(partial(rough, partial(_remainder, np.fmod)))
offer(matlab="fliplr")(lambda run, x: run.maths.matrix(x)[:, ::-1])
offer(matlab="flipud")(lambda run, x: run.maths.matrix(x)[::-1])
offer(matlab="numel")(lambda run, x: math.prod(sizes_of(run, x)))
offer(matlab="length")(lambda run, x: max(sizes_of(run, x)) * all(sizes_of(run, x)))
offer(matlab="isempty")(lambda run, x: not all(sizes_of(run, x)))
offer(matlab="rows")(lambda run, x: sizes_of(run, x)[0])
offer(matlab="columns")(lambda run, x: sizes_of(run, x)[1])
offer(matlab="isfield")(lambda run, x, name: isinstance(x, dict) and name in x)
offer(matlab="feval")(lambda run, function, *args: run.call(function, list(args)))
offer(matlab="strcmp")(_texts)
offer(matlab="strcmpi")(partial(_texts, fold=str.lower))
offer(matlab="str2func")(lambda run, name: Library(name + ""))
offer(matlab="round")(partial(rough, lambda x: np.copysign(np.floor(abs(x) + 0.5), x)))


def sizes_of(run: Run, value: Any) -> tuple[int, ...]:
    if isinstance(value, Texts):
        raise NotUnderstood("joining texts is not supported")
    if isinstance(value, Escaped):
        raise NotUnderstood("MATLAB and Octave differ on a backslash between double quotes")
    if isinstance(value, list | str):
        return (len(value), 1) if isinstance(value, Column) else (min(len(value), 1), len(value))
    return run.maths.matrix(value).shape


@offer(matlab="size")
def _size(run: Run, value: Any, axis: Any = None) -> Any:
    sizes = sizes_of(run, part_of(run, value, "D") if isinstance(value, System) else value)
    if axis is not None:
        return {1: sizes[0], 2: sizes[1]}[run.maths.whole(axis)]
    return sizes if run.wanted > 1 else np.array([sizes], object)


@offer(matlab="diag")
def _diagonal(run: Run, value: Any, k: Any = 0) -> np.ndarray:
    M, offset = run.maths.matrix(value), run.maths.whole(k)
    if not M.size and max(M.shape) > 1:
        raise TypeError
    if min(M.shape) > 1:
        return M.diagonal(offset)[:, None].copy()
    run.maths.afford(*[M.size + abs(offset)] * 2)
    return np.diag(M.ravel(), offset)


@offer(matlab="conv")
def _convolved(run: Run, a: Any, b: Any) -> np.ndarray:
    kinds = {len(M) > 1 for M in map(run.maths.matrix, (a, b)) if M.size != 1}
    if len(kinds) > 1:
        raise NotUnderstood("MATLAB and Octave differ on conv of a row and a column")
    return run.maths.convolved(vector(run, a), vector(run, b)).reshape(
        (-1, 1) if any(kinds) else (1, -1)
    )


@offer(matlab="reshape")
def _reshape(run: Run, value: Any, *sizes: Any) -> np.ndarray:
    given = [size if run.maths.array(size).size else -1 for size in sizes]
    rows, columns = run.maths.wholes(given)
    return run.maths.matrix(value).reshape((rows, columns), order="F")


@offer(matlab="repmat")
def _repeated(run: Run, value: Any, *sizes: Any) -> np.ndarray:
    M, counts = run.maths.matrix(value), _shape(run, sizes)
    run.maths.afford(*M.shape, *counts)
    return np.tile(M, counts)


def _along(run: Run, value: Any, axis: Any) -> tuple[np.ndarray, bool]:
    """The columns to reduce, as rows, and whether the result is a column."""
    if not (M := run.maths.matrix(value)).size and (axis is not None or 1 not in M.shape):
        raise NotUnderstood("this is not supported for an empty matrix")
    across = len(M) == 1 if axis is None else {1: False, 2: True}[run.maths.whole(axis)]
    return (M if across else M.T), across


def _total(operation: str, run: Run, value: Any, axis: Any = None) -> np.ndarray:
    lines, across = _along(run, value, axis)
    return run.maths.joined([run.maths.total(line, operation) for line in lines], int(not across))


def _extreme(function: np.ufunc, run: Run, value: Any, *other: Any) -> Any:
    if other and all(kind_of(run.maths.matrix(x)) is bool for x in (value, *other)):
        raise TypeError  # MATLAB and Octave differ on whether the result is logical
    if other:
        return entrywise(function.__name__.removeprefix("f"), run, value, *other)
    if is_complex(value) or not run.maths.matrix(value).size:
        raise TypeError
    return run.maths.untraced(partial(function.reduce, axis=1), _along(run, value, None)[0])


offer(matlab="sum")(partial(_total, "+"))
offer(matlab="prod")(partial(_total, "*"))
offer(matlab="max")(partial(_extreme, np.fmax))
offer(matlab="min")(partial(_extreme, np.fmin))
offer(matlab="any")(partial(_extreme, np.logical_or))
offer(matlab="all")(partial(_extreme, np.logical_and))


@offer(matlab="|")
def _either(run: Run, a: Any, b: Any) -> Any:
    if run.maths.matrix(a).size == 1 > run.maths.matrix(b).size:
        raise NotUnderstood("| with an empty matrix is one thing in a condition, another elsewhere")
    return rough(np.logical_or, run, a, b)


@offer(matlab="dot")
def _dot(run: Run, a: Any, b: Any) -> Any:
    return run.maths.product(_adjoint(run, vector(run, a)), vector(run, b))


@offer(matlab="struct", tolerant=True)
def _struct(run: Run, *pairs: Any) -> dict[str, Any]:
    if any(
        type(x) in (list, Column) and not all(type(y) is str for y in x) and x[1:] for x in pairs
    ):
        raise NotUnderstood("an array of structs is not supported")
    values = (x[0] if type(x) is list and len(x) == 1 else x for x in pairs[1::2])
    return {key + "": value for key, value in zip(pairs[::2], values, strict=True)}


@offer(matlab="deal", tolerant=True)
def _deal(run: Run, *values: Any) -> tuple[Any, ...]:
    return values * run.wanted if len(values) == 1 else values


@offer(matlab="ureal")
def _uncertain(run: Run, name: str, nominal: Any, *options: Any) -> Any:
    value = float(run.maths.number(nominal))
    if not name.isidentifier():
        raise TypeError
    given = {key.lower()[:2]: x for key, x in zip(options[::2], options[1::2], strict=True)}
    kind = next((key for key in ("ra", "pe", "pl") if key in given), "pl")
    ends = run.maths.numbers(given.get(kind, 1.0)).ravel()
    if kind != "ra":  # a percentage or a plus-minus, the same both ways or each by itself
        steps = abs(np.broadcast_to(ends, 2)) * (abs(value) / 100 if kind == "pe" else 1)
        ends = value + steps * [-1, 1]
    low, high = map(float, ends)
    if not (low <= value <= high and math.isfinite(high - low)):
        raise NotUnderstood("the nominal value is outside its range")
    if isinstance(term := run.parameter(name, value), Term) and low < high:
        run.findings.ranges[term] = low, high
    return term


offer(matlab="getNominal uss umat")(lambda run, x: x)
