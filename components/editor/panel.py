"""The editor's callbacks.

`editor-source` is the key of the plant being edited, or None for a new one. An upload only fills
the fields in, so what is saved is always what can be seen.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.development.base_component import Component

from core import (
    Ambiguous,
    InputError,
    Plant,
    Reading,
    Workspace,
    diagnose,
    plant_from_text,
    plant_to_text,
    read_plant,
)

from ..common.widgets import button, notice, register_tabs, script, sends, uploaded
from ..fitting.panel import open_with
from ..fitting.recognising import are_logs
from ..setup.diagnosis import diagnosis
from ..setup.drafts import drafted
from ..setup.layout import DRAFT, LOAD
from ..setup.sections.parameters import changed_plant
from ..setup.sources import DEFAULT_PLANT, carried_over, titles, usual_plant
from .equations import linearisation, typeset_equations
from .layout import FORMS, NEEDED, ONLY, field_id

_VALUES = (State(field_id(ALL), "value"), State(field_id(ALL), "id"), State("editor-form", "value"))
_C_UNUSED = (
    "With equations, the matrix C under State space is ignored. Name the outputs on a line that "
    "starts with 'outputs:'."
)
_TIME_BASE = re.compile("continuous|discrete")


def _fill(fields: Mapping[str, str]) -> list[str]:
    """The values of the fields among this callback's outputs, which come first."""
    fields = {"canonical": "no", **fields}
    return [fields.get(output["id"]["field"], "") for output in ctx.outputs_list[0]]


def _used(fields: Mapping[str, str], form: str) -> dict[str, str]:
    unused = {name for names in ONLY.values() for name in names} - {*ONLY[form]}
    return {name: text for name, text in fields.items() if text and name not in unused}


def _form_of(fields: Mapping[str, str]) -> str:
    return "equations" if fields.get("equations") else "matrices"


def _read(values: Sequence[str], ids: Sequence[Any], form: str) -> Plant:
    fields = {id["field"]: value for id, value in zip(ids, values, strict=True)}
    return plant_from_text(_used(fields, form)).plant


def _refusal(error: InputError) -> Component:
    if not error.code:
        return notice(error.message, "danger")
    code = html.Pre("\n".join(error.code), className="to-paste", tabIndex=0)
    return notice([html.P(error.message), code], "danger")


def _question(error: Ambiguous, choices: Mapping[str, str]) -> Component:
    answers = [
        button(answer, **sends("editor-answer", {**choices, error.option: answer}))
        for answer in error.answers
    ]
    return notice([html.P(error.question), html.Div(answers, className="row-of")], "warning")


def _report(reading: Reading, remarks: Any, dt: str) -> list[Component]:
    """What was assumed, in the file and in the fields, and the plant's diagnosis."""
    notes, warnings = list(reading.notes), list(reading.warnings)
    for found, kind in ((notes, "notes"), (warnings, "warnings")) if remarks else ():
        current = [t for t in remarks[kind] if remarks["dt"] == dt or not _TIME_BASE.search(t)]
        if any(_TIME_BASE.search(text) for text in current) and kind == "notes":
            found[:] = [text for text in found if not _TIME_BASE.search(text)]
        found[:] = dict.fromkeys([*current, *found])
    switch = []
    if reading.plant.dt:
        switch = [html.Div(button("Take it as continuous", **sends("editor-time", "")))]
    elif any(found.code == "looks_discrete" for found in diagnose(reading.plant).warnings):
        switch = [html.Div(button("Take it as discrete, at 1 s", **sends("editor-time", "1")))]
    verdict, modes = diagnosis(reading.plant, tuple(warnings))
    return [
        *(notice(text, "warning") for text in warnings),
        *(notice(text) for text in notes),
        *(linearisation(reading.plant) or switch),
        html.Div([*verdict, html.H3("Open-loop poles"), modes], className="diagnosis"),
    ]


