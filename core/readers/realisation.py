"""State-space matrices for a transfer function or a descriptor system."""

from typing import Any

import numpy as np
from scipy import linalg

from ..plants.plant import MAX_STATES
from ..plants.transfer import canonical_form
from ..support.arrays import Array, as_matrix
from ..support.errors import InputError


def from_coefficients(numerator: Any, denominator: Any) -> dict[str, Array]:
    """Return the controllable canonical form; coefficients go from the highest power down."""
    num, den = _polynomial(numerator, "numerator"), _polynomial(denominator, "denominator")
    n = len(den) - 1
    if n < 1:
        raise InputError(
            "The denominator is a constant, so the plant has no states. Give its coefficients "
            "from the highest power down, such as 1 3 2.",
            "denominator",
        )
    if len(num) > len(den):
        raise InputError(
            f"The numerator has degree {len(num) - 1} but the denominator only {n}. A plant must "
            "be proper; are the two swapped?",
            "numerator",
        )
    return dict(zip("ABCD", canonical_form(num, den), strict=True))


def from_roots(zeros: Any, poles: Any, gain: Any) -> dict[str, Array]:
    """Return the form of `from_coefficients` for zeros, poles and a gain."""
    if not all(isinstance(x, np.ndarray) and x.size <= MAX_STATES for x in (zeros, poles, gain)):
        raise InputError("A zpk model must have one input and one output. Convert it with ss.")
    with np.errstate(all="ignore"):
        num, den = (np.atleast_1d(np.poly(roots.ravel())) for roots in (zeros, poles))
        return from_coefficients(num * as_matrix(gain, "k")[0, 0], den)


def without_descriptor(E: Array, A: Array, B: Array) -> tuple[Array, Array]:
    """Return E⁻¹A and E⁻¹B."""
    rows, columns, *_, empty = linalg.lapack.dgeequb(E)  # so that units do not look singular
    scaled = rows[:, None] * E * columns
    if empty or not np.linalg.cond(scaled) < 1e12:
        raise InputError(
            "The descriptor matrix E is singular, so some of the equations are algebraic. Remove "
            "them first, for example with ss(sys, 'explicit') in MATLAB.",
            "E",
        )
    with np.errstate(all="ignore"):
        solved = columns[:, None] * np.linalg.solve(scaled, rows[:, None] * np.hstack([A, B]))
    return solved[:, : len(A)], solved[:, len(A) :]


def _polynomial(value: Any, name: str) -> Array:
    matrix = None if isinstance(value, dict) else as_matrix(value, name)
    if matrix is None or min(matrix.shape) > 1:
        raise InputError(
            f"The {name} must be one row of coefficients. For several inputs or outputs, give "
            "A, B, C and D.",
            name,
        )
    coefficients = np.trim_zeros(matrix.ravel(), "f")
    if not 0 < len(coefficients) <= MAX_STATES + 1:
        raise InputError(
            f"The {name} needs 1 to {MAX_STATES + 1} coefficients, not all of them zero.", name
        )
    return coefficients
