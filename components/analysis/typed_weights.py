"""A design from weights typed by hand, or from tolerated errors and efforts (Bryson's rule)."""

from typing import Any

import numpy as np
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from core import InputError, bryson, parse_matrix

from ..common.state import INSPECTED, OWN, SELECTION, SHOWN, Designs, design_name
from ..common.text import count, exact, with_unit
from ..common.widgets import button, field, notice, pane, script, sends, text_area, while_open
from .responses import TAB

TABS = {"weights": "Your weights"}
_FIELDS = ("Q", "R", "errors", "efforts")
_MOST_LISTED = 24


def _id(name: str) -> dict[str, str]:
    return {"field": name, "of": "weights"}


def _column(heading: str, labels: dict[str, str], buttons: list[Component]) -> Component:
    boxes = [
        field(
            label,
            text_area(_id(name), rows=2, wrap="soft"),
            html.Span(id=f"order-{name}", className="hint order"),
        )
        for name, label in labels.items()
    ]
    return html.Div(
        [html.H3(heading), *boxes, html.Div(buttons, className="row-of")], className="stack"
    )


def layout() -> list[Component]:
    direct = _column(
        "Type the weights: a diagonal, or a whole matrix",
        {"Q": "Q", "R": "R"},
        [
            button("Try these weights", kind="primary", id="weights-try"),
            button("Start from the chosen design", id="weights-copy"),
        ],
    )
    rule = _column(
        "Or Bryson's rule: each weight is 1 / tolerance²",
        {"errors": "Largest tolerated errors", "efforts": "Largest tolerated efforts"},
        [button("Try these tolerances", id="weights-bryson")],
    )
    result = html.Div(id="weights-result", className="stack", role="status")
    stores = [dcc.Store("weights-fault"), dcc.Store("weights-pick")]
    return [pane(TAB, "weights", html.Div([direct, rule, result], id="weights"), *stores)]


def as_text(weight: Any) -> str:
    """A weight in full precision: its diagonal, if that is all it has."""
    if not (weight - np.diag(weight.diagonal())).any():
        return ", ".join(map(exact, weight.diagonal()))
    return "[" + ";\n ".join(" ".join(map(exact, row)) for row in weight) + "]"


def _by_rule(text: str, name: str, size: int) -> str:
    try:
        weights = bryson(parse_matrix(text or "", f"The list of {name}"))
    except InputError as error:
        raise InputError(str(error), name) from None
    if len(weights) not in (1, size):
        raise InputError(
            f"Found {count(len(weights), 'number')}. Give {size}, or one for all.", name
        )
    return ", ".join(f"{weight:.12g}" for weight in weights)


def _result(shown: Any) -> list[Component]:
    if shown["design"] != OWN:
        return [
            html.P("Your design will be starred on the front, and shown above.", className="hint")
        ]
    better = shown["better"]
    if not better:
        return [notice("No design on the front beats yours on every objective.", "good")]
    links = [
        button(design_name({"design": id}), **sends("weights-pick", id))
        for id in better[:_MOST_LISTED]
    ]
    beat = "beats" if len(better) == 1 else "beat"
    text = f"{count(len(better), 'design')}, ringed on the front, {beat} yours on every objective."
    return [notice(text, "warning"), html.Div(links, className="row-of rivals")]


def register(app: Dash, designs: Designs) -> None:
    @app.callback(
        Output("weights-result", "children"),
        [Output(f"order-{name}", "children") for name in _FIELDS],
        while_open(app, TAB, "weights", Input(INSPECTED, "data")),
        prevent_initial_call=True,
    )
    def describe(asked: list[Any]) -> Any:
        if not asked[0]:
            return no_update
        design = designs.find(asked[0]).design
        plant, names = design.plant, design.weighted_states
        units = plant.state_units + ("",) * (len(names) - plant.n)
        orders = [names, plant.inputs, map(with_unit, names, units)]
        orders.append(map(with_unit, plant.inputs, plant.input_units))
        return [_result(asked[0]), *(", ".join(order) for order in orders)]

    @app.callback(
        Output(SELECTION, "data", allow_duplicate=True),
        Output(_id("Q"), "value"),
        Output(_id("R"), "value"),
        Output("weights-fault", "data"),
        *(Input(f"weights-{name}", "n_clicks") for name in ("try", "copy", "bryson")),
        State(SHOWN, "data"),
        *(State(_id(name), "value") for name in _FIELDS),
        prevent_initial_call=True,
    )
    def attempt(_try: int, _copy: int, _rule: int, shown: Any, *typed: str) -> tuple[Any, ...]:
        q, r, errors, efforts = (text or "" for text in typed)
        chosen = designs.find(shown).design
        if ctx.triggered_id == "weights-copy":
            return no_update, as_text(chosen.Q), as_text(chosen.R), None
        try:
            if ctx.triggered_id == "weights-bryson":
                q, r = (
                    _by_rule(errors, "errors", len(chosen.Q)),
                    _by_rule(efforts, "efforts", len(chosen.R)),
                )
            own = {"run": shown["run"], "design": OWN, "q": q, "r": r}
            designs.find(own)
        except InputError as error:
            return no_update, q, r, {"field": error.field or "Q", "message": str(error)}
        return own, q, r, None

    app.clientside_callback(
        script("markWeights"), Input("weights-fault", "data"), prevent_initial_call=True
    )
    app.clientside_callback(
        "pick => pareto.select(pick.value)",
        Input("weights-pick", "data"),
        prevent_initial_call=True,
    )
