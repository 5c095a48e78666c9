"""The slider that chooses the value at which a scheduled design is shown."""

import math
from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from core import Schedule

from ..common import scheduled
from ..common.state import RUN_SHOWN, SLIDER, Designs
from ..common.widgets import Drawn, hint

_LEAST_STEPS = 25


def layout() -> list[Component]:
    return [html.Div(id="slider-bar"), dcc.Store(SLIDER)]


def stops(table: Schedule) -> list[float]:
    """Round values across the range, with its ends, the nominal value and the edges of any gap."""
    low, high = table.points[0], table.points[-1]
    decade = 10.0 ** math.floor(math.log10((high - low) / _LEAST_STEPS))
    step = next(k * decade for k in (5, 2, 1) if k * decade <= (high - low) / _LEAST_STEPS * 1.001)
    needed = {low, high, table.nominal, *(edge for gap in table.gaps for edge in gap)}
    places = range(math.ceil(low / step), math.floor(high / step) + 1)
    even = (float(f"{i * step:.12g}") for i in places)
    apart = (x for x in even if min(abs(x - other) for other in needed) > step / 4)
    return sorted(x for x in {*needed, *apart} if scheduled.covers(table, x))


def bar(table: Schedule, run: str, value: float) -> list[Component]:
    values = stops(table)
    slider = Drawn(
        "Slider",
        key=run,
        run=run,
        store=SLIDER,
        label=f"Setpoint of {table.name}" if table.follows_reference else table.name,
        values=values,
        texts=[scheduled.shown(table, x) for x in values],
        start=min(range(len(values)), key=lambda i: abs(values[i] - value)),
    )
    return [
        slider,
        hint(
            "The responses, trials, gain and poles are shown at this value. Exports "
            "always hold the whole schedule."
        ),
    ]


def register(app: Dash, designs: Designs) -> None:
    @app.callback(
        Output("slider-bar", "children"),
        Input(RUN_SHOWN, "data"),
        State(SLIDER, "data"),
        prevent_initial_call=True,
    )
    def offer(run: str, slider: Any) -> Any:
        front = designs.workspace.front(run)
        found = front.designs or front.closest if front is not None else ()
        if not (found and (table := scheduled.schedule(found[0]))):
            return None
        return bar(table, run, scheduled.asked_value(found[0], run, slider) or 0.0)
