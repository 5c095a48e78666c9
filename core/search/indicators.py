"""Measures of a set of objective vectors, all minimised."""

import moocore
import numpy as np

from ..support.arrays import Array, Indices, Mask

REFERENCE = 1.1  # the hypervolume's reference point, in objectives normalised to [0, 1]
_EXACT_CONTRIBUTIONS_UP_TO = 3  # objectives; beyond this they cost more than the search itself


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
    """What each row of a normalised, non-dominated set adds to it.

    Up to three objectives this is its hypervolume contribution. Beyond, it is the distance by
    which the nearest other row falls short of covering it.
    """
    if N.shape[1] <= _EXACT_CONTRIBUTIONS_UP_TO:
        return np.maximum(moocore.hv_contributions(N, ref=np.full(N.shape[1], REFERENCE)), 0.0)
    shortfall = np.zeros((len(N), len(N)))
    for column in N.T:
        shortfall += np.maximum(column - column[:, None], 0) ** 2
    np.fill_diagonal(shortfall, 1.0)
    return np.sqrt(shortfall.min(1))


def thin(F: Array, size: int) -> Indices:
    """Choose `size` rows of a non-dominated set, keeping each objective's best.

    The least useful rows go a third of the excess at a time, because two near twins both look
    useless until one of them is gone.
    """
    kept = np.arange(len(F))
    if len(F) <= size:
        return kept
    N = normalise(F)
    while len(kept) > size:
        worth = contributions(N[kept])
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
