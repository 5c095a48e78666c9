"""What sets the loop moving: a step, a start away from rest, or a disturbance."""

import re
from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import InputError, Plant, Scenario, Settings

from ...common.text import count, exact
from ...common.widgets import button
from ...figures.signals import signals
from ..fields import Fields
from ..values import (
    MOST_BOXES,
    Values,
    in_order,
    joined,
    lines_of,
    order_text,
    quantity,
    read_list,
    read_number,
    text_of,
)

TITLE = "Start or step"
EMPTY = "at rest: nothing moves"


def controls(fields: Fields, plant: Plant) -> list[Component]:
    label = "Step these outputs to"
    if plant.p > MOST_BOXES:
        example = f"One to a line, like {plant.outputs[0]} = 1."
        steps = fields.area("reference", label, "none", example)
    else:
        steps = fields.vector("reference", label, signals(plant, "output"), "no step")
    hint = "Removes a lasting error. Without it, a prefilter scales the step."
    step = [steps, fields.switch("integral", "Integral action", hint=hint)]
    label = "Start from these made-up states" if plant.canonical else "Start from"
    start = [
        fields.vector("x0", label, signals(plant, "state"), ""),
        fields.area(
            "other_starts", "Other starts", "none", "One to a line. Each metric is the worst."
        ),
        html.Div(
            button("A start for each state", kind="link", id="each-state"), className="row-of"
        ),
    ]
    return [
        *(step + start if plant.canonical else start + step),
        fields.vector(
            "disturbance",
            "Constant disturbance added to each input (a load is negative)",
            signals(plant, "input"),
            "0",
        ),
        fields.kept("order:steps"),
    ]


def _entries(values: Values, name: str, labels: Sequence[str]) -> list[float | None]:
    fields = {f"{name}:{i}": label for i, label in enumerate(labels)}
    return [read_number(values.get(f), f"The value of {text}", f) for f, text in fields.items()]


def _vector(
    values: Values, name: str, labels: Sequence[str], defaults: Sequence[float]
) -> list[float] | None:
    if len(labels) > MOST_BOXES:
        return read_list(text_of(values, name), name, name)
    entries = _entries(values, name, labels)
    if all(entry is None for entry in entries):
        return None
    return [default if e is None else e for e, default in zip(entries, defaults, strict=True)]


def by_output(plant: Plant, values: Values, field: str, what: str) -> dict[int, float]:
    """Read entries like 'angle = 1', parted by lines or semicolons, by row of C."""
    found = {}
    for entry in filter(str.strip, re.split(r"\n|(?<=[\d.]);", text_of(values, field))):
        name, _, text = (part.strip() for part in entry.rpartition("="))
        value = read_number(text, f"A {what}", field) if name in plant.outputs else None
        if value is None:
            raise InputError(
                f"Cannot read {entry!r:.40}. Write an output's name and its {what}, like "
                f"{plant.outputs[0]} = 1.",
                field,
            )
        found[plant.outputs.index(name)] = value
    return found


def read_steps(plant: Plant, values: Values) -> dict[int, float]:
    """The reference of each tracked output, by its row of C."""
    if plant.p > MOST_BOXES:
        return by_output(plant, values, "reference", "target")
    entries = enumerate(_entries(values, "reference", plant.outputs))
    return in_order({i: x for i, x in entries if x is not None}, values, "order:steps")


def read(plant: Plant, values: Values) -> dict[str, Any]:
    steps = read_steps(plant, values)
    disturbance = _vector(values, "disturbance", plant.inputs, [0.0] * plant.m)
    at_rest = any(steps.values()) or any(disturbance or ())
    starts = lines_of(values, "other_starts")
    return {
        "x0": _vector(
            values, "x0", plant.states, [0.0] * plant.n if at_rest else plant.x0.tolist()
        ),
        "other_starts": [read_list(start, "A start", "other_starts") for start in starts],
        "tracked": list(steps),
        "reference": list(steps.values()),
        "integral": bool(values.get("integral")),
        "disturbance": disturbance,
    }


def stepping(plant: Plant, steps: dict[int, float]) -> dict[str, Any]:
    """The values that step these outputs."""
    if plant.p > MOST_BOXES:
        lines = (f"{plant.outputs[i]} = {exact(step)}" for i, step in steps.items())
        return {"reference": "\n".join(lines)}
    values = {f"reference:{i}": exact(step) for i, step in steps.items()}
    return values | {"order:steps": order_text(steps, range(plant.p))}


def _steps(full: Scenario) -> dict[int, float]:
    return dict(zip(map(int, full.tracked), full.reference, strict=True))


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    scenario = settings.scenario
    values = stepping(plant, _steps(scenario.resolve(plant)))
    for name, vector in (("x0", scenario.x0), ("disturbance", scenario.disturbance)):
        if len(vector or ()) > MOST_BOXES:
            values[name] = joined(vector)
        else:
            values |= {f"{name}:{i}": exact(entry) for i, entry in enumerate(vector or ())}
    starts = "\n".join(map(joined, scenario.other_starts))
    return values | {"integral": scenario.integral, "other_starts": starts}


def describe(plant: Plant, settings: Settings) -> list[str]:
    full = settings.scenario.resolve(plant)
    phrases = [
        f"step {plant.outputs[i]} to {quantity(step, plant.output_units[i])}"
        for i, step in _steps(full).items()
    ]
    phrases += ["integral action"] * full.integral
    phrases += [
        f"disturbance of {quantity(size, plant.input_units[i])} on {plant.inputs[i]}"
        for i, size in enumerate(full.disturbance or ())
        if size
    ]
    phrases += [f"{len(full.other_starts) + 1} starts"] * bool(full.other_starts)
    moved = [
        f"{plant.states[i]} = {quantity(x, plant.state_units[i])}"
        for i, x in enumerate(full.x0 or ())
        if x
    ]
    if len(moved) > 2:
        moved[1:] = [count(len(moved) - 1, "more state")]
    return phrases + [f"from {' and '.join(moved)}"] * bool(moved)
