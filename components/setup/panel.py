"""The set-up panel: choose a plant, check the form as it is filled in, and start a run.

The browser keeps a draft, {"plant": key, "values": {key: values}}, so each plant's form survives
a reload. Writing {"plant": key, "values": ...} to `LOAD` shows another plant or other values.
"""

from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from core import BUILTIN_PLANTS, InputError, Plant, Requirement, Workspace, each_state, resolve

from ..common.state import RUN
from ..common.text import exact, number
from ..common.widgets import aria, button, field, fold, notice, options, script, select
from .diagnosis import diagnosis
from .form import Fields, algorithm_options, form
from .values import DEFAULT_PLANT, Values, chosen_plant, read_settings

LOAD = "setup-load"
DRAFT = "draft"
_PRESETS = ("objectives", "outputs")
_FIELDS = {"plant": ALL, "field": ALL}


def layout() -> Component:
    titles = {f"builtin:{name}": entry.title for name, entry in BUILTIN_PLANTS.items()}
    plant = BUILTIN_PLANTS[DEFAULT_PLANT.partition(":")[2]].build()
    about, modes = _about(DEFAULT_PLANT, plant)
    head = [
        field("Plant", select("plant", titles, DEFAULT_PLANT)),
        html.Div(
            [
                button("Your own plant", "plus-lg", id="plant-new"),
                button("Edit", "pencil", id="plant-edit"),
            ],
            className="row-of",
        ),
        html.Div(about, id="plant-about"),
        html.Div(fold("Open-loop poles", html.Div(modes, id="plant-modes")), className="diagnosis"),
    ]
    foot = [
        html.Div(id="run-doubts"),
        html.Div(id="run-error", role="alert", className="field-error"),
        button("Run", "play-fill", kind="primary", id="run"),
    ]
    return html.Aside(
        [
            html.Div(
                [
                    html.Div(head, className="setup-head"),
                    html.Div(form(DEFAULT_PLANT, plant, {}), id="form"),
                ],
                className="setup-scroll",
            ),
            html.Div(foot, className="setup-foot"),
            dcc.Store(DRAFT, storage_type="local"),
            *(dcc.Store(id) for id in (LOAD, "preview", "refusal")),
            *(dcc.Store(f"{name}-preset") for name in _PRESETS),
        ],
        id="setup",
        **aria(label="Set-up"),
    )


def _about(key: str, plant: Plant) -> tuple[list[Component], Component]:
    kind, _, name = key.partition(":")
    text = "Edit has its matrices, name and sample time."
    if kind == "builtin":
        text = BUILTIN_PLANTS[name].description
    verdict, modes = diagnosis(plant)
    return [html.P(text, className="hint"), *verdict], modes


def _titles(workspace: Workspace, key: str) -> dict[str, str]:
    titles = {f"builtin:{name}": entry.title for name, entry in BUILTIN_PLANTS.items()}
    titles |= {f"saved:{id}": f"{name} (saved)" for id, name in workspace.plants().items()}
    if key.startswith("run:") and (run := workspace.run(key.removeprefix("run:"))):
        titles[key] = f"{run.plant_name} (from a run)"
    return titles


def drafted(draft: Any, key: str) -> dict[str, Any]:
    """What was last typed for a plant."""
    values = draft.get("values") if isinstance(draft, dict) else None
    return dict(values.get(key) or {}) if isinstance(values, dict) else {}


def _fault(error: InputError, key: str) -> dict[str, Any]:
    return {"plant": key, "field": error.field, "message": str(error)}


def _doubts(plant: Plant, values: Values) -> list[Component]:
    needs = (Requirement.parse(text, plant) for text in read_settings(plant, values).requirements)
    return [notice(doubt, "warning") for need in needs if (doubt := need.doubt())]


