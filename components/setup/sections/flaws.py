"""Readings that mislead: a sensor's bias, and an angle that wraps round."""

import math
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import InputError, Plant, Scenario, parse_quantity

from ...common.signals import Signal, signals
from ...common.text import exact
from ...common.widgets import options
from ..fields import Fields, seldom, taking
from ..rows import adder, card, chosen, places, remover
from ..values import Values, read_quantity


def _readable(plant: Plant) -> dict[str, Signal]:
    found = {each.name: each for each in signals(plant, "output")}
    return found | {each.name: each for each in signals(plant, "state") if each.name not in found}


def _is_angle(signal: Signal) -> bool:
    try:
        return bool(signal.unit) and math.isfinite(parse_quantity("1 rev", signal.unit))
    except InputError:
        return False


def controls(fields: Fields, plant: Plant) -> list[Component]:
    known = _readable(plant)
    titles = {name: each.title for name, each in known.items()}
    cards = [
        card(
            f"Bias {place + 1}",
            fields.menu(f"bias:{place}:name", "Which sensor", titles),
            fields.box(f"bias:{place}:size", "Its largest constant error, ±"),
            html.Div(remover("bias", place, f"bias {place + 1}"), className="form-card-foot"),
        )
        for place in places(fields.values, "bias")
    ]
    parts: list[Component] = [taking("sensor_biases", *cards, adder("bias", "Add a sensor's bias"))]
    marked = fields.values.get("wrapped") or ()
    if angles := {name: name for name, each in known.items() if _is_angle(each) or name in marked}:
        label = "Angles whose readings wrap round at a whole turn"
        parts.append(fields.checks("wrapped", label, options(angles), ()))
    title = "Bias, and angles that wrap round" if angles else "Bias"
    return [seldom(title, *parts, used=bool(cards or marked))]


def read(plant: Plant, values: Values) -> dict[str, Any]:
    known, biases = _readable(plant), []
    for row in (f"bias:{place}" for place in places(values, "bias")):
        if name := chosen(values, row, known, ["size"]):
            if (size := read_quantity(values, f"{row}:size", known[name].unit)) is None:
                raise InputError(
                    f"Type how far the sensor of {name} may be off, at most.", f"{row}:size"
                )
            biases.append((known[name].index if known[name].kind == "output" else name, size))
    return {"sensor_biases": biases, "wrapped": values.get("wrapped")}


def _biases(plant: Plant, scenario: Scenario) -> list[tuple[Signal, float]]:
    full, known = Scenario(sensor_biases=scenario.sensor_biases).resolve(plant), _readable(plant)
    return [
        (known[plant.outputs[key] if isinstance(key, int) else key], float(size))
        for key, size in full.sensor_biases
    ]


def write(plant: Plant, scenario: Scenario) -> dict[str, Any]:
    values: dict[str, Any] = {"wrapped": list(scenario.wrapped)}
    for place, (signal, size) in enumerate(_biases(plant, scenario)):
        values |= {f"bias:{place}:name": signal.name, f"bias:{place}:size": exact(size)}
    return values


def describe(plant: Plant, scenario: Scenario) -> list[str]:
    biased = [f"{each.name} off by {each.shown(size)}" for each, size in _biases(plant, scenario)]
    return biased + [f"{name} wraps" for name in scenario.wrapped]
