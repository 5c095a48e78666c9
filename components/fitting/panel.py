"""The fitting dialog's callbacks.

Send `FITTING` {"do": "open"} to show the dialog as it was left. With "files", a list of ids from
`workspace.fits.add_log`, it starts afresh on those. "model" may name a plant to fit again, and
"values" may fill in fields.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from dash import ALL, Dash, Input, Output, State, dcc, set_props

from core import InputError, Workspace

from ..common.flattening import flattened
from ..common.state import FITTING, RUN
from ..common.widgets import notify, script, uploaded
from ..setup.layout import LOAD
from ..setup.sources import first_values, read_setup
from .dialog import Dialog, without_flags
from .layout import DRAFT, VALUES
from .layout import layout as layout

_PARTS = ("files", "plots", "model", "details", "result", "actions")
_FIELDS = {"field": ALL, "in": "fitting"}
_WAITING = "Waiting for a search or another fit to finish"


def _carry_out(dialog: Dialog, asked: dict[str, Any]) -> None:
    match asked["do"]:
        case "open" if "files" in asked:
            dialog.begin(asked["files"], asked.get("model"))
            dialog.choices = asked.get("choices") or {}
            dialog.values |= asked.get("values", {})
        case "open" if dialog.plant:
            dialog.begin([])
        case "add":
            dialog.add(asked["files"])
        case "show":
            dialog.show(asked["plant"])
        case "remove":
            dialog.remove(asked["file"])
        case "answer":
            dialog.choices |= asked["choices"]
        case "start":
            dialog.start()
        case "stop" if dialog.fit:
            dialog.workspace.fits.stop(dialog.fit)
        case "back":
            dialog.fit = dialog.plant = None


def _leave(workspace: Workspace, fit: str, search: bool) -> None:
    """Save the plant and put it in the set-up form, and perhaps run that form as it then stands."""
    id = workspace.fits.save_plant(fit)
    key, plant = f"saved:{id}", workspace.plant(id)
    values = first_values(key, plant)
    if search:
        try:
            # The form follows the open run by itself.
            return set_props(RUN, {"data": workspace.submit(*read_setup(workspace, key, values))})
        except InputError as error:
            notify(f"The plant was saved, but the search could not start. {error}")
    set_props(LOAD, {"data": {"plant": key, "name": plant.name, "values": values}})


def _download(workspace: Workspace, fit: str) -> None:
    if found := workspace.fits.result(fit):
        stem = re.sub(r"[^A-Za-z0-9]+", "_", found.plant.name).strip("_")[:60]
        content = json.dumps(found.plant.to_dict(), allow_nan=False)
        file = dcc.send_string(content, f"plant_{stem}.json", "application/json")
        set_props("fitting-file", {"data": file})


def respond(dialog: Dialog, asked: dict[str, Any]) -> None:
    """Carry out a command from inside a callback, and show the dialog as it then is."""
    verb, fault = asked["do"], None
    if verb == "download" and dialog.fit:
        return _download(dialog.workspace, dialog.fit)
    if verb in ("save", "search") and dialog.fit:
        _leave(dialog.workspace, dialog.fit, search=verb == "search")
        set_props(VALUES, {"data": None})
        set_props(DRAFT, {"data": None})
        return set_props("fitting", {"is_open": False})
    try:
        _carry_out(dialog, asked)
    except InputError as error:
        fault = {"field": error.field, "message": without_flags(error.message)}
    if fault and verb == "start":
        return set_props("fitting-fault", {"data": fault})
    view = dialog.view()
    # While the equations are being typed, their box must not be drawn again.
    for name in ("details",) if verb == "redraw" else _PARTS:
        set_props(f"fitting-{name}", {"children": flattened(getattr(view, name))})
    if verb != "redraw":
        set_props(VALUES, {"data": dialog.values})
        set_props(DRAFT, {"data": dialog.draft() | {"open": True}})
        set_props("fitting", {"is_open": True, "class_name": f"fitting fitting-{view.stage}"})
        set_props("fitting-form", {"disabled": view.stage == "running"})
        set_props("fitting-poll", {"disabled": view.stage != "running"})
    set_props("fitting-fault", {"data": fault or (view.error and {"message": view.error}) or None})


def open_with(
    workspace: Workspace, files: Sequence[tuple[str, bytes]], choices: Mapping[str, str]
) -> None:
    """From inside a callback, open the dialog afresh on some files' names and contents."""
    own = {key: choices[key] for key in ("decimal", "encoding") if key in choices}
    respond(Dialog(workspace, {}, choices=own), {"do": "add", "files": files})


def register(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        script("resumeFitting"),
        Input("fitting", "is_open"),
        State(DRAFT, "data"),
    )
    app.clientside_callback(
        script("keepFitting"),
        Input(_FIELDS, "value"),
        State(VALUES, "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        script("markFitting"),
        Output("fitting-error", "children"),
        Input("fitting-fault", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Input(FITTING, "data"),
        State(DRAFT, "data"),
        State(VALUES, "data"),
        prevent_initial_call=True,
    )
    def obey(asked: Any, draft: Any, values: Any) -> None:
        respond(Dialog.of(workspace, draft, values), asked["value"])

    @app.callback(
        Input("fitting-upload", "contents"),
        State("fitting-upload", "filename"),
        State(DRAFT, "data"),
        State(VALUES, "data"),
        running=[(Output("fitting-reading", "hidden"), False, True)],
        prevent_initial_call=True,
    )
    def receive(contents: list[str] | None, names: list[str], draft: Any, values: Any) -> None:
        if contents:
            files = list(zip(names, map(uploaded, contents), strict=True))
            set_props("fitting-upload", {"contents": None})  # so that a file can be given again
            respond(Dialog.of(workspace, draft, values), {"do": "add", "files": files})

    @app.callback(
        Output("fitting-progress", "value"),
        Output("fitting-doing", "children"),
        Input("fitting-poll", "n_intervals"),
        State(DRAFT, "data"),
        prevent_initial_call=True,
    )
    def poll(ticks: int, draft: Any) -> tuple[Any, Any]:
        run = workspace.fits.status(draft["fit"]) if draft and draft["fit"] else None
        if run and run.active:
            return str(run.progress), _WAITING if run.status == "queued" else run.message
        set_props("fitting-poll", {"disabled": True})
        if draft and draft.get("open"):
            set_props(FITTING, {"data": {"value": {"do": "open"}, "at": ticks}})
        return "0", ""
