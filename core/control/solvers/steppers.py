"""Single steps of many differential equations at once, each with its own step length.

A state is (size, probes, runs): the last axis holds independent runs, and `rates` takes any number
of probes of each. Both methods are of third order, and return the new state and its error.
"""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Array
from .stacks import inverse

Rates = Callable[[Array], Array]


def explicit(rates: Rates, s: Array, h: Array, scale: Array) -> tuple[Array, Array]:
    """Bogacki and Shampine's pair (1989)."""
    k1 = rates(s)
    k2 = rates(s + h / 2 * k1)
    k3 = rates(s + 0.75 * h * k2)
    new = s + h / 9 * (2 * k1 + 3 * k2 + 4 * k3)
    return new, h / 72 * (6 * k2 + 8 * k3 - 5 * k1 - 9 * rates(new))


def implicit(rates: Rates, s: Array, h: Array, scale: Array) -> tuple[Array, Array]:
    """The L-stable Rosenbrock method RODAS3 (Sandu and others, 1997), for any stiffness.

    `scale` is the size of each state, by which the Jacobian's differences are taken.
    """
    size = len(s)
    nudges = 1e-8 * (abs(s) + 1e-3 * scale)[:, 0]
    probed = rates(s + np.eye(size, size + 1, 1)[..., None] * nudges[:, None])
    slope = probed[:, :1]
    jacobian = ((probed[:, 1:] - slope) / nudges).transpose(2, 0, 1)
    solver = inverse(np.eye(size) * (2 / h)[:, None, None] - jacobian)

    def solved(right: Array) -> Array:
        return (solver @ right.transpose(2, 0, 1)).transpose(1, 2, 0)

    k1 = solved(slope)
    k2 = solved(slope + 4 / h * k1)
    third = s + 2 * k1
    k3 = solved(rates(third) + (k1 - k2) / h)
    k4 = solved(rates(third + k3) + (k1 - k2 - 8 / 3 * k3) / h)
    return third + k3 + k4, k4
