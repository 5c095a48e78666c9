"""The input limits that the trials and the exported controllers share.

`LIMITS` holds what was typed, by run. The browser keeps it, so that a reload cannot take the
clipping out of an export. Where nothing was typed, a run's own limits decide.
"""

import math
from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from core import Front, InputError

from ..common.state import RUN
from ..common.text import exact
from ..common.widgets import inline, script, text_box

LIMITS = "limits"


def layout() -> Component:
    box = text_box("limits-text", placeholder="one for all, or one each")
    return html.Div(
        [inline("Input limits ±", box), dcc.Store(LIMITS, storage_type="local")], id="limits-field"
    )


def in_force(front: Front, run: str, typed: Any) -> list[Any]:
    """One limit for each input; infinity is none."""
    text = str(typed.get(run, "")) if isinstance(typed, dict) else ""
    words = text.replace(",", " ").split()
    if not words:
        return front.input_limits
    try:
        limits = [float(word) for word in words]
    except ValueError:
        limits = []
    if len(limits) not in (1, front.plant.m) or not all(limit > 0 for limit in limits):
        each = f", or one for each of {', '.join(front.plant.inputs)}" * (front.plant.m > 1)
        raise InputError(
            f"Cannot use the input limits {text!r:.40}, under Trials. Give one "
            f"positive number{each}; inf is no limit."
        )
    return limits * (front.plant.m // len(limits))


def worded(front: Front, limits: list[float]) -> str:
    """Such as 'force to ±40 N'; empty if nothing is limited."""
    named = zip(front.plant.inputs, limits, front.plant.input_units, strict=True)
    parts = [f"{name} to ±{exact(x)} {unit}".strip() for name, x, unit in named if x < math.inf]
    return ", ".join(parts)


def register(app: Dash) -> None:
    app.clientside_callback(
        script("keepLimits"),
        Output(LIMITS, "data"),
        Output("limits-text", "value"),
        Input("limits-text", "value"),
        Input(RUN, "data"),
        State(LIMITS, "data"),
        prevent_initial_call=True,
    )
