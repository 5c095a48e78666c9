"""The limits that a controller clips its inputs to."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array, count
from ..support.errors import InputError


class Limits(NamedTuple):
    """The lowest and highest command of each input, as deviations from the operating point."""

    low: Array
    high: Array

    @classmethod
    def either_way(cls, sizes: Array) -> "Limits":
        return cls(-sizes, sizes)


def checked_limits(limits: Any, plant: Plant) -> Array:
    """Return one limit for each input. A single one serves all; infinity or None is no limit."""
    given = limits.tolist() if isinstance(limits, np.ndarray) else limits
    given = list(given) if isinstance(given, list | tuple) else [given]
    if len(given) not in (1, plant.m):
        raise InputError(
            f"Found {count(len(given), 'limit')} for {count(plant.m, 'input')} "
            f"({', '.join(plant.inputs[:12])}). Give one for each, or one for all.",
            "limits",
        )
    for limit in given:
        number = isinstance(limit, numbers.Real) and not isinstance(limit, bool)
        if limit is not None and not (number and limit >= 0):
            raise InputError(
                f"An input's limit is its largest size, so it cannot be {limit!r:.30}. Give a "
                "positive number, or inf for no limit.",
                "limits",
            )
    values = [np.inf if limit is None or limit > 1e300 else float(limit) for limit in given]
    return np.full(plant.m, values)
