"""A scheduled design at one value of its variable. Whatever takes time is remembered."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from core import Design, Front, InputError, Schedule, schedule_of

from .text import number

_REMEMBERED = 32


@lru_cache(_REMEMBERED)
def schedule(design: Design) -> Schedule | None:
    return schedule_of(design)


def shown(table: Schedule, value: float) -> str:
    return f"{number(value)} {table.unit}".rstrip()


def where(table: Schedule, value: float) -> str:
    """Such as 'v = 10 m/s'."""
    return f"{table.name} = {shown(table, value)}"


def span(table: Schedule) -> str:
    """Such as 'v from 4 to 25 m/s'."""
    return f"{table.name} from {number(table.points[0])} to {shown(table, table.points[-1])}"


def covers(table: Schedule, value: float) -> bool:
    inside = table.points[0] <= value <= table.points[-1]
    return inside and not any(low < value < high for low, high in table.gaps)


def asked_value(design: Design, run: str, slider: Any) -> float | None:
    """Where the slider was put in this run, or else the nominal value. None for a fixed gain."""
    if (table := schedule(design)) is None:
        return None
    value = slider.get("value") if isinstance(slider, dict) and slider.get("run") == run else None
    return (
        float(value) if isinstance(value, int | float) and covers(table, value) else table.nominal
    )


@dataclass(frozen=True)
class Point:
    """What the views that hold at one value draw: an ordinary design, and a front on its plant.

    `where` names the value, and is empty for a fixed gain. If there is no stable loop at the value
    that was asked for, `fault` says so, and the rest is of the nominal value.
    """

    front: Front
    design: Design
    where: str = ""
    fault: str = ""

    @property
    def at(self) -> str:
        """For the end of a name or a heading."""
        return f", at {self.where}" * bool(self.where)


@lru_cache(_REMEMBERED)
def _frozen(table: Schedule, value: float) -> Design:
    return table.at(value)


def point(front: Front, design: Design, value: float | None, quick: bool = False) -> Point:
    """To be `quick`, a design with unknown ranges stands for itself at its nominal value.

    That spares a click the time of measuring it there, but its metrics are then the whole range's.
    """
    if (table := schedule(design)) is None:
        return Point(front, design)
    value = table.nominal if value is None else value
    itself = Point(front, design, where(table, table.nominal))
    if quick and value == table.nominal and design.scenario.uncertain:
        return itself
    try:
        there = _frozen(table, value)
    except InputError as error:
        return replace(itself, fault=str(error))
    return Point(replace(front, plant=there.plant), there, where(table, value))
