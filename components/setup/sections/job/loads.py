"""Loads: the loop is at rest, and then a parameter, a disturbance or an input's offset steps."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dash import html
from dash.development.base_component import Component

from core import InputError, Plant

from ....common.text import exact, number, with_unit
from ...fields import Fields, grid, hint, part, taking
from ...rows import adder, card, chosen, places, remover
from ...values import Values, quantity, read_quantity
from .moves import with_returns

Load = tuple[str, Any]  # a name, and the two values that it steps between


class Cause(NamedTuple):
    """Something that can step, and its value until it does."""

    label: str
    unit: str
    usual: float


def _causes(plant: Plant) -> dict[str, Cause]:
    units = plant.parameter_units
    found = {name: Cause(name, units.get(name, ""), x) for name, x in plant.parameters.items()}
    for name in plant.disturbances:
        found.setdefault(name, Cause(name, "", 0))
    for name, unit in zip(plant.inputs, plant.input_units, strict=True):
        found.setdefault(name, Cause(f"offset on {name}", unit, 0))
    return found


def _card(fields: Fields, plant: Plant, place: int) -> Component:
    name, title = f"load:{place}", f"Load {place + 1}"
    labels = {key: with_unit(each.label, each.unit) for key, each in _causes(plant).items()}
    foot = [fields.tick(f"{name}:back", "And back"), remover("load", place, title.lower())]
    return card(
        title,
        fields.menu(f"{name}:name", "What changes", labels),
        grid([fields.box(f"{name}:from", "From"), fields.box(f"{name}:to", "To")]),
        html.Div(foot, className="form-card-foot"),
    )


def controls(fields: Fields, plant: Plant) -> Component:
    cards = [_card(fields, plant, place) for place in places(fields.values, "load")]
    about = (
        [] if cards else [hint("A sudden change, such as a payload, that the loop must reject.")]
    )
    return taking("loads", part("Loads", *about, *cards, adder("load", "Add a load")))


def read(plant: Plant, values: Values) -> list[Load]:
    found, causes = [], _causes(plant)
    for row in (f"load:{place}" for place in places(values, "load")):
        if not (name := chosen(values, row, causes, ("from", "to"))):
            continue
        label, unit, usual = causes[name]
        first, second = (read_quantity(values, f"{row}:{end}", unit) for end in ("from", "to"))
        first = usual if first is None else first
        if second is None or second == first:
            message = f"Type the value that {label} steps to, from {quantity(first, unit)}."
            raise InputError(message, f"{row}:to")
        found.append((name, (first, second)))
        found += [(name, (second, first))] * bool(values.get(f"{row}:back"))
    return found


def _with_returns(loads: Sequence[Load]) -> list[tuple[Load, bool]]:
    return [(load, back) for (load,), back in with_returns([[load] for load in loads])]


def write(plant: Plant, loads: Sequence[Load]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for place, ((name, (first, second)), back) in enumerate(_with_returns(loads)):
        own = {"name": name, "from": exact(first), "to": exact(second), "back": back}
        values |= {f"load:{place}:{box}": value for box, value in own.items()}
    return values


def describe(plant: Plant, loads: Sequence[Load]) -> list[str]:
    causes = _causes(plant)
    return [
        f"{causes[name].label} steps from {quantity(first)} to "
        f"{quantity(second, causes[name].unit)}{' and back' * back}"
        for (name, (first, second)), back in _with_returns(loads)
    ]


def automatic(plant: Plant, values: Values) -> dict[str, str]:
    causes = _causes(plant)
    names = {place: values.get(f"load:{place}:name") for place in places(values, "load")}
    return {f"load:{i}:from": number(causes[x].usual, 6) for i, x in names.items() if x in causes}
