"""What a changed parameter does to a plant that a controller holds at its operating point."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from ..equations.physics import Dynamics
from ..plants.builtin import unsaid_input
from ..plants.plant import Plant
from ..support.arrays import Array
from ..support.errors import InputError
from .signals import levels

FRICTION = "dry friction"  # among the loads, with its number as its value


def friction_loads(plant: Plant) -> list[tuple[str, float]]:
    """A load for each dry friction that the linear model leaves out."""
    friction = plant.dynamics.friction if plant.dynamics else None
    return [(FRICTION, float(i)) for i in range(friction.loads.shape[1] if friction else 0)]


def load_columns(
    plant: Plant, loads: Sequence[tuple[str, float]], told: Collection[str] = ()
) -> Array:
    """What each disturbance or parameter, at its value, adds to [dx/dt; y] at the operating point.

    A parameter's column is exact there, however it enters the equations. If the controller is
    `told` of it, the plant leaves that point at once, so the column is exact at the new rest.
    """
    columns = np.zeros((plant.n + plant.p, len(loads)))
    x, u = np.zeros((plant.n, 1)), np.zeros((plant.m, 1))
    for i, (name, value) in enumerate(loads):
        if name == FRICTION and name not in plant.disturbances:
            if (friction := dynamics_of(plant).friction) and value < friction.loads.shape[1]:
                columns[: plant.n, i] = friction.loads[:, int(value)]
        elif name not in plant.parameters:
            columns[:, i] = value * plant.disturbances[name]
        elif name in told and plant.operating_point:
            try:
                dx, du, dy = point_shifts(plant, plant.with_parameters({name: value}))
            except InputError as error:
                raise _unheld(name, value, str(error)) from None
            columns[:, i] = np.r_[-plant.A @ dx - plant.B @ du, dy - plant.C @ dx - plant.D @ du]
        elif value != plant.parameters[name] and plant.operating_point:
            loaded = loaded_dynamics(plant, name, value)
            with np.errstate(all="ignore"):
                columns[:, i] = np.vstack([loaded.rates(x, u), loaded.outputs(x, u)])[:, 0]
            if not np.isfinite(columns[:, i]).all():
                raise _unheld(name, value, "The equations have no value at the operating point.")
    return columns


@lru_cache(maxsize=512)
def loaded_dynamics(plant: Plant, name: str, value: float) -> Dynamics:
    """The equations with one parameter changed, in deviations from the plant's own point."""
    try:
        other = plant.with_parameters({name: value})
    except InputError as error:
        raise _unheld(name, value, str(error)) from None
    own = dynamics_of(other)
    x, u, y = (shift[:, None] for shift in point_shifts(plant, other))
    return Dynamics(
        lambda states, inputs: own.rates(states - x, inputs - u),
        lambda states, inputs: own.outputs(states - x, inputs - u) + y,
        own.bounds + x,
        own.friction and own.friction.about(x, u),
    )


def dynamics_of(plant: Plant) -> Dynamics:
    """A continuous plant's equations, also where they are linear."""
    return plant.dynamics or Dynamics(
        lambda x, u: plant.A @ x + plant.B @ u,
        lambda x, u: plant.C @ x + plant.D @ u,
        np.tile([-np.inf, np.inf], (plant.n, 1)),
    )


def trim_column(nominal: Plant, other: Plant, strengths: Array) -> Array:
    """The load that is left when `other`, with such actuators, gets the nominal plant's trim."""
    x, u, y = point_shifts(nominal, other)
    u = u - (strengths - 1) * _holding(nominal)
    return np.r_[-other.A @ x - other.B @ u, y - other.C @ x - other.D @ u]


def point_shifts(plant: Plant, other: Plant, rounding: float = 1e-9) -> list[Array]:
    """How far the operating point's states, inputs and outputs move, less any rounding."""
    states, outputs = ((levels(plant, kind), levels(other, kind)) for kind in ("state", "output"))
    pairs = states, (_holding(plant), _holding(other)), outputs
    return [
        np.where(abs(new - old) <= rounding * (abs(old) + 1e-3), 0, new - old) for old, new in pairs
    ]


def _holding(plant: Plant) -> Array:
    """The inputs at the operating point, with any part that a built-in plant leaves out of them."""
    name = plant.builtin["name"] if plant.builtin and plant.parameters else ""
    return levels(plant, "input") + unsaid_input(name, plant.parameters)


def _unheld(name: str, value: float, cause: str) -> InputError:
    return InputError(f"With {name} = {value:g}: {cause} Give a smaller load.", "loads")
