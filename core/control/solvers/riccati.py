"""LQR gains for a stack of weights, each one checked before it is trusted.

The fast path is batched doubling on the balanced plant. A solution with a large residual is
refined by Newton steps; one that still fails is solved again, alone, by SciPy. Whatever fails
after that is marked, and never affects the rest of its batch.
"""

import warnings
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from scipy import linalg

from ...support.arrays import Array, Indices, Mask
from ...support.stopping import checkpoint
from . import doubling
from .stacks import Poles, eigenvalues, inverse, largest, solve, symmetric

MAX_RESIDUAL = 1e-9  # relative to the size of the equation's terms, entry by entry
MAX_GAIN_ERROR = 1e-7  # the last Newton correction of K, relative to K's largest entry
STABILITY_MARGIN = 1e-13  # of the fastest pole; in discrete time, of the unit circle
_ROUGH_RESIDUAL = 1e-4
_UNMOVED = 1e-12  # of K's largest entry: after a smaller step, the poles stand
_NEWTON_STEPS = 8
_SAMPLED = 8  # designs of a batch that its balancing looks at


class Accuracy(IntEnum):
    """How far to go. Every level checks the residual and the stability margin."""

    SEARCH = 0
    FRONT = 1  # also take Newton steps until K stops moving, so that anyone can confirm it
    UTMOST = 2  # and compute their residuals in extended precision, where the platform has it


@dataclass
class Gains:
    """Stacked solutions. Where `ok` is false the other entries mean nothing.

    `L` has each one's observer gain, where there is an observer.
    """

    K: Array
    P: Array
    poles: Poles
    ok: Mask
    L: Array | None = None

    def __getitem__(self, rows: Indices | Mask | slice) -> "Gains":
        L = None if self.L is None else self.L[rows]
        return Gains(self.K[rows], self.P[rows], self.poles[rows], self.ok[rows], L)

    def __setitem__(self, rows: Indices, other: "Gains") -> None:
        self.K[rows], self.P[rows] = other.K, other.P
        self.poles[rows], self.ok[rows] = other.poles, other.ok


def stable(poles: Poles, discrete: bool) -> Mask:
    """Whether each row of poles is stable by more than rounding could account for."""
    if discrete:
        return abs(poles).max(-1) < 1 - STABILITY_MARGIN
    return poles.real.max(-1) < -STABILITY_MARGIN * abs(poles).max(-1)


def solve_lqr(
    A: Array,
    B: Array,
    Q: Array,
    R: Array,
    S: Array | None = None,
    *,
    discrete: bool = False,
    accuracy: Accuracy = Accuracy.FRONT,
    rough: Array | None = None,
) -> Gains:
    """Find u = -K x that minimises the integral (or sum) of x'Qx + 2x'Su + u'Ru.

    A and B are one plant; Q (N, n, n), R (N, m, m) and S (N, n, m) are stacks of weights.
    A search may give the `rough` P of `rough_lqr`, which stands where it is good to four digits.
    """
    with np.errstate(all="ignore"):
        equation = _balanced(A, B, Q, R, S, discrete, accuracy)
        s = equation.scale
        gains = equation.polish(equation.double()) if rough is None else equation.confirm(rough)
        for row in np.flatnonzero(~gains.ok)[:, None]:
            checkpoint()
            alone = equation.select(row)
            gains[row] = alone.polish(alone.ask_scipy())
        return Gains(gains.K / s, gains.P / np.outer(s, s), gains.poles, gains.ok)


def rough_lqr(A: Array, B: Array, Q: Array, R: Array, S: Array | None, discrete: bool) -> Gains:
    """Unchecked gains, good to about four digits on a plant that single precision can hold.

    In place of its poles each has one that is real, and about as fast as the fastest.
    """
    with np.errstate(all="ignore"):
        equation = _balanced(A, B, Q, R, S, discrete, Accuracy.SEARCH)
        P, s = equation.double(rough=True), equation.scale
        K = equation.gain(P)
        loop = equation.A - equation.B @ K
        fastest = np.sqrt(abs(loop * loop.mT).sum((1, 2)))
        poles = np.full(len(K), 0.5) if discrete else -fastest
        ok = np.isfinite(fastest) & (fastest > 0)
        return Gains(K / s, P / np.outer(s, s), poles[:, None].astype(complex), ok)


def _balanced(
    A: Array, B: Array, Q: Array, R: Array, S: Array | None, discrete: bool, accuracy: Accuracy
) -> "_Equation":
    S = np.zeros((len(Q), *B.shape)) if S is None else S
    s = _balancing(A, B @ inverse(R[:_SAMPLED]) @ B.T, Q[:_SAMPLED])
    A, B, Q, S = A * s / s[:, None], B / s[:, None], Q * np.outer(s, s), S * s[:, None]
    return _Equation(A, B, Q, R, S, s, discrete, accuracy)


def _balancing(A: Array, G: Array, Q: Array) -> Array:
    """Powers of two for the states that balance the batch's typical Hamiltonian (Benner, 2001)."""
    n = len(A)
    usable = np.isfinite(largest(G) + largest(Q))
    if not usable.any():
        return np.ones(n)
    # The mean of fourth roots follows the typical design; a plain mean follows the largest.
    G, Q = (np.square(np.sqrt(np.sqrt(abs(M[usable]))).mean(0) ** 2) for M in (G, Q))
    H = np.empty((2 * n, 2 * n))
    H[:n, :n], H[:n, n:], H[n:, :n], H[n:, n:] = A, G, Q, A.T
    np.fill_diagonal(H, 0)
    scale = np.log2(linalg.lapack.dgebal(H, scale=1, permute=0)[3])
    return 2.0 ** np.round((scale[:n] - scale[n:]) / 2)


