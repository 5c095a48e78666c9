"""Linear algebra on stacks of matrices, where one bad matrix must not fail the others."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ...support.arrays import Array

Poles = NDArray[np.complex128]
LARGE = 24  # from this size on, arithmetic costs more than the calls that ask for it
_INVERT = getattr(getattr(np.linalg, "_umath_linalg", None), "inv", None)
_TAYLOR = 1 / np.arange(1.0, 10).cumprod().reshape(3, 3)  # three terms at a time


def symmetric(M: Array) -> Array:
    return (M + M.mT) / 2


def diagonal(values: Array) -> Array:
    """Turn (N, n) values into (N, n, n) diagonal matrices."""
    return values[..., None] * np.eye(values.shape[-1])


def single(M: Array) -> NDArray[Any]:
    """A matrix or a stack in single precision, with a trace in place of each zero.

    That keeps products clear of subnormal numbers, which slow some processors a hundredfold.
    """
    rounded = M.astype(np.float32)
    return rounded + 1e-15 * abs(rounded).max((-2, -1), keepdims=True, initial=0)


def largest(M: Array) -> Array:
    """The largest magnitude in each matrix."""
    return abs(M).reshape(len(M), M.shape[1] * M.shape[2]).max(1)


def squares(M: Array) -> Array:
    """The sum of the squares of the entries of each, which is quicker to find than the largest."""
    flat = M.reshape(len(M), M.shape[1] * M.shape[2])
    return np.vecdot(flat, flat)


def inverse(M: NDArray[Any]) -> NDArray[Any]:
    """Invert each matrix; a singular one gives NaN."""
    if M.dtype == np.float32 and _INVERT:  # `np.linalg.inv` would work in double precision
        with np.errstate(all="ignore"):
            return _INVERT(M, signature="f->f")
    if M.shape[-1] < LARGE or M.dtype.kind != "f":
        return _each(np.linalg.inv, M, M.shape, M.dtype)
    inverses = np.full(M.shape, np.nan, M.dtype)
    factorise, invert = lapack.get_lapack_funcs(("getrf", "getri"), dtype=M.dtype)
    for i, matrix in enumerate(M):  # NumPy solves against the identity, which takes 60% longer
        factors, pivots, singular = factorise(matrix.T)
        if not singular:
            inverses[i] = invert(factors, pivots, overwrite_lu=True)[0].T
    return inverses


def solve(M: Array, right: Array) -> Array:
    """Solve M X = right for each pair; a singular M gives NaN."""
    try:
        return np.asarray(np.linalg.solve(M, right))
    except np.linalg.LinAlgError:
        return inverse(M) @ right


def eigenvalues(M: NDArray[Any]) -> Poles:
    """The eigenvalues of each matrix; NaN where it is not finite."""
    return _each(np.linalg.eigvals, M, M.shape[:-1], complex)


def expm1(M: Array) -> Array:
    """exp(M) - I by Taylor's series, to rounding while M's eigenvalues are at most 1/8."""
    square = M @ M
    cube = square @ M
    powers = np.array([M, square, cube])
    low, middle, high = (_TAYLOR.astype(M.dtype, copy=False) @ powers.reshape(3, -1)).reshape(
        powers.shape
    )
    return low + cube @ (middle + cube @ high)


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
