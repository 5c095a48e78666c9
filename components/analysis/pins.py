"""Up to four pinned designs: their responses overlaid, their metrics and gains side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from core import Design, InputError, Plant, Response

from ..common import facts, scheduled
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
    """A design in the comparison, and the `point` of it that is drawn."""

    name: str
    colour: str
    dash: str
    choice: Choice
    point: scheduled.Point


def layout() -> list[Component]:
    return [pane(TAB, "pinned", html.Div(id="pinned", className="trial"), dcc.Store("unpin"))]


def _signal_names(plant: Plant) -> tuple[Any, ...]:
    return plant.states, plant.inputs, plant.outputs


def _gains(design: Design) -> dict[str, float]:
    gains = {"K": design.K, "Ki": design.Ki, "F": design.prefilter, "L": design.L}
    return {
        f"{name}[{row}, {column}]": gain[i, j]
        for name, (rows, columns) in facts.gain_labels(design).items()
        if (gain := gains[name]) is not None
        for i, row in enumerate(rows)
        for j, column in enumerate(columns)
    }


def _metrics(entry: ComparedDesign) -> dict[str, str]:
    choice = entry.choice
    found = {**choice.design.metrics, **choice.design.margins()}
    texts = {title(choice.front, key): metric_text(key, value) for key, value in found.items()}
    bandwidth = facts.bandwidth(entry.point.design) + entry.point.at
    return texts | {"Bandwidth (rad/s)": bandwidth}


def _scope(design: Design) -> str:
    """What a design's metrics are the worst over."""
    table, test = scheduled.schedule(design), design.scenario
    over = [scheduled.span(table)] if table else []
    if facts.worst_over_unknowns(design):
        over += [name for name, _ in test.uncertain] + ["other plants"] * bool(test.variants)
    return ", ".join(over) or "one plant"


def tables(entries: Sequence[ComparedDesign]) -> list[Component]:
    heads = [{"text": e.name, "className": "keyed", "colour": e.colour} for e in entries]
    metrics = [_metrics(e) for e in entries]
    gains = [{k: number(v, 5) for k, v in _gains(e.point.design).items()} for e in entries]
    for i, e in enumerate(entries if any(e.point.where for e in entries) else ()):
        metrics[i] = {"Worst case of": _scope(e.choice.design), **metrics[i]}
        gains[i] = {"At": e.point.where or "every value", **gains[i]}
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


def _beside(choice: Choice, current: Design, value: float | None) -> scheduled.Point:
    """A design at the slider's value if its schedule has that, and otherwise at its nominal one."""
    own, other = scheduled.schedule(choice.design), scheduled.schedule(current)
    shared = own and other and own.name == other.name
    return scheduled.point(choice.front, choice.design, value if shared else None, quick=True)


def _drawn_name(entry: ComparedDesign, here: scheduled.Point, variable: str) -> str:
    """A curve of another value than the slider's says which."""
    if entry.point.where == here.where:
        return entry.name
    if entry.point.where:
        return entry.name + entry.point.at
    plant = entry.point.design.plant
    known = {x.name: x.level for x in signals(plant, "output")} | plant.parameters
    return entry.name + (
        f", at {variable} = {number(known[variable])}" if variable in known else ""
    )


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
    here = _beside(current, current.design, shown["at"])
    variable = next(iter(dict(current.design.scenario.schedule)), "")
    for pin in pins:
        try:
            choice = designs.find(pin)
        except InputError:
            chips.append(_chip(pin, ", no longer stored"))
            continue
        run = designs.workspace.run(pin["run"])
        remark = f" of {run.name}" if run and run.id != shown["run"] else ""
        if _signal_names(choice.design.plant) == _signal_names(current.design.plant):
            style = PINNED[pin["slot"]], DASHES[pin["slot"]]
            there = _beside(choice, current.design, shown["at"])
            entries.append(ComparedDesign(pin_name(pin), *style, choice, there))
        else:
            remark += ", on another plant"
        chips.append(_chip(pin, remark))
    if reference(shown) not in map(reference, pins):
        entries.append(ComparedDesign(design_name(shown), SELECTED, "solid", current, here))
    view = View(here.front, here.design, shown["run"], *fields)
    name, curves = facts.job_names(here.design)[view.job], []
    for e in entries:
        design, jobs = e.point.design, facts.job_names(e.point.design)
        response = design.response(job=jobs.index(name) if name in jobs else None)
        response = _about(here.design.plant, design.plant, response)
        called = _drawn_name(e, here, variable)
        curves.append(Curve(called, response, e.colour, e.dash, bool(design.dt)))
    nominal = here.design.response(job=view.job)
    guides = view.guides(nominal, curves)
    graphs = [
        keyed(overlaid(signal, curves, guides, framed=False)) for signal in view.compared(nominal)
    ]
    return [
        html.Div(chips, className="row-of"),
        *([notice(here.fault, "danger")] if here.fault else []),
        plots(graphs),
        *([hint(lead)] if (lead := caption(view, here.where)) else []),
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
