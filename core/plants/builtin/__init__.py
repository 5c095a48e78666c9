"""The physics of the built-in plants."""

from collections.abc import Mapping
from typing import Any

from ...support.errors import InputError
from .entry import Builtin
from .linear import FLARE, MOTOR, SUSPENSION
from .nonlinear import BALL_BEAM, FURUTA, PENDULUM, QUADROTOR, ROBOT

ENTRIES = {
    entry.name: entry
    for entry in (PENDULUM, FLARE, MOTOR, SUSPENSION, BALL_BEAM, QUADROTOR, ROBOT, FURUTA)
}


def recorded(record: Mapping[str, Any]) -> Builtin | None:
    """The model that a plant's `builtin` record names, if the catalogue has it."""
    try:
        return Builtin(ENTRIES[record["name"]], record["parameters"])
    except (KeyError, InputError, OverflowError):
        return None


def unsaid_input(name: str, parameters: Mapping[str, float]) -> float:
    """The value from which each input of this built-in plant is a change, where it has one."""
    holding = ENTRIES[name]._holding if name in ENTRIES else None
    return holding(**parameters) if holding else 0.0
