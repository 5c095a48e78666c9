"""Feedforward: the measured parameters and disturbances that move the operating point."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import Plant

from ....common.text import with_unit
from ...fields import Fields, hint, seldom, taking
from ...rows import adder, card, chosen, places, remover
from ...values import Values

_ABOUT = "If your firmware measures a load, the controller can act before an error appears."


def _labels(plant: Plant) -> dict[str, str]:
    units = plant.parameter_units
    return {n: with_unit(n, units.get(n, "")) for n in (*plant.parameters, *plant.disturbances)}


def _card(fields: Fields, plant: Plant, place: int) -> Component:
    title = f"Measured signal {place + 1}"
    return card(
        title,
        fields.menu(f"fed:{place}:name", "What is measured", _labels(plant)),
        html.Div(remover("fed", place, title.lower()), className="form-card-foot"),
    )


def controls(fields: Fields, plant: Plant) -> list[Component]:
    """None where there is no disturbance, and no operating point for a parameter to move."""
    cards = [_card(fields, plant, place) for place in places(fields.values, "fed")]
    movable = plant.parameters and plant.operating_point and not plant.builtin
    if not (cards or plant.disturbances or movable):
        return []
    add = adder("fed", "Feed a measured signal forward")
    controls = taking("feedforward", *(cards or [hint(_ABOUT)]), add)
    return [seldom("Feedforward", controls, used=bool(cards))]


def read(plant: Plant, values: Values) -> list[str]:
    """In the order that exported code takes them."""
    names = (chosen(values, f"fed:{place}", _labels(plant), ()) for place in places(values, "fed"))
    return list(dict.fromkeys(filter(None, names)))


def write(names: Sequence[str]) -> dict[str, Any]:
    return {f"fed:{place}:name": name for place, name in enumerate(names)}
