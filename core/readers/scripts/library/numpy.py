"""Python's operators and built-in functions, and NumPy's arrays."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..indexing import fitted, holds_integers, python_key
from ..run import Run
from ..terms import SCALARS, Term, apply, value_of
from ..values import Instance, Library, Matrix, NotUnderstood, SymbolicMatrix, known
from .shared import diagonal_matrix, entrywise, rough, stepped
from .table import offer

CONSTANTS = {"pi": math.pi, "inf": math.inf, "nan": math.nan, "e": math.e, "newaxis": None}
_FLOATS = ("float", "float32", "float64", "double", "float_", "d", "f")
_GIVE_ARRAYS = ("array", "asarray", "diag", "outer", "toarray", "float32", "float64", "double")
_SEQUENCES = (list, tuple, str)


def constant(path: str) -> Any:
    """What a name in a library stands for: a number, or else a function or a module."""
    package, _, name = path.rpartition(".")
    if package.endswith("constants"):
        return {"g": 9.80665, "pi": math.pi}.get(name, Library(path))
    return CONSTANTS.get(name, Library(path))


def binary(run: Run, sign: str, a: Any, b: Any) -> Any:
    """An operator, which means one thing for lists, another for arrays and a third for matrices."""
    if type(a) is type(b) and type(a) in _SEQUENCES and sign == "+":
        run.maths.afford(len(a) + len(b))
        return a + b
    if sign == "*" and isinstance(b, _SEQUENCES) and isinstance(a, SCALARS):
        a, b = b, a
    if isinstance(a, _SEQUENCES) and sign == "*" and isinstance(b, SCALARS):
        run.maths.afford(len(a), count := run.maths.whole(b))
        return a * count
    if any(isinstance(x, _SEQUENCES) for x in (a, b)) and not any(
        isinstance(x, np.ndarray) for x in (a, b)
    ):
        raise NotUnderstood("lists and texts have no such arithmetic")
    kinds = [type(x) for x in (a, b) if isinstance(x, Matrix)]
    if sign == "@" or (sign == "*" and kinds and not any(isinstance(x, SCALARS) for x in (a, b))):
        result = run.maths.product(a, b)
    elif sign == "^" and isinstance(a, Matrix):
        result = run.maths.power(a, b)
    elif sign in ("//", "%"):
        result = rough(np.floor_divide if sign == "//" else np.mod, run, a, b)
    else:
        result = entrywise(sign, run, a, b)
    return np.atleast_2d(result).view(kinds[0]) if kinds and np.ndim(result) < 3 else result


def with_kind(path: str, args: Sequence[Any], result: Any) -> Any:
    """A function's result as an array or as a matrix, for which * means something else."""
    if not isinstance(result, np.ndarray):
        return result
    if result.ndim != 2:
        stays_2d = isinstance(result, Matrix) and path.startswith("method.") and result.ndim == 1
        return result[None] if stays_2d else np.asarray(result)
    if ".matlib." in path or ".sparse." in path:
        return result.view(Matrix)
    if path.startswith("scipy.linalg") or path.rpartition(".")[2] in _GIVE_ARRAYS:
        return np.asarray(result)
    kinds = [type(x) for x in args if isinstance(x, Matrix)]
    return result.view(kinds[0]) if kinds and type(result) is np.ndarray else result


def items(run: Run, value: Any) -> list[Any]:
    """What a loop over `value` goes through."""
    if not isinstance(known(value), np.ndarray | list | tuple | str | dict):
        raise NotUnderstood("it is not a list")
    if isinstance(value, Matrix):
        value = value.flat if isinstance(value, SymbolicMatrix) else value[:, None]
    found = list(value)
    run.maths.afford(len(found))
    return found


def _is_float(dtype: Any) -> bool:
    if dtype is not None and getattr(dtype, "path", dtype).split(".")[-1] not in _FLOATS:
        raise NotUnderstood("only arrays of floats are supported")
    return dtype is not None


@offer(python="array .astype")
def _array(run: Run, value: Any, dtype: Any = None, ndmin: int = 0) -> Any:
    array = np.array(run.maths.array(value), object, ndmin=ndmin)
    run.maths.afford(*array.shape)
    if _is_float(dtype) or not holds_integers(array):
        for place, x in enumerate(array.flat):
            if isinstance(value_of(x), int):
                array.flat[place] = apply("*", x, 1.0)
    return array[()]


@offer(python="asarray .toarray")
def _as_array(run: Run, value: Any, dtype: Any = None) -> Any:
    is_ready = isinstance(value, np.ndarray) and not (_is_float(dtype) and holds_integers(value))
    return np.asarray(value) if is_ready else _array(run, value, dtype)


@offer(python="matrix mat asmatrix csc_matrix csr_matrix .todense")
def _matrix(run: Run, value: Any, dtype: Any = None) -> np.ndarray:
    if isinstance(value, str):
        rows = [row.replace(",", " ").split() for row in value.strip("[] \n;").split(";")]
        value = [[int(x) if x.lstrip("+-").isdigit() else float(x) for x in row] for row in rows]
    return np.atleast_2d(np.asarray(_array(run, value, dtype), object)).view(Matrix)


