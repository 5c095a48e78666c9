"""The Weights tab: which weights matter, and a design from typed weights or Bryson's rule."""

from collections.abc import Sequence
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from core import Design, InputError, bryson

from ..common.state import (
    INSPECTED,
    OWN,
    RUN_SHOWN,
    SELECTION,
    SHOWN,
    Designs,
    as_text,
    authors_reference,
)
from ..common.text import count, with_unit
from ..common.widgets import button, field, pane, script, text_area, while_open
from ..setup.values import read_quantities
from . import effects
from .responses import TAB

TABS = {"weights": "Weights"}
_FIELDS = ("Q", "R", "W", "errors", "efforts")


def _id(name: str) -> dict[str, str]:
    return {"field": name, "of": "weights"}


def _box(name: str, label: str, **props: Any) -> Component:
    order = html.Span(id=f"order-{name}", className="hint order")
    return field(label, text_area(_id(name), rows=1, wrap="soft", **props), order)


def _column(heading: str, boxes: list[Component], buttons: list[Component]) -> Component:
    return html.Div(
        [html.H3(heading), *boxes, html.Div(buttons, className="row-of")], className="stack"
    )


def layout() -> list[Component]:
    noise = _box("W", "W, the Kalman filter's process noise", placeholder="the chosen design's")
    direct = _column(
        "Your weights: a diagonal, or a whole matrix",
        [_box("Q", "Q"), _box("R", "R"), html.Div(noise, id="weights-noise", hidden=True)],
        [
            button("Try these weights", kind="primary", id="weights-try"),
            button("Copy the chosen design's", id="weights-copy"),
        ],
    )
    rule = _column(
        "Or Bryson's rule: each weight is 1 / tolerance²",
        [
            _box("errors", "Largest acceptable value of each state"),
            _box("efforts", "Largest acceptable value of each input"),
        ],
        [button("Try these tolerances", id="weights-bryson")],
    )
    columns = html.Div(
        [html.Div(id="weights-effects", className="stack"), direct, rule], id="weights"
    )
    return [pane(TAB, "weights", columns, dcc.Store("weights-fault"))]


def _state_units(design: Design) -> tuple[str, ...]:
    return design.plant.state_units + ("",) * (len(design.weighted_states) - design.plant.n)


def _by_rule(text: str, name: str, units: Sequence[str]) -> str:
    size, label = len(units), f"The list of {name}"
    if not text.strip():
        raise InputError(f"Type the largest {name} that you can tolerate.", name)
    try:
        weights = bryson(read_quantities(text, units, label, name))
    except InputError as error:
        raise InputError(str(error), name) from None
    if len(weights) not in (1, size):
        raise InputError(
            f"Found {count(len(weights), 'number')}. Give {size}, or one for all.", name
        )
    return ", ".join(f"{weight:.12g}" for weight in weights)


def register(app: Dash, designs: Designs) -> None:
    @app.callback(
        Output("weights-effects", "children"),
        while_open(app, TAB, "weights", Input(INSPECTED, "data")),
        prevent_initial_call=True,
    )
    def measure(asked: list[Any]) -> Any:
        if not (shown := asked[0]):
            return None
        objectives = designs.front(shown["run"]).objectives
        return effects.table(designs.find(shown).design, shown["name"], objectives)

    @app.callback(
        [Output(f"order-{name}", "children") for name in _FIELDS],
        Output("weights-noise", "hidden"),
        [Output(_id(name), "value") for name in "QRW"],
        Input(RUN_SHOWN, "data"),
        State(SHOWN, "data"),
        prevent_initial_call=True,
    )
    def prepare(run: str, shown: Any) -> Any:
        """Name the entries, and start from the weights on display if typed, or else the file's."""
        if not shown:
            return no_update
        design = designs.find(shown).design
        plant, names = design.plant, design.weighted_states
        orders = [names, plant.inputs, plant.states, map(with_unit, names, _state_units(design))]
        orders.append(map(with_unit, plant.inputs, plant.input_units))
        given = shown if shown["design"] == OWN else authors_reference(run, designs.front(run))
        texts = [given["q"], given["r"]] if given else [no_update] * 2
        return [*(", ".join(order) for order in orders), design.W is None, *texts, ""]

    @app.callback(
        Output(SELECTION, "data", allow_duplicate=True),
        *(Output(_id(name), "value", allow_duplicate=True) for name in "QRW"),
        Output("weights-fault", "data"),
        *(Input(f"weights-{name}", "n_clicks") for name in ("try", "copy", "bryson")),
        State(SHOWN, "data"),
        *(State(_id(name), "value") for name in _FIELDS),
        prevent_initial_call=True,
    )
    def attempt(_try: int, _copy: int, _rule: int, shown: Any, *typed: str) -> tuple[Any, ...]:
        q, r, w, errors, efforts = (text or "" for text in typed)
        chosen = designs.find(shown).design
        noise = "" if chosen.W is None else as_text(chosen.W)
        if ctx.triggered_id == "weights-copy":
            return no_update, as_text(chosen.Q), as_text(chosen.R), noise, None
        try:
            if ctx.triggered_id == "weights-bryson":
                q, r = (
                    _by_rule(errors, "errors", _state_units(chosen)),
                    _by_rule(efforts, "efforts", chosen.plant.input_units),
                )
            own = {"run": shown["run"], "design": OWN, "q": q, "r": r}
            own |= {"w": w.strip() or noise} if noise else {}
            designs.find(own)
        except InputError as error:
            return no_update, q, r, w, {"field": error.field or "Q", "message": str(error)}
        return own, q, r, w, None

    app.clientside_callback(
        script("markWeights"), Input("weights-fault", "data"), prevent_initial_call=True
    )
