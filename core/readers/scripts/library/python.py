"""Python's containers, what changes one in place, and what unknown functions may do to one."""

import math
from collections.abc import Iterable, Iterator, MappingView
from typing import Any

import numpy as np

from ..indexing import fitted
from ..run import Run
from ..terms import SCALARS
from ..values import Instance, Matrix, NotUnderstood, SymbolicMatrix, known
from .native import typed
from .table import offer

# Of what is not followed: the functions that change their first argument, the methods that change
# their object, the options that allow either, the functions whose third argument takes the result,
# and those whose result may be a part of an argument.
CHANGERS = r"put(mask|_along_axis)?|place|copyto|shuffle|at|(set|del)attr|fill_diagonal"
CHANGING_METHODS = r"(set|fill|pop|_)\w*|resize|sort|partition|itemset|byteswap|insert|remove|clear"
CHANGING_METHODS += "|reverse|append|extend|update"
IN_PLACE = "overwrite|inplace|copy"
WITH_OUTPUT = "dot|clip|a?round|outer|concatenate|stack|cumsum|cumprod|take"
VIEWS = r"(?x) (as|broadcast|mat|real|flip|atleast|get|pop)\w* | \w*(axis|axes|split|iter) | view"
VIEWS += "|einsum|diag|diagonal|require|array|imag|reshape|ravel|squeeze|transpose|rot90|next|map"
VIEWS += "|filter|sorted|zip|enumerate|reversed|max|min|list|tuple|dict|vars|items|values|copy"
VIEWS += "|conj|conjugate|expand_dims|setdefault|partial|choice"


def lazily(run: Run, value: Any) -> Iterator[Any]:
    """What a loop over `value` goes through. As in Python, it sees changes made on the way."""
    is_list = isinstance(known(value), np.ndarray | list | tuple | str | Iterator | MappingView)
    if not is_list and type(value) is not dict:
        raise NotUnderstood("it is not a list")
    owner = getattr(value, "mapping", value if isinstance(value, dict) else {})
    size = len(list(map(known, owner.values())))  # a key with an unknown value may not be set
    if isinstance(value, Matrix):
        value = value.flat if isinstance(value, SymbolicMatrix) else value[:, None]
    for entry in value:
        run.maths.spend(0.05)
        yield entry
        known(value)
        if len(owner) != size:
            raise NotUnderstood("a dictionary gains keys during a loop over it")


def items(run: Run, value: Any) -> list[Any]:
    run.maths.afford(len(found := list(lazily(run, value))))
    return found


@offer(python="range xrange")
def _range(run: Run, *ends: Any) -> list[int]:
    run.maths.afford(len(found := range(*map(run.maths.whole, ends))))
    return list(found)


@offer(python="copy .copy deepcopy")
def _copy(run: Run, value: Any) -> Any:
    parts: Iterable[Any] = value.values() if isinstance(value, dict) else ()
    if not all(isinstance(x, (*SCALARS, str)) for x in (value if type(value) is list else parts)):
        raise NotUnderstood("copying nested lists is not supported")
    run.maths.afford(np.size(value))
    return value if isinstance(value, SCALARS) else value.copy()


@offer(python=".append", tolerant=True)
def _append(run: Run, target: list[Any], value: Any) -> None:
    _extend(run, known(target), (value,))


@offer(python=".extend")
def _extend(run: Run, target: list[Any], values: Any) -> None:
    run.touch(target)
    target.extend(items(run, values))


@offer(python=".update")
def _update(run: Run, target: dict[Any, Any], values: Any = (), **named: Any) -> None:
    for key, value in dict(values, **named).items():
        run.put(target, key + "", value)


@offer(python=".fill")
def _fill(run: Run, array: np.ndarray, value: Any) -> None:
    run.maths.afford(array.size)
    array[...] = fitted(run, array, value)


@offer(python="empty")
def _empty(run: Run, shape: Any, dtype: Any = "float") -> np.ndarray:
    if np.dtype(typed(run, dtype)).kind != "f":
        raise TypeError
    return run.maths.filled(run.maths.wholes([shape]), math.nan)


def _dictionary(value: Any) -> dict[Any, Any]:
    if type(value) is not dict:
        raise TypeError
    return value


offer(python="fill_diagonal")(lambda run, array, x: np.fill_diagonal(array, fitted(run, array, x)))
offer(python="ix_")(lambda run, a, b: (run.maths.array(a)[:, None], run.maths.array(b)[None]))
offer(python="bool")(lambda run, x: run.maths.truth(x))
offer(python="len")(lambda run, x: len(items(run, x)))
offer(python="list")(lambda run, x=(): items(run, x))
offer(python="tuple")(lambda run, x=(): tuple(items(run, x)))
offer(python="reversed")(lambda run, x: reversed(x if type(x) is list else items(run, x)))
offer(python="enumerate")(lambda run, x, start=0: enumerate(lazily(run, x), start))
offer(python="zip")(lambda run, *x: zip(*(lazily(run, y) for y in x), strict=False))
offer(python=".tolist")(lambda run, x: run.maths.afford(np.size(x)) or np.asarray(x).tolist())
offer(python=".keys")(lambda run, x: _dictionary(x).keys())
offer(python=".items")(lambda run, x: _dictionary(x).items())
offer(python=".values")(lambda run, x: _dictionary(x).values())
offer(python=".get")(lambda run, x, key, default=None: x.get(key + "", default))
offer(python="dict", tolerant=True)(lambda run, *x, **named: dict(*map(known, x), **named))
offer(python="SimpleNamespace", tolerant=True)(lambda run, **named: Instance(named))
offer(python="field")(lambda run, default: default)
