"""Stored runs: reopen, rename, run again with changes, overlay, delete, and open an export."""

import time
from datetime import UTC, datetime
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.development.base_component import Component

from core import InputError, Run, Workspace, open_export

from ..common.state import OVERLAY, RUN, VERSION
from ..common.widgets import (
    Drawn,
    aria,
    button,
    field,
    notice,
    open_on_click,
    sends,
    text_box,
    upload,
    uploaded,
)
from ..setup.layout import LOAD
from .contrast import contrast
from .status import POLL, badge, plant_title, summary

_ACTION = "history-action"
_NAME = {"rename": ALL}
_PAGE = 20
_SEARCHED = 5000
_MOST_BYTES = 90 * 10**6  # in base64, about the largest request that the server takes


def layout() -> Component:
    hint = "or drop it here: a controller or a front, exported as JSON."
    body = [
        upload("history-upload", "Open an export", hint, _MOST_BYTES),
        html.Div(id="history-fault"),
        field("Find by name or plant", text_box("history-find", debounce=250)),
        html.Div(id="history-list"),
    ]
    drawer = dbc.Offcanvas(
        html.Div(body, className="stack"), id="history", title="History", placement="end"
    )
    return html.Div([drawer, dcc.Store(_ACTION)])


def _does(verb: str, run: Run) -> dict[str, Any]:
    return sends(_ACTION, {"do": verb, "run": run.id})


def _actions(run: Run, doing: str, overlayable: bool) -> list[Component]:
    if doing == "ask-name":
        box = text_box({"rename": run.id}, run.name, debounce=False, autofocus=True)
        save = button("Save", kind="primary", **_does("rename", run))
        return [field("New name", box), save, button("Cancel", **_does("cancel", run))]
    if doing == "ask-delete":
        return [
            html.Span("Delete this run and its designs for good?"),
            button("Delete", kind="danger", **_does("delete", run)),
            button("Keep", autoFocus=True, **_does("cancel", run)),
        ]
    return [
        button("Open", **_does("open", run)),
        button("Overlay", disabled=not overlayable, **_does("overlay", run)),
        button("Run again with changes", **_does("again", run)),
        button("Rename", "pencil", terse=True, **_does("ask-name", run)),
        button("Delete", "trash", terse=True, **_does("ask-delete", run)),
    ]


def listing(workspace: Workspace, runs: list[Run], opened: str | None, action: Any) -> Component:
    if not runs:
        return html.P("No runs here. Each run is kept until you delete it.", className="hint")
    acted_on = next((i for i, run in enumerate(runs) if run.id == action.get("run")), 0)
    size = _PAGE * (1 + acted_on // _PAGE)
    items = []
    for place, run in enumerate(runs[:size], 1):
        doing = action["do"] if action.get("run") == run.id else ""
        overlayable = bool(opened and run.id != opened and run.designs)
        when = Drawn("Moment", iso=datetime.fromtimestamp(run.created, UTC).isoformat())
        parts = [
            html.Div([html.Strong(run.name), badge(run), when], className="run-name"),
            html.Div(summary(run), className="facts"),
            contrast(workspace, run, runs[place:]),
            html.Div(_actions(run, doing, overlayable), className="row-of"),
        ]
        items.append(html.Li(parts, **aria(current=str(run.id == opened).lower(), label=run.name)))
    more = [button("Show older runs", **_does("more", runs[size]))] if runs[size:] else []
    return html.Div([html.Ul(items), *more], className="stack")


def _edit(run: str) -> None:
    set_props(LOAD, {"data": {"do": "edit", "run": run, "at": time.time()}})


def _carry_out(workspace: Workspace, action: Any, name: str, opened: str | None) -> None:
    verb, run = action["do"], action["run"]
    if verb == "rename":
        workspace.rename(run, name)
        set_props(POLL, {"data": [run, name]})
    elif verb == "delete":
        workspace.delete(run)
        if run == opened:
            set_props(RUN, {"data": None})
    elif verb == "again":
        set_props(RUN, {"data": run})
        _edit(run)
    elif verb in ("open", "overlay"):
        set_props(RUN if verb == "open" else OVERLAY, {"data": run})
    if verb in ("open", "overlay", "again"):
        set_props("history", {"is_open": False})
        set_props("view", {"data": "explore"})


def register(app: Dash, workspace: Workspace) -> None:
    open_on_click(app, "history-open", Output("history", "is_open"))

    @app.callback(
        Output("history-list", "children"),
        Output("history-fault", "children"),
        Input("history-open", "n_clicks"),
        Input("history-find", "value"),
        Input(_ACTION, "data"),
        State(_NAME, "value"),
        State(RUN, "data"),
        prevent_initial_call=True,
    )
    def act(_: int, text: str, sent: Any, names: list[str], opened: str | None) -> tuple[Any, Any]:
        action = sent["value"] if ctx.triggered_id == _ACTION else {}
        try:
            if action:
                _carry_out(workspace, action, names[0] if names else "", opened)
        except InputError as error:
            return no_update, notice(str(error), "danger")
        wanted = (text or "").strip().casefold()
        runs = workspace.runs(_SEARCHED)
        runs = [run for run in runs if wanted in f"{run.name} {plant_title(run)}".casefold()]
        return listing(workspace, runs, opened, action), None

    @app.callback(Input("again", "n_clicks"), State(VERSION, "data"), prevent_initial_call=True)
    def again(_: int, version: Any) -> None:
        _edit(version["run"])

    @app.callback(
        Output("history-upload", "contents"),
        Output("history-fault", "children", allow_duplicate=True),
        Input("history-upload", "contents"),
        State("history-upload", "filename"),
        prevent_initial_call=True,
    )
    def reopen(contents: str | None, name: str) -> tuple[Any, Any]:
        if not contents:
            return no_update, no_update
        try:
            run = workspace.add_front(open_export(uploaded(contents)), name[:80])
        except InputError as error:
            return None, notice(f"{name}: {error}", "danger")
        _carry_out(workspace, {"do": "open", "run": run}, "", None)
        return None, None
