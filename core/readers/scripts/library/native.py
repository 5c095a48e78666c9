"""NumPy's own answer to each call, on plain numbers, as the judge of ours.

Ours has the terms. NumPy's gives the shape, the type of number, the class and whether the result
is a view. If it fails or has other numbers, the call is refused. Only functions that `table`
lists as pure are ever called, and only after ours has kept the result within the budget.
"""

import builtins
import re
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from ..run import Run
from ..terms import SCALARS, TOO_WHOLE, converted, is_huge, value_of, with_value
from ..values import Boxed, Library, Matrix, NotUnderstood, Sparse, SymbolicMatrix, known

_OWN = ("builtins", "math", "cmath", "numpy", "numpy.linalg", "numpy.matlib", "scipy.sparse")
_MODULES = {name: [name] for name in _OWN} | {
    "scipy": ["numpy"],  # which once had NumPy's names too
    "scipy.linalg": ["scipy.linalg", "numpy"],
    "pylab": ["numpy", "numpy.linalg", "scipy.linalg", "scipy.sparse", "math"],
}
SINGLE = "asks for single precision, but was read in double"
_RENAMED = {"mat": "asmatrix", "float": "float64", "float_": "float64"}
_KINDS = {"b": bool, "i": int, "f": float, "c": complex}


def native(path: str) -> Any:
    """The function at a path such as numpy.linalg.inv, if its module is one that we know."""
    path = re.sub(
        r"^(jax|autograd)\.|^matplotlib\.(?=pylab)|(?<=^scipy.)sparse\.(?=linalg)", "", path
    )
    module, _, name = re.sub(r"^pylab\.(?=linalg)", "numpy.", path).rpartition(".")
    names = [_RENAMED.get(name, name) if module != "builtins" else name]
    found = (getattr(import_module(x), y, None) for x in _MODULES.get(module, ()) for y in names)
    return next(filter(None, found), None)


def starred_path(modules: Sequence[str], name: str) -> str:
    """Where a bare name comes from, after `from module import *` for each of `modules`."""
    is_builtin = hasattr(builtins, name)
    for module in reversed(modules) if name not in ("max", "min", "round", "float") else ():
        is_own = module.startswith("sympy") or (module, name) == ("scipy.signal", "tf2ss")
        if (is_own and not is_builtin) or native(f"{module}.{name}"):
            return f"{module}.{name}"
    return f"{'builtins' if is_builtin else 'pylab'}.{name}"


def typed(run: Run, value: Any) -> Any:
    """A script's value as Python itself would hold it."""
    run.maths.spend(getattr(known(value), "size", 1) / 20)
    if isinstance(value, list | tuple):
        return type(value)(typed(run, x) for x in value)
    if isinstance(value, np.ndarray):
        entries = np.array([value_of(known(x)) for x in value.flat]).reshape(value.shape)
        real = np.empty_like(np.asarray(value), entries.dtype)  # laid out alike
        real[...] = entries
        kinds: dict[type, Any] = {Matrix: np.asmatrix, Sparse: sparse.csr_matrix}
        return kinds.get(type(value), np.asarray)(real)
    if isinstance(value, Library | str):  # a type of number, or an order
        value = str(getattr(value, "path", value)).rpartition(".")[2]
        if re.fullmatch(r"float(32|64|_)?|double|int(64)?|bool|complex|[dfCF]", value):
            return value.rstrip("_")
    if value is not None and not isinstance(value, SCALARS):
        raise NotUnderstood("one of its arguments is not of a kind that is supported")
    return value_of(value)


def confirmed(
    run: Run, ours: Any, function: Callable[..., Any], args: Sequence[Any], named: Mapping[str, Any]
) -> Any:
    """`ours` in the form in which `function` gives it."""
    given, options = typed(run, list(args)), {key: typed(run, x) for key, x in named.items()}
    real = function(*given, **options)
    kind: Any = (
        Sparse if sparse.issparse(real) else Matrix if type(real) is np.matrix else np.ndarray
    )
    if isinstance(real, tuple | list):
        return ours
    kind = Boxed if type(real) is np.ndarray and not real.ndim else kind
    is_numpy = isinstance(real, np.ndarray | np.generic)
    real, mine = np.asarray(real.toarray() if kind is Sparse else real), run.maths.array(ours)
    if real.dtype != float and not real.size:
        raise NotUnderstood("an empty array is supported only for decimal numbers")
    if real.dtype.kind == "i":
        run.maths.has_integers |= is_numpy
        if any(map(is_huge, mine.flat)):
            raise NotUnderstood(TOO_WHOLE)
    mine = np.asarray(mine).reshape(real.shape)
    if not (is_same := bool(((values := typed(run, mine)) == real).all())):
        noise = 1e-12 * np.nan_to_num(abs(real * 1.0), posinf=0).max()
        if not np.allclose(values * 1.0, real * 1.0, 1e-6, noise, equal_nan=True):
            raise NotUnderstood("NumPy gives another result than the one worked out here")
    for terms, numbers in zip(args, given, strict=True):
        is_view = isinstance(numbers, np.ndarray) and np.may_share_memory(numbers, real)
        if is_view and np.may_share_memory(terms, mine) and type(terms) is not SymbolicMatrix:
            return mine.view(kind)
    result, number = np.empty_like(real, object), _KINDS[real.dtype.kind]
    result.flat[:] = [converted(x, number) for x in mine.flat]
    if real.dtype == float and not is_same:  # to the last bit, as the script may go on to round
        pairs = zip(result.flat, real.flat, strict=True)
        result.flat[:] = [with_value(x, y.item()) if value_of(x) else x for x, y in pairs]
    if real.dtype.char in "ef":
        run.remark(result, SINGLE)
    result.flags.writeable = real.flags.writeable
    return result.view(kind)