def _filled(entry: Any, run: Run, shape: Any, dtype: Any = None) -> np.ndarray:
    _is_float(dtype)
    return run.maths.filled(run.maths.wholes([shape]), entry)


def _filled_like(entry: int, run: Run, value: Any, dtype: Any = None) -> np.ndarray:
    array = run.maths.array(value)
    whole = not _is_float(dtype) and holds_integers(array)
    return run.maths.filled(array.shape, entry if whole else float(entry))


@offer(python="eye identity")
def _eye(run: Run, N: Any, M: Any = None, k: Any = 0, dtype: Any = None) -> np.ndarray:
    _is_float(dtype)
    return run.maths.identity(*run.maths.wholes([N, N if M is None else M, k]))


@offer(python="diag")
def _diagonal(run: Run, value: Any, k: Any = 0) -> np.ndarray:
    array = np.asarray(_array(run, value))
    if array.ndim == 2:
        return array.diagonal(run.maths.whole(k)).copy()
    return diagonal_matrix(run, array.reshape(len(array)), k, 0 if holds_integers(array) else 0.0)


@offer(python="reshape .reshape")
def _reshape(run: Run, value: Any, *shape: Any, order: str = "C") -> np.ndarray:
    return run.maths.array(value).reshape(run.maths.wholes(shape), order=order)  # type: ignore[call-overload]


def _stacked(function: Callable[..., Any], run: Run, parts: Any, *axis: Any, **named: Any) -> Any:
    arrays = [run.maths.array(part) for part in items(run, parts)]
    run.maths.afford(sum(array.size for array in arrays))
    if len(axis) > 1 or named.keys() - {"axis"}:
        raise TypeError
    axes = [x if x is None else run.maths.whole(x) for x in (*axis, *named.values())]
    result = np.asarray(_array(run, function([np.asarray(x) for x in arrays], *axes)))
    return result.view(next((type(x) for x in arrays if isinstance(x, Matrix)), np.ndarray))


@offer(python="block")
def _block(run: Run, rows: list[Any]) -> Any:
    if not all(isinstance(row, list) for row in rows):
        return _stacked(np.block, run, rows)
    return _stacked(np.vstack, run, [_stacked(np.block, run, row) for row in rows])


def concatenated(run: Run, name: str, parts: Any) -> Any:
    """np.r_[...] and np.c_[...]."""
    parts = parts if isinstance(parts, tuple) else (parts,)
    arrays = [np.atleast_1d(run.maths.array(part)) for part in parts]
    return _stacked(np.concatenate if name == "r_" else np.column_stack, run, arrays)


@offer(python="dot .dot matmul")
def _dot(run: Run, a: Any, b: Any) -> Any:
    if any(isinstance(x, SCALARS) for x in (a, b)):
        return binary(run, "*", run.maths.array(a)[()], run.maths.array(b)[()])
    return binary(run, "@", run.maths.array(a), b)


@offer(python="arange")
def _steps(run: Run, *values: Any) -> np.ndarray:
    numbers = [run.maths.number(x) for x in values]
    start, stop, step = [0, *numbers, 1] if len(numbers) == 1 else [*numbers, 1][:3]
    return stepped(run, start, step, math.ceil((stop - start) / step))


@offer(python="tile")
def _tile(run: Run, value: Any, counts: Any) -> np.ndarray:
    array, repeats = run.maths.array(value), run.maths.wholes([counts])
    run.maths.afford(*array.shape, *repeats)
    return np.tile(array, repeats)


@offer(python="ix_")
def _grid(run: Run, rows: Any, columns: Any) -> tuple[np.ndarray, np.ndarray]:
    return _reshape(run, rows, -1, 1), _reshape(run, columns, 1, -1)


@offer(python="delete")
def _without(run: Run, value: Any, places: Any, axis: Any = None) -> np.ndarray:
    run.maths.afford((array := run.maths.array(value)).size)
    key = python_key(run.maths, array.ravel(), list(places) if type(places) is tuple else places)
    return np.delete(array, key, axis if axis is None else run.maths.whole(axis))


def _extreme(function: np.ufunc, run: Run, *values: Any) -> Any:
    if len(values) == 2 and all(isinstance(x, SCALARS) for x in values):
        return apply("max" if function is np.maximum else "min", *values)
    entries = np.asarray(run.maths.array(values if values[1:] else values[0]))
    return run.maths.untraced(function.reduce, entries.ravel())


def _rearranged(function: Callable[..., Any], run: Run, value: Any, *more: Any) -> Any:
    return function(run.maths.array(value), *map(run.maths.whole, more))[()]


for _name in ("hstack", "vstack", "concatenate", "column_stack", "stack"):
    offer(python=_name)(partial(_stacked, getattr(np, _name)))
for _name in ("ravel", "squeeze", "atleast_1d", "atleast_2d", "flip", "fliplr", "flipud"):
    offer(python=f"{_name} .{_name}")(partial(_rearranged, getattr(np, _name)))
