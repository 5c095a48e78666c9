"""What the front trades off. With none ticked, the search suits them to the job."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import METRICS, Plant, Settings, paper_objectives

from ..fields import Fields, explained, hint, offer
from ..values import Values, in_sentence

TITLE = "Objectives"
EMPTY = "automatic"


def controls(fields: Fields, plant: Plant) -> list[Component]:
    presets = [
        offer("Automatic", {"objectives": []}),
        offer("Hassani and Lee's five", {"objectives": paper_objectives(plant)}),
    ]
    return [
        fields.checks("objectives", "Trade off 2 to 6 of these", explained(METRICS), ()),
        hint("Grey ticks were chosen to suit the job. Click any box to choose your own."),
        html.Div(presets, className="row-of form-add"),
    ]


def read(plant: Plant, values: Values) -> dict[str, Any]:
    return {"objectives": values.get("objectives") or None}


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    return {"objectives": list(settings.objectives) if settings.fixed_objectives else []}


def in_words(names: Sequence[str]) -> str:
    return ", ".join(in_sentence(METRICS[name].label) for name in names)


def describe(plant: Plant, settings: Settings) -> list[str]:
    return [in_words(settings.objectives)] * settings.fixed_objectives
