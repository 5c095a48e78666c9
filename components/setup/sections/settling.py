"""What counts as settled, and about how soon."""

import re
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import InputError, Plant, Scenario, Settings

from ...common.signals import signals
from ...common.text import exact
from ...common.widgets import options
from ..fields import Fields, grid, offer
from ..values import (
    MOST_BOXES,
    Values,
    duration,
    in_unit,
    quantity,
    read_number,
    read_time,
    text_of,
    typed,
)
from .job import tracked

TITLE = "Settling"
EMPTY = ""
_TIMES = ("pace", "horizon")
_NAMED = 4  # more watched outputs are counted


def controls(fields: Fields, plant: Plant) -> list[Component]:
    outputs = options({signal.index: signal.title for signal in signals(plant, "output")})
    boxes = [
        fields.box("pace", "Settle in about (s)", "automatic"),
        fields.box("horizon", "Horizon to simulate (s)", "automatic"),
        fields.box("band", "Settling band (%)", "2"),
        fields.box("bands", "Or an absolute band", f"{plant.outputs[0]} = 0.1"),
    ]
    label = "Watched outputs, which must settle. A moved or held output is always watched."
    parts = [grid(boxes), fields.checks("outputs", label, outputs, plant.watched)]
    if plant.p > MOST_BOXES:
        picks = [offer("All", {"outputs": list(range(plant.p))}), offer("None", {"outputs": []})]
        parts.append(html.Div(picks, className="row-of"))
    return parts


def _bands(plant: Plant, values: Values) -> dict[int, float]:
    """Read entries like 'angle = 1 deg', parted by semicolons, by row of C."""
    found = {}
    for entry in filter(str.strip, re.findall(r"[^=]*=[^;]*;?|[^=]+$", text_of(values, "bands"))):
        name, _, text = (part.strip() for part in entry.rstrip(";").rpartition("="))
        if name not in plant.outputs:
            raise InputError(
                f"Cannot read {entry!r:.40}. Write an output's name and its band, like "
                f"{plant.outputs[0]} = 1.",
                "bands",
            )
        row = plant.outputs.index(name)
        found[row] = in_unit(text, plant.output_units[row], "bands")
    return found


def read(plant: Plant, values: Values) -> dict[str, Any]:
    band = read_number(text_of(values, "band").rstrip("% "), "The band", "band")
    if band is not None and not 1e-4 <= band < 100:
        raise InputError("Give the band as a percentage, above 0 and below 100.", "band")
    watched = values.get("outputs")
    return {
        **{name: read_time(text_of(values, name), name, name) for name in _TIMES},
        "band": band and float(f"{band / 100:.15g}"),
        "bands": _bands(plant, values),
        "outputs": None if watched is None else sorted({*watched, *tracked(plant, values)}),
    }


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    scenario, full = settings.scenario, settings.scenario.resolve(plant)
    return {
        **{name: typed(getattr(scenario, name)) for name in _TIMES},
        "band": "" if scenario.band == Scenario().band else f"{100 * scenario.band:.15g}",
        "bands": "; ".join(f"{plant.outputs[int(i)]} = {exact(x)}" for i, x in full.bands),
        "outputs": sorted(full.outputs or ()),
    }


def describe(plant: Plant, settings: Settings) -> list[str]:
    full = settings.scenario.resolve(plant)
    bands = {int(i): size for i, size in full.bands}
    names = [plant.outputs[int(i)] for i in full.outputs or () if i not in bands]
    listed = ", ".join(names) if len(names) <= _NAMED else f"{len(names)} outputs"
    phrases = [f"{listed} within {quantity(100 * full.band)}%"] * bool(names)
    for i, size in bands.items():
        phrases.append(f"{plant.outputs[i]} within {quantity(size, plant.output_units[i])}")
    phrases += [f"in about {duration(full.pace)}"] if full.pace else []
    return phrases + ([f"horizon {duration(full.horizon)}"] if full.horizon else [])
