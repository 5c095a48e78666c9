"""Batched doubling iterations for Riccati and Lyapunov equations. Results are unchecked.

The structure-preserving doubling algorithm is that of Chu, Fan, Lin and Wang (2004, discrete) and
Chu, Fan and Lin (2005, continuous). Each step squares the closed loop's transition matrix, so the
number of steps grows only with the logarithm of the plant's stiffness.
"""

import numpy as np

from ...support.arrays import Array
from ...support.stopping import checkpoint
from .stacks import LARGE, Poles, inverse, single, solve, squares, symmetric

_MAX_STEPS = 60  # 2**60 exceeds any ratio of time scales that double precision can hold
_ROUGH_STEPS = 20


def riccati(A: Array, B: Array, Q: Array, R: Array, discrete: bool, rough: bool = False) -> Array:
    """Solve the Riccati equation for stacks of Q and R. NaN where the iteration diverges.

    A is one matrix or a stack. Each step turns a discrete problem (A, G = B R^-1 B', H) into the
    same problem over twice the time, until A vanishes and H is the solution. A `rough` one is
    worked out in single precision, to about four digits.
    """
    if rough:
        A, B, Q, R = map(single, (A, B, Q, R))
    A, B, H, R = (A, B, Q, R) if discrete else _cayley(A, B, Q, R, rough)
    n, count = H.shape[-1], len(H)
    A, B = np.broadcast_to(A, H.shape), np.broadcast_to(B, (count, n, B.shape[-1]))
    R_inverse = inverse(R)
    while n >= LARGE and 3 * B.shape[-1] <= n:  # G's rank only doubles, so keep its factors
        HB = H @ B
        S = R + B.mT @ HB
        S_inverse = inverse(S)
        MA = A - B @ (S_inverse @ (HB.mT @ A))
        B, H, A = np.concatenate([B, A @ B], -1), H + A.mT @ (H @ MA), A @ MA
        R, R_inverse = _block_diagonal(R, S), _block_diagonal(R_inverse, S_inverse)
    G, identity = B @ R_inverse @ B.mT, np.eye(n, dtype=H.dtype)
    P, active = np.full(H.shape, np.nan), np.arange(count)
    for _ in range(_ROUGH_STEPS if rough else _MAX_STEPS):
        checkpoint()
        M = inverse(identity + G @ H)
        MA = M @ A
        H, squared = H + A.mT @ (H @ MA), A @ MA
        # What H still lacks is at most of this order.
        going = squares(squared) > (1e-4 if rough else 1e-12)
        if not going.all():
            P[active[~going]] = H[~going]
            if not going.any():
                break
            A, G, H, M, squared = (x[going] for x in (A, G, H, M, squared))
            active = active[going]
        G, A = G + A @ (M @ G) @ A.mT, squared
    return symmetric(P)


def _block_diagonal(first: Array, second: Array) -> Array:
    count, size, _ = first.shape
    both = np.zeros((count, 2 * size, 2 * size), first.dtype)
    both[:, :size, :size], both[:, size:, size:] = first, second
    return both


def _cayley(
    A: Array, B: Array, Q: Array, R: Array, rough: bool
) -> tuple[Array, Array, Array, Array]:
    """Turn the continuous problem into a discrete one with the same solution."""
    count, n, _ = Q.shape
    # The shift is the geometric mean of the closed-loop poles' sizes, moved off any one unstable
    # pole. Among many poles that mean hardly varies, so large designs share one shift.
    some = slice(1 if (rough or n >= LARGE) and A.ndim == 2 else count)
    M, identity = np.empty((some.stop, 2 * n, 2 * n), Q.dtype), np.eye(n, dtype=Q.dtype)
    M[:, :n, :n], M[:, :n, n:] = A, B @ inverse(R[some]) @ B.T
    M[:, n:, :n], M[:, n:, n:] = Q[some], -A.mT
    shift = 0.87 * np.exp(np.linalg.slogdet(M)[1] / (2 * n))[:, None, None]
    V = inverse(A - shift * identity)
    Z = V @ B
    QZ = Q @ Z
    S = R + Z.mT @ QZ
    Y = solve(S, QZ.mT @ V)
    T = V - Z @ Y
    H = T.mT @ (Q @ T) + Y.mT @ (R @ Y)  # a sum of squares: nothing cancels at high gain
    return identity + 2 * shift * T, np.sqrt(2 * shift) * Z, 2 * shift * H, S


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
        if not (squares(A) > 1e-14).any():
            break
    return symmetric(W)
