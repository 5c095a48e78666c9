"""Realisations of transfer functions, which are the same whatever else is installed."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ..support.arrays import Array

Matrices = tuple[Array, Array, Array, Array]
Ratio = tuple[Array, Array]

_NEGLIGIBLE = 1e-10


def canonical_form(num: Array, den: Array) -> Matrices:
    """The controllable canonical form of a proper ratio; coefficients go from the highest power."""
    n = len(den) - 1
    with np.errstate(all="ignore"):
        num, den = np.pad(num, (n + 1 - len(num), 0)) / den[0], den / den[0]
        A = np.eye(n, k=1)
        A[-1:] -= den[:0:-1]
        C = (num - num[0] * den)[:0:-1]
    return A, np.eye(n, 1, 1 - n), C[None], num[None, :1]


def stacked_forms(columns: Sequence[Sequence[Ratio]]) -> Matrices:
    """Realise a matrix, given by columns: a canonical form for each denominator of each input."""
    p, m = len(columns[0]), len(columns)
    blocks: dict[tuple[int, bytes], tuple[Array, Array, Array]] = {}
    D = np.zeros((p, m))
    for j, column in enumerate(columns):
        for i, (num, den) in enumerate(column):
            a, b, c, d = canonical_form(num, den)
            D[i, j] = d.item()
            if c.any():
                block = a, b * np.eye(m)[j], np.zeros((p, len(a)))
                blocks.setdefault((j, a.tobytes()), block)[2][i] = c[0]
    if not blocks:
        return np.zeros((0, 0)), np.zeros((0, m)), np.zeros((p, 0)), D
    As, Bs, Cs = zip(*blocks.values(), strict=True)
    return linalg.block_diag(*As), np.vstack(Bs), np.hstack(Cs), D


def minimal(system: Matrices) -> Matrices:
    """Drop the copies of shared poles, which no input reaches or no output shows.

    The system comes back as it is if it has none, or if dropping them would change its response.
    """
    A, B, C, D = system
    A, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
    B, C = B / scale[:, None], C * scale
    for dual in (False, True):
        T = _reached(A.T, C.T) if dual else _reached(A, B)
        A, B, C = T.T @ A @ T, T.T @ B, C @ T
    reduced = A, B, C, D
    return reduced if 0 < len(A) < len(system[0]) and _agree(system, reduced) else system


def _reached(A: Array, B: Array) -> Array:
    """An orthonormal basis of the span of B, AB, A²B and so on."""
    basis, new = np.zeros((len(A), 0)), B / (np.linalg.norm(B, axis=0) + 1e-300)
    A = A / (np.linalg.norm(A) + 1e-300)
    while new.size and basis.shape[1] < len(A):
        for _ in range(2):
            new = new - basis @ (basis.T @ new)
        U, sizes, _ = np.linalg.svd(new, full_matrices=False)
        new = U[:, sizes > _NEGLIGIBLE]
        basis, new = np.hstack([basis, new]), A @ new
    return basis


def _agree(whole: Matrices, reduced: Matrices) -> bool:
    speeds = abs(np.linalg.eigvals(whole[0]))
    for s in np.r_[speeds[speeds > 1e-6 * speeds.max()], 1.0] * np.exp(1j):
        G, H = (C @ np.linalg.solve(s * np.eye(len(A)) - A, B) for A, B, C, _ in (whole, reduced))
        rows, columns = abs(G).max(1, keepdims=True), abs(G).max(0)
        if not (abs(G - H) <= 1e-6 * np.minimum(rows, columns) + 1e-13 * abs(G).max()).all():
            return False
    return True
