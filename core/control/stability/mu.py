"""The structured singular value of a stack of matrices, for diagonal complex perturbations.

As in every tool, mu stands for its upper bound: the least norm of D M D^-1 over diagonal D. That
is mu itself up to three channels, and errs on the safe side beyond.
"""

import numpy as np

from ...support.arrays import Array
from ...support.stopping import checkpoint
from ..solvers.stacks import Poles

_ITERATIONS = 80
_FIRST_POWER = 32.0
_ELEMENTS = 2**18  # in one of Newton's work arrays


def balanced(M: Poles, sweeps: int = 4) -> Poles:
    """Scale each matrix towards its least Frobenius norm (Osborne), which also undoes units."""
    m = M.shape[-1]
    if m <= 2:
        return M
    power = np.ascontiguousarray((M.real**2 + M.imag**2).transpose(1, 2, 0))
    power[range(m), range(m)] = 0
    # Where coupling is one-way the best scale is infinite, so stop once it is negligible.
    scale, negligible = np.ones((m, len(M))), 1e-12
    for _ in range(sweeps):
        for i in range(m):
            row = (power[i] / scale).sum(0) * scale[i]
            column = (power[:, i] * scale).sum(0) / scale[i]
            scale[i] *= np.sqrt((column + negligible) / (row + negligible))
    root = np.sqrt(scale.T)
    return M * (root[:, :, None] / root[:, None])


def rough_mu(M: Poles, enough: Array | float = 0.0) -> Array:
    """An upper bound for matrices that are `balanced`; exact up to two channels.

    Below `enough` it may be rougher still.
    """
    if M.shape[-1] == 1:
        return np.abs(M[:, 0, 0])
    if M.shape[-1] > 2:
        gram = M.conj().mT @ M
        squares: Array = np.linalg.norm(gram, axis=(1, 2))
        rows = ~(squares < enough**2)
        squares[rows] = np.linalg.eigvalsh(gram[rows])[:, -1]
        return np.sqrt(squares)
    # Scaling leaves the determinant alone, so the least Frobenius norm is the least norm.
    a, d, across = M[:, 0, 0], M[:, 1, 1], M[:, 0, 1] * M[:, 1, 0]
    half = (abs(a) ** 2 + abs(d) ** 2) / 2 + abs(across)
    return np.sqrt(half + np.sqrt(np.maximum(half**2 - abs(a * d - across) ** 2, 0)))


def mu(M: Poles, tolerance: float, enough: Array | float = 0.0) -> Array:
    """mu from above, within a relative `tolerance`, or any upper bound below `enough`.

    The norm is convex in log D but has corners, so Newton's method is run on the Schatten p-norm,
    raising p until only the largest singular values count.
    """
    count, m, _ = M.shape
    if m <= 2:
        return rough_mu(M)
    enough = np.maximum(enough, (1 + tolerance) * abs(np.diagonal(M, 0, 1, 2)).max(1))
    if count > 1 and count * m**3 > _ELEMENTS:
        halves = slice(count // 2), slice(count // 2, None)
        return np.concatenate([mu(M[half], tolerance, enough[half]) for half in halves])
    best, rows = np.full(count, np.inf), np.arange(count)
    power, before = np.full(count, _FIRST_POWER), np.full(count, np.inf)
    step = np.zeros((count, m))
    for _ in range(_ITERATIONS):
        checkpoint()
        trial = M * np.exp(step[:, :, None] - step[:, None])
        U, values, Vh = np.linalg.svd(trial)
        best[rows] = np.minimum(best[rows], values[:, 0])
        top = np.maximum(values[:, :1], 1e-300)
        ratios = np.maximum(values / top, 1e-30)
        level = np.log(top[:, 0]) + np.log((ratios ** power[:, None]).sum(1)) / power
        better = level <= before
        newton, gain, blur = _newton(U, ratios, Vh.conj().mT, power)
        done = better & (gain < tolerance / 8) & (blur < tolerance) | (best[rows] <= enough[rows])
        sharpen = better & (gain < blur / 4)
        if sharpen.any():
            power = np.where(sharpen, 4 * power, power)
            total = (ratios ** power[:, None]).sum(1)
            level = np.log(top[:, 0]) + np.log(total) / power
            newton = _newton(U, ratios, Vh.conj().mT, power)[0]
        M, before = np.where(better[:, None, None], trial, M), np.where(better, level, before)
        step = np.where(better[:, None], newton, step / 3)
        going = ~done & (abs(step).max(1) > 1e-9)
        if not going.any():
            break
        rows, M, before, step, power = (x[going] for x in (rows, M, before, step, power))
    return best


def _newton(U: Poles, s: Array, V: Poles, p: Array) -> tuple[Array, Array, Array]:
    """Newton's step in log D for the log p-norm, given singular values `s` with the largest 1.

    Also returns the decrease that the step promises, and how far the p-norm's minimum may be
    from the norm's.
    """
    count, m = s.shape
    weights = s ** p[:, None]
    weights /= weights.sum(1, keepdims=True)
    # How each channel's scale moves the matrix in its singular basis: (N, channel, i, j).
    P, Q = (X.conj()[..., None] * X[:, :, None] for X in (U, V))
    gradient = ((abs(U) ** 2 - abs(V) ** 2) @ weights[..., None])[..., 0]
    plus, minus = s[:, :, None] + s[:, None], s[:, :, None] - s[:, None]
    close = abs(minus) < 1e-9 * plus
    slopes = np.where(
        close,
        (p[:, None] * weights / s)[..., None],
        (weights[:, :, None] - weights[:, None]) / np.where(close, 1, minus),
    )
    root = np.sqrt(abs(slopes) / (2 * plus))
    terms = [(P - Q) * (root * plus)[:, None], (P + Q) * (root * minus)[:, None]]
    factor = np.concatenate(terms, -1).reshape(count, m, -1).view(float)
    hessian = factor @ factor.mT - p[:, None, None] * gradient[:, :, None] * gradient[:, None]
    # Damping in proportion to the gradient keeps a step within a factor of about e.
    damping = np.linalg.norm(gradient, axis=1) + 1e-12 * p
    step = -np.linalg.solve(hessian + damping[:, None, None] * np.eye(m), gradient[..., None])[
        ..., 0
    ]
    return step, -(step * gradient).sum(1), -(weights * np.log(s)).sum(1)
