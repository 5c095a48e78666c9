"""Where loci of a loop gain cross a curve, however briefly."""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Array, Indices, Mask
from ..solvers.stacks import Poles
from .loop_gain import LoopGain, Points, merge

# From loop gains to each locus's signed height above the curve, and its value.
Loci = Callable[[np.ndarray], tuple[Array, Poles]]

_ROUNDS = 40
_HALVINGS = 12
_MOST_GRAZES = 100  # of one loop in one round. Rounding can ripple a locus into any number of them.


def crossings(
    gain: LoopGain, loci: Loci, loops: Indices, w: Array, L: Poles
) -> tuple[Indices, Array, Poles, Mask]:
    """Return each crossing's loop, frequency and value, and whether the height falls there.

    Where a loop's loci graze the curve too often to follow, each graze counts as a crossing and
    one back. That can only lower a margin.
    """
    points: Points = (loops, w, loci(L)[0])
    for _ in range(_HALVINGS):
        (loops, w, _), (grazes, crowded) = points, _grazes(*points)
        if not len(i := np.flatnonzero(grazes.any(1) & ~crowded)):
            break
        loops, w = np.tile(loops[i], 2), np.r_[w[i - 1] + w[i], w[i] + w[i + 1]] / 2
        points = merge(points, (loops, w, loci(gain(loops, w))[0]))
    loops, w, heights = points
    above = heights > 0
    i, branch = np.nonzero((above[1:] != above[:-1]) & (loops[1:] == loops[:-1])[:, None])
    at, value = _roots(
        gain, loci, loops[i], branch, w[i], w[i + 1], heights[i, branch], heights[i + 1, branch]
    )
    found = loops[i], at, value, above[i, branch]
    grazes, crowded = _grazes(*points)
    if not crowded.any():
        return found
    i, branch = np.nonzero(grazes & crowded[:, None])
    value = loci(gain(loops[i], w[i]))[1][np.arange(len(i)), branch]
    loops, w, falls = loops[i], w[i], np.ones(len(i), bool)
    return (
        np.r_[found[0], loops, loops],
        np.r_[found[1], w, w],
        np.r_[found[2], value, value],
        np.r_[found[3], falls, ~falls],
    )


def _grazes(loops: Indices, w: Array, heights: Array) -> tuple[Mask, Mask]:
    """Where each locus turns back near enough the curve to have crossed it.

    Also marks the points of those loops that do so too often.
    """
    a, b, c = heights[:-2], heights[1:-1], heights[2:]
    width = np.diff(w)[:, None]
    slope = np.maximum(abs(a - b) / width[:-1], abs(c - b) / width[1:])
    turning: Mask = (a * b > 0) & (c * b > 0) & (abs(b) <= abs(a)) & (abs(b) <= abs(c))
    near = abs(b) < slope * np.maximum(width[:-1], width[1:])
    grazes = np.zeros(heights.shape, bool)
    grazes[1:-1] = turning & near & (loops[:-2] == loops[2:])[:, None]
    return grazes, np.bincount(loops, grazes.any(1))[loops] > _MOST_GRAZES


def _roots(
    gain: LoopGain,
    loci: Loci,
    loops: Indices,
    branch: Indices,
    a: Array,
    b: Array,
    fa: Array,
    fb: Array,
) -> tuple[Array, Poles]:
    """Find where each bracketed locus meets the curve (Anderson and Björck's secant rule)."""
    found, values = np.empty(len(a)), np.empty(len(a), complex)
    rows: Indices = np.arange(len(a))
    for _ in range(_ROUNDS):
        if not len(rows):
            break
        w = b - fb * (b - a) / (fb - fa)
        chosen = np.arange(len(rows)), branch[rows]
        heights, every = loci(gain(loops[rows], w))
        f, found[rows], values[rows] = heights[chosen], w, every[chosen]
        across, shrink = f * fb < 0, 1 - f / fb
        a, fa = np.where(across, b, a), np.where(across, fb, fa * np.where(shrink > 0, shrink, 0.5))
        going = (abs(f) > 1e-7) & (abs(w - a) > 1e-14 * w)
        rows, a, fa, b, fb = rows[going], a[going], fa[going], w[going], f[going]
    return found, values
