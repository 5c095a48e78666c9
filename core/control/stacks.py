"""Linear algebra on stacks of matrices, where one bad matrix must not fail the others."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array

Poles = NDArray[np.complex128]


def symmetric(M: Array) -> Array:
    return (M + M.mT) / 2


def diagonal(values: Array) -> Array:
    """Turn (N, n) values into (N, n, n) diagonal matrices."""
    return values[..., None] * np.eye(values.shape[-1])


def largest(M: Array) -> Array:
    """The largest magnitude in each matrix."""
    return abs(M).reshape(len(M), M.shape[1] * M.shape[2]).max(1)


def inverse(M: Array) -> Array:
    """Invert each matrix; a singular one gives NaN."""
    return _each(np.linalg.inv, M, M.shape, M.dtype)


def solve(M: Array, right: Array) -> Array:
    """Solve M X = right for each pair; a singular M gives NaN."""
    try:
        return np.linalg.solve(M, right)
    except np.linalg.LinAlgError:
        return inverse(M) @ right


def eigenvalues(M: Array) -> Poles:
    """The eigenvalues of each matrix; NaN where it is not finite."""
    return _each(np.linalg.eigvals, M, M.shape[:-1], complex)


def _each(function: Callable[[Array], Any], M: Array, shape: tuple[int, ...], kind: Any) -> Any:
    try:
        return function(M).astype(kind, copy=False)
    except np.linalg.LinAlgError:
        results: NDArray[Any] = np.full(shape, np.nan, kind)
    for i, matrix in enumerate(M):
        try:
            results[i] = function(matrix)
        except np.linalg.LinAlgError:
            continue
    return results
