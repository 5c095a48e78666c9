"""The zero-order hold: a continuous plant and its cost, as a sampled controller sees them."""

import math

import numpy as np
from scipy import linalg

from ...support.arrays import Array
from .stacks import expm1, symmetric


def _held(A: Array, B: Array) -> tuple[Array, Array]:
    """The balanced dynamics of [x; u] while u is held, and the ratios that undo the balancing."""
    n, m = B.shape
    F = np.vstack([np.hstack([A, B]), np.zeros((m, n + m))])
    F, _, _, scale, _ = linalg.lapack.dgebal(F, scale=1, permute=0)
    return F, scale[:, None] / scale


def hold(A: Array, B: Array, dt: float) -> tuple[Array, Array]:
    """Return Ad and Bd with x(dt) = Ad x(0) + Bd u, for a constant u. Takes stacks too."""
    if A.ndim > 2:
        steps = [hold(a, b, dt) for a, b in zip(A, B, strict=True)]
        Ad, Bd = (np.array([step[i] for step in steps]) for i in (0, 1))
        return Ad.reshape(A.shape), Bd.reshape(B.shape)
    F, ratios = _held(A, B)
    step = (linalg.expm(F * dt) * ratios)[: len(A)]
    return step[:, : len(A)], step[:, len(A) :]


def held_inputs(A: Array, B: Array, times: Array) -> Array:
    """The Bd of `hold`, for one plant and each of many times."""
    F, ratios = _held(A, B)
    halvings = max(0, math.ceil(math.log2(1e-9 + 8 * times.max() * np.linalg.norm(F, 1))))
    change = expm1(F * (times / 2**halvings)[:, None, None])
    for _ in range(halvings):
        change = change @ change + 2 * change
    return (change * ratios)[:, : len(A), len(A) :]


class SampledCost:
    """Maps continuous weights to the discrete ones that give exactly the same integral.

    The integral over one sample is taken by Gauss quadrature on a short piece, then doubled up to
    the whole. Van Loan's block exponential would overflow on a stiff plant.
    """

    def __init__(self, A: Array, B: Array, dt: float) -> None:
        F, ratios = _held(A, B)
        halvings = max(0, math.ceil(math.log2(1e-9 + 8 * dt * np.linalg.norm(F, 1))))
        piece = dt / 2**halvings
        nodes, weights = np.polynomial.legendre.leggauss(6)
        self._nodes = [
            math.sqrt(weight * piece / 2) * linalg.expm(F * piece * (node + 1) / 2) * ratios
            for node, weight in zip(nodes, weights, strict=True)
        ]
        self._steps = [linalg.expm(F * piece * 2**k) * ratios for k in range(halvings)]

    def __call__(self, W: Array) -> Array:
        """Discretise a stack of weights on [x; u]."""
        total = np.sum([node.T @ W @ node for node in self._nodes], axis=0)
        for step in self._steps:
            total = total + step.T @ total @ step
        return symmetric(total)
