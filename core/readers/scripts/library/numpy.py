"""Python's operators and NumPy's arrays. `native` settles each result's shape, type and class."""

import math
import operator
from collections.abc import Iterator, Mapping, MappingView, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...reading import System
from ..run import Run
from ..terms import SCALARS, TOO_WHOLE, apply, converted, is_huge, value_of
from ..values import Library, Matrix, NotUnderstood, SymbolicMatrix
from .native import confirmed, native, typed
from .python import items
from .shared import COMPARISONS, compared, entrywise, rough, stepped
from .table import Builtin, invoke, pure

CONSTANTS = {"pi": math.pi, "inf": math.inf, "nan": math.nan, "e": math.e, "newaxis": None}
_SEQUENCES = (list, tuple, str)
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_OPERATORS |= {"^": operator.pow, "@": operator.matmul, "//": operator.floordiv, "%": operator.mod}


def constant(path: str) -> Any:
    """What a name in a library stands for: a number, or else a function or a module."""
    package, _, name = path.rpartition(".")
    if package.endswith("constants"):
        return {"g": 9.80665, "pi": math.pi}.get(name, Library(path))
    return CONSTANTS.get(name, Library(path))


def binary(run: Run, sign: str, a: Any, b: Any) -> Any:
    """An operator, which means one thing for lists, another for arrays and a third for matrices."""
    has_array = any(isinstance(x, np.ndarray) for x in (a, b))
    if sign in COMPARISONS:
        result = compared(sign, run, a, b)
    elif not has_array and any(isinstance(x, _SEQUENCES) for x in (a, b)):
        return _sequence(run, sign, *((b, a) if isinstance(a, SCALARS) else (a, b)))
    elif sign in ("//", "%"):
        result = rough(np.floor_divide if sign == "//" else np.mod, run, a, b)
    elif sign == "^" and isinstance(a, Matrix):
        result = run.maths.power(a, b)
    else:
        is_product = sign == "*" and any(isinstance(x, Matrix) for x in (a, b))
        is_product = sign == "@" or (is_product and not any(isinstance(x, SCALARS) for x in (a, b)))
        result = run.maths.product(a, b) if is_product else entrywise(sign, run, a, b)
    if not has_array and sign == "+" and {type(value_of(x)) for x in (a, b)} == {bool}:
        raise NotUnderstood("the sum of two truth values is one thing in NumPy, another in Python")
    if any(isinstance(x, SymbolicMatrix) for x in (a, b)):
        return np.atleast_2d(result).copy().view(SymbolicMatrix)
    if is_huge(result) and run.maths.has_integers and abs(value_of(result)) >= 2**63:
        raise NotUnderstood(TOO_WHOLE)
    run.maths.risks += isinstance(x := value_of(result), float) and not math.isfinite(x)
    if isinstance(result, System) or not (has_array or sign in "//%"):
        return result
    return confirmed(run, result, (_OPERATORS | COMPARISONS)[sign], (a, b), {})


def _sequence(run: Run, sign: str, a: Any, b: Any) -> Any:
    if sign == "+" and type(a) is type(b):
        run.maths.afford(len(a) + len(b))
        return a + b
    if sign != "*" or not isinstance(value_of(b), int):
        raise NotUnderstood("lists and texts have no such arithmetic")
    run.maths.afford(len(a), count := run.maths.whole(b))
    return a * count


def applied(
    run: Run, path: str, ours: Builtin, args: Sequence[Any], named: Mapping[str, Any]
) -> Any:
    """Call a pure function by the path that a script gave it."""
    package, name = path.partition(".")[0], path.rpartition(".")[2]
    args = [items(run, x) if isinstance(x, Iterator | MappingView) else x for x in args]
    if name in ("matrix", "mat", "asmatrix") and isinstance(args[0], str):
        rows = [row.replace(",", " ").split() for row in args[0].strip("[] \n;").split(";")]
        args[0] = [[int(x) if x.lstrip("+-").isdigit() else float(x) for x in row] for row in rows]
    if package == "sympy" or (package == "method" and isinstance(args[0], SymbolicMatrix)):
        has_matrix = any(isinstance(x, np.ndarray) for x in args)
        if has_matrix and package == "sympy" and name not in ("det", "trace", "transpose", "Abs"):
            raise NotUnderstood(f"SymPy's {name:.60} of a matrix is not supported")
        result = invoke(run, name, ours, args, named)
        return result.copy().view(SymbolicMatrix) if np.ndim(result) == 2 else result

    def method(owner: Any, *rest: Any, **options: Any) -> Any:
        run.maths.risks += np.isscalar(owner)  # only NumPy's numbers have methods
        return getattr(np.array(owner) if np.isscalar(owner) else owner, name)(*rest, **options)

    def both(run: Run, *given: Any, **options: Any) -> Any:
        return confirmed(run, ours(run, *given, **options), function, given, options)

    if not (function := method if package == "method" else native(path)):
        raise NotUnderstood(f"{path:.80} is not a function that is known")
    return invoke(run, name, both, args, named)


def _plain(run: Run, value: Any) -> Any:
    """An argument that is no data, but says what to do with it."""
    if not isinstance(value, str | None):
        run.maths.numbers(value)  # which pins it
    return typed(run, value)


