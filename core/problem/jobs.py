"""Moves, loads, biases and limits as they were typed, checked against a plant.

Every value here is absolute, in the plant's own units.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..plants.plant import MAX_MAGNITUDE, Plant
from ..support.errors import InputError
from .quantities import parse_quantity, sharing_a_unit
from .sensors import sensor_row
from .signals import output_rows, signal_at, signal_named

# Two ends, as 'FROM:TO' or as a pair. Each may have a unit, and a limit's may be left out.
Ends = str | tuple[float | str | None, float | str | None]
Named = Sequence[tuple[Any, Any]]

MAX_JOBS = 40


def entries_of(given: Any) -> Any:
    """Names with their values: from a mapping, from 'a=1:2,b=3:4', or from a list of either."""
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, str):
        parts = [part.rpartition("=") for part in given.split(",") if part.strip()]
        return [(name.strip(), value.strip()) for name, _, value in parts]
    if not isinstance(given, list | tuple):
        return given
    each = (entries_of(one) if isinstance(one, str | Mapping) else [one] for one in given)
    return [entry for entries in each for entry in entries]


def moves_of(given: Any) -> Any:
    """One move may be given alone."""
    moves = [given] if isinstance(given, str | Mapping) else given
    return [entries_of(move) for move in moves] if isinstance(moves, list | tuple) else moves


def resolved_limits(limits: Named, plant: Plant) -> Named:
    found: dict[tuple[str, int], tuple[str, tuple[float | None, ...]]] = {}
    for name, given in limits:
        signal = signal_named(name, plant, "limits")
        low, high = parse_ends(name, given, signal.unit, "limits", open_ended=True)
        if not low < high or signal[:2] in found:
            fault = (
                "is given twice" if low < high else "must have its lower end first, below the other"
            )
            raise InputError(f"The limit of {name!r} {fault}.", "limits")
        found[signal[:2]] = name, tuple(x if math.isfinite(x) else None for x in (low, high))
    return list(found.values())


def resolved_moves(moves: Sequence[Named], wrapped: Sequence[str], plant: Plant) -> list[Named]:
    found: list[Named] = []
    for move in moves:
        rows, steps = output_rows([name for name, _ in move], plant, "moves"), []
        for row, (_, given) in zip(rows, move, strict=True):
            output = signal_at(plant, "output", row)
            first, second = parse_ends(output.name, given, output.unit, "moves")
            if output.name in wrapped and abs(second - first) > turn_of(output.unit) / 2:
                raise InputError(
                    f"{output.name!r} wraps, so it would move the short way round. Give a move "
                    "of at most half a turn.",
                    "moves",
                )
            steps.append((row, (first, second)))
        if all(first == second for _, (first, second) in steps):
            raise InputError(
                "A move must change an output, as in level=12:14. To keep an output where it is, "
                "hold it.",
                "moves",
            )
        found.append(steps)
    return found


def resolved_loads(loads: Named, plant: Plant) -> Named:
    found = []
    for name, given in loads:
        first, second = parse_ends(name, given, load_unit(name, plant), "loads")
        if first == second:
            raise InputError(f"The load {name!r} must step: give two different values.", "loads")
        found.append((name, (first, second)))
    return found


def load_unit(name: str, plant: Plant) -> str:
    """The unit of what steps in a load: a parameter, a disturbance or an input, in that order."""
    units = dict(zip(plant.inputs, plant.input_units, strict=True))
    units |= dict.fromkeys(plant.disturbances, "") | plant.parameter_units
    if name not in units:
        raise InputError(
            f"The plant has no {name!r:.40} to step as a load. Name a parameter, a disturbance or "
            f"an input: {', '.join(list(units)[:30])}.",
            "loads",
        )
    return units[name]


def resolved_biases(biases: Named, plant: Plant) -> Named:
    found: dict[int, float] = {}
    for name, given in biases:
        row = sensor_row(name, plant, "sensor_biases")
        unit = (plant.output_units + plant.state_units)[row]
        size = abs(parse_quantity(given, unit, "sensor_biases"))
        if row in found or size > MAX_MAGNITUDE:
            raise InputError(f"Give the bias of {name!r} once, as a finite size.", "sensor_biases")
        found[row] = size
    names = plant.outputs + plant.states
    return [(row if row < plant.p else names[row], size) for row, size in found.items() if size]


def resolved_wrapped(names: Sequence[str], plant: Plant) -> list[str]:
    for name in names:
        unit = (plant.output_units + plant.state_units)[sensor_row(name, plant, "wrapped")]
        if name not in plant.outputs + plant.states or not turn_of(unit):
            raise InputError(
                f"Only an angle can wrap, and {name!r} is not one. Name an output or state whose "
                "unit is rad, deg or rev.",
                "wrapped",
            )
    return list(dict.fromkeys(names))


def turn_of(unit: str) -> float:
    """A whole turn in an angle's unit; zero if the unit is not an angle's."""
    try:
        return parse_quantity("1 rev", unit)
    except InputError:
        return 0.0


def parse_ends(
    name: Any, given: Any, unit: str, field: str, open_ended: bool = False
) -> tuple[float, float]:
    parts = given.split(":") if isinstance(given, str) else list(given)
    if isinstance(given, str) and len(parts) == 2:
        parts = list(sharing_a_unit(*parts))
    blank = [part is None or not str(part).strip() for part in parts]
    if len(parts) != 2 or any(blank[: 2 * (not open_ended)]) or all(blank):
        form = (
            "LOW:HIGH, such as 0:10. Either end may be blank"
            if open_ended
            else "FROM:TO, such as 0:2"
        )
        raise InputError(f"Cannot read {given!r:.40} for {name!r}. Write {form}.", field)
    low, high = (
        side * math.inf if absent else parse_quantity(part, unit, field)
        for part, absent, side in zip(parts, blank, (-1, 1), strict=True)
    )
    if any(abs(x) > MAX_MAGNITUDE and not (open_ended and math.isinf(x)) for x in (low, high)):
        raise InputError(f"The values of {name!r} must be at most {MAX_MAGNITUDE:g}.", field)
    return low, high