def _automatic(workspace: Workspace, key: str, values: Values) -> dict[str, str]:
    """Check the form, and return what its blank fields stand for."""
    plant = chosen_plant(workspace, key, values)
    settings = read_settings(plant, values)
    full = resolve(plant, settings)
    x0 = [exact(entry) for entry in settings.scenario.replace(x0=None).resolve(plant).x0 or ()]
    found = {"x0": ", ".join(x0), **{f"x0:{i}": entry for i, entry in enumerate(x0)}}
    if settings.scenario.horizon is None:
        found["horizon"] = f"{number(full.scenario.horizon)} (automatic)"
    if settings.evaluations is None:
        found["evaluations"] = str(full.evaluations)
    for name in ("lower", "upper"):
        if getattr(settings, name) is None:
            found[name] = ", ".join(number(bound, 2) for bound in getattr(full, name))
    return found


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("form", "children"),
        Output("plant", "options"),
        Output("plant", "value"),
        Input("plant", "value"),
        Input(LOAD, "data"),
        State(DRAFT, "data"),
    )
    def show_form(chosen: str, load: Any, draft: Any) -> tuple[Any, ...]:
        asked = load if ctx.triggered_id == LOAD else {} if ctx.triggered_id else draft
        key = str((asked or {}).get("plant") or chosen)
        titles = _titles(workspace, key)
        key = key if key in titles else DEFAULT_PLANT
        values = load.get("values") if ctx.triggered_id == LOAD else None
        values = drafted(draft, key) if values is None else values
        if not ctx.triggered_id and key == DEFAULT_PLANT and not values:
            return no_update, options(titles), key
        return form(key, chosen_plant(workspace, key, {}), values), options(titles), key

    app.clientside_callback(
        script("keepDraft"),
        Output(DRAFT, "data"),
        Input(_FIELDS, "value"),
        State(DRAFT, "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("preview", "data"),
        Output("plant-about", "children"),
        Output("plant-modes", "children"),
        Output("run-doubts", "children"),
        Input(DRAFT, "data"),
        Input("plant", "value"),
    )
    def preview(draft: Any, key: str) -> tuple[Any, ...]:
        values = drafted(draft, key)
        about: tuple[Any, Any] = None, None
        try:
            about = _about(key, plant := chosen_plant(workspace, key, values))
            return {"automatic": _automatic(workspace, key, values)}, *about, _doubts(plant, values)
        except InputError as error:
            return _fault(error, key), *about, None

    app.clientside_callback(
        script("markForm"),
        Output("run-error", "children"),
        Input("preview", "data"),
        Input("refusal", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(RUN, "data", allow_duplicate=True),
        Output("refusal", "data"),
        Input("run", "n_clicks"),
        State("plant", "value"),
        State(DRAFT, "data"),
        State(_FIELDS, "value"),
        State(_FIELDS, "id"),
        running=[(Output("run", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start(_: int, key: str, draft: Any, typed: list[Any], ids: list[Any]) -> tuple[Any, Any]:
        values = drafted(draft, key)
        values |= {id["field"]: v for id, v in zip(ids, typed, strict=True) if id["plant"] == key}
        try:
            plant = chosen_plant(workspace, key, values)
            return workspace.submit(plant, read_settings(plant, values)), None
        except InputError as error:
            return no_update, _fault(error, key)

    @app.callback(
        Output("algorithm-options", "children"),
        Input({"plant": ALL, "field": "algorithm"}, "value"),
        State("plant", "value"),
        State(DRAFT, "data"),
        prevent_initial_call=True,
    )
    def show_options(names: list[str], key: str, draft: Any) -> Any:
        if not names or not ctx.triggered_id:
            return no_update
        return algorithm_options(Fields(key, drafted(draft, key)), names[0])

    @app.callback(
        Output({"plant": ALL, "field": "other_starts"}, "value"),
        Input("each-state", "n_clicks"),
        State("plant", "value"),
        State(DRAFT, "data"),
        prevent_initial_call=True,
    )
    def add_starts(clicks: int | None, key: str, draft: Any) -> list[Any]:
        if not clicks:
            raise PreventUpdate
        values = drafted(draft, key) | {"other_starts": ""}
        plant = chosen_plant(workspace, key, values)
        starts = each_state(plant, read_settings(plant, values).scenario)
        return ["\n".join(", ".join(map(exact, start)) for start in starts)]

    for name in _PRESETS:
        app.clientside_callback(
            "preset => [preset.value]",
            Output({"plant": ALL, "field": name}, "value"),
            Input(f"{name}-preset", "data"),
            prevent_initial_call=True,
        )
    app.clientside_callback(
        script("addRequirement"),
        Output({"plant": ALL, "field": "requirements"}, "value"),
        Output("requirement-bound", "value"),
        Input("requirement-add", "n_clicks"),
        Input("requirement-bound", "n_submit"),
        State("requirement-subject", "value"),
        State("requirement-bound", "value"),
        State({"plant": ALL, "field": "requirements"}, "value"),
        prevent_initial_call=True,
    )