def _replace(workspace: Workspace, old: str, plant: Plant) -> str:
    """Save a changed plant under its name. The old one goes only once the new one is safe."""
    workspace.rename_plant(old, plant.name)
    if workspace.plant(old).to_dict() == plant.to_dict():
        return old
    new = workspace.save_plant(plant)
    if new != old:
        if plant.fit and (fit := workspace.fits.behind(old)):
            workspace.fits.keep_with(fit, new)
        workspace.delete_plant(old)
        workspace.rename_plant(new, plant.name)
    return new


def register(app: Dash, workspace: Workspace) -> None:
    register_tabs(app, "editor-form", FORMS)
    _register_entry(app, workspace)
    _register_check(app)
    _register_exits(app, workspace)


def _register_entry(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output(field_id(ALL), "value"),
        Output("editor-form", "value"),
        Output("editor", "is_open"),
        Output("editor-source", "data"),
        Output("editor-title", "children"),
        Output("editor-remarks", "data"),
        Output("editor-question", "children"),
        Input("plant-new", "n_clicks"),
        Input("welcome-model", "n_clicks"),
        Input("plant-edit", "n_clicks"),
        State("plant", "value"),
        State(DRAFT, "data"),
        State("editor-unsaved", "data"),
        prevent_initial_call=True,
    )
    def open_editor(
        _new: int, _way: int, _edit: int, key: str, draft: Any, unsaved: Any
    ) -> tuple[Any, ...]:
        source = key if ctx.triggered_id == "plant-edit" else None
        title = "My model"
        if source:
            title = "Edit the plant" if key.startswith("saved:") else "Edit a copy of the plant"
        if unsaved and not source:
            fields, form = unsaved["fields"], unsaved["form"]
        else:
            fields = {}
            if source:
                plant = changed_plant(usual_plant(workspace, key), drafted(draft, key))
                fields = plant_to_text(plant)
            form = _form_of(fields)
        return _fill(fields), form, True, source, title, None, None

    @app.callback(
        Output(field_id(ALL), "value", allow_duplicate=True),
        Output("editor-form", "value", allow_duplicate=True),
        Output("editor-remarks", "data", allow_duplicate=True),
        Output("editor-question", "children", allow_duplicate=True),
        Input("editor-upload", "contents"),
        Input("editor-answer", "data"),
        State("editor-upload", "filename"),
        prevent_initial_call=True,
    )
    def read_files(contents: list[str] | None, answer: Any, names: list[str]) -> Any:
        unchanged = [[no_update] * len(ctx.outputs_list[0]), no_update, no_update]
        if not contents:
            return [*unchanged, no_update]
        choices = answer["value"] if ctx.triggered_id == "editor-answer" else {}
        files = list(zip(names, map(uploaded, contents), strict=True))
        try:
            reading = read_plant(files, choices=choices)
        except InputError as error:
            if are_logs(files, choices):
                set_props("editor", {"is_open": False})
                open_with(workspace, files, choices)
                result = [*unchanged, None]
            elif isinstance(error, Ambiguous):
                return [*unchanged, _question(error, choices)]
            else:
                result = [*unchanged, _refusal(error)]
        else:
            fields = plant_to_text(reading.plant)
            remarks = {"notes": reading.notes, "warnings": reading.warnings, "dt": fields["dt"]}
            form = _form_of(fields)
            result = [
                _fill(fields),
                form,
                None if form == "equations" else remarks,  # their text is read afresh as it changes
                notice(f"Read {', '.join(names)}.", "good"),
            ]
        set_props("editor-upload", {"contents": None})  # so that the same file can be given again
        return result

    app.clientside_callback(
        script("setTimeBase"),
        Output(field_id("dt"), "value", allow_duplicate=True),
        Input("editor-time", "data"),
        prevent_initial_call=True,
    )

    app.clientside_callback(
        script("offerExample"),
        Output("editor-example", "hidden"),
        Input(field_id("equations"), "value"),
    )
    app.clientside_callback(
        script("startHint"), Output(field_id("x0"), "placeholder"), Input("editor-form", "value")
    )
    app.clientside_callback(
        script("useExample"),
        Output(field_id("equations"), "value", allow_duplicate=True),
        Input("editor-sample", "data"),
        prevent_initial_call=True,
    )


