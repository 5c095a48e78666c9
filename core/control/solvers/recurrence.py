"""Many turns of a nonlinear recurrence at once, where calls cost more than arithmetic.

The whole path is guessed, every turn is taken from it in one call, and the misses are carried
forward by the first turn's Jacobian. That is Newton's method with a frozen slope. Only the turns
that are then right are kept, so a poor guess costs time and never accuracy.
"""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Array

_ITERATIONS = 8


def unrolled(
    turn: Callable[[Array], Array], first: Array, scale: Array, count: int, tolerance: float
) -> Array:
    """The `first` state and up to `count` more, each within `tolerance` of `scale` of its turn.

    States are (size, probes, runs), as the steppers take them. Here the probes are the turns.
    """
    size = len(first)
    nudges = 1e-7 * (abs(first) + scale)
    probed = turn(first + np.eye(size, size + 1, 1)[..., None] * nudges)
    powers = [((probed[:, 1:] - probed[:, :1]) / nudges[:, 0]).transpose(2, 1, 0)]
    while 2 ** len(powers) < count:
        powers.append(powers[-1] @ powers[-1])
    path, misses, right = np.repeat(first, count + 1, 1), probed[:, :1] - first, 0
    for _ in range(_ITERATIONS):
        carried = np.broadcast_to(misses, path[:, 1:].shape).T.copy()
        for level, power in enumerate(powers):
            carried[:, 2**level :] += carried[:, : -(2**level)] @ power
        path[:, 1:] += carried.T
        misses = turn(path[:, :-1]) - path[:, 1:]
        good = (abs(misses) <= tolerance * scale).all((0, 2))
        if (right := int(np.append(good, False).argmin())) == count:
            break
    return path[:, : right + 1]
