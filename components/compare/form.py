"""Setting up a study, with its count of runs and its time shown before it starts."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import ALGORITHMS, BUILTIN_PLANTS, InputError, Plant, Studies, Workspace

from ..common.help import help_link
from ..common.state import VIEW
from ..common.widgets import aria, button, field, options, select, text_box

OPENED = "compare-opened"  # changes each time the view is opened
STARTED = "compare-started"  # the id of the study that this page last started

_MODES = {
    "fair": "Fair: the same budget for each",
    "paper": "As in Hassani and Lee's paper",
}
_GRIDS = {
    "none": "No: use the paper's settings",
    "coarse": "Coarse: try 2 values of each setting",
    "medium": "Medium: try 3 values of each setting",
    "full": "Full: try the paper's whole grid",
}
_FIELDS = ("plant", "mode", "runs", "evaluations", "methods", "sensitivity")
_LISTED_RUNS = 50


def _builtin() -> dict[str, str]:
    return {f"builtin:{name}": entry.title for name, entry in BUILTIN_PLANTS.items()}


def _method(name: str) -> Component:
    """A method's title, and the short name that the results use."""
    method = ALGORITHMS[name]
    parts: list[Any] = [f"{method.title} ", html.Span(name, className="hint")]
    return html.Span(parts, title=method.description)


def layout() -> Component:
    names = [{"label": _method(name), "value": name} for name in ALGORITHMS]
    methods = dbc.Checklist(id="compare-methods", options=names, value=list(ALGORITHMS))
    sizes = [  # not debounced: Start would take the value from before the pause
        field("Runs of each", text_box("compare-runs", "50", debounce=False)),
        field("Evaluations per run", text_box("compare-evaluations", "3000", debounce=False)),
    ]
    fields = [
        html.Div([html.H2("Compare optimisers"), help_link("compare")], className="row-of"),
        field(
            "Plant",
            select("compare-plant", _builtin()),
            hint="Choose a run to use its job and requirements too.",
        ),
        field("Comparison", select("compare-mode", _MODES)),
        html.Div(sizes, className="field-grid"),
        html.Fieldset(
            [html.Legend("Optimisers", className="field-label"), methods], className="field checks"
        ),
        field(
            "Tune each optimiser first",
            select("compare-sensitivity", _GRIDS),
            hint=(
                "Each combination of an optimiser's settings is run five times, and the study "
                "uses the best."
            ),
        ),
    ]
    foot = [
        html.Div(id="compare-estimate", className="hint", role="status"),
        html.Div(id="compare-error", className="field-error", role="alert"),
        button("Start study", "play-fill", kind="primary", id="compare-start"),
    ]
    parts = [
        html.Div(fields, className="stack compare-fields"),
        html.Div(foot, className="setup-foot"),
        dcc.Store(OPENED),
        dcc.Store(STARTED),
    ]
    return html.Aside(parts, id="compare-form", **aria(label="Set up a study"))


def sources(workspace: Workspace) -> dict[str, str]:
    """Everything that can be studied, by key."""
    saved = {f"saved:{id}": f"Saved: {name}" for id, name in workspace.plants().items()}
    runs = {f"run:{run.id}": f"Run: {run.name}" for run in workspace.runs(_LISTED_RUNS)}
    return _builtin() | saved | runs


def request(workspace: Workspace, *values: Any) -> tuple[Plant, dict[str, Any]]:
    """The plant and the settings that the form's values describe. `Studies` checks them."""
    key, mode, runs, evaluations, methods, sensitivity = values
    kind, _, id = str(key).partition(":")
    settings: dict[str, Any] = {
        "runs": _whole(runs),
        "evaluations": None if mode == "paper" else _whole(evaluations),
        "methods": [name for name in ALGORITHMS if name in (methods or ())],
        "sensitivity": None if sensitivity == "none" else sensitivity,
    }
    if kind == "run":
        plant, given = workspace.request(id)
        return plant, settings | {"scenario": given.scenario, "requirements": given.requirements}
    if kind == "saved":
        return workspace.plant(id), settings
    if id not in BUILTIN_PLANTS:
        raise InputError("Choose a plant.")
    return BUILTIN_PLANTS[id].build(), settings


def _whole(text: Any) -> str:
    """Left as text, so that an empty box is refused instead of taking a default."""
    return "" if text is None else str(text).strip()


def register(app: Dash, workspace: Workspace, studies: Studies) -> None:
    app.clientside_callback(
        "view => view === 'compare' ? Date.now() : dash_clientside.no_update",
        Output(OPENED, "data"),
        Input(VIEW, "data"),
    )
    app.clientside_callback(
        "mode => mode === 'paper'",
        Output("compare-evaluations", "disabled"),
        Input("compare-mode", "value"),
    )

    @app.callback(
        Output("compare-plant", "options"),
        Output("compare-plant", "value"),
        Input(OPENED, "data"),
        State("compare-plant", "value"),
        prevent_initial_call=True,
    )
    def offer(_: Any, chosen: str) -> Any:
        labels = sources(workspace)
        return options(labels), chosen if chosen in labels else next(iter(labels))

    @app.callback(
        Output("compare-estimate", "children"),
        Output("compare-error", "children"),
        *(Input(f"compare-{name}", "value") for name in _FIELDS),
        prevent_initial_call=True,
    )
    def estimate(*values: Any) -> tuple[str, str]:
        try:
            plant, settings = request(workspace, *values)
            return f"{studies.estimate(plant, **settings)}.", ""
        except InputError as error:
            return "", str(error)

    @app.callback(
        Output(STARTED, "data"),
        Output("compare-error", "children", allow_duplicate=True),
        Input("compare-start", "n_clicks"),
        *(State(f"compare-{name}", "value") for name in _FIELDS),
        running=[(Output("compare-start", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start(_: Any, *values: Any) -> tuple[Any, str]:
        try:
            plant, settings = request(workspace, *values)
            return studies.start(plant, **settings), ""
        except InputError as error:
            return no_update, str(error)