def _register_check(app: Dash) -> None:
    app.clientside_callback(
        script("editorTyped"),
        Input(field_id(ALL), "value"),
        Input("editor-form", "value"),
        Input("editor-remarks", "data"),
        State("editor-source", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("editor-check", "children"),
        Output("editor-fault", "data"),
        Input("editor-typed", "data"),
        State("editor-remarks", "data"),
        prevent_initial_call=True,
    )
    def check(typed: Any, remarks: Any) -> tuple[Any, Any]:
        fields, needed = _used(typed["fields"], typed["form"]), NEEDED[typed["form"]]
        waiting = f"Give the {' and '.join(needed)}, or choose a file.".replace("the A", "A")
        shown = typeset_equations(fields.get("equations", ""))
        if typed["form"] == "equations":
            hidden = typed["fields"].get("C") and not typed["fields"].get("A")
            shown, remarks = shown + [notice(_C_UNUSED, "warning")] * bool(hidden), None
        try:
            return shown + _report(plant_from_text(fields), remarks, fields.get("dt", "")), None
        except InputError as error:
            if not fields.keys() & needed or (error.field in needed and error.field not in fields):
                return html.P(waiting, className="hint"), None
            fault = {"field": error.field, "message": error.message}
            return [_refusal(error), *shown], fault

    app.clientside_callback(
        script("markEditor"),
        Output("editor-error", "children"),
        Input("editor-fault", "data"),
        Input("editor-refusal", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        script("offerDeletion"),
        [Output(f"editor-{name}", "hidden") for name in ("delete", "confirm", "copy")],
        Input("editor-source", "data"),
        Input("editor-delete", "n_clicks"),
        Input("editor-delete-cancel", "n_clicks"),
        prevent_initial_call=True,
    )


def _register_exits(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("editor-refusal", "data"),
        Output("editor-file", "data"),
        *(Input(f"editor-{name}", "n_clicks") for name in ("save", "copy", "download")),
        State("editor-source", "data"),
        State(DRAFT, "data"),
        *_VALUES,
        prevent_initial_call=True,
    )
    def finish(
        _save: int, _copy: int, _download: int, source: str | None, draft: Any, *typed: Any
    ) -> Any:
        values = None
        try:
            plant = _read(*typed)
            if ctx.triggered_id == "editor-download":
                stem = re.sub(r"[^A-Za-z0-9]+", "_", plant.name).strip("_")[:60]
                content = json.dumps(plant.to_dict(), allow_nan=False)
                return None, dcc.send_string(content, f"plant_{stem}.json", "application/json")
            if refusal := diagnose(plant).refusal:
                raise InputError(refusal, "equations" if plant.operating_point else "B")
            if source and source in titles(workspace, source):
                values = carried_over(usual_plant(workspace, source), drafted(draft, source), plant)
            old = (source or "").removeprefix("saved:")
            if ctx.triggered_id == "editor-save" and old in workspace.plants():
                id = _replace(workspace, old, plant)
            else:
                id = workspace.save_plant(plant)
        except InputError as error:
            return {"field": error.field, "message": str(error)}, no_update
        set_props(LOAD, {"data": {"plant": f"saved:{id}", "name": plant.name, "values": values}})
        set_props("editor", {"is_open": False})
        return None, no_update

    app.clientside_callback(
        script("forgetUnsaved"),
        Input(LOAD, "data"),
        State("editor-source", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(LOAD, "data", allow_duplicate=True),
        Output("editor", "is_open", allow_duplicate=True),
        Input("editor-delete-confirm", "n_clicks"),
        State("editor-source", "data"),
        prevent_initial_call=True,
    )
    def delete(_: int, source: str) -> tuple[Any, bool]:
        workspace.delete_plant(source.removeprefix("saved:"))
        return {"plant": DEFAULT_PLANT, "deleted": source}, False
