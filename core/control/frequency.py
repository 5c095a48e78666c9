"""The frequency response of a stack of loops, broken at the plant's input."""

import math

import numpy as np
from scipy import linalg

from ..support.arrays import Array, Indices
from .model import Model
from .stacks import Poles, eigenvalues, inverse

Points = tuple[np.ndarray, ...]

_CHUNK_ELEMENTS = 2**17
_LEAST_DAMPING = 1e-12
_LARGEST = 1e8


class LoopGain:
    """L = K (sI - A)^-1 B exp(-s delay) for each gain, or its counterpart in z.

    The plant is brought to triangular form once, so a frequency costs one back substitution.
    With `phase_only`, a sampled loop's delay is exp(-s delay) too, in place of its exact form.
    """

    def __init__(self, model: Model, K: Array, phase_only: bool = False) -> None:
        self.count, self.m, k = K.shape
        self.dt, self.delay = model.dt, model.delay
        A, _, _, scale, _ = linalg.lapack.dgebal(model.A, scale=1, permute=0)
        # Near z = 1 the digits are in A - I, so discrete loops are worked in z - 1.
        A = A - np.eye(k) if self.dt else A
        B, K = model.B / scale[:, None], K * scale
        self._poles = eigenvalues(A - B @ K)
        self._T, basis = linalg.schur(A, output="complex")
        self._K, self._B = K @ basis, basis.conj().T @ B
        self._early = None
        if self.dt and self.delay and not phase_only:
            # A command acts on two samples when the delay is not a whole number of them.
            loop = model.open_loop()
            self.delay = (len(loop.A) - k) // self.m * self.dt
            early = np.hstack([loop.A, loop.B])[:k, k + self.m : k + 2 * self.m]
            self._early = basis.conj().T @ (early / scale[:, None])

    def __call__(self, loops: Indices, w: Array) -> Poles:
        """Return L, (points, m, m), for the gain `loops[i]` at the frequency `w[i]` in rad/s."""
        L = np.empty((len(w), self.m, self.m), complex)
        size = max(16, _CHUNK_ELEMENTS // self._B.size)
        for start in range(0, len(w), size):
            part = slice(start, start + size)
            L[part] = self._undelayed(loops[part], w[part])
        return L * np.exp(-1j * self.delay * w)[:, None, None] if self.delay else L

    def grid(self, step: float) -> tuple[Indices, Array]:
        """Return each loop's own frequencies, as flat arrays ordered by loop and then frequency.

        Each stride is `step` times the distance to the nearest pole of the undelayed closed loop.
        The sensitivity varies on no shorter scale, so the narrowest resonance is resolved.
        """
        poles, unit = self._poles, self.dt or 1.0
        sizes = abs(poles)
        if self.dt:
            top = np.full(self.count, math.pi)
        else:
            top = 30 * np.maximum(sizes.max(1), abs(np.diag(self._T)).max())
        # Not zero itself, where an integrator makes L infinite.
        w = 1e-4 * np.clip(sizes.min(1), 1e-20 * top, top)
        columns = [w]
        while (w < top).any():
            nearest = abs(self._point(w)[:, None] - poles).min(1)
            w = np.minimum(w + step * np.maximum(nearest, _LEAST_DAMPING * w), top)
            columns.append(w)
        table = np.column_stack(columns)
        new = np.diff(table, prepend=0) > 0
        return np.nonzero(new)[0], table[new] / unit

    def _point(self, w: Array) -> Poles:
        """s, or z - 1 for an angle `w`."""
        s: Poles = np.asarray(1j * w, complex)
        return np.expm1(s) if self.dt else s

    def _undelayed(self, loops: Indices, w: Array) -> Poles:
        s, T = self._point(w * (self.dt or 1.0)), self._T
        X = np.repeat(self._B[..., None], len(w), 2)
        if self._early is not None:
            X += self._early[..., None] * s
        gaps = s - np.diag(T)[:, None]
        gaps = 1 / np.where(gaps == 0, 1e-14 * s, gaps)
        flat = X.reshape(len(T), -1)
        for i in reversed(range(len(T))):
            flat[i] += T[i, i + 1 :] @ flat[i + 1 :]
            X[i] *= gaps[i]
        L = np.einsum("pik,kjp->pij", self._K[loops], X)
        if self.m > 1 and (huge := abs(L * L.mT).max((1, 2)) > _LARGEST**2).any():
            L[huge] = self._capped(self._K[loops[huge]], s[huge, None, None])
        return L

    def _capped(self, K: np.ndarray, s: np.ndarray) -> Poles:
        """L from the closed loop, with its eigenvalues kept to about _LARGEST.

        Near a chain of integrators, rounding in the huge directions of L would swamp the others.
        """
        B = self._B + s * (0 if self._early is None else self._early)
        closed = s * np.eye(len(self._T)) - self._T + B @ K
        identity = np.eye(self.m)
        S: np.ndarray = identity - K @ inverse(closed) @ B
        L: np.ndarray = inverse(S + identity / _LARGEST) - identity
        return L


def merge(old: Points, new: Points) -> Points:
    """Join two sets of (loops, frequencies, values...), keeping the order and dropping repeats."""
    joined = [np.concatenate(pair) for pair in zip(old, new, strict=True)]
    order = np.lexsort((joined[1], joined[0]))
    loops, w = joined[0][order], joined[1][order]
    order = order[np.r_[True, (np.diff(loops) > 0) | (np.diff(w) > 0)]]
    return tuple(values[order] for values in joined)