offer(python=".flatten")(partial(_rearranged, lambda array: array.flatten()))
offer(python="expand_dims")(lambda run, x, axis: _rearranged(np.expand_dims, run, x, axis))
offer(python="zeros")(partial(_filled, 0.0))
offer(python="empty")(partial(_filled, math.nan))
offer(python="ones")(partial(_filled, 1.0))
offer(python="full")(lambda run, shape, entry: _filled(run.maths.array(entry).item(), run, shape))
offer(python="zeros_like")(partial(_filled_like, 0))
offer(python="ones_like")(partial(_filled_like, 1))
offer(python="float32 float64 double")(lambda run, x: _array(run, x, "float"))
offer(python="bmat")(lambda run, rows: _block(run, rows).view(Matrix))
offer(python="diagflat")(lambda run, x: _diagonal(run, np.asarray(run.maths.array(x)).ravel()))
offer(python="inv .inv")(lambda run, x: run.maths.inverse(x))
offer(python="solve .LUsolve .solve")(lambda run, *x: run.maths.solve(*x))
offer(python="matrix_power")(lambda run, *x: run.maths.power(*x))
offer(python="square")(lambda run, x: run.maths.each("*", x, x))
offer(python="outer")(
    lambda run, a, b: entrywise("*", run, _reshape(run, a, -1, 1), _reshape(run, b, -1))
)
offer(python="sum .sum")(lambda run, x: run.maths.total(_summed(run, x)))
offer(python="max amax .max")(partial(_extreme, np.maximum))
offer(python="min amin .min")(partial(_extreme, np.minimum))
offer(python="shape")(lambda run, x: run.maths.array(x).shape)
offer(python="size")(lambda run, x, *axis: np.size(run.maths.array(x), *map(run.maths.whole, axis)))
offer(python="float")(lambda run, x: apply("*", run.maths.array(x).item(), 1.0))
offer(python=".item")(lambda run, x, *at: run.maths.array(x).item(*run.maths.wholes(at)))
offer(python="int")(lambda run, x: int(run.maths.number(x)))
offer(python="round")(lambda run, x, *n: round(run.maths.number(x), *map(run.maths.whole, n)))
offer(python="bool")(lambda run, x: run.maths.truth(x))
offer(python="len")(lambda run, x: len(items(run, x)))
offer(python="list .keys")(lambda run, x=(): items(run, x))
offer(python="tuple")(lambda run, x=(): tuple(items(run, x)))
offer(python="reversed")(lambda run, x: items(run, x)[::-1])
offer(python="range xrange")(lambda run, *x: _steps(run, *map(run.maths.whole, x)).tolist())
offer(python="enumerate")(lambda run, x, start=0: list(enumerate(items(run, x), start)))
offer(python="zip")(lambda run, *x: list(zip(*(items(run, y) for y in x), strict=False)))
offer(python=".tolist")(lambda run, x: np.asarray(x).tolist())
offer(python=".items")(lambda run, x: list(x.items()))
offer(python=".values")(lambda run, x: list(x.values()))
offer(python=".get")(lambda run, x, key, default=None: x.get(key + "", default))
offer(python="dict", tolerant=True)(lambda run, *x, **named: dict(*map(known, x), **named))
offer(python="SimpleNamespace", tolerant=True)(lambda run, **named: Instance(named))
offer(python="field")(lambda run, default: default)


def _summed(run: Run, value: Any) -> Any:
    array = run.maths.array(value)
    if array.ndim > 1:
        raise NotUnderstood("sum is supported only for a flat list")
    return array.flat


@offer(python="copy .copy deepcopy")
def _copy(run: Run, value: Any) -> Any:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if not all(isinstance(x, (*SCALARS, str)) for x in parts):
        raise NotUnderstood("copying nested lists is not supported")
    run.maths.afford(np.size(value))
    return value if isinstance(value, Term | Library | int | float) else value.copy()


@offer(python="append")
def _appended(run: Run, array: Any, values: Any, axis: Any = None) -> Any:
    return _stacked(np.concatenate, run, [array, values], axis)


@offer(python=".append", tolerant=True)
def _append(run: Run, target: list[Any], value: Any) -> None:
    run.touch(target)
    known(target).append(value)


@offer(python=".extend")
def _extend(run: Run, target: list[Any], values: Any) -> None:
    run.touch(target)
    run.maths.afford(len(target) + len(more := items(run, values)))
    target.extend(more)


@offer(python=".update")
def _update(run: Run, target: dict[Any, Any], values: Any = (), **named: Any) -> None:
    for key, value in dict(values, **named).items():
        run.put(target, key, value)


@offer(python=".fill")
def _fill(run: Run, array: np.ndarray, value: Any) -> None:
    run.touch(array)
    run.maths.afford(array.size)
    array[...] = fitted(run.maths, array, value)


@offer(python="fill_diagonal")
def _fill_diagonal(run: Run, array: np.ndarray, value: Any) -> None:
    run.touch(array)
    np.fill_diagonal(array, fitted(run.maths, array, value))
