"""Measures of a set of objective vectors, all minimised."""

from collections.abc import Callable
from functools import cache

import moocore
import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, Indices, Mask

REFERENCE = 1.1  # the hypervolume's reference point, in objectives normalised to [0, 1]
_EXACT_CONTRIBUTIONS_UP_TO = 3  # objectives; beyond this they cost more than the search itself
_LEADING_RAYS, _THINNING_RAYS = 1024, 4096


def nondominated(F: Array) -> Mask:
    """Mark the rows that no other dominates, keeping the first of equal rows."""
    return np.asarray(moocore.is_nondominated(F), bool) if len(F) else np.zeros(0, bool)


def normalise(F: Array, basis: Array | None = None) -> Array:
    """Scale each objective so that `basis` (F itself by default) spans 0 to 1."""
    columns = np.ascontiguousarray((F if basis is None else basis).T)  # far quicker to reduce
    low = columns.min(1)
    span = columns.max(1) - low
    return (F - low) / np.where(span > 0, span, 1.0)


def hypervolume(F: Array, basis: Array) -> float:
    """The share of the box from `basis`'s ideal point to the reference point that F dominates."""
    if not len(F):
        return 0.0
    k = F.shape[1]
    volume = moocore.hypervolume(normalise(F, basis), ref=np.full(k, REFERENCE))
    return float(volume) / REFERENCE**k


def contributions(N: Array) -> Array:
    """What each row of a normalised, non-dominated set adds to its hypervolume."""
    return _contributions_among(N, _LEADING_RAYS)(np.arange(len(N)))


def _contributions_among(N: Array, rays: int) -> Callable[[Indices], Array]:
    """A function from some rows of N to what each adds to those rows' hypervolume.

    Beyond three objectives that is estimated along `rays` from the reference point: the volume is
    the mean kth power of how far the set reaches along them (Deng and Zhang, 2019).
    """
    k = N.shape[1]
    if k <= _EXACT_CONTRIBUTIONS_UP_TO:
        reference = np.full(k, REFERENCE)
        return lambda rows: np.maximum(moocore.hv_contributions(N[rows], ref=reference), 0.0)
    room, slopes = (REFERENCE - N).astype(np.float32), _slopes(k, rays)
    reach = slopes[:, :1] * room[:, 0]
    for i in range(1, k):
        np.minimum(reach, slopes[:, i, None] * room[:, i], out=reach)

    def estimate(rows: Indices) -> Array:
        among, ray = reach.take(rows, 1), np.arange(rays)
        farthest = among.argmax(1)
        best = among[ray, farthest].astype(float)
        # A row that leads along no ray is ranked by how near it comes to that.
        nearness = (among / among[ray, farthest][:, None]).max(0)
        among[ray, farthest] = 0
        gains = np.bincount(farthest, best**k - among.max(1).astype(float) ** k, len(rows))
        return gains / rays + 1e-9 * nearness

    return estimate


@cache
def _slopes(objectives: int, rays: int) -> NDArray[np.float32]:
    """The reciprocals of directions that are spread over the positive part of a sphere."""
    directions = abs(np.random.default_rng(0).normal(size=(rays, objectives)))
    return (np.linalg.norm(directions, axis=1)[:, None] / directions).astype(np.float32)


def thin(F: Array, size: int) -> Indices:
    """Choose `size` rows of a non-dominated set, keeping each objective's best.

    The least useful rows go a third of the excess at a time, because two near twins both look
    useless until one of them is gone.
    """
    kept = np.arange(len(F))
    if len(F) <= size:
        return kept
    N = normalise(F)
    among = _contributions_among(N, _THINNING_RAYS)
    while len(kept) > size:
        worth = among(kept)
        worth[N[kept].argmin(0)] = np.inf
        going = max(1, (len(kept) - size) // 3, min(len(kept) - size, size // 50))
        kept = np.delete(kept, np.argsort(worth, kind="stable")[:going])
    return kept


def knee(F: Array) -> int:
    """The balanced row: the nearest to the ideal point."""
    return int(np.linalg.norm(np.maximum(balanced(F, F), 0), axis=1).argmin())


def balanced(F: Array, front: Array) -> Array:
    """Objectives on the scale that a front's knee is chosen on, where the ideal point is zero.

    The scale leaves out each objective's tails, so that a few wild designs do not set it.
    """
    N = normalise(front)
    return normalise(
        normalise(F, front), np.quantile(N, [0.05, 0.85], axis=0) if len(N) >= 20 else N
    )


def spread_order(F: Array) -> Indices:
    """The rows in an order whose every beginning covers the set: the knee, then the farthest."""
    N, order = normalise(F), [knee(F)]
    gaps = np.full(len(F), np.inf)
    for _ in range(len(F) - 1):
        gaps = np.minimum(gaps, np.linalg.norm(N - N[order[-1]], axis=1))
        gaps[order[-1]] = -1
        order.append(int(gaps.argmax()))
    return np.array(order)
