"""What the firmware measures besides the plant's signals: a scheduled variable, and feedforward."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..plants.plant import Plant, held_at, held_outputs
from ..support.arrays import Array
from ..support.errors import InputError
from .jobs import Named, parse_ends
from .loads import point_shifts
from .signals import signal_at

MAX_POINTS = 65
MAX_FEEDFORWARD = 20
_NUDGE = 1e-6  # of a variable's size, for the slope of the operating point
_SHORTEST = 0.1  # of a move, where the range leaves no room for it


class Variable(NamedTuple):
    """What gains are scheduled on, with its present `value`.

    It is a parameter, or else the reference of the output in row `output` of C.
    """

    name: str
    unit: str
    value: float
    output: int | None

    def shown(self, value: float) -> str:
        return f"{value + 0.0:.4g} {self.unit}".rstrip()

    def at(self, value: float) -> str:
        return f"{self.name} = {self.shown(value)}"


def variable_named(name: str, plant: Plant) -> Variable:
    if name in plant.parameters:
        return Variable(name, plant.parameter_units[name], plant.parameters[name], None)
    if name in held_outputs(plant):
        output = signal_at(plant, "output", plant.outputs.index(name))
        return Variable(name, output.unit, output.level, output.row)
    known = [*plant.parameters, *held_outputs(plant)][:20]
    remedy = (
        f"Name a parameter, or an output that the line 'at:' holds: {', '.join(known)}."
        if known
        else "It is only matrices. Give it as equations or a script, with that parameter."
    )
    raise InputError(f"The plant has no {name!r:.40} to schedule on. {remedy}", "schedule")


@lru_cache(maxsize=1024)
def plant_at(plant: Plant, name: str, value: float) -> Plant:
    """The plant trimmed and linearised at another value of a variable."""
    variable = variable_named(name, plant)
    if value == variable.value:
        return plant
    if variable.output is None:
        return plant.with_parameters({name: value})
    return held_at(plant, name, value)


@lru_cache(maxsize=256)
def point_slopes(plant: Plant, name: str) -> tuple[Array, ...]:
    """How the operating point's states, inputs and outputs change with a variable."""
    value = variable_named(name, plant).value
    step = _NUDGE * (abs(value) or 0.1)
    try:
        other = plant_at(plant, name, value + step)
    except InputError:  # it stands at the edge of what can be held
        other, step = plant_at(plant, name, value - step), -step
    return tuple(shift / step for shift in point_shifts(plant, other, rounding=1e-14))


def resolved_schedule(entries: Named, plant: Plant) -> Named:
    if len(entries) > 1:
        raise InputError(
            "Gains can be scheduled on only one variable. Give the others as uncertain, or feed "
            "them forward.",
            "schedule",
        )
    for name, given in entries:
        low, high = parse_ends(name, given, variable_named(name, plant).unit, "schedule")
        if not high - low > 1e-6 * max(abs(low), abs(high)):
            raise InputError(
                f"The schedule of {name!r} needs two different ends, the lower one first.",
                "schedule",
            )
        return [(name, (low, high))]
    return []


def resolved_feedforward(names: Sequence[str], plant: Plant) -> list[str]:
    known = [*plant.parameters, *plant.disturbances]
    for name in names:
        if name not in known:
            raise InputError(
                f"The plant has no {name!r:.40} to feed forward. Name a parameter or a disturbance"
                + (f": {', '.join(known[:30])}." if known else "; this plant has none."),
                "feedforward",
            )
    return list(dict.fromkeys(names))


def require_one_role(scenario: Any, plant: Plant) -> None:
    """Refuse a resolved scenario that asks something else of its scheduled variable."""
    for name, (low, high) in scenario.schedule:
        roles = {
            "is uncertain too. It is either measured or unknown: keep one": dict(
                scenario.uncertain
            ),
            "is fed forward too. The schedule moves the operating point already": (
                scenario.feedforward
            ),
            "steps as a load too, which the controller is not told of. Drop the load: a sweep "
            "tries how fast it may change": dict(scenario.loads),
        }
        for fault in (fault for fault, names in roles.items() if name in names):
            raise InputError(f"The gains are scheduled on {name!r}, but it {fault}.", "schedule")
        if scenario.variants:
            raise InputError(
                f"The other plants that were listed have no {name!r} to schedule on. Leave them "
                "out, and give uncertain parameters instead.",
                "schedule",
            )
        variable = variable_named(name, plant)
        slack = 1e-3 * (high - low)  # 1.57 for a right angle
        for ends in (
            ends for move in scenario.moves for row, ends in move if row == variable.output
        ):
            if min(ends) < low - slack or max(ends) > high + slack:
                raise InputError(
                    f"A move takes {name!r} from {ends[0]:.4g} to {variable.shown(ends[1])}, but "
                    f"its schedule covers only {low:.4g} to {variable.shown(high)}. Widen it.",
                    "schedule",
                )


def move_ending_at(value: float, move: tuple[float, float], ends: tuple[float, float]) -> float:
    """Where a move of the scheduled output starts, if it is to end at another value.

    It keeps its direction and its size, unless it would then start outside the range.
    """
    size = move[1] - move[0]
    start = float(np.clip(value - size, min(ends[0], move[0]), max(ends[1], move[0])))
    return start if abs(value - start) >= _SHORTEST * abs(size) else value - _SHORTEST * size


def told_rows(
    plant: Plant,
    names: Sequence[str],
    loads: Sequence[tuple[str, float]],
    nominal: Mapping[str, float] | None = None,
) -> Array:
    """How far each measured parameter moves with each load, and with the trim from `nominal`."""
    own = plant.parameters
    rows = [
        [(value - own.get(name, 0.0)) * (name == load) for load, value in loads]
        + ([] if nominal is None else [own.get(name, 0.0) - nominal.get(name, 0.0)])
        for name in names
    ]
    return np.reshape(rows, (len(names), len(loads) + (nominal is not None)))
