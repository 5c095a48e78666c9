"""Batched doubling iterations for Riccati and Lyapunov equations. Results are unchecked.

The structure-preserving doubling algorithm is that of Chu, Fan, Lin and Wang (2004, discrete) and
Chu, Fan and Lin (2005, continuous). Each step squares the closed loop's transition matrix, so the
number of steps grows only with the logarithm of the plant's stiffness.
"""

import numpy as np

from ..arrays import Array
from .stacks import Poles, inverse, largest, symmetric

_MAX_STEPS = 60  # 2**60 exceeds any ratio of time scales that double precision can hold


def riccati(A: Array, G: Array, Q: Array, discrete: bool) -> Array:
    """Solve A'P + PA - PGP + Q = 0, or P = A'P(I + GP)^-1 A + Q. NaN where it diverges."""
    A, G, H = (A, G, Q) if discrete else _cayley(A, G, Q)
    identity = np.eye(A.shape[-1])
    P = np.full(H.shape, np.nan)
    active = np.arange(len(H))
    for _ in range(_MAX_STEPS):
        M = inverse(identity + G @ H)
        At = np.ascontiguousarray(A.mT)
        MA = M @ A
        G, H, A = G + A @ (M @ G) @ At, H + At @ (H @ MA), A @ MA
        going = largest(A) > 1e-7  # what is still missing from H is of the order of A squared
        if not going.all():
            P[active[~going]] = H[~going]
            A, G, H, active = A[going], G[going], H[going], active[going]
            if not len(active):
                break
    return symmetric(P)


def _cayley(A: Array, G: Array, Q: Array) -> tuple[Array, Array, Array]:
    """Turn the continuous equation into a discrete one with the same solution."""
    N, n, _ = Q.shape
    M = np.empty((N, 2 * n, 2 * n))
    M[:, :n, :n], M[:, :n, n:], M[:, n:, :n], M[:, n:, n:] = A, -G, -Q, -A.mT
    # The geometric mean of the closed-loop poles' sizes, moved off any single unstable pole.
    shift = 1.27 * np.exp(np.linalg.slogdet(M)[1] / (2 * n))[:, None, None]
    M[:, n:] *= -1
    V = 2 * shift * inverse(M - shift * np.eye(2 * n))
    return np.eye(n) + V[:, :n, :n], symmetric(V[:, :n, n:]), symmetric(-V[:, n:, :n])


def lyapunov(A: Array, W: Array, poles: Poles, discrete: bool) -> Array:
    """Solve A'X + XA + W = 0, or X = A'XA + W, for stable A with the given poles (Smith, 1968)."""
    if not discrete:
        size = abs(poles)
        shift = np.sqrt(size.min(1) * size.max(1))[:, None, None]
        identity = np.eye(A.shape[-1])
        V = inverse(A - shift * identity)
        A, W = identity + 2 * shift * V, 2 * shift * V.mT @ W @ V
    for _ in range(_MAX_STEPS):
        W, A = W + A.mT @ W @ A, A @ A
        if not (largest(A) > 1e-7).any():
            break
    return symmetric(W)
