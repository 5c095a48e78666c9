"""The frequency response of a stack of loops, broken at the plant's input."""

import math
from copy import copy

import numpy as np
from scipy import linalg

from ...support.arrays import Array, Indices
from ...support.stopping import checkpoint
from ..loops.closed_loop import broken, close
from ..loops.controller import Controller
from ..loops.generalised_plant import GeneralisedPlant
from ..solvers.stacks import Poles, eigenvalues, inverse

Points = tuple[np.ndarray, ...]

_CHUNK_ELEMENTS = 2**17
_LEAST_DAMPING = 1e-12
_LARGEST = 1e8
_MOST_FREQUENCIES = 20_000  # in one loop's grid
_MOST_ENTRIES = 2**21  # of L, over all the frequencies at which a stack is asked for it


class Crowded(Exception):
    """The loops need too many frequencies to be held at once. Fewer loops at a time will do."""


class LoopGain:
    """L = (K (sI - A)^-1 B + D) exp(-s delay) for each controller, or its counterpart in z.

    A is brought to triangular form once, so a frequency costs one back substitution. With
    `phase_only`, a sampled loop's delay is exp(-s delay) too, in place of its exact form.
    A loop is `unresolved` if its grid ran out before the highest frequency.
    """

    def __init__(
        self, rig: GeneralisedPlant, controller: Controller, phase_only: bool = False
    ) -> None:
        loop = broken(rig, controller)
        self.count, self.m, k = loop.K.shape
        self.dt, self.delay = rig.dt, rig.delay
        # Near z = 1 the digits are in A - I, so discrete loops are worked in z - 1.
        shift = bool(self.dt) * np.eye(k)
        # Alone, A may hang together only by rounding errors, and balancing would magnify those.
        feedback = abs(loop.B) @ abs(loop.K)
        stack = loop.A.reshape(-1, k, k)
        sizes = abs(stack) + (feedback if loop.A.ndim > 2 else np.median(feedback, 0))
        forms = [_triangular(A, size, shift) for A, size in zip(stack, sizes, strict=True)]
        A, scale, self._T, basis = (np.array(part) for part in zip(*forms, strict=True))
        B, K = loop.B / scale.mT, loop.K * scale
        self._K, self._B = K @ basis, basis.conj().mT @ B
        self._D = loop.D if loop.D.any() else None
        if self._D is None:
            self._poles = eigenvalues(A - B @ K)
        else:
            self._poles = eigenvalues(close(rig, controller).A) - 1
        self.unresolved, self._asked = np.zeros(self.count, bool), 0
        self._early = None
        if rig.slots and not phase_only:
            # A command acts on two samples when the delay is not a whole number of them.
            self.delay = rig.slots * (self.dt or 0.0)
            early = np.pad(rig.early, ((0, controller.size), (0, 0)))
            self._early = basis.conj().mT @ (early / scale.mT)

    def __call__(self, loops: Indices, w: Array) -> Poles:
        """Return L, (points, m, m), for the gain `loops[i]` at the frequency `w[i]` in rad/s."""
        self._asked += len(w) * self.m**2
        if self._asked > _MOST_ENTRIES and self.count > 1:
            raise Crowded
        L = np.empty((len(w), self.m, self.m), complex)
        size = max(16, _CHUNK_ELEMENTS // self._B[0].size)
        for start in range(0, len(w), size):
            checkpoint()
            part = slice(start, start + size)
            L[part] = self._undelayed(loops[part], w[part])
        return L * np.exp(-1j * self.delay * w)[:, None, None] if self.delay else L

    def one_sample_later(self) -> "LoopGain":
        later = copy(self)
        later.delay += self.dt or 0.0
        return later

    def grid(self, step: float) -> tuple[Indices, Array]:
        """Return each loop's own frequencies, as flat arrays ordered by loop and then frequency.

        They resolve the poles of the undelayed closed loop.
        """
        if self.dt:
            top = np.full(self.count, math.pi)
        else:
            own = abs(np.diagonal(self._T, 0, 1, 2)).max(1)
            top = 30 * np.maximum(abs(self._poles).max(1), own)
        table = frequency_table(self._poles, top, bool(self.dt), step, _MOST_FREQUENCIES)
        self.unresolved |= ~(table[:, -1] >= top)
        new = np.diff(table, prepend=0) > 0
        return np.nonzero(new)[0], table[new] / (self.dt or 1.0)

    def _undelayed(self, loops: Indices, w: Array) -> Poles:
        s, shared = point_at(w * (self.dt or 1.0), bool(self.dt)), len(self._T) == 1
        own = np.zeros(1, np.intp) if shared else loops
        X = np.empty((*self._B.shape[1:], len(w)), complex)
        X[:] = self._B[own].transpose(1, 2, 0)
        if self._early is not None:
            X += self._early[own].transpose(1, 2, 0) * s
        gaps = s - np.diagonal(self._T, 0, 1, 2)[own].T
        gaps = 1 / np.where(gaps == 0, 1e-14 * s, gaps)
        flat = X.reshape(len(X), -1)
        for i in reversed(range(len(X))):
            if shared:
                flat[i] += self._T[0, i, i + 1 :] @ flat[i + 1 :]
            else:
                X[i] += np.einsum("pk,kjp->jp", self._T[loops, i, i + 1 :], X[i + 1 :])
            X[i] *= gaps[i]
        L = np.einsum("pik,kjp->pij", self._K[loops], X)
        if self.m > 1 and (huge := abs(L * L.mT).max((1, 2)) > _LARGEST**2).any():
            L[huge] = self._capped(loops[huge], s[huge, None, None])
        return L if self._D is None else L + self._D[loops]

    def _capped(self, loops: Indices, s: np.ndarray) -> Poles:
        """L from the closed loop, with its eigenvalues kept to about _LARGEST.

        Near a chain of integrators, rounding in the huge directions of L would swamp the others.
        """
        K, own = self._K[loops], loops % len(self._T)
        B = self._B[own] + s * (0 if self._early is None else self._early[own])
        closed = s * np.eye(K.shape[-1]) - self._T[own] + B @ K
        identity = np.eye(self.m)
        S: np.ndarray = identity - K @ inverse(closed) @ B
        L: np.ndarray = inverse(S + identity / _LARGEST) - identity
        return L


def frequency_table(poles: Poles, top: Array, discrete: bool, step: float, most: int) -> Array:
    """A row of at `most` so many frequencies for each loop, which then stays at its `top`.

    Each stride is `step` times the distance to the nearest pole. The sensitivity varies on no
    shorter scale, so the narrowest resonance is resolved. Discrete poles are given less one, and
    their frequencies are angles.
    """
    # Not zero itself, where an integrator makes L infinite.
    w = 1e-4 * np.clip(abs(poles).min(1), 1e-20 * top, top)
    columns, across = [w], np.ascontiguousarray(poles.T)
    while (w < top).any() and len(columns) < most:
        nearest = abs(point_at(w, discrete) - across).min(0)
        w = np.minimum(w + step * np.maximum(nearest, _LEAST_DAMPING * w), top)
        columns.append(w)
    return np.array(columns).T.copy()


def point_at(w: Array, discrete: bool) -> Poles:
    """s, or z - 1 for an angle `w`."""
    s: Poles = np.asarray(1j * w, complex)
    return np.expm1(s) if discrete else s


def _triangular(A: Array, sizes: Array, shift: Array) -> tuple[Array, Array, Poles, Poles]:
    """Balance A by its entries' `sizes`, less `shift`. Return that, its scales and Schur form."""
    scale = linalg.lapack.dgebal(sizes, scale=1, permute=0)[3]
    A = A * scale / scale[:, None] - shift
    T, _, _, basis, _, _ = linalg.lapack.zgees(lambda _: None, A)
    return A, scale[None], T, basis


def merge(old: Points, new: Points) -> Points:
    """Join two sets of (loops, frequencies, values...), keeping the order and dropping repeats."""
    joined = [np.concatenate(pair) for pair in zip(old, new, strict=True)]
    order = np.lexsort((joined[1], joined[0]))
    loops, w = joined[0][order], joined[1][order]
    order = order[np.r_[True, (np.diff(loops) > 0) | (np.diff(w) > 0)]]
    return tuple(values[order] for values in joined)
