"""Up to four pinned designs: their responses overlaid, their metrics and gains side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from core import Design, InputError, Plant, Response

from ..common import facts
from ..common.columns import metric_text, title
from ..common.plot_style import DASHES, PINNED, SELECTED
from ..common.signals import KINDS, signals
from ..common.state import INSPECTED, PINS, SHOWN, Choice, Designs, design_name, pin_name, reference
from ..common.text import number
from ..common.widgets import (
    Table,
    aria,
    hint,
    icon,
    keyed,
    notice,
    pane,
    plots,
    script,
    sends,
    while_open,
)
from ..figures.signals import Curve, overlaid
from .limits import LIMITS
from .responses import JOB, SIGNALS, TAB, View, caption

TABS = {"pinned": "Pinned"}


@dataclass(frozen=True)
class ComparedDesign:
    """A design in the comparison."""

    name: str
    colour: str
    dash: str
    choice: Choice


def layout() -> list[Component]:
    return [pane(TAB, "pinned", html.Div(id="pinned", className="trial"), dcc.Store("unpin"))]


def _signal_names(plant: Plant) -> tuple[Any, ...]:
    return plant.states, plant.inputs, plant.outputs


def _gains(design: Design) -> dict[str, float]:
    plant = design.plant
    tracked = [plant.outputs[int(i)] for i in design.scenario.tracked]
    blocks = (
        ("K", design.K, plant.inputs, plant.states),
        ("Ki", design.Ki, plant.inputs, tracked),
        ("F", design.prefilter, plant.inputs, tracked),
        ("L", design.L, plant.states, design.sensors),
    )
    return {
        f"{name}[{row}, {column}]": gain[i, j]
        for name, gain, rows, columns in blocks
        if gain is not None
        for i, row in enumerate(rows)
        for j, column in enumerate(columns)
    }


def _metrics(choice: Choice) -> dict[str, str]:
    found = {**choice.design.metrics, **choice.design.margins()}
    texts = {title(choice.front, key): metric_text(key, value) for key, value in found.items()}
    return texts | {"Bandwidth (rad/s)": facts.bandwidth(choice.design)}


def tables(entries: Sequence[ComparedDesign]) -> list[Component]:
    heads = [{"text": e.name, "className": "keyed", "colour": e.colour} for e in entries]
    metrics = [_metrics(e.choice) for e in entries]
    gains = [{k: number(v, 5) for k, v in _gains(e.choice.design).items()} for e in entries]
    return [
        Table(
            label,
            [label, *heads],
            [
                [key, *(each.get(key, "–") for each in values)]
                for key in dict.fromkeys(key for each in values for key in each)
            ],
        )
        for label, values in (("Metrics", metrics), ("Gains", gains))
    ]


def _about(plant: Plant, own: Plant, response: Response) -> Response:
    """A response of the plant `own`, as deviations from another's operating point."""
    moved = {}
    for kind in KINDS:
        pairs = zip(signals(own, kind), signals(plant, kind), strict=True)
        moved[f"{kind}s"] = np.array([old.values(response) - new.level for old, new in pairs])
    return replace(response, **moved)


def _chip(pin: Any, remark: str) -> Component:
    text = f"{pin_name(pin)}: {design_name(pin)}{remark}"
    return html.Button(
        [text, icon("x-lg")],
        className="chip keyed",
        style={"--mark": PINNED[pin["slot"]]},
        **aria(label=f"Remove {text}"),
        **sends("unpin", pin["slot"]),
    )


def comparison(designs: Designs, shown: Any, pins: Sequence[Any], *fields: Any) -> list[Component]:
    """The pins that share the chosen design's signals, with that design beside them."""
    current, entries, chips = designs.find(shown), [], []
    for pin in pins:
        try:
            choice = designs.find(pin)
        except InputError:
            chips.append(_chip(pin, ", no longer stored"))
            continue
        run = designs.workspace.run(pin["run"])
        remark = f" of {run.name}" if run and run.id != shown["run"] else ""
        if _signal_names(choice.design.plant) == _signal_names(current.design.plant):
            entries.append(
                ComparedDesign(pin_name(pin), PINNED[pin["slot"]], DASHES[pin["slot"]], choice)
            )
        else:
            remark += ", on another plant"
        chips.append(_chip(pin, remark))
    if reference(shown) not in map(reference, pins):
        entries.append(ComparedDesign(design_name(shown), SELECTED, "solid", current))
    view = View(current.front, current.design, shown["run"], *fields)
    name, curves = facts.job_names(current.design)[view.job], []
    for e in entries:
        design, jobs = e.choice.design, facts.job_names(e.choice.design)
        response = design.response(job=jobs.index(name) if name in jobs else None)
        response = _about(current.design.plant, design.plant, response)
        curves.append(Curve(e.name, response, e.colour, e.dash, bool(design.dt)))
    nominal = current.design.response(job=view.job)
    guides = view.guides(nominal, curves)
    graphs = [
        keyed(overlaid(signal, curves, guides, framed=False)) for signal in view.compared(nominal)
    ]
    return [
        html.Div(chips, className="row-of"),
        plots(graphs),
        *([hint(lead)] if (lead := caption(view)) else []),
        html.Div(tables(entries), className="side-by-side"),
    ]


def register(app: Dash, designs: Designs) -> None:
    app.clientside_callback(
        script("changePins"),
        Output(PINS, "data"),
        Input("pin", "n_clicks"),
        Input("unpin", "data"),
        State(SHOWN, "data"),
        State(PINS, "data"),
        prevent_initial_call=True,
    )
    inputs = (
        Input(INSPECTED, "data"),
        Input(PINS, "data"),
        Input(SIGNALS, "value"),
        Input(JOB, "value"),
        Input(LIMITS, "data"),
    )

    @app.callback(
        Output("pinned", "children"),
        while_open(app, TAB, "pinned", *inputs),
        prevent_initial_call=True,
    )
    def show(asked: list[Any]) -> Any:
        if not (asked[0] and asked[1]):
            return notice("Press Pin beside up to four designs to compare them here.")
        return comparison(designs, *asked)