@pure(
    python="array asarray .astype matrix mat asmatrix .toarray .todense float32 float64 double "
    "float numpy.copy pylab.copy squeeze .squeeze atleast_1d atleast_2d expand_dims"
)
def _as_it_is(
    run: Run, value: Any, dtype: Any = None, *, ndmin: Any = 0, axis: Any = 0, copy: Any = None
) -> Any:
    """These keep the entries in their order, so the rest is NumPy's to say."""
    return run.maths.array(value)


def _rearranged(name: str, run: Run, value: Any, *more: Any, **named: Any) -> Any:
    array, given = np.asarray(run.maths.array(value)), [_plain(run, x) for x in more]
    options = {key: _plain(run, x) for key, x in named.items()}
    if name == "tile":
        run.maths.afford(*array.shape, *run.maths.wholes([*more, *named.values()]))
    elif name == "diagflat" or (name == "diag" and array.ndim == 1):
        run.maths.afford(*[array.size + sum(map(abs, [*given, *options.values()]))] * 2)
    elif name in ("triu", "tril"):
        run.maths.afford(*array.shape, *array.shape * (array.ndim == 1))
    if name[0] == ".":
        return getattr(array, name[1:])(*given, **options)
    return getattr(np, name)(array, *given, **options)


def _stacked(name: str, run: Run, parts: Any, axis: Any = ...) -> Any:
    arrays = [np.asarray(run.maths.array(part)) for part in items(run, parts)]
    run.maths.afford(sum(array.size for array in arrays))
    return getattr(np, name)(arrays, *[_plain(run, x) for x in [axis] if x is not ...])


@pure(python="block bmat")
def _block(run: Run, rows: list[Any]) -> Any:
    if not all(isinstance(row, list) for row in rows):
        return _stacked("block", run, rows)
    return _stacked("vstack", run, [_stacked("block", run, row) for row in rows])


def concatenated(run: Run, name: str, parts: Any) -> Any:
    """np.r_[...] and np.c_[...]."""
    parts = parts if isinstance(parts, tuple) else (parts,)
    arrays = [np.atleast_1d(np.asarray(run.maths.array(part))) for part in parts]
    ours = _stacked("concatenate" if name == "r_" else "column_stack", run, arrays)
    return confirmed(run, ours, lambda *given: getattr(np, name)[given], parts, {})


@pure(python="dot .dot matmul")
def _dot(run: Run, a: Any, b: Any) -> Any:
    is_scaling = any(isinstance(x, SCALARS) for x in (a, b))
    return run.maths.each("*", a, b) if is_scaling else run.maths.product(a, b)


@pure(python="arange")
def _steps(run: Run, *values: Any) -> np.ndarray:
    numbers = [run.maths.number(x) for x in values]
    start, stop, step = [0, *numbers, 1] if len(numbers) == 1 else [*numbers, 1][:3]
    return stepped(run, start, step, math.ceil((stop - start) / step))


@pure(python="eye identity")
def _eye(run: Run, N: Any, M: Any = None, k: Any = 0, dtype: Any = None) -> np.ndarray:
    return run.maths.identity(*run.maths.wholes([N, N if M is None else M, k]))


@pure(python="full")
def _filled(run: Run, shape: Any, fill_value: Any, dtype: Any = None) -> np.ndarray:
    return run.maths.filled(run.maths.wholes([shape]), run.maths.array(fill_value).item())


def _extreme(operation: str, run: Run, *values: Any) -> Any:
    first, *rest = run.maths.array(values if values[1:] else values[0]).flat
    for entry in rest:
        run.maths.spend(1)
        first = apply(operation, first, entry)
    return first


for _name in ("hstack", "vstack", "concatenate", "column_stack", "stack"):
    pure(python=_name)(partial(_stacked, _name))
for _name in "reshape ravel flip fliplr flipud tile delete diag diagflat triu tril".split():  # noqa: SIM905
    pure(python=_name)(partial(_rearranged, _name))
for _name in ("shape", "size", ".reshape", ".ravel", ".flatten", ".item"):
    pure(python=_name)(partial(_rearranged, _name))
for _name, _entry in (("zeros", 0), ("ones", 1)):
    pure(python=_name)(lambda run, shape, dtype=None, *, x=_entry: _filled(run, shape, x))
    pure(python=f"{_name}_like")(
        lambda run, a, dtype=None, *, x=_entry: _filled(run, run.maths.array(a).shape, x)
    )
pure(python="csc_matrix csr_matrix")(
    lambda run, x, *, dtype=None: run.maths.matrix(None if type(x) is tuple else x)
)
pure(python="append")(lambda run, a, b, axis=None: _stacked("concatenate", run, [a, b], axis))
pure(python="inv .inv")(lambda run, x: run.maths.inverse(x))
pure(python="solve .LUsolve .solve")(lambda run, *x: run.maths.solve(*x))
pure(python="matrix_power")(lambda run, *x: run.maths.power(*x))
pure(python="square")(lambda run, x: run.maths.each("*", x, x))
pure(python="outer")(
    lambda run, a, b: run.maths.product(
        run.maths.matrix(a).reshape(-1, 1), run.maths.matrix(b).reshape(1, -1)
    )
)
pure(python="sum .sum")(lambda run, x: run.maths.total(run.maths.array(x).flat))
pure(python="max amax .max")(partial(_extreme, "max"))
pure(python="min amin .min")(partial(_extreme, "min"))
pure(python="int")(lambda run, x: converted(run.maths.array(x).item(), int))
pure(python="round")(
    lambda run, x, n=0: round(run.maths.number(x), range(-300, 300).index(run.maths.whole(n)) - 300)
)