@dataclass(frozen=True)
class _Equation:
    """A stack of Riccati equations in balanced states; the user's states are `scale` times them."""

    A: Array
    B: Array
    Q: Array
    R: Array
    S: Array
    scale: Array
    discrete: bool
    accuracy: Accuracy

    def select(self, rows: Indices) -> "_Equation":
        return replace(self, Q=self.Q[rows], R=self.R[rows], S=self.S[rows])

    def double(self, rough: bool = False) -> Array:
        A, Q = self.A, self.Q
        if self.S.any():
            cross = solve(self.R, self.S.mT)
            A, Q = A - self.B @ cross, Q - self.S @ cross
        return doubling.riccati(A, self.B, Q, self.R, self.discrete, rough)

    def ask_scipy(self) -> Array:
        solver = linalg.solve_discrete_are if self.discrete else linalg.solve_continuous_are
        S = self.S[0] if self.S.any() else None
        try:
            with warnings.catch_warnings(action="ignore"):
                return solver(self.A, self.B, symmetric(self.Q[0]), symmetric(self.R[0]), s=S)[None]
        except (np.linalg.LinAlgError, ValueError):
            return np.full(self.Q.shape, np.nan)

    def gain(self, P: Array) -> Array:
        BP = self.B.T @ P
        if self.discrete:
            return solve(self.R + BP @ self.B, BP @ self.A + self.S.mT)
        return solve(self.R, BP + self.S.mT)

    def residual(self, P: Array, K: Array) -> tuple[Array, Array]:
        """Return the residual and its relative size, which no change of units alters.

        It is written as the cost equation of the gain K, so that rounding in K enters only to
        second order.
        """
        kind: Any = np.longdouble if self.accuracy is Accuracy.UTMOST else float
        exact = K.astype(kind, copy=False)
        loop, cross = self.A - self.B @ exact, self.S @ exact
        weight = self.Q + exact.mT @ (self.R @ exact) - cross - cross.mT
        reach = abs(self.A) + abs(self.B) @ abs(K)
        size = abs(self.Q) + abs(K).mT @ abs(self.R) @ abs(K)
        if self.discrete:
            change = loop - np.eye(len(self.A))  # keeps the digits of poles near 1
            flow = P @ change
            residual = weight + flow + flow.mT + change.mT @ flow
            size = size + reach.mT @ abs(P) @ reach + abs(P)
        else:
            flow = P @ loop
            residual = weight + flow + flow.mT
            size = size + 2 * symmetric(abs(P) @ reach)
        own = np.sqrt(np.einsum("nii->ni", size))
        own = own + 1e-8 * own.max(1, keepdims=True)  # a state may have no cost at all
        size = np.maximum(size, own[:, :, None] * own[:, None, :]) + np.finfo(float).tiny
        residual = residual.astype(float, copy=False)
        return residual, largest(residual / size)

    def confirm(self, rough: Array) -> Gains:
        """Keep the rough solutions that are good enough for a search, and find the others again."""
        P = rough * np.outer(self.scale, self.scale)
        K = self.gain(P)
        if len(poor := np.flatnonzero(~(self.residual(P, K)[1] <= _ROUGH_RESIDUAL))):
            P[poor] = self.select(poor).double()
            return self.polish(P, _ROUGH_RESIDUAL)
        poles = eigenvalues(self.A - self.B @ K)
        return Gains(K, P, poles, stable(poles, self.discrete))

    def polish(self, P: Array, most: float = MAX_RESIDUAL) -> Gains:
        """Check each solution, taking Newton steps (Kleinman, 1968) on those that need them."""
        K = self.gain(P)
        poles = eigenvalues(self.A - self.B @ K)
        ok = np.zeros(len(P), bool)
        rows, part = np.arange(len(P)), self
        moved = np.full(len(P), 0.0 if self.accuracy is Accuracy.SEARCH else np.inf)
        for step in range(_NEWTON_STEPS + 1):
            checkpoint()
            residual, error = part.residual(P[rows], K[rows])
            steady = stable(poles[rows], self.discrete)
            ok[rows] = steady & (error <= most) & (moved <= MAX_GAIN_ERROR)
            going = steady & (~ok[rows] | (self.accuracy is Accuracy.UTMOST and step < 4))
            if step == _NEWTON_STEPS or not going.any():
                break
            rows = rows[going]
            part, before = self.select(rows), K[rows]
            loop = self.A - self.B @ before
            P[rows] += doubling.lyapunov(loop, residual[going], poles[rows], self.discrete)
            K[rows] = part.gain(P[rows])
            change = largest((K[rows] - before) / self.scale)
            moved = change / (largest(K[rows] / self.scale) + np.finfo(float).tiny)
            shifted = rows[~(moved < _UNMOVED)]
            poles[shifted] = eigenvalues(self.A - self.B @ K[shifted])
        return Gains(K, P, poles, ok)
