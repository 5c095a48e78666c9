"""A front as labelled columns of metrics: what the scatter, the axes and the table draw."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from core import METRICS, Front, Requirement

from .signals import Signal, signals
from .text import number, with_unit

_MOST_UNITS = 3
_CAPS = {"gain_margin": 120, "phase_margin": 180}


class Column(TypedDict):
    """One metric for every design. `title` has the unit, and `log` says if a log scale helps."""

    title: str
    values: list[float | None]
    log: bool


def _limited(front: Front, key: str) -> Signal | None:
    """The signal behind a key such as '|force|' or 'min(level)'."""
    text = f"{key}{'>=' if key.startswith('min(') else '<='}1"
    found = Requirement.parse(text, front.plant).signal
    return signals(front.plant, found[0])[found[1]] if found else None


def label(front: Front, key: str) -> str:
    """The name of a metric or a limited signal. A peak that is not absolute is called a change."""
    if key == "peak_input" and any(each.level for each in signals(front.plant, "input")):
        return "Peak input change"
    if key in METRICS or not (signal := _limited(front, key)):
        return METRICS[key].label
    if not key.startswith("|"):
        return f"{'Lowest' if key.startswith('min(') else 'Highest'} {signal.name}"
    return f"Peak change of {signal.name}" if signal.level else f"Peak {key}"


def unit(front: Front, key: str) -> str:
    if key in ("load_error", "bias_error"):  # in the unit of whichever output errs most
        units = dict.fromkeys(
            front.plant.output_units[int(i)] for i in front.scenario.outputs or ()
        )
        return " or ".join(units) if len(units) <= _MOST_UNITS and all(units) else ""
    if key in METRICS:
        return "%" if key == "overshoot" else METRICS[key].unit(front.plant, front.scenario.outputs)
    return signal.unit if (signal := _limited(front, key)) else ""


def title(front: Front, key: str) -> str:
    return with_unit(label(front, key), unit(front, key))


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
