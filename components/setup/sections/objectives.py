"""What the front trades off."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from core import METRICS, Plant, Settings, paper_objectives

from ..fields import Fields, explained, hint, offer
from ..values import Values, in_sentence

TITLE = "Objectives"
EMPTY = ""


def controls(fields: Fields, plant: Plant) -> list[Component]:
    usual = Settings().objectives
    presets = [
        hint("Presets"),
        offer("Default", {"objectives": usual}),
        offer("The paper's five", {"objectives": paper_objectives(plant)}),
    ]
    checks = fields.checks("objectives", "Trade off 2 to 6 of these", explained(METRICS), usual)
    return [checks, html.Div(presets, className="row-of")]


def read(plant: Plant, values: Values) -> dict[str, Any]:
    return {"objectives": values.get("objectives")}


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    return {"objectives": list(settings.objectives)}


def describe(plant: Plant, settings: Settings) -> list[str]:
    return [", ".join(in_sentence(METRICS[name].label) for name in settings.objectives)]
