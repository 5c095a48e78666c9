"""The equations of the cart and pendulum."""

import math
from dataclasses import dataclass

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array
from .trial import physics


@dataclass(frozen=True)
class Cart:
    """A point mass on a light rod. Its state: position, velocity, angle from upright, rate."""

    plant: Plant
    cart_mass: float
    bob_mass: float
    length: float
    gravity: float

    @property
    def bounds(self) -> Array:
        return np.outer([np.inf, np.inf, math.pi / 2, np.inf], [-1, 1])

    def rates(self, x: Array, u: Array) -> Array:
        """dx/dt, from Lagrange's equations."""
        sin, cos, m = np.sin(x[2]), np.cos(x[2]), self.bob_mass
        push = u[0] + m * sin * (self.length * x[3] * x[3] - self.gravity * cos)
        acceleration = push / (self.cart_mass + m * sin * sin)
        swing = (self.gravity * sin - acceleration * cos) / self.length
        return np.array([x[1], acceleration, x[3], swing])

    def outputs(self, x: Array, u: Array) -> Array:
        return self.plant.C @ x + self.plant.D @ u


def dynamics_of(plant: Plant) -> Cart | None:
    origin = physics(plant)
    return Cart(plant, **origin[1]) if origin and origin[0].name == "pendulum" else None
