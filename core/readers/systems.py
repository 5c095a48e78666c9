"""A python-control system, with what was assumed in reading it."""

from typing import Any

from ..plants.plant import Plant
from ..plants.systems import NO_TIME_BASE, realisation_note, system_arguments
from .reading import Reading


def read_system(system: Any, dt: float | None) -> Reading:
    """`dt` says what the sample time is, whatever the system says; 0 means continuous."""
    plant = Plant(**system_arguments(system, None, dt))
    if dt is not None and (dt or None) != plant.dt:
        plant = plant.replace(dt=dt)
    note = realisation_note(system)
    unsure = dt is None and system.dt is None
    return Reading(plant, (note,) if note else (), (NO_TIME_BASE,) if unsure else ())
