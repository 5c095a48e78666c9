"""The Popov-Belevitch-Hautus test: a mode is out of reach when [A - pole I, B] loses rank."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..support.arrays import Array

_RANK_TOLERANCE = 1e-12
_CANCELLATION = 1e-8  # a sum this small beside its terms is taken as zero


class RankTest:
    """The PBH test of one pair (A, B), with rows and columns scaled afresh for each pole."""

    def __init__(self, A: Array, B: Array) -> None:
        self.pair = np.hstack([A, B])
        self.shift = np.eye(*self.pair.shape)
        self.pattern = (self.pair != 0) | (self.shift != 0)
        # Curtis and Reid's scaling: least squares on the logarithms of the non-zero entries. It
        # gives one result whatever the units, and its normal equations serve every pole.
        per_column = self.pattern / self.pattern.sum(axis=0)
        normal = np.diag(self.pattern.sum(axis=1)) - per_column @ self.pattern.T
        self.solver = np.linalg.inv(normal + 1e-9 * np.eye(len(A)))

    def hidden(self, pole: complex, error: float, multiplicity: int) -> list[Array]:
        """Return, for each copy of `pole` out of reach, the share that each state has in it."""
        diagonal = abs(pole) + error / _RANK_TOLERANCE or abs(self.pair).max() * 1e-100
        sizes = abs(self.pair) + diagonal * self.shift
        if not pole and not error:  # an exact zero adds no doubt, and must not set a scale
            sizes = abs(self.pair)
        scaled, rows, columns = self._balanced(sizes)
        shifted = self.pair - (pole if pole.imag else pole.real) * self.shift
        M = np.divide(shifted, sizes, out=np.zeros_like(shifted), where=sizes > 0) * scaled
        if np.linalg.svd(M, compute_uv=False)[-1] > _RANK_TOLERANCE:
            return []
        vectors = list(_left_null_space(M, _RANK_TOLERANCE))
        mixture = np.sqrt(np.arange(2, len(vectors) + 2)) @ vectors
        if len(vectors) < 2 or not _cancels(mixture, M, scaled):
            vectors = [w for w in vectors if _cancels(w, M, scaled)]
        shares = [abs(w) for w in vectors]
        # The rest of a Jordan chain: each w with w B = 0 and w (A - pole I) among those found.
        n = len(M)
        identity = np.exp(rows + columns[:n] - (rows + columns[:n]).max())
        while 0 < len(shares) < multiplicity:
            known = np.linalg.qr((np.array(vectors) * identity).T)[0].T
            stacked = np.vstack([M, known @ self.shift])
            vectors = [w[:n] for w in _left_null_space(stacked, 100 * _RANK_TOLERANCE)]
            if len(vectors) <= len(shares):
                break
            shares += shares[-1:] * (len(vectors) - len(shares))
        return shares

    def _balanced(self, sizes: Array) -> tuple[Array, Array, Array]:
        """Return `sizes` with rows and columns of like size, and the logarithms of the factors."""
        present = sizes > 0
        logs = np.log(sizes, out=np.zeros_like(sizes), where=present)
        totals = np.maximum(present.sum(axis=0), 1)
        solver = self.solver
        if not np.array_equal(present, self.pattern):
            normal = np.diag(present.sum(axis=1)) - (present / totals) @ present.T
            solver = np.linalg.inv(normal + 1e-9 * np.eye(len(sizes)))
        rows = solver @ (present @ (logs.sum(axis=0) / totals) - logs.sum(axis=1))
        logs = np.where(present, logs + rows[:, None], -np.inf)
        columns = -np.where(present.any(axis=0), logs.max(axis=0), 0)
        logs += columns
        lift = -logs.max(axis=1)
        return np.exp(logs + lift[:, None]), rows + lift, columns


def _left_null_space(M: NDArray[Any], tolerance: float) -> NDArray[Any]:
    """Return rows w with w M = 0, in echelon form so that unrelated states stay apart."""
    U, values, V = np.linalg.svd(M)
    rank = (values > tolerance).sum()
    basis = U[:, rank:].conj().T
    # One step of refinement makes the small entries accurate too.
    basis = basis - (basis @ M @ V[:rank].conj().T / values[:rank]) @ U[:, :rank].conj().T
    if len(basis) < 2:
        return basis
    pivots = linalg.qr(basis, mode="r", pivoting=True)[1][: len(basis)]
    return np.linalg.solve(basis[:, pivots], basis)


def _cancels(w: NDArray[Any], M: NDArray[Any], sizes: Array) -> bool:
    """Whether w M is small because its terms cancel, rather than because they are small."""
    trials = (w * (abs(w) > noise) for noise in (0, 1e-13, 1e-10, 1e-7, 1e-4))
    return any((abs(v @ M) <= _CANCELLATION * (abs(v) @ sizes)).all() for v in trials)
