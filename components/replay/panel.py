"""The replay dialog and its callbacks. The browser keeps which log it is, and the store the log."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, set_props
from dash.development.base_component import Component

from ..analysis.limits import LIMITS, in_force
from ..common.flattening import flattened
from ..common.state import FITTING, REPLAYING, SHOWN, Designs, design_name, reference
from ..common.widgets import upload, uploaded
from ..design.exports import REPLAY
from ..fitting.layout import MOST_BYTES
from .view import FIELDS, Replayed

_DRAFT = "replay-draft"


def layout() -> Component:
    body = [
        upload("replay-upload", "Choose a log", "or drop it here.", MOST_BYTES),
        html.P("Replaying…", id="replay-busy", className="hint", role="status", hidden=True),
        html.Div(id="replay-result", className="stack"),
    ]
    dialog = dbc.Modal(
        [
            dbc.ModalHeader(html.H2(id="replay-title")),
            dbc.ModalBody(html.Div(body, className="stack")),
            dbc.ModalFooter(id="replay-actions"),
        ],
        id="replay",
        class_name="replay",
        size="lg",
        fullscreen="md-down",
        scrollable=True,
        fade=False,
        labelledby="replay-title",
    )
    return html.Div([dialog, dcc.Store(REPLAYING), dcc.Store(_DRAFT), dcc.Download("replay-file")])


def register(app: Dash, designs: Designs) -> None:
    def replayed(draft: Any, typed_limits: Any) -> Replayed:
        run, choice = draft["of"]["run"], designs.find(draft["of"])
        limits = in_force(choice.front, run, typed_limits)
        return Replayed(designs.workspace, run, choice, limits, draft["file"], draft["values"])

    def show(draft: Any, typed_limits: Any) -> None:
        result, actions = replayed(draft, typed_limits).view()
        set_props(_DRAFT, {"data": draft})
        set_props("replay-result", {"children": flattened(result)})
        set_props("replay-actions", {"children": flattened(actions)})

    @app.callback(
        Input(REPLAY, "n_clicks"),
        Input("replay-upload", "contents"),
        Input(REPLAYING, "data"),
        State("replay-upload", "filename"),
        State({"field": ALL, "in": FIELDS}, "value"),
        State(_DRAFT, "data"),
        State(SHOWN, "data"),
        State(LIMITS, "data"),
        running=[(Output("replay-busy", "hidden"), False, True)],
        prevent_initial_call=True,
    )
    def obey(_: int, contents: str | None, sent: Any, name: str, *state: Any) -> None:
        _, draft, shown, typed = state
        if ctx.triggered_id == REPLAY and shown:
            is_same = draft and draft["of"] == reference(shown)
            show(draft if is_same else {"of": reference(shown), "file": None, "values": {}}, typed)
            set_props("replay-title", {"children": f"Replay a log: {design_name(shown)}"})
            set_props("replay", {"is_open": True})
        elif ctx.triggered_id == "replay-upload" and contents and draft:
            set_props("replay-upload", {"contents": None})  # so that a file can be given again
            file = designs.workspace.fits.add_log(name, uploaded(contents))
            show(draft | {"file": file, "values": {}}, typed)
        elif ctx.triggered_id == REPLAYING and draft:
            carry_out(sent["value"], draft, typed)

    def carry_out(asked: Any, draft: Any, typed: Any) -> None:
        match asked["do"]:
            case "answer":
                show(draft | {"values": draft["values"] | asked["values"]}, typed)
            case "again":
                fields = {x["id"]["field"]: x.get("value") for x in ctx.states_list[1]}
                show(draft | {"values": draft["values"] | fields}, typed)
            case "download":
                page = replayed(draft, typed).found().to_html()
                set_props(
                    "replay-file", {"data": dcc.send_string(page, "replay.html", "text/html")}
                )

    app.clientside_callback(  # fitting again takes over from this dialog
        "() => false",
        Output("replay", "is_open"),
        Input(FITTING, "data"),
        prevent_initial_call=True,
    )
