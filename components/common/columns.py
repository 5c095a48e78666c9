"""A front as labelled columns of metrics: what the scatter, the axes and the table draw."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from core import METRICS, Front, Requirement

from .text import number, with_unit

_CAPS = {"gain_margin": 120, "phase_margin": 180}


class Column(TypedDict):
    """One metric for every design. `title` has the unit, and `log` says if a log scale helps."""

    title: str
    values: list[float | None]
    log: bool


def label(key: str) -> str:
    """The name of a metric, or of a limited signal such as '|force|'."""
    return METRICS[key].label if key in METRICS else f"Peak {key}"


def unit(front: Front, key: str) -> str:
    plant = front.plant
    if key in METRICS:
        return "%" if key == "overshoot" else METRICS[key].unit(plant, front.scenario.outputs)
    signal = Requirement.parse(f"{key}<=1", plant).signal
    return getattr(plant, f"{signal[0]}_units")[signal[1]] if signal else ""


def title(front: Front, key: str) -> str:
    return with_unit(label(key), unit(front, key))


def factor(key: str) -> float:
    """What a metric is multiplied by wherever the page shows it."""
    return 100.0 if key == "overshoot" else 1.0


def displayed(metrics: Mapping[str, float | None]) -> dict[str, float | None]:
    return {key: value and value * factor(key) for key, value in metrics.items()}


def metric_text(key: str, value: float | None) -> str:
    """A null time was not reached within the horizon; a null or capped margin has no bound."""
    if value is not None and value >= _CAPS.get(key, math.inf):
        return "unlimited"
    if value is None:
        return "unlimited" if key in METRICS and METRICS[key].maximised else "not reached"
    return number(value * factor(key))


def columns(front: Front) -> dict[str, Column]:
    """Every metric that the designs (or else the closest) have, objectives first."""
    designs = front.designs or front.closest
    rows = [displayed(design.metrics) for design in designs]
    found: dict[str, Column] = {}
    for key in dict.fromkeys([*front.objectives, *(designs[0].metrics if designs else ())]):
        values = [row.get(key) for row in rows]
        known = [value for value in values if value is not None]
        capped = max(known, default=0) >= _CAPS.get(key, math.inf)
        found[key] = {
            "title": title(front, key) + (f", unlimited at {_CAPS[key]}" if capped else ""),
            "values": values,
            "log": bool(known) and min(known) > 0 and max(known) > 20 * min(known),
        }
    return found


def passing(table: Mapping[str, Column], ranges: Mapping[str, Sequence[Any]]) -> list[bool]:
    """Which designs lie within every range. An unreached value lies within none."""
    kept = [True] * len(next(iter(table.values()))["values"])
    for key, (least, most) in ranges.items():
        least, most = -math.inf if least is None else least, math.inf if most is None else most
        for i, value in enumerate(table[key]["values"] if key in table else ()):
            kept[i] = kept[i] and value is not None and least <= value <= most
    return kept
