"""A front as labelled columns of metrics: what the scatter, the axes and the table draw."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from core import METRICS, Front, Requirement

from .text import with_unit


class Column(TypedDict):
    """One metric for every design. `title` has the unit, and `log` says if a log scale helps."""

    title: str
    values: list[float | None]
    log: bool
    maximised: bool


def title(front: Front, key: str) -> str:
    """The name and unit of a metric, or of a limited signal such as '|force|'."""
    plant = front.plant
    if key in METRICS:
        unit = (
            "fraction" if key == "overshoot" else METRICS[key].unit(plant, front.scenario.outputs)
        )
        return with_unit(METRICS[key].label, unit)
    signal = Requirement.parse(f"{key}<=1", plant).signal
    return with_unit(
        f"Peak {key}", getattr(plant, f"{signal[0]}_units")[signal[1]] if signal else ""
    )


def columns(front: Front) -> dict[str, Column]:
    """Every metric that the designs (or else the closest) have, objectives first."""
    designs = front.designs or front.closest
    found: dict[str, Column] = {}
    for key in dict.fromkeys([*front.objectives, *(designs[0].metrics if designs else ())]):
        values = [design.metrics.get(key) for design in designs]
        known = [value for value in values if value is not None]
        found[key] = {
            "title": title(front, key),
            "values": values,
            "log": bool(known) and min(known) > 0 and max(known) > 20 * min(known),
            "maximised": key in METRICS and METRICS[key].maximised,
        }
    return found


def passing(table: Mapping[str, Column], ranges: Mapping[str, Sequence[Any]]) -> list[bool]:
    """Which designs lie within every range. An unreached value lies within none."""
    kept = [True] * len(next(iter(table.values()))["values"])
    for key, (least, most) in ranges.items():
        for i, value in enumerate(table[key]["values"] if key in table else ()):
            if value is None or (least is not None and value < least) or (most is not None and value > most):
                kept[i] = False
    return kept
