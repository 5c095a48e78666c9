"""What a plant that was fitted to logs brings with it. Other plants do not show this section."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from core import Plant, Settings

from ...common.state import FITTING
from ...common.text import count
from ...common.widgets import button, sends
from ..fields import Fields, hint
from ..values import Values

TITLE = "Fit to logs"
EMPTY = "only the best-fitting model is used"


def _has_its_set(plant: Plant, settings: Settings) -> bool:
    return bool(
        plant.fit and plant.fit.variants and plant.fit.variants == settings.scenario.variants
    )


def controls(fields: Fields, plant: Plant) -> list[Component]:
    if not plant.fit:
        return []
    parts: list[Component] = [
        hint("The uncertainty, delay and sensor noise in this form came from the fit.")
    ]
    if plant.fit.variants:
        label = f"Also suit the {len(plant.fit.variants)} models fitted to parts of the logs"
        parts.append(fields.switch("fitted_set", label, True))
    show = button("Show the fit", "graph-up", **sends(FITTING, {"do": "show", "plant": fields.key}))
    return [*parts, html.Div(show)]


def read(plant: Plant, values: Values) -> dict[str, Any]:
    wanted = plant.fit and values.get("fitted_set", True) and not values.get("variants")
    return {"variants": plant.fit.variants or None} if plant.fit and wanted else {}


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    if _has_its_set(plant, settings):
        return {"fitted_set": True, "variants": None, "use_variants": None}
    return {"fitted_set": False} if plant.fit and plant.fit.variants else {}


def describe(plant: Plant, settings: Settings) -> list[str]:
    if not plant.fit or (plant.fit.variants and not _has_its_set(plant, settings)):
        return []
    return [plant.fit.logs[0] if len(plant.fit.logs) == 1 else count(len(plant.fit.logs), "log")]
