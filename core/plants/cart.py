"""The equations of the cart and pendulum."""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .catalogue import BUILTIN_PLANTS, BuiltinPlant
from .plant import Plant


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


def physics(plant: Plant) -> tuple[BuiltinPlant, dict[str, float]] | None:
    """The catalogue entry and parameters behind a plant, if they really give its A and B."""
    origin = plant.builtin or {}
    name, given = origin.get("name"), origin.get("parameters")
    if not isinstance(name, str) or name not in BUILTIN_PLANTS or not isinstance(given, dict):
        return None
    try:
        built = BUILTIN_PLANTS[name].build(given)
    except InputError:
        return None
    if plant.dt or not (same(built.A, plant.A) and same(built.B, plant.B)):
        return None
    return BUILTIN_PLANTS[name], (built.builtin or {})["parameters"]


def same(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=0)


def dynamics_of(plant: Plant) -> Cart | None:
    origin = physics(plant)
    return Cart(plant, **origin[1]) if origin and origin[0].name == "pendulum" else None
