"""Array types, and checked conversion of what users pass as numbers."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

MAX_ENTRIES = 250_000  # in one matrix: [A B; C D] of the largest plant has 150,000


def count(number: int, noun: str) -> str:
    """Return '1 row' or '3 rows'."""
    return f"{number} {noun}" + ("" if number == 1 else "s")


def as_matrix(value: Any, name: str) -> Array:
    """Return `value` as a finite real matrix; a flat list becomes one row."""
    if hasattr(value, "toarray") or isinstance(value, np.ndarray):
        _check_entries(math.prod(value.shape), name)
    if hasattr(value, "toarray"):  # a SciPy sparse matrix
        value = value.toarray()
    if isinstance(value, np.ndarray) and value.dtype.kind in "iufb" and value.ndim <= 2:
        matrix = np.array(np.atleast_2d(value), dtype=float, subok=False, order="C")
        if matrix.size and np.isfinite(matrix).all():
            return matrix
    rows = _rows(value, name)
    for i, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"Row {i} of {name} has {count(len(row), 'number')} but row 1 has "
                f"{len(rows[0])}. Every row needs the same length.",
                name,
            )
    return np.array(
        [[_entry(x, name, i, j) for j, x in enumerate(row, 1)] for i, row in enumerate(rows, 1)]
    )


def as_vector(value: Any, name: str, size: int, per: str) -> Array:
    """Return `value`, a row or a column, as `size` finite numbers: one for each `per`."""
    matrix = as_matrix(value, name)
    if min(matrix.shape) != 1 or matrix.size != size:
        rows, columns = matrix.shape
        found = count(matrix.size, "number") if min(rows, columns) == 1 else f"{rows}x{columns}"
        raise InputError(f"{name} has {found} but needs {size}, one per {per}.", name)
    return matrix.ravel()


def _check_entries(size: int, name: str) -> None:
    if size > MAX_ENTRIES:
        raise InputError(
            f"{name} has {size:,} entries; the limit is {MAX_ENTRIES:,}. Reduce the model first.",
            name,
        )


def _rows(value: Any, name: str) -> list[Any]:
    value = _listed(value)
    if isinstance(value, numbers.Number):
        return [[value]]
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list of rows of numbers, like [[0, 1], [2, 3]].", name)
    _check_entries(len(value), name)
    rows = [_listed(row) for row in value]
    if not any(isinstance(row, list) for row in rows):
        rows = [rows]
    rows = [row if isinstance(row, list) else [row] for row in rows]
    _check_entries(sum(map(len, rows)), name)
    if not any(rows):
        raise InputError(f"{name} is empty. It needs at least one number.", name)
    return rows


def _listed(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def _entry(x: Any, name: str, row: int, column: int) -> float:
    if isinstance(x, bool) or not isinstance(x, numbers.Complex):
        fault = "empty" if x is None else "a list" if isinstance(x, list) else f"{x!r:.30}"
        fault += " (text)" * isinstance(x, str)
    elif x.imag:
        fault = f"complex ({x})"
    else:
        try:
            number = float(x.real)
        except OverflowError:
            number = math.inf
        if math.isfinite(number):
            return number
        fault = "NaN" if math.isnan(number) else "infinite"
    raise InputError(
        f"{name} at row {row}, column {column} is {fault}. Every entry must be a finite real "
        "number.",
        name,
    )
