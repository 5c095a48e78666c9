"""What the controller measures: outputs or states, each with its noise and lag."""

import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any

from pydantic import PlainSerializer, WrapValidator

from ..plants.plant import Plant
from ..support.errors import InputError
from .quantities import parse_noise

Entries = Sequence[tuple[int | str, float]]


def _left_as_typed(value: Any, as_number: Callable[[Any], float]) -> Any:
    """A text such as '0.5°' or '2048 cpr' waits for the plant, which knows the sensor's unit."""
    try:
        return as_number(value)
    except ValueError:
        if isinstance(value, str) and re.search(r"\d|pi", value):
            return value
        raise


# A standard deviation. It is a number once the scenario is resolved, and until then may be a text.
Noise = Annotated[float, WrapValidator(_left_as_typed), PlainSerializer(lambda noise: noise)]


def sensor_row(name: int | str, plant: Plant, field: str = "sensors") -> int:
    """The row of [outputs; states] that a name, or a row of C, stands for."""
    if name in plant.outputs:
        return plant.outputs.index(str(name))
    if name in plant.states:
        return plant.p + plant.states.index(str(name))
    if str(name).isdecimal() and len(str(name)) < 9 and int(name) < plant.p:
        return int(name)
    known = list(dict.fromkeys(plant.outputs + plant.states))
    raise InputError(
        f"The plant has no output or state {name!r:.40} to measure. Give a row of C from 0 to "
        f"{plant.p - 1}, or one of: {', '.join(known[:20])}.",
        field,
    )


def resolved(
    sensors: Entries, lags: Entries, observer: bool, plant: Plant, period: float | None
) -> tuple[Entries, Entries]:
    """Check sensors and lags, and convert each noise to its sensor's unit.

    An output is then named by its row, and a state by its name.
    """
    if not sensors and not observer:
        sensors = [(name, 0.0) for name in plant.states]
    noises, late = _by_row(sensors, plant, "sensors"), _by_row(lags, plant, "sensor_lags")
    names, units = plant.outputs + plant.states, plant.output_units + plant.state_units
    noises |= {
        row: parse_noise(x, units[row], period) for row, x in noises.items() if isinstance(x, str)
    }
    for row, noise in noises.items():
        if not (1e-50 if observer else 0) <= noise <= 1e50:
            raise InputError(
                f"The noise of {names[row]!r} must be positive; found {noise:g}. Give the standard "
                "deviation of one sample, or an encoder's resolution, like '0.003 step'.",
                "sensors",
            )
    for row, lag in late.items():
        if row not in noises:
            raise InputError(
                f"{names[row]!r} has a lag but is not a sensor. Give it a noise too.", "sensor_lags"
            )
        if lag and not 1e-12 <= lag <= 1e12:
            raise InputError(
                f"The lag of {names[row]!r} must be a positive time; found {lag:g}.", "sensor_lags"
            )
    return (
        [(row if row < plant.p else names[row], noise) for row, noise in noises.items()],
        [(row if row < plant.p else names[row], lag) for row, lag in late.items() if lag],
    )


def _by_row(entries: Entries, plant: Plant, field: str) -> dict[int, Any]:
    rows = {sensor_row(name, plant, field): value for name, value in entries}
    if len(rows) < len(entries):
        raise InputError("A sensor is listed twice. List each once.", field)
    return rows
