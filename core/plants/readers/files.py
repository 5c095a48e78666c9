"""From the bytes of one or more files to a plant."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError
from ..model import Plant
from .reading import Context, Reading


def read_plant(
    files: Sequence[tuple[str, bytes]],
    *,
    choices: Mapping[str, str] | None = None,
    dt: float | None = None,
) -> Reading:
    """Read a plant from (file name, content) pairs."""
    try:
        data = json.loads(files[0][1])
    except ValueError as error:
        raise InputError(f"{files[0][0]} is not JSON: {error}") from None
    return read_variables(data, Context(choices), dt)


def read_variables(data: Mapping[str, Any], context: Context, dt: float | None) -> Reading:
    plant = Plant.from_dict(data.get("plant", data))
    return context.reading(plant if dt is None else plant.replace(dt=dt))
